"""Adds up a layout's slots, each in whichever encoding takes the fewest Ands."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from cirq_ode.fixed_point.bit_heap import WeightedBits, add_bits, digit_count, unsigned
from cirq_ode.fixed_point.logic import Selections, parity, window
from cirq_ode.hamiltonian.masks import set_bits, union
from cirq_ode.maths.exact import nearest
from cirq_ode.oracles.energy.gather import constraint_columns, gather
from cirq_ode.oracles.energy.hop_table import HopTable
from cirq_ode.oracles.energy.layouts import Layout, Slot
from cirq_ode.oracles.energy.ones import sum_over_system
from cirq_ode.tracing import ONE, ZERO, Bit, Builder, Wires, bit


class _Rounded(NamedTuple):
    """sign a (1 - 2 y), where a is the size whose moves hold the chosen one."""

    y: Bit
    sign: int
    moves_by_size: dict[int, int]

    @property
    def planes(self) -> int:
        return max(self.moves_by_size, default=0).bit_length()

    @property
    def used_planes(self) -> int:
        """Those from the lowest bit that some size has."""
        used = union(self.moves_by_size)
        return (used // (used & -used or 1)).bit_length()

    @property
    def correction(self) -> int:
        """The weight of y, beside the planes, when a is loaded."""
        return self.sign * (1 - (1 << self.planes))


class SlotSums:
    """Fetches slots' bits, and adds the slots up.

    Attributes:
        broken: With `flag_forbidden`, a bit for each of the chosen move's constraints.
    """

    def __init__(
        self,
        c: Builder,
        hops: Selections,
        system: Wires,
        table: HopTable,
        layout: Layout,
        slots: Sequence[Slot],
        flag_forbidden: bool,
        use_ones: bool,
    ) -> None:
        self._c, self._hops, self._layout = c, hops, layout
        if table.basis:
            system = c.store(parity(system, mask) for mask in table.basis.parities)
        elif table.halving:
            system = table.halving.fetch(c, hops, system)
        self._system = system
        self._use_ones = use_ones and not (layout.lanes or table.basis or table.halving)
        extra_columns = constraint_columns(table.moves_in_basis) if flag_forbidden else []
        if layout.lanes:
            system = [*system, *(w for lanes in layout.lanes for w in lanes.fetch(c, hops, system))]
            narrow = layout.lanes[0].narrow
            extra_columns = [tuple(2 * narrow(e >> 1) + e % 2 for e in k) for k in extra_columns]
        near: dict[int | None, Bit] = {None: ZERO}
        in_hand = []
        if offsets := {s.source.offset for s in slots if s.source.offset is not None}:
            anchors = ((anchor, 1 << move) for move, anchor in enumerate(layout.anchors))
            anchor = hops.load(anchors, max(layout.anchors).bit_length())
            wanted = sorted(offsets | {0})
            chain = [system[qubit] for qubit in layout.chain]
            near.update(zip(wanted, window(c, anchor, chain, wanted, layout.cyclic), strict=True))
            in_hand.append((layout.anchor_column, c.and_(hops.any_in(hops.everything), near[0])))
        used = sorted({slot.source.column for slot in slots})
        columns = [*(layout.columns[k] for k in used), *extra_columns]
        gathered = gather(c, hops, system, columns, in_hand)
        self._columns, self.broken = dict(zip(used, gathered, strict=False)), gathered[len(used) :]
        self._bits = {
            slot: self._columns[slot.source.column]
            ^ parity(system, slot.source.string)
            ^ near[slot.source.offset]
            for slot in slots
        }

    def add(
        self, slots: Sequence[Slot], unit: Fraction, width: int, others: WeightedBits | None = None
    ) -> list[Bit]:
        """The sum of the slots in multiples of `unit`, and of `others`."""
        c, hops = self._c, self._hops
        rounded = {slot: self._round(slot, unit) for slot in slots}
        apart = self._lone_row(rounded, width)
        counted, terms = self._corrections_from_count(rounded)
        terms += apart
        terms += others or ()
        # a (1 - 2 y) for a constant a is one table entry, shared with other slots, and -2 a y.
        entries: dict[int, int] = defaultdict(int)
        shared: WeightedBits = []
        for slot, term in rounded.items():
            y, sign, moves_by_size = term
            by_size_cost = sum(1 + digit_count(size) for size in moves_by_size)
            constant = hops.everything in moves_by_size.values()
            if slot in counted or (by_size_cost > term.used_planes + 2 and not constant):
                # For one bit b of a loaded coefficient, b (1 - 2 y) = (b xor y) - y.
                loaded = unsigned(hops.load(moves_by_size.items(), term.planes))
                terms += [(plane ^ y, sign * weight) for plane, weight in loaded]
                if slot not in counted:
                    terms.append((y, term.correction))
            elif constant:
                (size,) = moves_by_size
                entries[hops.everything] += sign * size
                (terms if self._is_confined(slot, hops.everything) else shared).append(
                    (y, -2 * sign * size)
                )
            else:
                for size, moves in moves_by_size.items():
                    entries[moves] += sign * size
                    masked = y if self._is_confined(slot, moves) else c.and_(hops.any_in(moves), y)
                    terms.append((masked, -2 * sign * size))
        # Slots that every hop shares must vanish with no hop: mask them, or their sum if shorter.
        active, mask_sum = hops.any_in(hops.everything), len(shared) > width
        terms += [(y if mask_sum else c.and_(active, y), weight) for y, weight in shared]
        by_move: dict[int, int] = defaultdict(int)
        for moves, entry in entries.items():
            for move in set_bits(moves):
                by_move[1 << move] += entry
        terms += unsigned(hops.load(((entry, move) for move, entry in by_move.items()), width))
        total = add_bits(c, _equal_weights_counted(c, terms), width)
        return [c.and_(active, digit) for digit in total] if mask_sum else total

    def _lone_row(self, rounded: dict[Slot, _Rounded], width: int) -> WeightedBits:
        """If one move alone makes most slots wide, takes it out of `rounded`, and gives its sum.

        Its coefficients are then constants, and only their sum is masked.
        """
        savings: Counter[int] = Counter()
        for term in rounded.values():
            if len(term.moves_by_size) > 1:
                *_, second, largest = sorted(term.moves_by_size)
                if (moves := term.moves_by_size[largest]).bit_count() == 1:
                    narrower = largest.bit_length() - second.bit_length()
                    savings[moves] += narrower - digit_count(largest)
        if not savings or max(savings.values()) < max(len(rounded), 3 * width):
            return []
        ((lone, _),) = savings.most_common(1)
        terms: WeightedBits = []
        for slot, term in rounded.items():
            for size, moves in term.moves_by_size.items():
                if moves & lone:
                    terms += [(ONE, term.sign * size), (term.y, -2 * term.sign * size)]
            rest = {size: moves & ~lone for size, moves in term.moves_by_size.items()}
            rounded[slot] = term._replace(moves_by_size={k: v for k, v in rest.items() if v})
        total = add_bits(self._c, _equal_weights_counted(self._c, terms), width)
        return unsigned([self._c.and_(self._hops.any_in(lone), digit) for digit in total])

    def _corrections_from_count(
        self, rounded: Mapping[Slot, _Rounded]
    ) -> tuple[set[Slot], WeightedBits]:
        """If most qubits' slots have one correction, those slots and their corrections' sum."""
        alike = defaultdict(set)
        for slot, term in rounded.items():
            if slot.source.string.bit_count() == 1 and term.planes and term.y == self._bits[slot]:
                alike[slot.source.column, term.correction].add(slot)
        size = len(self._system)
        for (column, weight), members in alike.items():
            if self._use_ones and len(members) > size / 2 + size.bit_length():
                pivot, present = self._columns[column], sum(s.source.string for s in members)
                absent = [
                    (bit(self._system[k]) ^ pivot, -1) for k in range(size) if ~present >> k & 1
                ]
                everything = sum_over_system(self._c, size, pivot)
                return members, [(y, weight * factor) for y, factor in everything + absent]
        return set(), []

    def _round(self, slot: Slot, unit: Fraction) -> _Rounded:
        moves_by_size: dict[int, int] = defaultdict(int)
        by_sign = {1: 0, -1: 0}
        for value, moves in slot.coefficients.items():
            if size := nearest(abs(value), unit):
                moves_by_size[size] |= moves
                by_sign[1 if value > 0 else -1] |= moves
        sign = 1 if by_sign[1] else -1
        return _Rounded(self._bits[slot] ^ self._hops.any_in(by_sign[-sign]), sign, moves_by_size)

    def _is_confined(self, slot: Slot, moves: int) -> bool:
        """Whether the slot's bit is zero unless one of `moves` is chosen."""
        # Lanes are zero with no hop, as columns are.
        on_system = slot.source.string & (1 << len(self._system)) - 1
        if on_system or slot.source.offset is not None:
            return False
        if slot.source.string and moves != self._hops.everything:
            return False
        column = self._layout.columns[slot.source.column]
        gathered = sum(1 << move for move, entry in enumerate(column) if entry)
        return not any(members & ~moves for members in (gathered, *slot.coefficients.values()))


def _equal_weights_counted(c: Builder, terms: WeightedBits) -> WeightedBits:
    """The same sum. Bits that share a weight of several digits give way to their Hamming weight."""
    weights: dict[Bit, int] = defaultdict(int)
    for value, weight in terms:
        weights[value] += weight
    alike = defaultdict(list)
    for value, weight in weights.items():
        if value and weight:
            alike[weight].append(value)
    result: WeightedBits = []
    for weight, values in alike.items():
        size, digits = len(values).bit_length(), digit_count(weight)
        if len(values) - len(values).bit_count() + size * digits < len(values) * digits:
            count = add_bits(c, [(value, 1) for value in values], size)
            result += [(digit, weight << k) for k, digit in enumerate(count)]
        else:
            result += [(value, weight) for value in values]
    return result
