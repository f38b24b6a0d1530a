"""The energy change of a move that is given as a mask of flipped qubits."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property

import attrs

from cirq_ode._support.identity import Unique
from cirq_ode.fixed_point.bit_heap import (
    WeightedBits,
    add_bits,
    digit_count,
    twos_complement,
)
from cirq_ode.fixed_point.logic import any_of, xor_of
from cirq_ode.hamiltonian.masks import set_bits
from cirq_ode.hops.actions.words.encoding import MoveWords
from cirq_ode.maths.exact import nearest
from cirq_ode.maths.polynomials import Diagonal, Terms
from cirq_ode.oracles.energy.hop_sum import Integer, IntegerOracle
from cirq_ode.oracles.energy.unit_sums import IntegerPrices
from cirq_ode.tracing import ONE, Bit, Builder, Wires, bit

# A column of the table is for another qubit, or for the flipped qubit's own field.
_FIELD = -1


def heaviest_move(terms: Iterable[tuple[int, int]], flips: int) -> int:
    """A bound on the summed sizes of the terms that any `flips` qubits touch."""
    return sum(heapq.nlargest(flips, sizes_by_qubit(terms).values()))


def sizes_by_qubit(terms: Iterable[tuple[int, int]]) -> dict[int, int]:
    sizes: dict[int, int] = defaultdict(int)
    for mask, value in terms:
        for qubit in set_bits(mask):
            sizes[qubit] += abs(value)
    return sizes


@attrs.frozen(eq=False, slots=False, repr=False)
class QubitTable(Unique):
    """A diagonal in whole multiples of `unit`, arranged to sum (E(z xor flip) - E(z)) / 2 unit.

    It is the exact difference of two rounded energies, so undoing a move exactly negates it.

    Attributes:
        flips: The most qubits that a move flips.
    """

    diagonal: Diagonal
    unit: Fraction
    flips: int

    @cached_property
    def _terms(self) -> Terms:
        step = self.unit / self.diagonal.unit
        return [(mask, nearest(value, step)) for mask, value in self.diagonal.terms if mask]

    @cached_property
    def bound(self) -> int:
        return min(heaviest_move(self._terms, self.flips), sum(abs(a) for _, a in self._terms))

    @cached_property
    def error(self) -> float:
        """In the energy change."""
        top, bottom = (self.unit / self.diagonal.unit).as_integer_ratio()
        exact = (term for term in self.diagonal.terms if term[0])
        misses = (
            (m, a * bottom - b * top) for (m, a), (_, b) in zip(exact, self._terms, strict=True)
        )
        return float(2 * heaviest_move(misses, self.flips) * self.diagonal.unit / bottom)

    @cached_property
    def _columns(self) -> dict[int, dict[int, int]]:
        """For each column, the entry in each flipped qubit's row."""
        columns: dict[int, dict[int, int]] = defaultdict(dict)
        for mask, value in self._terms:
            if value and mask.bit_count() <= 2:
                first, second = [*set_bits(mask), _FIELD][:2]
                columns[second][first] = value
                if second != _FIELD:
                    columns[first][second] = value
        return columns

    def ands(self, by_qubit: bool) -> int:
        """About what the sum takes.

        If `by_qubit`, terms on one or two qubits are summed a row at a time, as each flipped qubit
        flips in turn. All other terms are summed one by one, before and after the move.
        """
        rows = self.flips * sum(_planes(column) + 1 for column in self._columns.values())
        return rows * by_qubit + 2 * sum(digit_count(value) for _, value in self._others(by_qubit))

    def _others(self, by_qubit: bool) -> Terms:
        return [(m, a) for m, a in self._terms if a and not (by_qubit and m.bit_count() <= 2)]

    def terms(
        self,
        system: Wires,
        flip: Sequence[Bit],
        slots: Sequence[Sequence[Bit]],
        flipped: Sequence[Bit],
    ) -> WeightedBits:
        """The sum. Each of `slots` is a one-hot qubit or zero, whose value is in `flipped`."""
        state, terms = [*map(bit, system)], WeightedBits()
        for mask, value in self._others(bool(slots)):
            qubits = set_bits(mask)
            before = xor_of(state[k] for k in qubits)
            terms += [(before ^ xor_of(flip[k] for k in qubits), value), (before, -value)]
        for slot, own in zip(slots, flipped, strict=True):
            for qubit, column in self._columns.items():
                y = own if qubit == _FIELD else own ^ state[qubit]
                planes = [
                    xor_of(slot[row] for row, value in column.items() if value >> plane & 1) ^ y
                    for plane in range(_planes(column))
                ]
                # The entry times 1 - 2 y is its complement plus one, where y is one.
                terms += [*twos_complement(planes), (y, 1)]
            state = [x ^ chosen for x, chosen in zip(state, slot, strict=True)]
        return [(value, -weight) for value, weight in terms]


@attrs.frozen(slots=False)
class WordEnergy(IntegerOracle):
    """|word>|z> -> |word>|z>|value>, for unit value = scale (E(z xor flip) - E(z)) within `error`.

    Attributes:
        bits: The fraction bits of the value, or None if the table's unit is the coefficients' own.

    Registers:
        active, system, value, forbidden, junk: As in `EnergyChange`.
        hop: The move's word.

    Cost:
        For moves that flip up to f of n qubits, and couplings of b bits, about f n (b + 3) Ands.
    """

    symbol = "U_DeltaE"
    label = "energy change"
    asymmetry = 0.0

    words: MoveWords
    table: QubitTable
    bits: int | None
    scale: Fraction = Fraction(1)

    @property
    def registers(self) -> dict[str, int]:
        return {"active": 1, "hop": self.words.width, "system": self.words.num_qubits}

    @property
    def parts(self) -> list[Integer]:
        return [Integer("value", 2 * self.table.unit * self.scale, self.table.bound)]

    @property
    def error(self) -> float:
        return self.table.error * float(self.scale)

    def _ands(self, by_qubit: bool) -> int:
        slots = self.table.flips if by_qubit else self.words.slots
        return self.table.ands(by_qubit) + 2 * slots * self.words.num_qubits

    @property
    def ands(self) -> int:
        return min(map(self._ands, (True, False)))

    def cost(self, prices: IntegerPrices) -> float:
        return self.ands + prices.of(self.parts)

    def trace(self, c: Builder, active: Wires, hop: Wires, system: Wires) -> dict[str, Wires]:
        move, state = self.words.read(hop), [*map(bit, system)]
        by_qubit = min((True, False), key=self._ands)
        slots = _peel(c, move.flip, self.table.flips if by_qubit else self.words.slots)
        flipped = [_inner_product(c, slot, state) for slot in slots]
        broken = [
            odd ^ _inner_product(c, [*among, *qubits], [*flipped, *state])
            for odd, among, qubits in move.constraints
        ]
        terms = self.table.terms(system, move.flip, slots * by_qubit, flipped * by_qubit)
        value = c.store(add_bits(c, terms, self.width))
        return {"forbidden": c.store([any_of(c, broken)] if broken else []), "value": value}


def _peel(c: Builder, flip: Sequence[Bit], count: int) -> list[list[Bit]]:
    """The mask's lowest `count` ones, each as a one-hot mask or zero. It may have no more."""
    slots = []
    for _ in range(count - 1):
        lowest, none_below = [], ONE
        for value in flip:
            lowest.append(c.and_(none_below, value))
            none_below ^= lowest[-1]
        slots.append(lowest)
        flip = [a ^ b for a, b in zip(flip, lowest, strict=True)]
    return [*slots, list(flip)][:count]


def _inner_product(c: Builder, mask: Sequence[Bit], values: Sequence[Bit]) -> Bit:
    """The XOR of the values that the mask picks."""
    total = xor_of([c.and_(a, b) for a, b in zip(mask, values, strict=True)])
    return bit(*c.store([total])) if len(total) > 1 else total


def _planes(column: dict[int, int]) -> int:
    return max(map(abs, column.values())).bit_length() + 1
