"""Wires that hold values, and the gates on them."""

import functools
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from cirq_ode.simulator.program import TURN, Program, as_phase
from cirq_ode.simulator.symbolic.diagrams import CONSTANT, Diagrams, TooLarge
from cirq_ode.simulator.symbolic.values import (
    FALSE,
    TRUE,
    Algebra,
    Value,
    boolean,
    in_lanes,
    packed,
    unpacked,
)
from cirq_ode.simulator.wiring import CircuitFault, DirtyAncillaError, name_of
from cirq_ode.tracing import Op, Routine, Step, Wires
from cirq_ode.tracing.routine import CALLS, inverted

_EIGHTHS = {Op.S: 2, Op.S_INVERSE: 6, Op.T: 1, Op.T_INVERSE: 7}
# The most memory for the wires of one call, on all the classes that it tells apart.
_CALL_BYTES = 1 << 28


def radians(phases: NDArray) -> NDArray:
    """Unsigned phases, from -pi to pi."""
    return phases.view(np.int64) * (math.tau / TURN)


class _Wires(dict[int, Value]):
    def __missing__(self, wire: int) -> NoReturn:
        raise CircuitFault("A part acts on a wire that belongs to another part.")


class Machine:
    """Runs classical gates, and keeps the phase that they apply.

    Attributes:
        wires: Each wire's value. A gate on a wire that has none is a fault.
    """

    def __init__(self, lanes: int, program: Program, diagrams: Diagrams | None = None) -> None:
        from cirq_ode.simulator.symbolic import kernels

        self.lanes, self.wires = lanes, _Wires()
        self.algebra = Algebra(diagrams or Diagrams())
        self._program, self._kernels, self._words = program, kernels, -(-lanes // 64)
        self._chances: list[float] = []
        # The phase is the sum of half turns, of weights where values are one, and of tables.
        self._signs: list[Value] = [FALSE]
        self._weighted: list[tuple[Value, int]] = []
        self._tables: list[Value] = []
        self._gradients: dict[int, tuple[Value, int]] = {}

    def load(self, wires: Wires, bits: NDArray | int) -> None:
        """From a row of bits for each lane, or from one number for all."""
        if isinstance(bits, int):
            self.wires.update((w, (FALSE, TRUE)[bits >> k & 1]) for k, w in enumerate(wires))
        elif wires:
            self.wires.update(zip(wires, in_lanes(bits), strict=True))

    def variable(self, chance: float = 0.5) -> Value:
        """A new random bit."""
        self._chances.append(chance)
        return boolean(self.algebra.diagrams.choice(len(self._chances) - 1, ~0, ~1))

    def vary(self, wires: Wires, bits: NDArray, odds: NDArray) -> None:
        """Gives the wires each row of `bits`, with its odds."""

        def tree(start: int, stop: int) -> int:
            if stop - start == 1:
                return ~start
            middle, variable = (start + stop) // 2, len(self._chances)
            self._chances.append(odds[middle:stop].sum() / odds[start:stop].sum())
            return self.algebra.diagrams.choice(variable, tree(start, middle), tree(middle, stop))

        diagram = tree(0, len(odds))
        for wire, column in zip(wires, bits.T, strict=True):
            self.wires[wire] = Value(diagram, column.astype(bool))

    def hold_gradients(
        self, gradients: Mapping[tuple[int, ...], int], rng: np.random.Generator
    ) -> None:
        """What is added to these registers, of these frequencies, will count as phase.

        They start at random contents, so that a faulty carry shows.
        """
        for wires, frequency in gradients.items():
            contents = rng.integers(TURN, size=(len(wires), 1, self._words), dtype=np.uint64)
            for k, (wire, rows) in enumerate(zip(wires, contents, strict=True)):
                self.wires[wire] = Value(CONSTANT, rows)
                weight = as_phase(Fraction(frequency << k, 1 << len(wires)))
                self._gradients[wire] = self.wires[wire], weight

    def changed_since(self, before: Mapping[int, Value]) -> set[int]:
        """The wires, gradients aside, that differ from an earlier copy of `wires`."""
        return {
            wire
            for wire, value in before.items()
            if wire not in self._gradients and not self.algebra.are_equal(value, self.wires[wire])
        }

    def run(self, steps: Iterable[Step]) -> None:
        """Raises `DirtyAncillaError` if a wire is freed that is not always zero."""
        self._run(steps, self.wires, "The circuit")

    def phase(self) -> tuple[Value, Value]:
        """The phase so far: a table in units of 1 / TURN, and where half a turn is added to it."""
        terms = list(self._weighted)
        for wire, (start, weight) in self._gradients.items():
            if self.wires[wire] is not start:
                terms += [(self.wires[wire], weight), (start, -weight % TURN)]
        self._signs = [self.algebra.reduce(self.algebra.fold(np.bitwise_xor, self._signs))]
        return self.table(terms, self._tables), self._signs[0]

    def whole_phase(self) -> Value:
        """The same as one table."""
        table, sign = self.phase()
        return self.table([(sign, TURN // 2)], [table])

    def table(self, terms: Iterable[tuple[Value, int]], others: Sequence[Value] = ()) -> Value:
        """The sum of the weights whose values are one, and of other tables, modulo TURN."""
        totals: dict[int, NDArray] = {CONSTANT: np.zeros((1, 64 * self._words), np.uint64)}
        for value, weight in terms:
            shape = len(value.rows), 64 * self._words
            if value.diagram not in totals:
                totals[value.diagram] = np.zeros(shape, np.uint64)
            self._kernels.add_where(totals[value.diagram], self._all_words(value), weight)
        tables = [*itertools.starmap(Value, totals.items()), *others]
        return self.algebra.reduce(self.algebra.fold(np.add, tables))

    def bits(self, wires: Wires) -> NDArray[np.uint8]:
        """A row for each lane, of wires that depend on no variable."""
        words = np.vstack([self._all_words(self.wires[wire])[0] for wire in wires])
        return unpacked(words, self.lanes).T.astype(np.uint8)

    def average(
        self, tables: Sequence[Value], sign: Value
    ) -> tuple[NDArray, NDArray, list[NDArray]]:
        """Sorts the variables' values into groups, on each of which every table is fixed.

        Returns each group's odds. Then, by group and lane, those odds times the sign's mean in the
        group, and each table.
        """
        diagrams = self.algebra.diagrams
        groups = diagrams.joint_of([(table.diagram, len(table.rows)) for table in tables])
        diagram, (group, signed) = diagrams.joint(groups.diagram, sign.diagram)
        odds = diagrams.odds(diagram, len(group), self._chances)
        means = np.zeros((len(groups.classes[0]), 64 * self._words))
        self._kernels.add_signed(means, group, self._all_words(sign), signed, odds)
        rows = [t.rows[own, : self.lanes] for t, own in zip(tables, groups.classes, strict=True)]
        return np.bincount(group, odds), means[:, : self.lanes], rows

    def _all_words(self, value: Value) -> NDArray[np.uint64]:
        return np.repeat(value.words, self._words, axis=1) if value.is_pure else value.rows

    def _run(self, steps: Iterable[Step], wires: _Wires, name: str) -> None:
        xor, and_ = self.algebra.xor, self.algebra.and_
        for step in steps:
            op, controls, targets, payload = step
            if op in CALLS:
                self._call(step, wires)
                continue
            if op is Op.CX or op is Op.CZ:
                value = functools.reduce(xor, [wires[wire] for wire in controls], FALSE)
            else:
                value = and_(*(wires[wire] for wire in controls)) if controls else TRUE
            if op in (Op.X, Op.CX, Op.CCX):
                wires.update({wire: xor(wires[wire], value) for wire in targets})
            elif op in (Op.AND, Op.ALLOC):
                wires.update(dict.fromkeys(targets, value if op is Op.AND else FALSE))
            elif op in (Op.UNAND, Op.FREE):
                for wire in targets:
                    if not self.algebra.are_equal(wires[wire], value if controls else FALSE):
                        raise DirtyAncillaError(f"{name} left an ancilla dirty.")
                    del wires[wire]
            elif op in (Op.Z, Op.CZ):
                parity = functools.reduce(xor, [wires[wire] for wire in targets], FALSE)
                self._signs.append(and_(value, parity))
            elif op in _EIGHTHS:
                self._weighted += [(wires[wire], _EIGHTHS[op] * TURN // 8) for wire in targets]
            elif op in (Op.PHASE, Op.GLOBAL_PHASE):
                where = wires[targets[0]] if targets else TRUE
                self._weighted.append((where, as_phase(payload.turns)))
            else:
                raise CircuitFault(f"{name} has a {op.name} among gates that must not branch.")

    def _call(self, step: Step, wires: _Wires) -> None:
        op, controls, targets, routine = step
        forward, ports = op is Op.CALL, routine.shared_wires + routine.produced_wires
        given, left = (controls, controls + targets) if forward else (controls + targets, controls)
        inputs = [wires[wire] for wire in given]
        if gathered := self._gathered(routine, inputs):
            outputs = self._run_compiled(routine, op, inputs, *gathered)
        else:
            inner = _Wires(zip(ports, inputs, strict=False))
            steps = routine.steps if forward else inverted(routine.steps)
            self._run(steps, inner, name_of(routine))
            outputs = [inner[wire] for wire in ports[: len(left)]]
        for wire in given:
            wires.pop(wire)
        wires.update(zip(left, outputs, strict=False))

    def _gathered(self, routine: Routine, inputs: list[Value]) -> tuple[int, NDArray] | None:
        """A diagram for all of a call's inputs, and their rows on it, if its classes are few."""
        if not routine.is_classical or not inputs:
            return None
        pure = all(value.is_pure for value in inputs)
        width = len(routine.shared_wires) + len(routine.produced_wires)
        parts = list(self.algebra.coarsest(inputs))
        sizes = [(diagram, len(firsts)) for diagram, _, firsts in parts]
        # With more classes than gates, it is quicker to follow the gates one by one.
        worthwhile = max(self._program.size(routine), *(4 * size for _, size in sizes))
        most = min(worthwhile, _CALL_BYTES // width // (1 if pure else 8 * self._words))
        try:
            diagram, classes = self.algebra.diagrams.joint_of(sizes, most)
        except TooLarge:
            return None
        shape = width, len(classes[0])
        planes = np.zeros(shape, bool) if pure else np.zeros((*shape, self._words), np.uint64)
        for (_, positions, firsts), own in zip(parts, classes, strict=True):
            chosen = firsts[own]
            for k in positions:
                rows = inputs[k].rows if pure else inputs[k].words
                planes[k] = rows if len(rows) == 1 else rows[chosen]
        return diagram, planes

    def _run_compiled(
        self, routine: Routine, op: Op, inputs: list[Value], diagram: int, planes: NDArray
    ) -> list[Value]:
        """Runs a call in the kernel, to which each class is only more lanes."""
        (width, size), pure = planes.shape[:2], planes.ndim == 2
        words = packed(planes) if pure else planes.reshape(width, -1)
        changed, eighths, turns = self._program.run_planes(routine, op, words)

        def values(some: NDArray) -> list[Value]:
            shaped = unpacked(some, size) if pure else some.reshape(len(some), size, self._words)
            return [Value(diagram, rows) for rows in shaped]

        *lower, sign = values(eighths)
        self._signs += [] if sign.is_zero else [sign]
        self._weighted += [(x, TURN // 8 << k) for k, x in enumerate(lower) if not x.is_zero]
        if turns.any():
            self._tables.append(
                Value(diagram, turns[:size, None] if pure else turns.reshape(size, -1))
            )
        outputs = [*inputs, *[FALSE] * (width - len(inputs))]
        for k, value in zip(np.flatnonzero(changed), values(words[changed]), strict=True):
            outputs[k] = value
        return outputs


def first_uses(steps: Iterable[Step], wires: Iterable[int]) -> list[int]:
    """The wires, in the order in which gates first touch them.

    Variables are best made in this order, as the bits that choose a table's cell then come before
    those that are compared with it.
    """
    waiting, order = dict.fromkeys(wires), []
    for op, controls, targets, payload in steps:
        if not waiting:
            break
        new = [wire for wire in controls + targets if wire in waiting]
        if new and op in CALLS:
            outer = {
                a: b for a, b in zip(payload.shared_wires, controls, strict=True) if b in waiting
            }
            new = [outer[a] for a in first_uses(payload.steps, outer)]
        for wire in new:
            order.append(wire)
            del waiting[wire]
    return order + list(waiting)
