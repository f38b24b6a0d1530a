"""An evolution's truncated, amplified series on dense states, with no ancillas and no gates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cirq_ode.hamiltonian.hamiltonian import MAX_DENSE_QUBITS
from cirq_ode.lcu.evolution import SeriesCircuit
from cirq_ode.series.truncated import TruncatedSeries, diagonal_phases


def apply_in_place(circuit: SeriesCircuit, tensor: NDArray, axes: Sequence[int]) -> None:
    """Evolves a tensor whose `axes` are the controls and then the system."""
    steps = circuit.steps
    phases = diagonal_phases(steps.once.diagonal)[:, None]
    moved = np.moveaxis(tensor, axes, range(len(axes)))
    for pattern in circuit.patterns or ((),):
        where: tuple[Any, ...] = (*pattern, ...)
        states = phases * moved[where].reshape(len(phases), -1)
        if steps.segments:
            series = TruncatedSeries(steps.segments.select.problem.series)
            states = series.apply_amplified(states, steps.segments.count)
        moved[where] = states.reshape(moved[where].shape)


def matrix(circuit: SeriesCircuit) -> NDArray[np.complex128]:
    if (width := sum(circuit.registers.values())) > MAX_DENSE_QUBITS:
        raise ValueError(f"A matrix on {width} qubits is past the limit of {MAX_DENSE_QUBITS}.")
    result = np.eye(1 << width, dtype=complex)
    apply_in_place(circuit, result.reshape((2,) * width + (-1,)), range(width))
    return result
