import random

import numpy as np
import pytest

from cirq_ode import Hamiltonian, models
from cirq_ode.maths.moves import plain_moves
from cirq_ode.maths.snapping import snap_ties
from tests.reference import hamiltonian


def with_noise(h, size):
    rng = random.Random(0)
    return Hamiltonian.from_terms((f, c * (1 + size * rng.gauss(0, 1))) for f, c in h.terms)


@pytest.mark.parametrize("noise", [2e-16, 1e-12, 1e-10])
@pytest.mark.parametrize("clean", [models.schwinger(6), models.fermi_hubbard(3, coulomb=7.3)])
def test_noise_is_snapped_away_and_paid_for(clean, noise):
    noisy = with_noise(clean, noise)
    snapped, error = snap_ties(noisy, 1e-7)
    assert len({abs(c) for x, _, c in snapped.strings if x}) == 1
    assert all(len(plain_moves(hop)) == 1 for hop in snapped.hops)
    assert len({abs(c) for _, c in snapped.diagonal}) <= len({abs(c) for _, c in clean.diagonal})
    changes = [a[2] - b[2] for a, b in zip(snapped.strings, noisy.strings, strict=True)]
    assert 0 < error == pytest.approx(np.abs(changes).sum(), abs=0) and error <= 1e-7


def test_short_binary_fractions_come_back_exactly():
    clean = models.schwinger(9)
    snapped, _ = snap_ties(with_noise(clean, 2e-16), 1e-9)
    assert snapped.strings[1:] == clean.strings[1:]


def test_only_what_the_tolerance_pays_for_is_snapped():
    h = hamiltonian(XX=1, YY=-1 - 1e-15, ZI=2, IZ=2 + 1e-7, II=2 + 1e-15)
    snapped, error = snap_ties(h, 1e-9)
    assert snapped.diagonal == h.diagonal and len(plain_moves(snapped.hops[0])) == 1
    assert error < 2e-15
    assert snap_ties(h, 1e-17) == (h, 0.0)
    assert snap_ties(hamiltonian(II=1), 1.0) == (hamiltonian(II=1), 0.0)
