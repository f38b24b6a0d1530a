"""Lowers a circuit to CZs and one-qubit gates, before routing."""

from collections.abc import Iterator, Sequence

import cirq

from cirq_ode.compiler.lowering import Lowering
from cirq_ode.compiler.source import Source
from cirq_ode.tracing import Op


class _LoweringWithAnds(Lowering):
    """Tags the Toffolis that compute or undo an And, since those need half the CNOTs."""

    def _operation(self, op: Op, qubits: tuple[int, ...]) -> cirq.Operation:
        operation = super()._operation(op, qubits)
        return operation.with_tags(op) if op in (Op.AND, Op.UNAND) else operation


def two_qubit_form(source: Source) -> tuple[list[cirq.Operation], list[cirq.Qid]]:
    """The operations, without global phase, and the ancillas that they use."""
    lowered = list(_LoweringWithAnds(source, "toffoli").operations(None))
    ancillas = {qubit for op in lowered for qubit in op.qubits}.difference(source.qubits)
    expanded = cirq.Circuit(part for op in lowered for part in _expand(op))
    merged = cirq.optimize_for_target_gateset(expanded, gateset=cirq.CZTargetGateset())
    return list(merged.all_operations()), sorted(ancillas)


def is_two_qubit_gate(op: cirq.Operation) -> bool:
    return len(op.qubits) == 2 and not cirq.is_measurement(op)


def _expand(op: cirq.Operation) -> Iterator[cirq.Operation]:
    if op.gate != cirq.TOFFOLI:
        if op.qubits and op.gate != cirq.I:
            yield op
    elif Op.AND in op.tags:
        yield from _and(*op.qubits)
    elif Op.UNAND in op.tags:
        yield from (cirq.inverse(part) for part in reversed(_and(*op.qubits)))
    else:
        yield from cirq.decompose_once(op)


def _and(a: cirq.Qid, b: cirq.Qid, target: cirq.Qid) -> Sequence[cirq.Operation]:
    """A Toffoli on a target that starts at zero (Gidney, arXiv:1709.06648)."""
    gates = [cirq.H(target), cirq.T(target)]
    for control, sign in ((b, -1), (a, 1), (b, -1)):
        gates += [cirq.CNOT(control, target), cirq.T(target) ** sign]
    return [*gates, cirq.H(target), cirq.S(target) ** -1]
