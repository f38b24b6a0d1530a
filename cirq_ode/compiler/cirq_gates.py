"""Routines for the user's own Cirq gates."""

from collections.abc import Mapping, Sequence

import cirq
import numpy as np
from qualtran import Bloq, Side
from qualtran.cirq_interop import BloqAsCirqGate

from cirq_ode.fixed_point.logic import matches_any
from cirq_ode.tracing import Builder, Op, Routine, Wires, bit, routine_of
from cirq_ode.tracing.one_qubit import SHARED_TOLERANCE, add_one_qubit, turns_of

_MAX_PHASE_CHECK_QUBITS = 8
_DIRECT = {cirq.H: Op.H, cirq.CNOT: Op.CX, cirq.CZ: Op.CZ, cirq.TOFFOLI: Op.CCX}


def plain_operation(op: cirq.Operation) -> cirq.Operation:
    """`op` without tags, and with generic control wrappers handed to the bloq's gate inside."""
    op = op.untagged
    gate = op.gate
    if not isinstance(gate, cirq.ControlledGate):
        return op
    inner, values = gate.sub_gate, gate.control_values
    if any(isinstance(value, bool | np.bool_) for row in values for value in row):
        # Cirq indexes arrays with these values, where NumPy takes a Boolean for a mask.
        rows = [[int(value) for value in row] for row in values]
        values = type(values)(rows)  # type: ignore[call-arg]
        op = cirq.ControlledGate(inner, None, values, gate.control_qid_shape).on(*op.qubits)
    if isinstance(inner, BloqAsCirqGate):
        # A bloq may have a gate of its own, which knows how to be controlled.
        inner = inner.bloq.on(*op.qubits[gate.num_controls() :]).gate or inner
    if hasattr(inner, "bloq"):
        own = inner.controlled(control_values=values, control_qid_shape=gate.control_qid_shape)
        return own.on(*op.qubits)
    return op


def innermost_gate(op: cirq.Operation) -> cirq.Gate | None:
    """The gate inside any controlled or parallel wrappers."""
    gate = op.gate
    while isinstance(gate, cirq.ControlledGate | cirq.ParallelGate):
        gate = gate.sub_gate
    return gate


def states_its_matrix(op: cirq.Operation) -> bool:
    """Whether `cirq.unitary` reads `op`'s matrix, rather than multiply out parts or a series."""
    owner = innermost_gate(op) or op.untagged
    if isinstance(owner, cirq.CircuitOperation | cirq.ControlledOperation) or hasattr(
        owner, "bloq"
    ):
        return False
    return hasattr(owner, "_unitary_") or hasattr(owner, "_apply_unitary_")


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
    elif len(wires) == 1 and states_its_matrix(op):
        add_one_qubit(c, cirq.unitary(op), wires[0], SHARED_TOLERANCE)
    elif isinstance(gate, cirq.CZPowGate):
        (a, b), diagonal = wires, np.diag(cirq.unitary(gate))
        half = turns_of(diagonal[3] / diagonal[0]) / 2
        for value, turns in ((bit(a), half), (bit(b), half), (bit(a, b), -half)):
            c.phase(value, turns, SHARED_TOLERANCE)
        c.global_phase(turns_of(diagonal[0]))
    elif isinstance(gate, cirq.ControlledGate) and gate.num_controls() > 2:
        _add_many_controls(c, gate, op.qubits, wire_of)
    elif not isinstance(gate, cirq.IdentityGate | cirq.WaitGate):
        _add_decomposition(c, op, wire_of)


def _add_many_controls(
    c: Builder,
    gate: cirq.ControlledGate,
    qubits: Sequence[cirq.Qid],
    wire_of: Mapping[cirq.Qid, int],
) -> None:
    """Gathers the controls into one by Ands. Cirq's own way spends rotations to spare ancillas."""
    controls, targets = qubits[: gate.num_controls()], qubits[gate.num_controls() :]
    values = gate.control_values
    if isinstance(values, cirq.ProductOfSums):
        # A control that takes both values is no condition.
        patterns = [{q: v[0] for q, v in zip(controls, values, strict=True) if len(v) == 1}]
    else:
        patterns = [dict(zip(controls, row, strict=True)) for row in values.expand()]
    with c.recording() as gathering:
        wire = matches_any(c, ([(wire_of[q], v) for q, v in p.items()] for p in patterns))
    # The first control's name now stands for them all.
    _add(c, gate.sub_gate.on(*targets).controlled_by(controls[0]), {**wire_of, controls[0]: wire})
    c.undo(gathering)


def _add_decomposition(c: Builder, op: cirq.Operation, wire_of: Mapping[cirq.Qid, int]) -> None:
    parts = _decomposition(op)
    extra = added_qubits(op, parts)
    with c.recording() as allocation:
        wire_of = {**wire_of, **dict(zip(extra, c.alloc(len(extra)), strict=True))}
    for part in parts:
        _add(c, part, wire_of)
    c.undo(allocation)


def _decomposition(op: cirq.Operation) -> Sequence[cirq.Operation]:
    """Parts that multiply to `op`, with the phase that a `_decompose_` is allowed to lose."""
    if isinstance(gate := op.gate, cirq.ControlledGate):
        controls, targets = op.qubits[: gate.num_controls()], op.qubits[gate.num_controls() :]
        inner = gate.sub_gate.on(*targets)
        parts = cirq.decompose_once(inner, None) if states_its_matrix(inner) else None
        # Under a control that phase is no longer global, so it cannot be put back afterwards.
        if parts is not None and (phase := _lost_phase(inner, parts)):
            values = gate.control_values
            return [p.controlled_by(*controls, control_values=values) for p in (*parts, *phase)]
    found = _parts_up_to_phase(op)
    return [*found, *_lost_phase(op, found)]


def _lost_phase(op: cirq.Operation, parts: Sequence[cirq.Operation]) -> list[cirq.Operation]:
    """The global phase that `parts` lack, if any."""
    extra = added_qubits(op, parts)
    if not states_its_matrix(op) or len(extra) + len(op.qubits) > _MAX_PHASE_CHECK_QUBITS:
        return []
    wanted = cirq.unitary(op)
    got = cirq.Circuit(parts).unitary([*extra, *op.qubits])[: len(wanted), : len(wanted)]
    overlap = complex(np.vdot(got, wanted))
    return [cirq.global_phase_operation(overlap / abs(overlap))] if turns_of(overlap) else []


def added_qubits(op: cirq.Operation, parts: Sequence[cirq.Operation]) -> list[cirq.Qid]:
    return sorted({qubit for part in parts for qubit in part.qubits}.difference(op.qubits))


def _parts_up_to_phase(op: cirq.Operation) -> Sequence[cirq.Operation]:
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
