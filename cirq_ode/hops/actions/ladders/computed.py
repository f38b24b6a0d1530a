"""What the chosen move changes the computed terms by.

A *slot* is one circuit for a form. It works out one term before and after the move, and each move
says which. So a form has as many slots as the most terms of it that one move changes.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeAlias

import attrs

from cirq_ode._support.identity import Unique
from cirq_ode.fixed_point.bit_heap import add_bits, unsigned
from cirq_ode.fixed_point.logic import Selections
from cirq_ode.fixed_point.signs import SignSum
from cirq_ode.hamiltonian.bosons import words
from cirq_ode.hamiltonian.integers import atoms
from cirq_ode.hamiltonian.masks import set_bits, union
from cirq_ode.hops.actions.ladders.moves import LadderMove
from cirq_ode.hops.actions.ladders.seats import TakeSeats
from cirq_ode.oracles.computed.changes import largest_change
from cirq_ode.oracles.computed.forms import Evaluator, RoundedForm
from cirq_ode.oracles.computed.sums import ComputedSum, RoundedTerm
from cirq_ode.oracles.energy.hop_sum import Integer, IntegerOracle
from cirq_ode.tracing import ONE, Bit, Builder, Wires, bit

# The term that each move gives a slot.
_Slot: TypeAlias = dict[int, RoundedTerm]


class _Seated(NamedTuple):
    """Where one of the system's bits is while a move is under way, and how far its mode moves."""

    wire: int
    distance: int


@attrs.frozen(eq=False, slots=False, repr=False)
class Slots(Unique):
    """The terms that each move changes, dealt into slots."""

    computed: ComputedSum
    moves: tuple[LadderMove, ...]
    seating: TakeSeats

    @cached_property
    def seated(self) -> list[dict[int, _Seated]]:
        """For each move, by the bit's own place. Wires are numbered as the factors see them."""
        seats = self.seating.seats
        starts = itertools.accumulate(
            (seat.bits for seat in seats), initial=self.seating.num_qubits
        )
        found: list[dict[int, _Seated]] = [{} for _ in self.moves]
        for seat, start in zip(seats, starts, strict=False):
            for number, own in enumerate(found):
                if guest := seat.guest(number):
                    mode, word = guest
                    far = (
                        (1 << seat.bits) - 1 if words.wraps(word, seat.bits) else words.shift(word)
                    )
                    own.update((p, _Seated(start + k, abs(far))) for k, p in enumerate(mode))
        return found

    @cached_property
    def _changed(self) -> list[list[RoundedTerm]]:
        readers = defaultdict(set)
        for k, each in enumerate(self.computed.terms):
            for position in each.term.inputs:
                readers[position].add(k)
        changed = []
        for move, seated in zip(self.moves, self.seated, strict=True):
            bits = [*set_bits(move.qubits.flip), *(p for p, own in seated.items() if own.distance)]
            numbers = sorted(set().union(*(readers[position] for position in bits)))
            changed.append([self.computed.terms[k] for k in numbers])
        return changed

    @cached_property
    def slots(self) -> list[tuple[RoundedForm, _Slot]]:
        """A term goes to a slot that already reads its inputs, if one is free."""
        by_form: dict[RoundedForm, list[tuple[_Slot, set[tuple[int, int]]]]] = defaultdict(list)
        for move, terms in enumerate(self._changed):
            for each in terms:
                slots, seated = by_form[each.value.form], self.seated[move]
                places = (seated[p].wire if p in seated else p for p in each.term.inputs)
                reads = set(enumerate(places))
                if not (free := [slot for slot in slots if move not in slot[0]]):
                    slots += (free := [({}, set())])
                members, known = max(free, key=lambda slot: len(reads & slot[1]))
                members[move] = each
                known |= reads
        return [(form, members) for form, slots in by_form.items() for members, _ in slots]

    @cached_property
    def largest_changes(self) -> list[int]:
        """For each move, in units."""
        known: dict[tuple, float] = {}
        return [
            sum(self._change(k, each, known) for each in terms)
            for k, terms in enumerate(self._changed)
        ]

    def _change(self, move: int, each: RoundedTerm, known: dict[tuple, float]) -> int:
        (form, inputs, coefficient), seated = each.term, self.seated[move]
        flip, steps = self.moves[move].qubits.flip, {}
        for variable in self._variables[each.value.form]:
            places = [inputs[site] for site in reversed(variable.sites)]
            step = sum((flip >> position & 1) << k for k, position in enumerate(places))
            if step := step + (seated[places[0]].distance if places[0] in seated else 0):
                steps[variable] = 2 if variable.is_sign else step
        if (key := (each.value.form, *steps.items())) not in known:
            known[key] = largest_change(form, steps)
        return math.floor(
            known[key] * abs(coefficient) / self.computed.unit * (1 + 1e-12) + 2 * each.error
        )

    @cached_property
    def _variables(self) -> dict[RoundedForm, set[atoms.Variable]]:
        forms = {each.value.form for each in self.computed.terms}
        return {form: set(atoms.variables(form.form)) for form in forms}


@attrs.frozen
class ComputedChange(IntegerOracle):
    """|hop>|z> -> |hop>|z>|value>: exactly what the forward move adds to the sum's integers.

    Where an open shift leaves its register's range, that register counts as unchanged.

    Attributes:
        scale: Multiplies the unit.

    Registers:
        active, hop: As in `EnergyChange`.
        system: The system and the seats, as a ladder move's factors see them.
        value, junk: Produced. A signed integer, and the Ands that the adjoint clears.

    Cost:
        For each slot, its form twice, and an And for each qubit that it may have to fetch.
    """

    label = "computed terms"
    error = asymmetry = 0.0
    bits = None

    slots: Slots
    scale: Fraction = Fraction(1)

    @property
    def registers(self) -> dict[str, int]:
        return {"active": 1, "hop": len(self.slots.moves), "system": self.slots.seating.seen_qubits}

    @property
    def parts(self) -> list[Integer]:
        unit = self.slots.computed.unit * self.scale
        return [Integer("value", unit, max(self.slots.largest_changes))]

    @property
    def largest_changes(self) -> list[float]:
        return [float(self.unit * change) for change in self.slots.largest_changes]

    def trace(self, c: Builder, active: Wires, hop: Wires, system: Wires) -> dict[str, Wires]:
        hops, work, parts = Selections(c, hop, bit(*active)), Evaluator(c), []
        fetching = _Fetching(c, hops, self.slots, system)
        for form, members in self.slots.slots:
            before, after = zip(
                *(fetching.both(members, k) for k in range(form.num_inputs)), strict=True
            )
            multiplier = _multiplier(hops, members)
            parts += [
                (form.value(work, after, multiplier), 1),
                (form.value(work, before, multiplier), -1),
            ]
        return {"value": c.store(SignSum.total(parts).bits(c, self.width))}


class _Fetching:
    """The bits that slots read. For a move that has no term in a slot, none of them changes."""

    def __init__(self, c: Builder, hops: Selections, slots: Slots, system: Wires) -> None:
        self._c, self._hops, self._slots = c, hops, slots
        self._before = [*map(bit, system)]
        # For each wire of a seat, the moves that seat any mode there, and whether it changes.
        self._changes: dict[int, tuple[int, Bit]] = {}
        self._fetched: dict[tuple, Bit] = {}
        if slots.slots:
            for wires, users, before, changes in self._seats(system):
                self._before[wires.start : wires.stop] = before
                self._changes.update((k, (users, x)) for k, x in zip(wires, changes, strict=True))

    def _seats(self, system: Wires) -> Iterator[tuple[range, int, Sequence[Bit], Sequence[Bit]]]:
        """A seat holds the lower end of the move, and the upper end is worked out here."""
        c, hops, start = self._c, self._hops, self._slots.seating.num_qubits
        for seat in self._slots.seating.seats:
            wires, start = range(start, start + seat.bits), start + seat.bits
            lower = [bit(system[k]) for k in wires]
            terms = unsigned(lower) + unsigned(seat.distance(hops))
            *upper, wrapped = add_bits(c, terms, seat.bits + 1)
            is_open = hops.any_in(sum(m for w, m in seat.words if not words.wraps(w, seat.bits)))
            stays = c.and_(wrapped, is_open) ^ ONE
            changes = [c.and_(stays, a ^ b) for a, b in zip(lower, upper, strict=True)]
            falls = hops.any_in(sum(moves for word, moves in seat.words if words.shift(word) < 0))
            before = [a ^ c.and_(falls, x) for a, x in zip(lower, changes, strict=True)]
            yield wires, union(moves for _, moves in seat.words), before, changes

    def both(self, members: _Slot, site: int) -> tuple[Bit, Bit]:
        """One of a slot's inputs, before and after."""
        c, hops, flips = self._c, self._hops, 0
        sources: dict[int, int] = defaultdict(int)
        for move, each in members.items():
            position, seated = each.term.inputs[site], self._slots.seated[move]
            sources[seated[position].wire if position in seated else position] |= 1 << move
            flips |= (self._slots.moves[move].qubits.flip >> position & 1) << move
        if (key := tuple(sources.items())) not in self._fetched:
            (first, _), *others = key
            value = self._before[first]
            for wire, moves in others:
                value ^= c.and_(hops.any_in(moves), self._before[wire] ^ self._before[first])
            self._fetched[key] = bit(*c.store([value])) if len(value) > 1 else value
        change = hops.any_in(flips)
        for wire in sources.keys() & self._changes.keys():
            users, changes = self._changes[wire]
            change ^= (
                changes if sources[wire] == users else c.and_(hops.any_in(sources[wire]), changes)
            )
        before = self._fetched[key]
        return before, bit(*c.store([before ^ change])) if change else before


def _multiplier(hops: Selections, members: _Slot) -> SignSum:
    """That of the chosen move's term. For a move with none it is any of them."""
    values = {move: each.value.multiplier for move, each in members.items()}
    low, high = min(values.values()), max(values.values())
    if {*values.values()} == {-high, high}:
        negative = sum(1 << move for move, value in values.items() if value < 0)
        return SignSum.of([(hops.any_in(negative), high)], low, high)
    entries = ((value - low, 1 << move) for move, value in values.items())
    return SignSum.of_bits(hops.load(entries, (high - low).bit_length()), low, high)
