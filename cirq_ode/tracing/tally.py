"""Counts a routine's steps, visiting each distinct callee once."""

from __future__ import annotations

import weakref
from collections import Counter
from collections.abc import Iterable
from typing import TypeAlias

import attrs
from qualtran.bloqs.arithmetic import Add

from cirq_ode.tracing.routine import (
    ALLOCATING,
    CALLS,
    FREEING,
    INVERSE_OP,
    Op,
    Rotation,
    Routine,
    Step,
)

UNLABELLED = "other"

Gate: TypeAlias = Op | tuple[Op, Rotation]


@attrs.define
class Tally:
    """How often each gate occurs, and the most qubits in use while they run."""

    gates: Counter[Gate] = attrs.field(factory=Counter)
    qubits: int = 0

    def include(self, other: Tally, times: int = 1, beside: int = 0, inverse: bool = False) -> None:
        """Adds `times` runs of `other`, during which `beside` further qubits are in use."""
        for gate, number in other.gates.items():
            key = INVERSE_OP[gate] if inverse and isinstance(gate, Op) else gate
            self.gates[key] += times * number
        self.qubits = max(self.qubits, beside + other.qubits)

    @property
    def rotations(self) -> dict[tuple[Op, Rotation], int]:
        return {gate: n for gate, n in self.gates.items() if not isinstance(gate, Op)}

    def rotations_at(self, tolerance: float) -> int:
        return sum(n for (_, angle), n in self.rotations.items() if angle.tolerance == tolerance)


# One tally for each labelled bloq.
Breakdown: TypeAlias = dict[str, Tally]

_breakdowns: weakref.WeakKeyDictionary[Routine, Breakdown] = weakref.WeakKeyDictionary()


def total(parts: Breakdown) -> Tally:
    result = Tally()
    for part in parts.values():
        result.include(part)
    return result


def breakdown(routine: Routine) -> Breakdown:
    if routine not in _breakdowns:
        if isinstance(routine.bloq, Add) and routine.bloq.a_dtype == routine.bloq.b_dtype:
            parts = {UNLABELLED: adder_tally(len(routine.shared["a"]))}
        else:
            parts = tally_steps(routine.steps, len(routine.shared_wires))
        label = getattr(routine.bloq, "label", None)
        _breakdowns[routine] = {label: total(parts)} if label else parts
    return _breakdowns[routine]


def and_count(routine: Routine) -> int:
    """The Ands that it takes to run a routine and then undo it."""
    gates = total(breakdown(routine)).gates
    return gates[Op.AND] + gates[Op.UNAND]


def adder_tally(width: int) -> Tally:
    """A closed form for Qualtran's `Add`, so that counting opens none."""
    carries = width - 1
    gates: Counter[Gate] = Counter({Op.AND: carries, Op.UNAND: carries})
    gates[Op.CX] = max(1, 6 * carries - 3)
    return Tally(+gates, 2 * width + carries)


def tally_steps(steps: Iterable[Step], live: int) -> Breakdown:
    """Tallies steps that start with `live` qubits in use."""
    own = Tally(qubits=live)
    numbers = [0] * len(Op)
    calls: dict[tuple[Routine, Op], list[int]] = {}
    cx, cz = Op.CX, Op.CZ
    for op, controls, targets, payload in steps:
        if op is cx or op is cz:
            numbers[op] += len(controls) * len(targets)
            continue
        if op in FREEING:
            live -= len(targets)
        if payload is None:
            numbers[op] += len(targets)
        elif op in CALLS:
            times_and_beside = calls.setdefault((payload, op), [0, 0])
            times_and_beside[0] += 1
            times_and_beside[1] = max(times_and_beside[1], live - len(controls))
        elif op is Op.PHASE or op is Op.RY:
            own.gates[op, payload._replace(turns=abs(payload.turns))] += 1
        if op in ALLOCATING:
            live += len(targets)
            if live > own.qubits:
                own.qubits = live
    own.gates.update({op: numbers[op] for op in Op if numbers[op]})
    parts = {UNLABELLED: own}
    for (callee, op), (times, beside) in calls.items():
        for label, part in breakdown(callee).items():
            parts.setdefault(label, Tally()).include(part, times, beside, op is Op.UNCALL)
    return parts
