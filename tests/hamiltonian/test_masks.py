import itertools

from cirq_ode.hamiltonian.masks import mask_key


def test_the_keys_of_wide_masks_hash_apart_and_sort_as_the_masks():
    masks = [1 << i | 1 << j for i, j in itertools.combinations(range(400), 2)]
    assert len({hash(mask) for mask in masks}) < 2000
    assert len({hash(mask_key(mask)) for mask in masks}) == len(masks)
    assert [key[0] for key in sorted(map(mask_key, masks))] == sorted(masks)
