"""Routines for the user's own Cirq gates."""

from collections.abc import Mapping, Sequence

import cirq
import numpy as np
from qualtran import Bloq, Side

from cirq_ode.tracing import Builder, Op, Routine, Wires, bit, routine_of
from cirq_ode.tracing.one_qubit import SHARED_TOLERANCE, add_one_qubit, turns_of

_MAX_PHASE_CHECK_QUBITS = 8
_DIRECT = {cirq.H: Op.H, cirq.CNOT: Op.CX, cirq.CZ: Op.CZ, cirq.TOFFOLI: Op.CCX}


def plain_operation(op: cirq.Operation) -> cirq.Operation:
    """`op` without tags, and with generic control wrappers handed to the bloq's gate inside."""
    op = op.untagged
    gate = op.gate
    if isinstance(gate, cirq.ControlledGate) and hasattr(gate.sub_gate, "bloq"):
        own = gate.sub_gate.controlled(
            control_values=gate.control_values, control_qid_shape=gate.control_qid_shape
        )
        return own.on(*op.qubits)
    return op


def bloq_routine(op: cirq.Operation) -> tuple[Routine, list[cirq.Qid]] | None:
    """If a bloq stands behind `op`, its routine and the qubit for each shared wire."""
    bloq = op.gate if isinstance(op.gate, Bloq) else getattr(op.gate, "bloq", None)
    if not isinstance(bloq, Bloq) or any(r.side != Side.THRU for r in bloq.signature):
        return None
    routine = routine_of(bloq)
    return routine, in_wire_order(routine.shared, op.qubits)


def in_wire_order(registers: Mapping[str, Wires], qubits: Sequence[cirq.Qid]) -> list[cirq.Qid]:
    """Reverses each register, as Qualtran's are big-endian and a routine's little-endian."""
    ordered: list[cirq.Qid] = []
    for wires in registers.values():
        ordered += reversed(qubits[len(ordered) : len(ordered) + len(wires)])
    return ordered


def gate_routine(op: cirq.Operation) -> Routine:
    """A routine on one wire for each of `op`'s qubits, exact in its global phase."""
    c = Builder()
    wires = c.name_wires(len(op.qubits))
    _add(c, op, dict(zip(op.qubits, wires, strict=True)))
    return c.finish(None, {"qubits": wires}, {})


def _add(c: Builder, op: cirq.Operation, wire_of: Mapping[cirq.Qid, int]) -> None:
    op = plain_operation(op)
    gate, wires = op.gate, [wire_of[qubit] for qubit in op.qubits]
    direct = next((kind for known, kind in _DIRECT.items() if gate == known), None)
    if direct is not None:
        c.add(direct, wires[:-1], wires[-1:])
    elif found := bloq_routine(op):
        c.add(Op.CALL, [wire_of[qubit] for qubit in found[1]], (), found[0])
    elif not cirq.has_unitary(op):
        raise ValueError(f"{op!r} is neither unitary nor a measurement, so it has no gates.")
    elif not wires:
        c.global_phase(turns_of(cirq.unitary(op)[0, 0]))
    elif len(wires) == 1:
        add_one_qubit(c, cirq.unitary(op), wires[0], SHARED_TOLERANCE)
    elif isinstance(gate, cirq.CZPowGate):
        (a, b), diagonal = wires, np.diag(cirq.unitary(gate))
        half = turns_of(diagonal[3] / diagonal[0]) / 2
        for value, turns in ((bit(a), half), (bit(b), half), (bit(a, b), -half)):
            c.phase(value, turns, SHARED_TOLERANCE)
        c.global_phase(turns_of(diagonal[0]))
    elif not isinstance(gate, cirq.IdentityGate | cirq.WaitGate):
        _add_decomposition(c, op, wire_of)


def _add_decomposition(c: Builder, op: cirq.Operation, wire_of: Mapping[cirq.Qid, int]) -> None:
    parts = _decomposition(op)
    extra = sorted({qubit for part in parts for qubit in part.qubits}.difference(op.qubits))
    with c.recording() as allocation:
        wire_of = {**wire_of, **dict(zip(extra, c.alloc(len(extra)), strict=True))}
    for part in parts:
        _add(c, part, wire_of)
    c.undo(allocation)
    if not extra and len(op.qubits) <= _MAX_PHASE_CHECK_QUBITS:
        # Cirq's decompositions may lose the global phase.
        got = cirq.Circuit(parts).unitary(op.qubits)
        c.global_phase(turns_of(complex(np.vdot(got, cirq.unitary(op)))))


def _decomposition(op: cirq.Operation) -> Sequence[cirq.Operation]:
    parts = cirq.decompose_once(op, None)
    if parts is not None:
        return parts
    if len(op.qubits) == 2:
        return cirq.two_qubit_matrix_to_cz_operations(
            *op.qubits, cirq.unitary(op), allow_partial_czs=False, atol=1e-12
        )
    if len(op.qubits) <= _MAX_PHASE_CHECK_QUBITS:
        return list(cirq.quantum_shannon_decomposition(list(op.qubits), cirq.unitary(op), 1e-12))
    raise ValueError(f"{op!r} is no known gate and has no decomposition.")
