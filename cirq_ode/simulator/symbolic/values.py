"""What a wire holds, and the arithmetic on it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from cirq_ode.simulator.symbolic.diagrams import CONSTANT, Diagrams

_BOTH = np.array([False, True])


@attrs.define(eq=False)
class Value:
    """A row for each class of a diagram. Every class occurs.

    Attributes:
        rows: One Boolean each, if the value is *pure*, which is to say the same in all lanes.
            Otherwise 64 lanes to a word, or for a table of numbers one lane to a word.
        is_reduced: Whether its rows are known to differ.
    """

    diagram: int
    rows: NDArray
    is_reduced: bool = False

    @property
    def is_pure(self) -> bool:
        return self.rows.ndim == 1

    @property
    def is_zero(self) -> bool:
        return not self.rows.any()

    @property
    def words(self) -> NDArray[np.uint64]:
        """The rows as words, of which a pure value has one that stands for all."""
        return -self.rows.astype(np.uint64)[:, None] if self.is_pure else self.rows

    def __invert__(self) -> "Value":
        return Value(self.diagram, ~self.rows, self.is_reduced)


FALSE, TRUE = Value(CONSTANT, _BOTH[:1], True), Value(CONSTANT, _BOTH[1:], True)


def boolean(diagram: int) -> Value:
    """The pure value that is one in class one."""
    return Value(diagram, _BOTH, True) if diagram > 0 else (FALSE, TRUE)[~diagram]


def packed(bits: NDArray) -> NDArray[np.uint64]:
    """Each row of bits as words. The last bit fills the last word, as spare lanes must be valid."""
    filled = np.pad(bits, ((0, 0), (0, -bits.shape[1] % 64)), "edge")
    return np.ascontiguousarray(np.packbits(filled, axis=1, bitorder="little")).view("<u8")


def in_lanes(bits: NDArray) -> list[Value]:
    """A value for each column, from a row for each lane."""
    return [Value(CONSTANT, row[None]) for row in packed(bits.T)]


def unpacked(words: NDArray, count: int) -> NDArray[np.bool_]:
    return np.unpackbits(words.view(np.uint8), axis=1, count=count, bitorder="little").view(bool)


class Algebra:
    """Operations on values whose diagrams are in one store."""

    def __init__(self, diagrams: Diagrams) -> None:
        from cirq_ode.simulator.symbolic import kernels

        self.diagrams, self._number_rows = diagrams, kernels.number_rows

    def xor(self, a: Value, b: Value) -> Value:
        return b if a is FALSE else a if b is FALSE else self.apply(np.bitwise_xor, a, b)

    def and_(self, a: Value, b: Value) -> Value:
        if a is FALSE or b is FALSE:
            return FALSE
        return b if a is TRUE else a if b is TRUE else self.apply(np.bitwise_and, a, b)

    def are_equal(self, a: Value, b: Value) -> bool:
        return a is b or self.xor(a, b).is_zero

    def apply(self, function: Callable[[Any, Any], NDArray], a: Value, b: Value) -> Value:
        """A NumPy function of two values, lane by lane."""
        pure = a.is_pure and b.is_pure
        if not _are_aligned(a, b):
            self.reduce(a)
            self.reduce(b)
        left, right = (a.rows, b.rows) if pure else (a.words, b.words)
        if _are_aligned(a, b):
            return Value(max(a.diagram, b.diagram), function(left, right))
        if pure:
            classes = function(left[:, None], right).astype(np.int32)
            return boolean(self.diagrams.mapped(a.diagram, b.diagram, classes))
        diagram, (ours, theirs) = self.diagrams.joint(a.diagram, b.diagram)
        return Value(diagram, function(left[ours], right[theirs]))

    def fold(self, function: Callable[[Any, Any], NDArray], values: Iterable[Value]) -> Value:
        """The same for one or more. Neighbours go first, which keeps most of the diagrams small."""
        by_diagram: dict[int, Value] = {}
        for value in values:
            earlier = by_diagram.get(value.diagram)
            by_diagram[value.diagram] = self.apply(function, earlier, value) if earlier else value
        level = list(by_diagram.values())
        while len(level) > 1:
            pairs = zip(level[::2], level[1::2], strict=False)
            level = [self.apply(function, *pair) for pair in pairs] + level[len(level) & ~1 :]
        return level[0]

    def reduce(self, value: Value) -> Value:
        """Merges its classes whose rows are equal, in place."""
        if value.is_reduced or value.diagram == CONSTANT:
            return value
        if not value.is_pure:
            value.diagram, firsts = self._merged(value.diagram, value.rows)
            value.rows = value.rows[firsts]
        elif (differs := value.rows ^ value.rows[0]).any():
            if len(differs) > 2:
                value.diagram = self._relabelled(value.diagram, differs.astype(np.int32))
                value.rows = _BOTH ^ value.rows[0]
        else:
            value.diagram, value.rows = CONSTANT, value.rows[:1]
        value.is_reduced = True
        return value

    def coarsest(self, values: Sequence[Value]) -> Iterator[tuple[int, list[int], NDArray]]:
        """For each diagram among the values, the coarsest that still tells their rows apart.

        With it come the values' positions, and one of their own classes for each of its classes.
        """
        members = defaultdict(list)
        for k, value in enumerate(values):
            members[value.diagram].append(k)
        for diagram, positions in members.items():
            own = [values[k] for k in positions]
            if diagram == CONSTANT or any(value.is_reduced for value in own):
                yield diagram, positions, np.arange(len(own[0].rows))
                continue
            columns = [value.rows for value in own if not value.is_pure]
            if bits := [value.rows for value in own if value.is_pure]:
                columns.append(packed(np.stack(bits, axis=1)))
            merged, firsts = self._merged(diagram, np.hstack(columns))
            yield merged, positions, firsts

    def _merged(self, diagram: int, rows: NDArray) -> tuple[int, NDArray]:
        numbers, firsts = self._number_rows(np.ascontiguousarray(rows))
        return diagram if len(firsts) == len(rows) else self._relabelled(diagram, numbers), firsts

    def _relabelled(self, diagram: int, classes: NDArray[np.int32]) -> int:
        return self.diagrams.mapped(diagram, CONSTANT, classes.reshape(-1, 1))


def _are_aligned(a: Value, b: Value) -> bool:
    return a.diagram == b.diagram or CONSTANT in (a.diagram, b.diagram)
