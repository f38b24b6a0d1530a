"""Lowers a circuit to CZs and one-qubit gates, before routing."""

from collections.abc import Iterator

import cirq

from cirq_ode.compiler.lowering import Lowering
from cirq_ode.compiler.source import Source


def two_qubit_form(source: Source) -> tuple[list[cirq.Operation], list[cirq.Qid]]:
    """The operations, without global phase, and the ancillas that they use."""
    lowered = list(Lowering(source, "toffoli", expand_ands=True).operations(None))
    ancillas = {qubit for op in lowered for qubit in op.qubits}.difference(source.qubits)
    expanded = cirq.Circuit(part for op in lowered for part in _expand(op))
    merged = cirq.optimize_for_target_gateset(expanded, gateset=cirq.CZTargetGateset())
    return list(merged.all_operations()), sorted(ancillas)


def is_two_qubit_gate(op: cirq.Operation) -> bool:
    return len(op.qubits) == 2 and not cirq.is_measurement(op)


def _expand(op: cirq.Operation) -> Iterator[cirq.Operation]:
    if op.gate == cirq.TOFFOLI:
        yield from cirq.decompose_once(op)
    elif op.qubits and op.gate != cirq.I:
        yield op
