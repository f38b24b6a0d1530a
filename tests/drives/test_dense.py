"""The series on dense states, which Cirq's simulators apply and `verify` compares gates with."""

import numpy as np
import pytest
import scipy.special

from cirq_ode.drives import Cosine, Driven, Window
from cirq_ode.drives.dense import evolve_states
from tests.drives.references import DRIVES, X, Y, Z, a, b, solved


def matrix(terms, time, inverted=False):
    window = Window(Driven(terms), time, inverted)
    return evolve_states(window, np.eye(2 ** len(window.qubits), dtype=complex))


@pytest.mark.parametrize("name", DRIVES)
def test_it_matches_an_ode_solver_forward_and_inverted(name):
    expected = solved(DRIVES[name], 0.9)
    np.testing.assert_allclose(matrix(DRIVES[name], 0.9), expected, atol=1e-12)
    np.testing.assert_allclose(matrix(DRIVES[name], 0.9, True), expected.conj().T, atol=1e-12)


def test_a_negative_time_runs_the_schedules_backward():
    terms = DRIVES["exchange"]
    np.testing.assert_allclose(matrix(terms, -0.8), solved(terms, -0.8), atol=1e-12)


@pytest.mark.parametrize(
    "terms",
    [
        [
            (X(a) + X(b), [(0, 0), (1, 9), (2, 1)]),
            (30 * Z(a) * Z(b) + 11 * Z(a), [(0, -1), (2, 1)]),
        ],
        [(X(a), Cosine(3, 70, 1)), (Y(a) + Z(a), Cosine(2, -70)), (Z(a), 20)],
    ],
    ids=["stiff", "periodic"],
)
def test_many_steps(terms):
    np.testing.assert_allclose(matrix(terms, 2), solved(terms, 2), atol=2e-11)


def test_a_very_fast_cosine_rescales_the_hop_by_a_bessel_function():
    rate = 2e9 * np.pi
    unitary = matrix([(X(a), 1), (Z(a), Cosine(0.6 * rate, rate))], 1)
    assert abs(unitary[1, 0]) == pytest.approx(np.sin(scipy.special.j0(1.2)), abs=1e-6)


def test_a_drive_too_fast_for_dense_states_is_refused_at_once():
    with pytest.raises(ValueError, match="past the limit of 1,000,000"):
        matrix([(X(a), [(0, 0), (1, 1)]), (Z(a), 1e9)], 1)
