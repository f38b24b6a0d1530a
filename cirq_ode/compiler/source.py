"""Reads whatever is to be counted or decomposed as a sequence of routines."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

import cirq
from qualtran import Bloq

from cirq_ode.compiler.cirq_gates import (
    added_qubits,
    bloq_routine,
    gate_routine,
    in_wire_order,
    innermost_gate,
    plain_operation,
)
from cirq_ode.compiler.unroll import produced_qubits
from cirq_ode.maths.budget import DEFAULT_EPSILON
from cirq_ode.tracing import Op, Rotation, Routine, routine_of
from cirq_ode.tracing.one_qubit import SHARED_TOLERANCE
from cirq_ode.tracing.routine import CALLS
from cirq_ode.tracing.tally import UNLABELLED, Breakdown, Tally, breakdown, total

Compilable: TypeAlias = cirq.AbstractCircuit | cirq.OP_TREE | cirq.Gate | Bloq
Turns: TypeAlias = Callable[[int], Iterable[int]]

_LEAVES = (cirq.EigenGate, cirq.MeasurementGate, cirq.ResetChannel, Bloq)


class Call(NamedTuple):
    """A routine, the qubit on each of its shared wires, and the conditions that it runs under."""

    routine: Routine
    qubits: Sequence[cirq.Qid]
    conditions: frozenset[cirq.Condition] = frozenset()


def unrolled(
    operations: cirq.OP_TREE, times: int | None = None, turns: Turns = range
) -> Iterator[tuple[cirq.Operation, int]]:
    """Opens subcircuits, and gates that measure or reset inside.

    Given `times`, repetitions are multiplied in instead of written out. Otherwise there is one for
    each item that `turns` gives for their number.
    """
    for op in cirq.flatten_to_ops(operations):
        inner = op.untagged.without_classical_controls().untagged
        if isinstance(inner, cirq.CircuitOperation):
            parts = _repeated(inner, times, turns)
        elif isinstance(inner, cirq.ControlledOperation) and inner.gate is None:
            parts = (
                (part.controlled_by(*inner.controls, control_values=inner.control_values), repeats)
                for part, repeats in unrolled(inner.sub_operation, times, turns)
            )
        elif (opened := _parts_if_not_unitary(inner)) is not None:
            parts = unrolled(opened, times, turns)
        else:
            yield op, 1 if times is None else times
            continue
        for part, repeats in parts:
            yield part.with_classical_controls(*op.classical_controls), repeats


def _repeated(
    op: cirq.CircuitOperation, times: int | None, turns: Turns
) -> Iterator[tuple[cirq.Operation, int]]:
    if op.repeat_until is not None:
        raise ValueError("A subcircuit that repeats until a condition has no fixed gates.")
    repeats = 1
    if not op.use_repetition_ids and op.repetitions:
        repeats = abs(int(op.repetitions))
        op = op.replace(repetitions=op.repetitions // repeats, repetition_ids=None)
    once = list(op.mapped_circuit().all_operations())
    if times is not None:
        yield from unrolled(once, times * repeats)
    elif once:
        for _ in turns(repeats):
            yield from unrolled(once, None, turns)


def _parts_if_not_unitary(op: cirq.Operation) -> Sequence[cirq.Operation] | None:
    gate = innermost_gate(op)
    if isinstance(gate, _LEAVES) or hasattr(gate, "bloq") or cirq.has_unitary(op):
        return None
    parts = cirq.decompose_once(op, None)
    if parts and added_qubits(op, parts):
        raise ValueError(
            f"{op!r} is not unitary and takes ancillas. Put cirq.decompose_once of it in the "
            "circuit instead."
        )
    return parts


def check_runnable(circuit: cirq.AbstractCircuit) -> None:
    if cirq.is_parameterized(circuit):
        names = ", ".join(sorted(cirq.parameter_names(circuit)))
        raise ValueError(f"Resolve the symbols first, with cirq.resolve_parameters: {names}.")
    for qubit in circuit.all_qubits():
        if qubit.dimension != 2:
            raise ValueError(f"{qubit} is a qudit of dimension {qubit.dimension}, not a qubit.")


def _evolution_epsilons(routines: Iterable[Routine]) -> Iterator[float]:
    """The epsilon of each evolution that these run, however deep in other gates and bloqs."""
    seen = set(routines)
    waiting = list(seen)
    while waiting:
        routine = waiting.pop()
        if (epsilon := getattr(routine.bloq, "evolution_epsilon", None)) is not None:
            yield epsilon
        else:
            callees = {callee for op, _, _, callee in routine.steps if op in CALLS} - seen
            seen |= callees
            waiting += callees


class Source:
    """A circuit, operation, gate or bloq.

    A bare gate or bloq sits on `cirq.LineQubit`s, in the order of its signature.
    """

    def __init__(self, x: Compilable, rotation_epsilon: float | None = None) -> None:
        if rotation_epsilon is not None and not 0 < rotation_epsilon < 1:
            raise ValueError(f"rotation_epsilon must be between 0 and 1, not {rotation_epsilon}.")
        self._rotation_epsilon = rotation_epsilon
        self._gate_routines: dict[cirq.Gate, Routine] = {}
        self._bloq_call = None
        if isinstance(x, Bloq):
            routine = routine_of(x)
            self.qubits: list[cirq.Qid] = [*cirq.LineQubit.range(len(routine.shared_wires))]
            self._bloq_call = Call(routine, in_wire_order(routine.shared, self.qubits))
            x = ()
        elif isinstance(x, cirq.Gate):
            x = x.on(
                *(cirq.LineQubit(k).with_dimension(d) for k, d in enumerate(cirq.qid_shape(x)))
            )
        # Frozen, as the T-depth is worked out only when it is asked for.
        self.circuit = (x if isinstance(x, cirq.AbstractCircuit) else cirq.Circuit(x)).freeze()
        check_runnable(self.circuit)
        if self._bloq_call is None:
            self.qubits = sorted(self.circuit.all_qubits())

    @property
    def outputs(self) -> dict[int, cirq.Qid]:
        """The qubits of the registers that a bloq produces, by their numbers when unrolled."""
        if not self._bloq_call or not self._bloq_call.routine.produced_wires:
            return {}
        routine, start = self._bloq_call.routine, len(self.qubits)
        line = cirq.LineQubit.range(start, start + len(routine.produced_wires))
        return dict(
            zip(produced_qubits(routine), in_wire_order(routine.produced, line), strict=True)
        )

    def items(
        self, times: int | None = None, turns: Turns = range
    ) -> Iterator[tuple[Call | cirq.Operation, int]]:
        """Calls, and the measurements and resets between them, with their repetitions."""
        if self._bloq_call:
            yield self._bloq_call, 1
        for op, repeats in unrolled(self.circuit.all_operations(), times, turns):
            bare = plain_operation(op.untagged.without_classical_controls())
            if isinstance(bare.gate, cirq.MeasurementGate | cirq.ResetChannel):
                yield op, repeats
            else:
                routine, qubits = bloq_routine(bare) or (self._gate_routine(bare), bare.qubits)
                yield Call(routine, qubits, op.classical_controls), repeats

    def _gate_routine(self, op: cirq.Operation) -> Routine:
        gate = op.gate
        # Some gates compare equal up to a global phase, or do not hash, so only these are shared.
        if not isinstance(gate, cirq.EigenGate):
            return gate_routine(op)
        if gate not in self._gate_routines:
            self._gate_routines[gate] = gate_routine(op)
        return self._gate_routines[gate]

    @cached_property
    def breakdown(self) -> Breakdown:
        parts: Breakdown = {}
        for item, times in self.items(1):
            if not isinstance(item, Call):
                continue
            idle = len(self.qubits) - len(item.qubits)
            for label, part in breakdown(item.routine).items():
                if item.routine.bloq is None and label == UNLABELLED:
                    label = "circuit's own gates"
                if item.conditions:
                    # A measurement cannot be conditional, so here an And is undone by gates.
                    part = Tally(part.gates.copy(), part.qubits)
                    part.gates[Op.AND] += part.gates.pop(Op.UNAND, 0)
                parts.setdefault(label, Tally()).include(part, times, idle)
        return parts

    @cached_property
    def measurements(self) -> int:
        return sum(
            times * len(op.qubits)
            for op, times in unrolled(self.circuit.all_operations(), 1)
            if isinstance(op.gate, cirq.MeasurementGate)
        )

    @cached_property
    def _shared_tolerance(self) -> float:
        if self._rotation_epsilon is not None:
            return self._rotation_epsilon
        routines = (item.routine for item, _ in self.items(1) if isinstance(item, Call))
        epsilon = min(_evolution_epsilons(routines), default=DEFAULT_EPSILON)
        return epsilon / total(self.breakdown).rotations_at(SHARED_TOLERANCE)

    def with_tolerance(self, rotation: Rotation) -> Rotation:
        if rotation.tolerance != SHARED_TOLERANCE:
            return rotation
        return Rotation(rotation.turns, self._shared_tolerance)
