import random

import pytest

from cirq_ode.hamiltonian.masks import set_bits
from cirq_ode.maths import colouring


@pytest.mark.parametrize("most_pairs", [0, 10**9])
def test_no_set_holds_two_of_one_colour(monkeypatch, most_pairs):
    monkeypatch.setattr(colouring, "_MOST_PAIRS", most_pairs)
    rng = random.Random(0)
    masks = [sum(1 << k for k in rng.sample(range(200), 6)) for _ in range(80)]
    found = colouring.colours(masks)
    assert all(len({found[k] for k in set_bits(mask)}) == 6 for mask in masks)
    assert max(found.values()) < 14
