"""What Cirq's dense simulators apply for a walk: the series that it sums, with no gates."""

import math
from collections.abc import Sequence
from fractions import Fraction

import attrs
from numpy.typing import NDArray

from cirq_ode.maths.exact import LN2, TWO_PI
from cirq_ode.maths.moves import Move
from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.series import bounds
from cirq_ode.series.segment import Series
from cirq_ode.series.truncated import TruncatedSeries, diagonal_phases


def apply_series(
    diagonal: Diagonal, moves: Sequence[Move], time: float, tolerance: float, states: NDArray
) -> NDArray:
    """The off-diagonal series on each column, to the lowest order that is within the tolerance."""
    stepped, once = diagonal.split_commuting(moves)
    segments = math.ceil(Fraction(time) * sum(move.weight for move in moves) / LN2)
    dt = Fraction(time) / segments
    series = Series(stepped.scaled(dt / TWO_PI), tuple(moves), dt, order=1)
    while segments * bounds.amplification_factor(tolerance) * series.truncation_error > tolerance:
        series = attrs.evolve(series, order=series.order + 1)
    states = diagonal_phases(once.scaled(Fraction(time) / TWO_PI))[:, None] * states
    return TruncatedSeries(series).apply_amplified(states, segments)
