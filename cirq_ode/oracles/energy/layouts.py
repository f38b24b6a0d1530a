"""Ways to line up the terms of every move's polynomial, so that one sum serves all moves.

A slot is one bit y, which may be a different parity of the system for each move, and a
coefficient a for each move. The polynomial is the sum over slots of a (1 - 2 y).
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

import attrs

from cirq_ode._support.identity import Unique
from cirq_ode.hamiltonian.masks import set_bits
from cirq_ode.maths.polynomials import DUST_BITS, Polynomial
from cirq_ode.maths.units import exact_unit
from cirq_ode.oracles.energy.gather import Column
from cirq_ode.oracles.energy.lanes import Lanes

# With more terms a move than this, gathering each cannot beat loading a row.
_MAX_GATHERED_TERMS = 64
# Past this many terms in all, a window is laid out only if it looks good on a sample of the moves.
_FEW_ENTRIES = 5000
_SAMPLED_MOVES = 24


class SlotBit(NamedTuple):
    """A slot's bit: the XOR of a gathered column, a fixed parity and a bit near the anchor."""

    column: int
    string: int = 0
    offset: int | None = None


@attrs.frozen(eq=False, slots=False)
class Slot(Unique):
    """A source, and for each coefficient the mask of the moves that have it."""

    source: SlotBit
    coefficients: dict[int, int]

    @cached_property
    def magnitudes(self) -> set[int]:
        return {abs(value) for value in self.coefficients}

    @cached_property
    def largest(self) -> int:
        return max(self.magnitudes)

    @cached_property
    def num_magnitudes(self) -> int:
        """How many differ by more than rounding dust, roughly."""
        alike = self.largest - min(self.magnitudes) <= self.largest >> DUST_BITS
        return 1 if alike else len(self.magnitudes)


@attrs.frozen(eq=False, slots=False)
class Layout(Unique):
    """Slots, and what they read.

    Attributes:
        anchors: Each move's place in `chain`, if the slots read a window around it.
        chain: The qubits in the window's order. If `cyclic`, its ends are joined.
        lanes: Sets of lanes that are fetched first. In masks, their wires follow the system's.
    """

    columns: Sequence[Column]
    slots: Sequence[Slot]
    anchors: Sequence[int] = ()
    chain: Sequence[int] = ()
    cyclic: bool = False
    lanes: Sequence[Lanes] = ()

    @cached_property
    def anchor_column(self) -> Column:
        """The anchor qubits themselves, which come with any window."""
        return tuple(2 << self.chain[anchor] for anchor in self.anchors)


_Table: TypeAlias = dict[SlotBit, dict[int, int]]


def _slots(table: _Table) -> list[Slot]:
    """Slots from each source's coefficient by move, neighbours on the chain side by side."""
    slots = []
    for source in sorted(table, key=lambda s: (s.column, s.string, s.offset or 0)):
        coefficients: dict[int, int] = defaultdict(int)
        for move, value in table[source].items():
            if value:
                coefficients[value] |= 1 << move
        if coefficients:
            slots.append(Slot(source, dict(coefficients)))
    return slots


def gathered(polynomials: Sequence[Polynomial]) -> Iterator[Layout]:
    """For sparse couplings: each move's k-th largest term is gathered into slot k."""
    depth = max(map(len, polynomials))
    if depth > _MAX_GATHERED_TERMS:
        return
    columns = [[0] * len(polynomials) for _ in range(depth)]
    table: _Table = defaultdict(dict)
    homes: dict[int, set[int]] = defaultdict(set)
    for move, polynomial in enumerate(polynomials):
        ranked = sorted(polynomial.items(), key=lambda term: (-abs(term[1]), term[0]))
        first = 0
        for _, group in itertools.groupby(ranked, key=lambda term: abs(term[1])):
            tied = sorted(group, key=lambda term: not homes[term[0]])
            free = set(range(first, first + len(tied)))
            first += len(tied)
            for mask, value in tied:
                # A parity that a slot already gathers for another move comes free.
                k = min(free & homes[mask] or free)
                free.remove(k)
                homes[mask].add(k)
                columns[k][move] = 2 * mask + (value < 0)
                table[SlotBit(k)][move] = abs(value)
    yield Layout([tuple(column) for column in columns], _slots(table))


def by_rows(
    polynomials: Sequence[Polynomial], flips: Sequence[int], chain: Sequence[int] = ()
) -> Iterator[Layout]:
    """For dense couplings: only the flipped qubits are gathered, and each multiplies a row.

    The first layout has a slot for each other qubit. The next have one for each distance from the
    flipped qubit, along the `chain` of all qubits and around it as a ring, if it is given.
    """
    rows = [_rows(polynomial, flip) for polynomial, flip in zip(polynomials, flips, strict=True)]
    depth = max(map(len, rows))
    columns = [tuple(row[k][0] if k < len(row) else 0 for row in rows) for k in range(depth)]
    entries = [
        (move, k, string, value)
        for move, row in enumerate(rows)
        for k, (_, terms) in enumerate(row)
        for string, value in terms.items()
    ]
    table: _Table = defaultdict(dict)
    for move, k, string, value in entries:
        table[SlotBit(k, string)][move] = value
    yield Layout(columns, _slots(table))
    if not chain:
        return

    num_qubits, place = len(chain), {qubit: k for k, qubit in enumerate(chain)}
    anchors = [min(map(place.__getitem__, set_bits(flip)), default=0) for flip in flips]
    sampled = range(0, len(flips), -(-len(flips) // _SAMPLED_MOVES))
    sample = [
        (k, place[string.bit_length() - 1], anchors[move], abs(value))
        for move in sampled
        for k, (_, terms) in enumerate(rows[move])
        for string, value in terms.items()
        if string.bit_count() == 1
    ]
    for cyclic in (False, True):
        if len(entries) > _FEW_ENTRIES and not _window_may_pay(sample, num_qubits, cyclic):
            continue
        table = defaultdict(dict)
        for move, k, string, value in entries:
            if string.bit_count() == 1:
                offset = place[string.bit_length() - 1] - anchors[move]
                table[SlotBit(k, 0, offset % num_qubits if cyclic else offset)][move] = value
            else:
                table[SlotBit(k, string)][move] = value
        if not cyclic:
            _extend_past_the_ends(table, anchors, num_qubits)
        yield Layout(columns, _slots(table), anchors, chain, cyclic)


def direct(polynomials: Sequence[Polynomial], column: int) -> list[Slot]:
    """A slot for each string that occurs, whose bit is that string XOR the column."""
    table: _Table = defaultdict(dict)
    for move, polynomial in enumerate(polynomials):
        for string, value in polynomial.items():
            table[SlotBit(column, string)][move] = value
    return _slots(table)


def _window_may_pay(sample: Sequence[tuple[int, int, int, int]], size: int, cyclic: bool) -> bool:
    """Whether (column, qubit, anchor, size) entries line up better by distance than by qubit."""
    by_qubit, by_offset = defaultdict(set), defaultdict(set)
    for column, qubit, anchor, value in sample:
        by_qubit[column, qubit].add(value)
        by_offset[column, (qubit - anchor) % size if cyclic else qubit - anchor].add(value)
    sizes = {value for *_, value in sample}
    if not sizes:
        return False
    unit = exact_unit(sizes) or max(sizes) >> DUST_BITS or 1

    def cost(slots: Iterable[set[int]]) -> float:
        return sum(slot_cost((max(slot) // unit).bit_length(), len(slot)) for slot in slots)

    return size + cost(by_offset.values()) < cost(by_qubit.values())


def slot_cost(width: int, num_sizes: int, low_zeros: int = 0) -> float:
    """About how many Ands it takes to add a slot whose coefficients have `width` bits."""
    return min(width - low_zeros + 2, num_sizes * (width / 3 + 1.5)) if width else 0


def _rows(polynomial: Polynomial, flip: int) -> list[tuple[int, Polynomial]]:
    """(column entry, row) for each parity of flipped qubits, signed so that rows agree."""
    rows: dict[int, Polynomial] = defaultdict(dict)
    for mask, value in polynomial.items():
        rows[mask & flip][mask & ~flip] = value
    result = []
    for pivot, row in sorted(rows.items(), key=lambda item: (-len(item[1]), item[0])):
        negative = max(row.items(), key=lambda term: (term[0] != 0, abs(term[1])))[1] < 0
        result.append((2 * pivot + negative, {m: -v for m, v in row.items()} if negative else row))
    return result


def _extend_past_the_ends(table: _Table, anchors: Sequence[int], num_qubits: int) -> None:
    """Couples moves to imaginary qubits in |0>, where that makes a slot's coefficient constant."""
    for source, values in list(table.items()):
        if source.offset is None:
            continue
        low, high = min(values.values()), max(values.values())
        if high - low > abs(high) >> DUST_BITS:
            continue
        outside = [m for m, a in enumerate(anchors) if not 0 <= a + source.offset < num_qubits]
        if len(outside) + len(values) == len(anchors):
            field = table[SlotBit(source.column)]
            for move in outside:
                values[move] = high
                field[move] = field.get(move, 0) - high
