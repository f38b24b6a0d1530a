import functools
import math

import cirq
import numpy as np
import pytest

from cirq_ode import models


def summed(array, word):
    qubits = cirq.LineQubit.range(len(array))
    total = 0
    for index, value in np.ndenumerate(array):
        factors = [getattr(cirq, p)(qubits[k]) for k, p in zip(index, word, strict=True)]
        total += value * functools.reduce(np.matmul, [f.matrix(qubits) for f in factors])
    return total


def test_given_arrays_are_summed_over_every_entry():
    rng = np.random.default_rng(0)
    j2, k2 = rng.normal(size=(2, 3, 3))
    j3, k3 = rng.normal(size=(2, 3, 3, 3))
    np.fill_diagonal(k2, 0)
    i, j, k = np.indices(k3.shape)
    k3[(i == k) != (j == k)] = 0
    for h, expected in [
        (models.zz(3, j2), summed(j2, "ZZ")),
        (models.zz_zx(3, j2, k2, diagonal_scale=5), 5 * summed(j2, "ZZ") + summed(k2, "ZX")),
        (models.zzz_zzx(3, j3, k3), summed(j3, "ZZZ") + summed(k3, "ZZX")),
    ]:
        np.testing.assert_allclose(h.matrix(), expected, atol=1e-12)


@pytest.mark.parametrize(
    "model, terms, hops",
    [(models.zz, 15, 0), (models.zz_zx, 15 + 30, 6), (models.zzz_zzx, 20 + 60, 6)],
)
def test_random_couplings_fill_every_string_and_follow_the_seed(model, terms, hops):
    h = model(6, seed=3)
    assert (len(h.terms), h.num_hops) == (terms, hops)
    assert h == model(6, seed=3) != model(6, seed=4)
    assert model(6, seed=3, diagonal_scale=100).hops == h.hops


def test_gamma_of_independent_strings_is_the_sum_of_moduli():
    flips = np.zeros((3, 3))
    flips[:2, 2] = 1, -1
    assert models.zz_zx(3, flip_couplings=flips).gamma == 2


def test_gamma_of_dependent_strings_can_be_less():
    flips = np.zeros((5, 5, 5))
    flips[0, 1, 4] = flips[1, 2, 4] = flips[2, 3, 4] = 1
    flips[0, 3, 4] = -1
    assert models.zzz_zzx(5, flip_couplings=flips).gamma == 2


@pytest.mark.parametrize("model", [models.zz_zx, models.zzz_zzx])
def test_gamma_is_the_largest_matrix_element_of_each_flip(model):
    h, states = model(5), np.arange(32)
    largest = [np.abs(h.matrix()[states, states ^ 1 << k]).max() for k in range(5)]
    assert h.gamma == pytest.approx(math.fsum(largest))


@pytest.mark.parametrize("model, body", [(models.zz_zx, 2), (models.zzz_zzx, 3)])
def test_z_and_x_on_one_qubit_is_refused(model, body):
    with pytest.raises(ValueError, match="flip_couplings.*not Hermitian"):
        model(3, flip_couplings=np.ones((3,) * body))
