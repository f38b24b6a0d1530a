"""Ways to lay small diagonal terms out in a grid, so that one can be drawn and looked up cheaply.

Drawing a row and a column costs one And for each of them. One bit of the drawn cell then costs
the rank, over GF(2), of that bit's matrix: at most the number of columns, and less with structure.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Literal, NamedTuple

import attrs

from cirq_ode._support.identity import Unique
from cirq_ode.maths.polynomials import MaskNumbers, Terms
from cirq_ode.oracles.diagonal.dyadic_tree import DyadicTree

# A grid with many more cells than terms is slow to build, and its empty cells waste weight.
_MAX_CELLS_PER_TERM = 8


class Cell(NamedTuple):
    """`value` times Z on its row's string, its column's string and its partner."""

    row: int
    column: int
    value: int
    partner: int = 0


@attrs.frozen(eq=False, slots=False, repr=False)
class TermGrid(Unique):
    """Terms as cells.

    Attributes:
        partners: The strings that a cell may name by number.
        filled: Whether empty cells repeat the commonest size of their "row" or "column", so that
            the table is simpler. A flag then marks the real cells.
        offsets: If given, a cell's partner is its row's number plus its column's offset. A column
            whose offset is zero has no partners.
    """

    row_strings: Sequence[int]
    column_strings: Sequence[int]
    cells: Sequence[Cell]
    partners: Sequence[int] = (0,)
    filled: Literal["row", "column"] | None = None
    offsets: Sequence[int] = ()

    @cached_property
    def _relative_sizes(self) -> list[float]:
        largest = max(abs(cell.value) for cell in self.cells)
        return [abs(cell.value) / largest for cell in self.cells]

    @cached_property
    def rows(self) -> DyadicTree:
        if self.filled == "column":
            return DyadicTree.covering([1.0] * len(self.row_strings))
        weights = [0.0] * len(self.row_strings)
        for (row, *_), size in zip(self.cells, self._relative_sizes, strict=True):
            weights[row] = max(weights[row], size) if self.filled else weights[row] + size
        return DyadicTree.covering(weights)

    @cached_property
    def columns(self) -> DyadicTree:
        weights, depths = [0.0] * len(self.column_strings), self.rows.depths
        for (row, column, *_), size in zip(self.cells, self._relative_sizes, strict=True):
            weights[column] = max(weights[column], math.ldexp(size, depths[row]))
        return DyadicTree.covering(weights)

    def string(self, row: int, column: int, partner: int) -> int:
        """The Z mask of a cell, which may lie in the trees' spare row or column."""
        in_rows, in_columns = row < len(self.row_strings), column < len(self.column_strings)
        string = self.row_strings[row] if in_rows else 0
        string ^= self.column_strings[column] if in_columns else 0
        if self.offsets:
            offset = self.offsets[column] if in_columns else 0
            partner = row * in_rows + offset
            if not offset or partner >= len(self.partners):
                return string
        return string ^ self.partners[partner]

    @cached_property
    def depths(self) -> list[int]:
        """Each cell is drawn with probability 2^-depth."""
        rows, columns = self.rows.depths, self.columns.depths
        return [rows[cell.row] + columns[cell.column] for cell in self.cells]

    @cached_property
    def weight(self) -> int:
        """The least total weight at which every cell is drawn often enough."""
        return max(abs(c.value) << d for c, d in zip(self.cells, self.depths, strict=True))


def term_grids(terms: Terms, quantum: int, chain: Sequence[int]) -> Iterator[TermGrid]:
    """The grids that are worth pricing, for coefficients that are rounded to about `quantum`.

    `chain` lists the qubits in the order of their lattice.
    """
    repetitive = 4 * len({abs(value) for _, value in terms}) <= len(terms)
    ranked = list(_by_rank(terms, quantum, repetitive))
    yield from ranked
    if len(terms) <= 3 * (len(ranked[-1].row_strings) + len(ranked[-1].partners)):
        cells = [Cell(row, 0, value) for row, (_, value) in enumerate(terms)]
        yield TermGrid([mask for mask, _ in terms], [0], cells)
    if repetitive:
        yield from _by_distance(terms, chain)
        for ends in zip(*(_ends(mask) for mask, _ in terms), strict=True):
            yield from _as_matrix(terms, ends)


def _ends(mask: int) -> tuple[int, int]:
    return (mask & -mask).bit_length() - 1, mask.bit_length() - 1


def _as_matrix(terms: Terms, owners: Sequence[int]) -> Iterator[TermGrid]:
    """A row for one qubit of each term and a column for the rest: for rows of equal terms."""
    rows, columns = MaskNumbers(), MaskNumbers()
    cells = [
        Cell(rows(1 << owner), columns(mask ^ 1 << owner), value)
        for (mask, value), owner in zip(terms, owners, strict=True)
    ]
    if len(rows.masks) * len(columns.masks) <= _MAX_CELLS_PER_TERM * len(cells):
        yield TermGrid(rows.masks, columns.masks, cells, filled="row")


def _by_distance(terms: Terms, chain: Sequence[int]) -> Iterator[TermGrid]:
    """A row for each qubit, and a column for each distance along the chain and size of coupling."""
    place = {qubit: k for k, qubit in enumerate(chain)}
    columns: dict[tuple[int, int], int] = {}
    cells = []
    for mask, value in terms:
        first, last = sorted(place[qubit] for qubit in _ends(mask))
        # All fields share one column.
        key = (last - first, abs(value) if last > first else 0)
        cells.append(Cell(first, columns.setdefault(key, len(columns)), value))
        if mask.bit_count() > 2 or len(columns) * len(chain) > _MAX_CELLS_PER_TERM * len(terms):
            return
    qubits = [1 << qubit for qubit in chain]
    offsets = [offset for offset, _ in columns]
    yield TermGrid(qubits, [0] * len(columns), cells, qubits, "column", offsets)


def _by_rank(terms: Terms, quantum: int, repetitive: bool) -> Iterator[TermGrid]:
    """Each qubit owns some terms, and deals them from the largest down into a few rows.

    A column then holds terms of like size, so the columns of small terms are narrow.
    """
    partners = MaskNumbers()
    owned: dict[int, list[tuple[int, int]]] = defaultdict(list)
    load: Counter[int] = Counter()
    for mask, value in sorted(terms, key=lambda term: -abs(term[1])):
        owner = min(_ends(mask), key=load.__getitem__)
        load[owner] += 1
        owned[owner].append((value, partners(mask ^ 1 << owner)))
    widths = [0] * max(load.values())
    for own in owned.values():
        for rank, (value, _) in enumerate(own):
            widths[rank] = max(widths[rank], (abs(value) // quantum).bit_length())
    per_column = 1 + len(partners.masks).bit_length()

    def cost(hands: int) -> int:
        rows = sum(min(hands, len(own)) for own in owned.values())
        return rows + sum(width + per_column for width in widths[::hands])

    best = min(range(1, math.isqrt(8 * len(widths)) + 2), key=cost)
    # Where sizes repeat, columns cost less than their widths, so fewer rows may do.
    for hands in sorted({1, best} if repetitive else {best}):
        strings: list[int] = []
        cells = []
        for owner, own in owned.items():
            for rank, (value, partner) in enumerate(own):
                cells.append(Cell(len(strings) + rank % hands, rank // hands, value, partner))
            strings += [1 << owner] * min(hands, len(own))
        yield TermGrid(strings, [0] * len(widths[::hands]), cells, partners.masks)
