"""The default names of ancilla qubits."""

import itertools
from collections.abc import Collection

import cirq

_PREFIX = "ode_ancilla_"


def new_ancillas(number: int, taken: Collection[cirq.Qid]) -> list[cirq.Qid]:
    """Named qubits, since those survive JSON and OpenQASM."""
    names = (cirq.NamedQubit(f"{_PREFIX}{k}") for k in itertools.count())
    return list(itertools.islice((qubit for qubit in names if qubit not in taken), number))


def is_ancilla(qubit: cirq.Qid) -> bool:
    """Whether `decompose` or one of Cirq's qubit managers made this qubit."""
    if isinstance(qubit, cirq.NamedQubit):
        return qubit.name.startswith(_PREFIX)
    return isinstance(qubit, cirq.ops.CleanQubit)
