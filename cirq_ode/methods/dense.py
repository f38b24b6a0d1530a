"""An evolution on dense states, under its controls, with no ancillas and no gates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cirq_ode.hamiltonian.hamiltonian import MAX_DENSE_QUBITS
from cirq_ode.methods.interface import Design


def apply_in_place(design: Design, tensor: NDArray, axes: Sequence[int]) -> None:
    """Evolves a tensor whose `axes` are the controls and then the system."""
    moved = np.moveaxis(tensor, axes, range(len(axes)))
    for pattern in design.circuit.patterns or ((),):
        where: tuple[Any, ...] = (*pattern, ...)
        states = moved[where].reshape(1 << design.circuit.registers["system"], -1)
        moved[where] = design.apply_dense(states).reshape(moved[where].shape)


def matrix(design: Design) -> NDArray[np.complex128]:
    if (width := sum(design.circuit.registers.values())) > MAX_DENSE_QUBITS:
        raise ValueError(f"A matrix on {width} qubits is past the limit of {MAX_DENSE_QUBITS}.")
    result = np.eye(1 << width, dtype=complex)
    apply_in_place(design, result.reshape((2,) * width + (-1,)), range(width))
    return result
