"""Records gates on wires."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, Protocol, TypeAlias

from qualtran import Bloq

from cirq_ode.tracing.routine import ALLOCATING, FREEING, Op, Rotation, Routine, Step, inverted

Wires: TypeAlias = Sequence[int]

# A Bit is the XOR of a set of wires, in which -1 stands for the constant one. So `a ^ b` and
# `a ^ ONE` cost no gates and no qubits until the value is used.
Bit: TypeAlias = frozenset[int]
ZERO: Bit = frozenset()
ONE: Bit = frozenset({-1})

# Looking these up on the enum would take a good part of the time that a step takes to record.
_X, _CX, _AND = Op.X, Op.CX, Op.AND

_EIGHTHS = (
    (),
    (Op.T,),
    (Op.S,),
    (Op.S, Op.T),
    (Op.Z,),
    (Op.Z, Op.T),
    (Op.S_INVERSE,),
    (Op.T_INVERSE,),
)


def bit(*wires: int) -> Bit:
    """The XOR of distinct wires."""
    return frozenset(wires)


class HasRoutine(Protocol):
    @property
    def routine(self) -> Routine: ...


class Builder:
    """Collects one routine's steps."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self._num_wires = 0
        self._ambient_wires: dict[str, list[int]] = {}
        self._frequencies: dict[str, int] = {}

    def name_wires(self, count: int) -> tuple[int, ...]:
        """Numbers for wires that the caller provides, or that a step is about to allocate."""
        self._num_wires += count
        return tuple(range(self._num_wires - count, self._num_wires))

    def add(self, op: Op, controls: Wires, targets: Wires, payload: Any = None) -> None:
        self.steps.append((op, tuple(controls), tuple(targets), payload))

    def alloc(self, count: int, op: Op = Op.ALLOC) -> tuple[int, ...]:
        wires = self.name_wires(count)
        self.gate(op, *wires)
        return wires

    def gate(self, op: Op, *targets: int) -> None:
        """Applies a one-qubit step to each target."""
        if targets:
            self.steps.append((op, (), targets, None))

    def ambient(self, name: str, bits: int, frequency: int = 0) -> tuple[int, ...]:
        """The top `bits` wires of a register that the whole circuit shares.

        It becomes a register of this routine and of all its callers, as wide as the widest use.
        """
        if not bits:
            return ()
        wires = self._ambient_wires.setdefault(name, [])
        self._frequencies[name] = frequency
        wires += self.name_wires(max(0, bits - len(wires)))
        return tuple(reversed(wires[:bits]))

    def xor(self, value: Bit, *targets: int) -> None:
        """targets ^= value. No target may be part of the value."""
        if not targets:
            return
        controls = tuple(sorted(value) if len(value) > 1 else value)
        if -1 in value:
            self.steps.append((_X, (), targets, None))
            controls = controls[1:]
        if controls:
            self.steps.append((_CX, controls, targets, None))

    def store(self, values: Iterable[Bit]) -> tuple[int, ...]:
        """Fresh wires that hold `values`."""
        values = list(values)
        wires = self.alloc(len(values))
        for value, wire in zip(values, wires, strict=True):
            self.xor(value, wire)
        return wires

    def copy(self, wires: Wires) -> tuple[int, ...]:
        return self.store(map(bit, wires))

    def and_(self, a: Bit, b: Bit) -> Bit:
        """a AND b. It takes one And gate and one wire, unless constants settle it."""
        if not a or not b or a ^ b == ONE:
            return ZERO
        if a == ONE:
            return b
        if b in (ONE, a):
            return a
        steps, target = self.steps, (self._num_wires,)
        self._num_wires += 1
        start = len(steps)
        controls = self._fold_pair(a, b)
        folding = steps[start:]
        steps.append((_AND, controls, target, None))
        steps += reversed(folding)
        return frozenset(target)

    def negate_if(self, a: Bit, b: Bit = ONE) -> None:
        """Applies the sign (-1)^(a AND b), with Cliffords alone."""
        a_wires, b_wires = a - ONE, b - ONE
        if -1 in a and -1 in b:
            self.global_phase(Fraction(1, 2))
        linear = (a_wires if -1 in b else ZERO) ^ (b_wires if -1 in a else ZERO)
        self.gate(Op.Z, *sorted(linear ^ (a_wires & b_wires)))
        for wire in sorted(a_wires):
            if others := b_wires - {wire}:
                self.add(Op.CZ, (wire,), sorted(others))

    def phase(self, value: Bit, turns: Fraction, tolerance: float) -> None:
        """Applies exp(2 pi i turns) where `value` is one."""
        if value <= ONE:
            self.global_phase(turns if value else Fraction(0))
            return
        wire = max(value)
        self.xor(value - {wire}, wire)
        if (8 * turns).denominator == 1:
            for op in _EIGHTHS[int(8 * turns) % 8]:
                self.gate(op, wire)
        else:
            self.add(Op.PHASE, (), (wire,), Rotation(turns - round(turns), tolerance))
        self.xor(value - {wire}, wire)

    def rotate_y(self, wire: int, rotation: Rotation) -> None:
        if (8 * rotation.turns).denominator != 1:
            self.add(Op.RY, (), (wire,), rotation)
        elif rotation.turns:
            with self.recording() as to_z_axis:
                self.gate(Op.S_INVERSE, wire)
                self.gate(Op.H, wire)
            self.phase(bit(wire), rotation.turns, rotation.tolerance)
            self.global_phase(-rotation.turns / 2)
            self.undo(to_z_axis)

    def global_phase(self, turns: Fraction) -> None:
        if turns % 1:
            self.add(Op.GLOBAL_PHASE, (), (), Rotation(turns % 1, 0.0))

    def call(self, callee: HasRoutine | Routine, **registers: Wires) -> dict[str, tuple[int, ...]]:
        """Applies a bloq to the named registers, and returns those that it produces.

        Ambient registers are passed on unasked. Empty registers may be given or left out.
        """
        routine = callee if isinstance(callee, Routine) else callee.routine
        for name, frequency in routine.ambient.items():
            if name not in registers:
                registers[name] = self.ambient(name, len(routine.shared[name]), frequency)
        widths = {name: len(wires) for name, wires in registers.items() if wires}
        expected = {name: len(wires) for name, wires in routine.shared.items() if wires}
        shared = tuple(wire for name in expected for wire in registers.get(name, ()))
        if widths != expected or len(set(shared)) != len(shared):
            raise ValueError(f"{routine.bloq} needs distinct wires {expected}, but got {widths}.")
        produced = {name: self.name_wires(len(wires)) for name, wires in routine.produced.items()}
        self.add(Op.CALL, shared, [wire for wires in produced.values() for wire in wires], routine)
        return produced

    def uncall(self, callee: HasRoutine, **registers: Wires) -> None:
        """Applies the adjoint of a bloq that produces no register."""
        self.call(callee, **registers)
        self.undo([self.steps.pop()])

    @contextlib.contextmanager
    def recording(self) -> Iterator[list[Step]]:
        """Captures the steps taken inside the block, for `undo`."""
        start = len(self.steps)
        taken: list[Step] = []
        yield taken
        taken += self.steps[start:]

    def undo(self, steps: Sequence[Step]) -> None:
        self.steps += inverted(steps)

    def finish(
        self, bloq: Bloq | None, shared: Mapping[str, Wires], produced: Mapping[str, Wires]
    ) -> Routine:
        """The routine. Wires that are still allocated come out in a register named `junk`."""
        live: set[int] = set()
        for op, _, targets, _ in self.steps:
            if op is _CX:
                continue
            if op in ALLOCATING:
                live.update(targets)
            elif op in FREEING:
                live.difference_update(targets)
        outputs = {name: tuple(wires) for name, wires in produced.items()}
        if junk := live.difference(*outputs.values()):
            outputs["junk"] = tuple(sorted(junk))
        inputs = {name: tuple(wires) for name, wires in shared.items()}
        inputs |= {name: tuple(wires[::-1]) for name, wires in self._ambient_wires.items()}
        return Routine(bloq, inputs, outputs, lambda: self.steps, self._frequencies)

    def _fold_pair(self, a: Bit, b: Bit) -> tuple[int, int]:
        """Puts two independent values on two of their own wires."""
        if len(a) == 1 == len(b):
            return (*a, *b)  # type: ignore[return-value]
        second = max((b - a - ONE) or b)
        rest = b - {second}
        self.xor(rest, second)
        if second in a:
            a ^= rest
        first = max(a - {second})
        self.xor(a - {first}, first)
        return first, second
