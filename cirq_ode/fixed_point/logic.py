"""Small Boolean circuits. Most leave their And gates standing, so undoing them takes no T gate."""

import functools
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from cirq_ode.hamiltonian.masks import express_in_basis, mask_key, mask_of, set_bits
from cirq_ode.tracing import ONE, ZERO, Bit, Builder, Wires, bit


def parity(wires: Wires, mask: int) -> Bit:
    """The XOR of the wires that `mask` picks."""
    return frozenset(map(wires.__getitem__, set_bits(mask)))


def xor_of(values: Iterable[Bit]) -> Bit:
    total: set[int] = set()
    for value in values:
        total ^= value
    return frozenset(total)


def all_of(c: Builder, values: Iterable[Bit]) -> Bit:
    result = ONE
    for value in values:
        result = c.and_(result, value)
    return result


def any_of(c: Builder, values: Iterable[Bit]) -> Bit:
    return all_of(c, (value ^ ONE for value in values)) ^ ONE


def matches_any(c: Builder, patterns: Iterable[Iterable[tuple[int, int]]]) -> int:
    """A wire that is one where a pattern of (wire, value) pairs holds. No two may hold at once."""
    matched = ZERO
    for pattern in patterns:
        matched ^= all_of(c, (bit(wire) ^ (ZERO if value else ONE) for wire, value in pattern))
    (wire,) = matched if len(matched) == 1 and matched != ONE else c.store([matched])
    return wire


def and_xor(c: Builder, a: Bit, b: Bit, offset: Bit) -> Bit:
    """(a AND b) XOR offset, on the And's own wire, so that chains of these stay short."""
    product = c.and_(a, b)
    if product in (ZERO, a, b):
        return product ^ offset
    c.xor(offset, *product)
    return product


def majority(c: Builder, x: Bit, y: Bit, z: Bit) -> Bit:
    return and_xor(c, x ^ z, y ^ z, z)


def choose(c: Builder, condition: Bit, if_zero: Bit, if_one: Bit) -> Bit:
    return and_xor(c, condition, if_zero ^ if_one, if_zero)


def less_than(c: Builder, a: Sequence[Bit], b: Sequence[Bit]) -> Bit:
    """a < b for unsigned numbers of one width."""
    borrow = ZERO
    for a_bit, b_bit in zip(a, b, strict=True):
        borrow = majority(c, a_bit ^ ONE, b_bit, borrow)
    return borrow


# A subclass of Builder may register its own way to record it.
@functools.singledispatch
def one_hot(c: Builder, index: Sequence[Bit], size: int, active: Bit) -> list[int]:
    """`size` wires, of which number `index` is one if `active`. It takes size - 1 Ands."""
    level = list(c.store([active]))
    for position in reversed(range(len(index))):
        children = []
        for prefix, wire in enumerate(level):
            children.append(wire)
            if (2 * prefix + 1) << position < size:
                upper = c.and_(bit(wire), index[position])
                (child,) = c.store([upper]) if index[position] <= ONE else upper
                c.xor(bit(child), wire)
                children.append(child)
        level = children
    return level


class Selections:
    """Functions of a one-hot register, which cost CNOTs alone."""

    def __init__(self, c: Builder, wires: Wires, active: Bit) -> None:
        self._c = c
        self._wires = wires
        self.everything = (1 << len(wires)) - 1
        self._active = active
        self._known = {mask_key(0): ZERO, mask_key(self.everything): active}
        self._latest = (0, ZERO)

    def any_in(self, members: int) -> Bit:
        """One if the hot wire is in the mask `members`."""
        size = members.bit_count()
        if size == 1:
            return bit(self._wires[members.bit_length() - 1])
        key = mask_key(members)
        if (known := self._known.get(key)) is None:
            # Start from the nearest mask: none, all, or the latest, as neighbouring columns of a
            # table often differ in one entry.
            starts = [(0, ZERO), (self.everything, self._active), self._latest]
            distances = [size, len(self._wires) - size, (self._latest[0] ^ members).bit_count()]
            base, value = starts[distances.index(min(distances))]
            known = bit(*self._c.store([value ^ parity(self._wires, base ^ members)]))
            self._known[key], self._latest = known, (members, known)
        return known

    def load(self, entries: Iterable[tuple[int, int]], width: int) -> list[Bit]:
        """The low bits of the number that goes with the hot wire, from (number, members) pairs."""
        # Masks are long, so they are first joined by each byte of the number, not by each bit.
        by_byte: dict[tuple[int, int], int] = defaultdict(int)
        for number, members in entries:
            for place in enumerate((number % (1 << width)).to_bytes(-(-width // 8), "little")):
                if place[1]:
                    by_byte[place] |= members
        columns = [0] * width
        for (index, byte), members in by_byte.items():
            for position in set_bits(byte):
                columns[8 * index + position] |= members
        return [self.any_in(column) for column in columns]


class Plane(NamedTuple):
    """One bit for each cell of a grid, as an XOR of rows, columns and their products."""

    rows: int
    columns: int
    products: list[tuple[int, int]]

    @classmethod
    def factor(cls, by_column: Sequence[int], num_rows: int) -> "Plane":
        """From the mask of the rows that hold a one in each column."""
        ((common, _),) = Counter(by_column).most_common(1)
        masks = [mask ^ common for mask in by_column]
        inverted = [mask >> num_rows - 1 for mask in masks]
        everything = (1 << num_rows) - 1
        basis, coordinates = express_in_basis(
            mask ^ everything * flip for mask, flip in zip(masks, inverted, strict=True)
        )
        users = [0] * len(basis)
        for column, combination in enumerate(coordinates):
            for k in set_bits(combination):
                users[k] |= 1 << column
        return cls(common, mask_of(inverted), list(zip(basis, users, strict=True)))

    def read(self, c: Builder, rows: Wires, columns: Wires) -> Bit:
        value = parity(rows, self.rows) ^ parity(columns, self.columns)
        for row_mask, column_mask in self.products:
            value ^= c.and_(parity(rows, row_mask), parity(columns, column_mask))
        return value if len(value) < 2 else bit(*c.store([value]))


def unary_load(c: Builder, here: Bit, address: Wires, words: Sequence[int], out: Wires) -> None:
    """If `here`, out ^= words[address]. There is a word for each address, and at most an And each.

    It clears its Ands as it goes, so undoing it costs as much again.
    """
    if len(set(words)) == 1:
        c.xor(here, *(out[k] for k in set_bits(words[0])))
        return
    # Load the lower half everywhere below here, and the difference in the upper half.
    lower, upper = words[: len(words) // 2], words[len(words) // 2 :]
    unary_load(c, here, address[:-1], lower, out)
    if any(difference := [a ^ b for a, b in zip(lower, upper, strict=True)]):
        with c.recording() as descending:
            above = c.and_(here, bit(address[-1]))
        unary_load(c, above, address[:-1], difference, out)
        c.undo(descending)


def sorting_network(size: int) -> list[tuple[int, int]]:
    """The (earlier, later) pairs of Batcher's merge exchange (Knuth, TAOCP 5.2.2, Algorithm M).

    Leaving out every pair beyond a position sorts the items up to it.
    """
    pairs = []
    powers = [1 << k for k in reversed(range((size - 1).bit_length()))] if size else []
    for stride in powers:
        passes = [(stride, 0), *((span - stride, stride) for span in powers if span > stride)]
        for distance, side in passes:
            pairs += [(k, k + distance) for k in range(size - distance) if k & stride == side]
    return pairs


def put_larger_first(c: Builder, first: Wires, second: Wires, active: Bit) -> None:
    """If `active`, orders two unsigned registers, at two Ands a bit."""
    swap = c.and_(active, less_than(c, [*map(bit, first)], [*map(bit, second)]))
    for a, b in zip(first, second, strict=True):
        c.xor(c.and_(swap, bit(a, b)), a, b)


def window(
    c: Builder, anchor: Sequence[Bit], system: Wires, offsets: Sequence[int], cyclic: bool
) -> list[Bit]:
    """system[anchor + offset] for each offset, by a barrel shifter. Past the ends it is zero."""
    size = len(system)
    # A narrow window prunes most when the long shifts come first, and a wide one when last.
    stages = sorted(range(len(anchor)), reverse=len(set(offsets)) < size)
    shifted: dict[tuple[int, int], Bit] = {}

    def after(count: int, position: int) -> Bit:
        position = position % size if cyclic else position
        if not count:
            return bit(system[position]) if 0 <= position < size else ZERO
        if (count, position) not in shifted:
            stage = stages[count - 1]
            stay, move = after(count - 1, position), after(count - 1, position + (1 << stage))
            shifted[count, position] = choose(c, anchor[stage], stay, move)
        return shifted[count, position]

    return [after(len(stages), offset) for offset in offsets]


def window_cost(num_qubits: int, num_offsets: int) -> int:
    if not num_offsets:
        return 0
    stages = (num_qubits - 1).bit_length()
    return num_qubits + min(num_offsets, num_qubits) * stages + max(0, num_offsets - num_qubits)
