"""The time grid's bound, against Strang's formula as matrices."""

import numpy as np
import pytest
import scipy.linalg

from cirq_ode import models
from cirq_ode.maths.commutators import RIPPLE, Commutators
from cirq_ode.maths.moves import plain_moves
from cirq_ode.maths.norms import norm_ratio, unsigned_ratio
from cirq_ode.maths.polynomials import Diagonal, on_allowed_states
from tests.reference import hamiltonian, random_hamiltonian

CASES = {
    "one spin": hamiltonian(X=1, Z=20),
    "ising": models.transverse_field_ising(7),
    "schwinger": models.schwinger(7),
    "hubbard": models.fermi_hubbard(3, coulomb=30),
    "rydberg": models.rydberg(6),
    **{f"random {seed}": random_hamiltonian(seed, 2 + seed % 3, 12) for seed in range(8)},
}


def bounds_and_error(h, time, steps):
    moves = tuple(move for hop in h.hops for move in plain_moves(hop))
    diagonal = Diagonal.from_floats(len(h.qubits), h.diagonal)
    changes = [on_allowed_states(diagonal.change(move.flip), move) for move in moves]
    sizes = [float(diagonal.unit * sum(map(abs, change.values()))) for change in changes]
    weights = [float(move.weight) for move in moves]
    splitting = Commutators(weights, sizes, unsigned_ratio(moves) * sum(weights))
    norm, step = norm_ratio(moves) * sum(weights), time / steps
    without = splitting.error(time, step, norm)
    splitting.use_locality(moves, changes)
    matrix = h.matrix()
    half = np.exp(-0.5j * step * matrix.diagonal())
    one = (
        half[:, None] * scipy.linalg.expm(-1j * step * (matrix - np.diag(matrix.diagonal()))) * half
    )
    difference = np.linalg.matrix_power(one, steps) - scipy.linalg.expm(-1j * time * matrix)
    return without, splitting.error(time, step, norm), np.linalg.norm(difference, 2)


@pytest.mark.parametrize("time, steps", [(0.05, 2), (0.1, 100), (3, 130), (3, 4000), (30, 20000)])
@pytest.mark.parametrize("name", CASES)
def test_the_bound_holds(name, time, steps):
    without, local, error = bounds_and_error(CASES[name], time, steps)
    assert error - 1e-11 <= local <= without


def test_a_stiff_diagonal_does_not_count_twice():
    _, bound, error = bounds_and_error(CASES["one spin"], 3, 4000)
    # Strang's own bound is t h^2 (dE^2 / 24 + dE / 6).
    assert bound < 10 * error and bound < 3 * (3 / 4000) ** 2 * 40**2 / 24 / 5


def test_the_ripple_and_its_slope_are_within_their_constant():
    change, when = np.meshgrid(np.linspace(1e-3, 1, 400), np.linspace(-0.5, 0.5, 101))
    turned = np.exp(-1j * change * when) * (1j * change * when + change / 2 / np.tan(change / 2))
    ripple = (1 - turned) / (1j * change)
    assert 0.8 * RIPPLE < np.abs(ripple / change).max() < RIPPLE
    assert np.abs(np.diff(ripple) / np.diff(change)).max() < RIPPLE
