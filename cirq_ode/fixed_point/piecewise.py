"""Any function of an integer, from a table or from piecewise polynomials.

The integers are cut into *cells*, each of 2^level that share their high bits. Within a cell a
function is a sum over sets of the low bits, of a coefficient times the sign of that set's parity.
For a smooth function those coefficients fall off quickly. Loading a cell's coefficients takes only
CNOTs, and so does giving each its sign, so one sum is all the arithmetic there is. With cells of
one integer this is a plain table.
"""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, Protocol

import attrs
import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from cirq_ode.fixed_point.bit_heap import WeightedBits, signed, signed_width, twos_complement
from cirq_ode.fixed_point.logic import Selections, window, window_cost, xor_of
from cirq_ode.hamiltonian.masks import set_bits, union
from cirq_ode.tracing import Bit, Builder, Wires, bit

# The search starts with so many more bits than a table needs, as each term is rounded.
_GUARD_BITS = 7, 3
# Up to this level a cell's error is found at each of its integers. Past it, the terms' errors add.
_ENUMERATED_LEVEL = 7
_SIGNS = scipy.linalg.hadamard(1 << _ENUMERATED_LEVEL, float)
_LEVELS_TRIED = 8


class Expansion(NamedTuple):
    """A function on one cell, within `rest`. Bit i of a mask is the cell's i-th highest low bit."""

    masks: NDArray[np.int64]
    coefficients: NDArray[np.float64]
    rest: float


class Function(Protocol):
    """A real function of the integers from 0 up to `size`."""

    @property
    def size(self) -> int: ...

    @property
    def least_tolerance(self) -> float: ...

    def tolerance(self, start: int, level: int) -> float:
        """How far off it may be, throughout a cell."""

    def expansion(self, start: int, level: int) -> Expansion: ...


class _Choice(NamedTuple):
    """The arguments of a fit, as `_Fitting` takes them."""

    bits: int
    limit: int
    highest: float = math.inf


class FittedCell(NamedTuple):
    """A cell, and its (mask, coefficient) pairs."""

    start: int
    level: int
    terms: tuple[tuple[int, int], ...]


@attrs.frozen(slots=False, cache_hash=True)
class Piecewise:
    """A function's values, in whole numbers of 2^-bits."""

    pieces: tuple[FittedCell, ...] = attrs.field(repr=False)
    bits: int

    @classmethod
    def cheapest(cls, function: Function, bit_price: float) -> Piecewise:
        """`bit_price` is the Ands that the caller spends on each fraction bit."""
        expansion = functools.cache(function.expansion)
        fitting = functools.cache(functools.partial(_Fitting, function, expansion))
        fewest = math.ceil(-math.log2(2 * function.least_tolerance))
        found: dict[_Choice, tuple[float, Piecewise]] = {}

        def cost(choice: _Choice) -> float:
            if choice not in found:
                most = min((x for x, _ in found.values()), default=math.inf)
                pieces = fitting(choice.bits).pieces(choice.limit, choice.highest, most)
                trial = cls(pieces or (), choice.bits)
                found[choice] = trial.ands + bit_price * choice.bits if pieces else math.inf, trial
            return found[choice][0]

        def descend(choice: _Choice) -> _Choice:
            while True:
                cost(choice)
                levels = sorted(set(found[choice][1]._curved.values()))
                near = [
                    _Choice(bits, round(choice.limit * 2 ** (k / 3)), choice.highest)
                    for bits in range(max(fewest, choice.bits - 1), choice.bits + 2)
                    for k in range(-2, 3)
                ]
                # A few large cells that read their low bits can cost more to shift than they save.
                near += [choice._replace(highest=level) for level in levels[-_LEVELS_TRIED:]]
                if (best := min(choice, *near, key=cost)) == choice:
                    return choice
                choice = best

        starts = [
            min((_Choice(fewest + guard, 1 << k) for k in range(13, 3, -1)), key=cost)
            for guard in _GUARD_BITS
        ]
        return found[min(*map(descend, starts[::-1]), _Choice(fewest, 0), key=cost)][1]

    @cached_property
    def _columns(self) -> dict[int, list[tuple[int, int]]]:
        """For each mask, its coefficient in each piece that has one, with that piece as a mask."""
        columns = defaultdict(list)
        for k, piece in enumerate(self.pieces):
            for mask, value in piece.terms:
                columns[mask].append((value, 1 << k))
        return columns

    @cached_property
    def _curved(self) -> dict[int, int]:
        """The level of each piece that reads its low bits."""
        pieces = enumerate(self.pieces)
        return {k: p.level for k, p in pieces if any(mask for mask, _ in p.terms)}

    @property
    def ands(self) -> int:
        """About those of `terms` and of their sum."""
        sums = sum(_width(column) + 1 for mask, column in self._columns.items() if mask)
        levels, read = self._curved.values(), union(self._columns).bit_length()
        spread = max(levels, default=0) - min(levels, default=0)
        shifting = window_cost(spread + 1, read) if spread else 0
        constant = _width(self._columns[0]) if sums and 0 in self._columns else 0
        return len(self.pieces) - 1 + shifting + sums + constant

    def terms(self, c: Builder, number: Wires, active: Bit) -> WeightedBits:
        """The value at `number`, or zero unless `active`. Its Ands are left standing."""
        cells = Selections(c, self._decode(c, number, active), active)
        lowest = min(self._curved.values(), default=0)
        shifts = [(level - lowest, 1 << k) for k, level in self._curved.items()]
        shift = cells.load(shifts, max((n for n, _ in shifts), default=0).bit_length())
        places = [lowest - 1 - i for i in range(union(self._columns).bit_length())]
        low = window(c, shift, number, places, cyclic=False)
        terms: WeightedBits = []
        for mask, column in self._columns.items():
            digits = twos_complement(cells.load(column, _width(column)))
            terms += signed(digits, xor_of(low[i] for i in set_bits(mask)))
        return terms

    def _decode(self, c: Builder, number: Wires, active: Bit) -> list[int]:
        """A wire for each piece, by halving the range one bit at a time."""

        def wires(here: int, pieces: Sequence[FittedCell]) -> Iterator[int]:
            if len(pieces) == 1:
                yield here
                return
            place = (pieces[0].start ^ pieces[-1].start).bit_length() - 1
            middle = sum(not piece.start >> place & 1 for piece in pieces)
            (upper,) = c.and_(bit(here), bit(number[place]))
            c.xor(bit(upper), here)
            yield from wires(here, pieces[:middle])
            yield from wires(upper, pieces[middle:])

        return list(wires(c.store([active])[0], self.pieces))


def _width(column: Sequence[tuple[int, int]]) -> int:
    return signed_width(max(max(value, ~value) for value, _ in column)) or 1


class _Fitting:
    """Rounds the cells' expansions to so many bits."""

    def __init__(
        self, function: Function, expansion: Callable[[int, int], Expansion], bits: int
    ) -> None:
        self._function, self._expansion, self._bits = function, expansion, bits
        self._fitted: dict[tuple[int, int], tuple[float, NDArray, NDArray]] = {}
        self._piece = functools.cache(self._make_piece)

    def pieces(self, limit: int, highest: float, most: float) -> tuple[FittedCell, ...] | None:
        """The largest cells that take at most `limit` Ands each, unless there are over `most`.

        Above the level `highest` they must be constant.
        """
        size = self._function.size
        waiting, found = [(0, (size - 1).bit_length())], list[tuple[int, int]]()
        while waiting and len(found) + len(waiting) <= most:
            start, level = cell = waiting.pop()
            if cell not in self._fitted:
                self._fitted[cell] = self._fit(start, level)
            if self._fitted[cell][0] <= (limit if level <= highest else 0):
                found.append(cell)
            elif not level:
                return None
            else:
                halves = start + (1 << level - 1), start
                waiting += [(half, level - 1) for half in halves if half < size]
        return None if waiting else tuple(map(self._piece, found))

    def _make_piece(self, cell: tuple[int, int]) -> FittedCell:
        _, masks, values = self._fitted[cell]
        return FittedCell(*cell, tuple(zip(masks.tolist(), map(int, values), strict=True)))

    def _fit(self, start: int, level: int) -> tuple[float, NDArray, NDArray]:
        """The Ands of the fewest terms that meet the cell's tolerance, if any do, and those."""
        masks, coefficients, rest = self._expansion(start, level)
        if (allowed := math.ldexp(self._function.tolerance(start, level) - rest, self._bits)) < 0:
            return math.inf, masks, coefficients
        exact = np.ldexp(coefficients, self._bits)
        rounded = exact.round()
        order = np.flatnonzero(rounded)
        order = order[np.where(masks, np.abs(exact), np.inf)[order].argsort(kind="stable")]
        # The error with none of the terms left out, with the smallest, and so on.
        if level <= _ENUMERATED_LEVEL:
            signs = _SIGNS[masks, : 1 << level]
            misses = np.vstack([(exact - rounded) @ signs, rounded[order, None] * signs[order]])
            errors = np.abs(misses.cumsum(axis=0)).max(axis=1)
        else:
            rounding = np.abs(exact - rounded)
            errors = np.append(rounding.sum(), (np.abs(exact) - rounding)[order]).cumsum()
        if not len(within := np.flatnonzero(errors <= allowed)):
            return math.inf, masks, coefficients
        masks, values = masks[order[within[-1] :]], rounded[order[within[-1] :]]
        return (np.frexp(values)[1] + 2)[masks > 0].sum(), masks, values
