"""A small diagonal operator as the mean of a sign, so that it can join the hops in V."""

from __future__ import annotations

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property

import attrs
import numpy as np
from numpy.typing import ArrayLike

from cirq_ode.fixed_point.bit_heap import add_bits, unsigned
from cirq_ode.fixed_point.logic import Plane, all_of, less_than, one_hot, parity
from cirq_ode.fixed_point.registers import constant_bits
from cirq_ode.hamiltonian.masks import mask_of
from cirq_ode.maths.budget import MAX_BITS, Declined
from cirq_ode.maths.exact import nearest
from cirq_ode.maths.polynomials import Diagonal, Terms
from cirq_ode.oracles.choice.samplers import index_bits
from cirq_ode.oracles.diagonal.term_grids import TermGrid, term_grids
from cirq_ode.tracing import ONE, Bit, Builder, TracedBloq, Wires, bit

# Leaving the smallest terms out may take this share of the tolerance, and rounding takes the rest.
_DROPPED_SHARE = Fraction(1, 3)
_LIMB_BITS = 62


@attrs.frozen(slots=False)
class RemainderSign(TracedBloq):
    """|u>|z> -> s(u, z) |u>|z> if active, for a sign s whose mean over u is R(z) / weight.

    R is a diagonal operator, met within `error` in norm. The draw u picks one term of R, and s is
    that term's Z string. Where the term is smaller than its odds allow, the rest of u is compared
    with its size, and past that a coin cancels it. So a bit of precision costs a comparison's one
    And, where in an energy change it costs a row of the product with the time.

    Attributes:
        unit: That of the grid's coefficients.
        bits: Each coefficient is rounded to a multiple of weight / 2^bits.
        dropped: The sum of the terms that the grid leaves out.

    Registers:
        active: Whether to apply the sign.
        draw: Uniformly random bits: the row's, the column's, the threshold's and the coin.
        system: The state z.

    Cost:
        For L terms of b bits, about min(L, 2 sqrt(L b)) Ands, and less if many are equal.
    """

    label = "diagonal remainder"

    num_qubits: int
    grid: TermGrid
    unit: Fraction
    weight: Fraction
    bits: int
    dropped: float = 0.0

    @classmethod
    def options(
        cls, rest: Diagonal, tolerance: float, chain: Sequence[int] = ()
    ) -> tuple[list[RemainderSign], float]:
        """Signs for `rest` at their least weights. If all of it can go, none, and its size.

        `chain` lists the qubits in the order of their lattice, if that is not their own.
        """
        terms, left_out = _without_smallest(rest.terms, Fraction(tolerance) / rest.unit)
        dropped = float(left_out * rest.unit)
        if not terms:
            return [], dropped
        quantum = max(1, int(2 * Fraction(tolerance) / rest.unit / len(terms)))
        signs = (
            cls(rest.num_qubits, grid, rest.unit, grid.weight * rest.unit, 0, dropped)
            for grid in term_grids(terms, quantum, chain or range(rest.num_qubits))
        )
        return [sign.within(sign.weight, tolerance) for sign in signs], dropped

    def within(self, weight: Fraction, tolerance: float) -> RemainderSign:
        """The same grid at a weight that is no less, with the fewest bits for the tolerance."""
        # Rounding loses a quarter of a step on average.
        steps = weight * len(self.grid.cells) / 4 / Fraction(tolerance - self.dropped)
        for bits in range(max(0, int(steps).bit_length() - 1), MAX_BITS):
            if (trial := attrs.evolve(self, weight=weight, bits=bits)).error <= tolerance:
                return trial
        raise Declined(f"an error of {tolerance:.1e} needs more than {MAX_BITS} bits")

    @property
    def _step(self) -> Fraction:
        return self.weight / self.unit / (1 << self.bits)

    @cached_property
    def _multiples(self) -> list[int]:
        """Each cell's size in steps. It must stay below the cell's probability."""
        step = self._step
        rounded = {size: nearest(size, step) for size in {abs(c.value) for c in self.grid.cells}}
        return [
            min(rounded[abs(cell.value)], (1 << max(0, self.bits - depth)) - 1)
            for cell, depth in zip(self.grid.cells, self.grid.depths, strict=True)
        ]

    @cached_property
    def error(self) -> float:
        numerator, denominator = self._step.as_integer_ratio()
        pairs = zip(self.grid.cells, self._multiples, strict=True)
        missed = sum(abs(abs(cell.value) * denominator - n * numerator) for cell, n in pairs)
        return self.dropped + float(missed * self.unit / denominator)

    @property
    def norm(self) -> float:
        """A bound on the norm of the weight times the mean sign."""
        return float(sum(self._multiples) * self._step * self.unit)

    @cached_property
    def _threshold_bits(self) -> int:
        return max(0, self.bits - min(self.grid.depths))

    @property
    def _draw_widths(self) -> tuple[int, ...]:
        return self.grid.rows.bits, self.grid.columns.bits, self._threshold_bits, 1

    @property
    def registers(self) -> dict[str, int]:
        return {"active": 1, "draw": sum(self._draw_widths), "system": self.num_qubits}

    @cached_property
    def _thresholds(self) -> list[int]:
        shallowest = min(self.grid.depths)
        pairs = zip(self._multiples, self.grid.depths, strict=True)
        return [multiple << depth - shallowest for multiple, depth in pairs]

    def _planes(self, words: Sequence[int], width: int, empty: np.ndarray | int = 0) -> list[Plane]:
        """Each bit of the cells' words. `empty` broadcasts over (column, row) to fill the rest."""
        grid = self.grid
        where = ([cell.column for cell in grid.cells], [cell.row for cell in grid.cells])
        planes = []
        for low in range(0, width, _LIMB_BITS):
            matrix = np.zeros((grid.columns.size, grid.rows.size), np.int64)
            matrix[:] = _limb(empty, low)
            matrix[where] = _limb(words, low)
            for position in range(min(_LIMB_BITS, width - low)):
                packed = np.packbits(matrix >> position & 1, axis=1, bitorder="little")
                masks = [int.from_bytes(column.tobytes(), "little") for column in packed]
                planes.append(Plane.factor(masks, grid.rows.size))
        return planes

    @cached_property
    def _tables(self) -> tuple[list[Plane], list[Plane], list[Plane]]:
        """The planes of the threshold, of the partner's number and of a real cell's flag."""
        grid = self.grid
        usual: np.ndarray | int = 0
        if grid.filled == "row":
            usual = _commonest([c.row for c in grid.cells], self._thresholds, grid.rows.size)
        elif grid.filled == "column":
            columns = [cell.column for cell in grid.cells]
            usual = _commonest(columns, self._thresholds, grid.columns.size)[:, None]
        # Cells past the chain's end are found by their partner's number, so their flag is free.
        beyond = np.zeros((grid.columns.size, grid.rows.size), np.int64)
        for column, offset in enumerate(grid.offsets):
            beyond[column, len(grid.partners) - offset : len(grid.partners)] = 1
        listed_bits = 0 if grid.offsets else index_bits(len(grid.partners))
        return (
            self._planes(self._thresholds, self._threshold_bits, usual),
            self._planes([cell.partner for cell in grid.cells], listed_bits),
            self._planes([1] * len(grid.cells), int(bool(grid.filled)), beyond),
        )

    def _add_offset(self, c: Builder, rows: Wires, columns: Wires) -> tuple[list[Bit], Bit, Bit]:
        """The partner's number, whether that is on the chain, and whether the column has one."""
        grid = self.grid
        width = (2 * len(grid.partners) - 1).bit_length()
        terms = []
        for wires, numbers in ((rows, range(len(grid.partners))), (columns, grid.offsets)):
            terms += unsigned(
                [parity(wires, mask_of(n >> k & 1 for n in numbers)) for k in range(width)]
            )
        number = add_bits(c, terms, width)
        inside = less_than(c, number, constant_bits(len(grid.partners), width))
        paired = parity(columns, mask_of(map(bool, grid.offsets)))
        return number[: index_bits(len(grid.partners))], inside, paired

    @property
    def cost(self) -> int:
        """About the Ands, without tracing."""
        grid = self.grid
        leaves = len(grid.row_strings) + len(grid.column_strings) + len(grid.partners)
        lookups = sum(len(plane.products) for planes in self._tables for plane in planes)
        adding = 2 * index_bits(len(grid.partners)) * bool(grid.offsets)
        return leaves + lookups + adding + self._threshold_bits

    def trace(self, c: Builder, active: Wires, draw: Wires, system: Wires) -> None:
        grid, on = self.grid, bit(*active)
        edges = itertools.pairwise(itertools.accumulate(self._draw_widths, initial=0))
        row_draw, column_draw, uniform, coin = (draw[start:stop] for start, stop in edges)
        with c.recording() as looking_up:
            rows = grid.rows.decode(c, row_draw, on)
            columns = grid.columns.decode(c, column_draw, on)
            threshold, number, real = (
                [plane.read(c, rows, columns) for plane in planes] for planes in self._tables
            )
            paired = on
            if grid.offsets:
                number, inside, paired = self._add_offset(c, rows, columns)
                paired = c.and_(paired, inside)
                real.append(inside)
            partners = one_hot(c, number, len(grid.partners), paired)
            kept = all_of(c, [less_than(c, [*map(bit, uniform)], threshold), *real])
            cancelling = c.and_(on, kept ^ ONE)
        c.negate_if(bit(*coin), cancelling)
        for wire, string in itertools.chain(
            zip(rows, grid.row_strings, strict=False),
            zip(columns, grid.column_strings, strict=False),
            zip(partners, grid.partners, strict=True),
        ):
            c.negate_if(bit(wire), parity(system, string))
        negative: dict[int, int] = defaultdict(int)
        for cell in grid.cells:
            negative[cell.column] |= (cell.value < 0) << cell.row
        for column, mask in negative.items():
            c.negate_if(bit(columns[column]), parity(rows, mask))
        c.undo(looking_up)


def _without_smallest(terms: Terms, tolerance: Fraction) -> tuple[Terms, int]:
    """The terms that are too large to leave out, and the sum of the others' sizes."""
    counts = Counter(abs(value) for _, value in terms)
    total = sum(size * count for size, count in counts.items())
    if total <= tolerance:
        return [], total
    allowed = math.floor(tolerance * _DROPPED_SHARE)
    left_out = largest = 0
    for size, count in sorted(counts.items()):
        if left_out + size * count > allowed:
            break
        left_out, largest = left_out + size * count, size
    return [term for term in terms if abs(term[1]) > largest], left_out


def _commonest(places: Iterable[int], words: Iterable[int], size: int) -> np.ndarray:
    counts: list[Counter[int]] = [Counter() for _ in range(size)]
    for place, word in zip(places, words, strict=True):
        counts[place][word] += 1
    return np.array([max(seen, key=seen.__getitem__, default=0) for seen in counts], dtype=object)


def _limb(words: ArrayLike, low: int) -> np.ndarray:
    return np.asarray((np.asarray(words, dtype=object) >> low) % (1 << _LIMB_BITS), dtype=np.int64)
