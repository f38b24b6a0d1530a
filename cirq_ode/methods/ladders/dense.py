"""What Cirq's dense simulators apply for a ladder sum: the series that the walk sums."""

import math
from fractions import Fraction

import attrs
from numpy.typing import NDArray

from cirq_ode.hamiltonian.bosons import BosonHamiltonian
from cirq_ode.maths.exact import LN2, TWO_PI
from cirq_ode.maths.moves import Move
from cirq_ode.methods.interface import Task
from cirq_ode.methods.ladders.energies import exact_diagonal
from cirq_ode.series import bounds
from cirq_ode.series.segment import Series
from cirq_ode.series.truncated import TruncatedSeries


def apply_series(task: Task, gamma: Fraction, tolerance: float, states: NDArray) -> NDArray:
    """The off-diagonal series on each column, to the lowest order that is within the tolerance."""
    assert isinstance(task.hamiltonian, BosonHamiltonian)
    ladders = task.hamiltonian.ladders
    hopping = attrs.evolve(ladders, terms=tuple(t for t in ladders.terms if not t.is_diagonal))
    segments = math.ceil(Fraction(task.time) * gamma / LN2)
    dt = Fraction(task.time) / segments
    # V is given as a matrix, so one move with no terms carries its weight.
    weight = Move(0, gamma, 0, 0, (), ())
    series = Series(exact_diagonal(ladders).scaled(dt / TWO_PI), (weight,), dt, order=1)
    while segments * bounds.amplification_factor(tolerance) * series.truncation_error > tolerance:
        series = attrs.evolve(series, order=series.order + 1)
    truncated = TruncatedSeries(series, float(dt) * hopping.sparse_matrix())
    return truncated.apply_amplified(states, segments)
