"""The benchmarks' measured errors."""

import pathlib
import runpy

import cirq
import numpy as np
import pytest

import cirq_ode
from cirq_ode import Trotter, models
from tests.reference import exact_evolution

MEASURED = runpy.run_path(pathlib.Path(__file__).parents[2] / "benchmarks" / "measured.py")
Piece, StandIn = MEASURED["Piece"], MEASURED["StandIn"]


def true_error(h, formula, steps, states=slice(None)):
    op = cirq_ode.evolve(h, 2.0, 0.1, method=Trotter(formula, steps), rotations="direct")
    return np.linalg.norm((cirq.unitary(op) - exact_evolution(h, 2.0))[:, states], 2)


@pytest.mark.parametrize("formula", ["strang", "midpoint", "blanes_moan4"])
def test_a_pieces_error_is_the_methods_own_on_its_sector(formula):
    h = models.schwinger(4, background_field=2.0)
    half_filled = [state for state in range(16) if state.bit_count() == 2]
    expected = true_error(h, formula, 7, half_filled)
    assert Piece(h, 0b0101).error(formula, 7, 2.0) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("formula", "tolerance"), [("midpoint", 1e-3), ("suzuki4", 1e-9)])
def test_steps_from_four_spins_suit_six(formula, tolerance):
    small, large = (models.transverse_field_ising(size, 3.0) for size in (4, 6))
    steps = StandIn([Piece(small)], large.num_hops, 2.0).fewest_steps(formula, tolerance)
    assert tolerance / 2 < true_error(large, formula, steps) < 2 * tolerance
