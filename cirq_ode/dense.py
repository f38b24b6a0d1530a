"""An evolution's action on dense states, with no ancillas and no gates."""

import numpy as np
from numpy.typing import NDArray

from cirq_ode.lcu.evolution import SeriesCircuit
from cirq_ode.series.truncated import TruncatedSeries, diagonal_phases


def apply_series(circuit: SeriesCircuit, states: NDArray) -> NDArray[np.complex128]:
    """The circuit's truncated, amplified series on each column, ignoring its controls."""
    steps = circuit.steps
    states = diagonal_phases(steps.once.diagonal)[:, None] * states
    if steps.segments is None:
        return states
    series = TruncatedSeries(steps.segments.select.problem.series)
    return series.apply_amplified(states, steps.segments.count)
