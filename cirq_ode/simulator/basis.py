"""Runs a classical bloq's gates on many basis states at once."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from qualtran import Bloq

from cirq_ode.hamiltonian.masks import from_bits, to_bits
from cirq_ode.simulator.state import SparseState
from cirq_ode.tracing import Op, Routine, routine_of


def run_on_basis_states(
    bloq: Bloq | Routine, inputs: Mapping[str, Sequence[int]]
) -> tuple[dict[str, list[int]], NDArray[np.complex128]]:
    """Each register's final values, and the phase picked up, for each of the given inputs.

    A register that `inputs` leaves out starts at zero. Additions to a gradient count as phase.

    Raises:
        DirtyAncillaError: If a wire is freed that is not zero.
    """
    routine = bloq if isinstance(bloq, Routine) else routine_of(bloq)
    if not routine.is_classical:
        raise ValueError(f"{routine.bloq} puts basis states in superposition.")
    if unknown := set(inputs).difference(routine.shared):
        raise ValueError(f"{routine.bloq} has no input register named {min(unknown)!r}.")
    qubits, size = {}, 0
    for name, wires in (routine.shared | routine.produced).items():
        qubits[name] = range(size, size + len(wires))
        size += len(wires)
    number = max(map(len, inputs.values()), default=1)
    columns = [to_bits(values, len(qubits[name])) for name, values in inputs.items()]
    state = SparseState(size)
    state.load(
        [qubit for name in inputs for qubit in qubits[name]],
        np.hstack([np.zeros((number, 0), np.uint8), *columns]),
        np.ones(number),
    )
    shared = len(routine.shared_wires)
    state.apply_step((Op.CALL, tuple(range(shared)), tuple(range(shared, size)), routine))
    for name, frequency in routine.ambient.items():
        if frequency:
            state.fold_gradient(qubits.pop(name), frequency)
    return {name: from_bits(state.bits(wires)) for name, wires in qubits.items()}, state.amplitudes
