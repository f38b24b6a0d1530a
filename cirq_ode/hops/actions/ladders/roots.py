"""A move's square roots and its phase, as angles.

A strength from 0 to 1 is cos(theta), the mean of exp(i theta) and exp(-i theta). So one random sign
bit does the work of a whole register of random bits and a comparison.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import attrs

from cirq_ode.fixed_point.logic import Selections
from cirq_ode.fixed_point.look_up import look_up
from cirq_ode.fixed_point.phase import Kickback, apply_signed_angle
from cirq_ode.hamiltonian.bosons import words
from cirq_ode.hops.actions.ladders.moves import LadderMove
from cirq_ode.hops.actions.ladders.seats import Seat, TakeSeats
from cirq_ode.hops.hop import Factor, Underway
from cirq_ode.hops.parts import Sizing
from cirq_ode.maths.budget import fewest_bits
from cirq_ode.maths.exact import evaluate
from cirq_ode.tracing import Builder, TracedBloq, Wires, bit


@attrs.frozen
class RootPhase(TracedBloq):
    """|hop>|n>|minus> -> exp(+-i theta) times the same, with theta rounded to `bits` bits.

    cos(theta) is the chosen move's matrix element on this seat, over its largest. Where the ladder
    ends, theta is exactly a quarter turn. For a plain shift, or a move that does not use the seat,
    it is zero.

    Registers:
        active: Whether any move is chosen.
        hop: One-hot, or all zero.
        occupation: The lower of the two that the move joins.
        minus: One for exp(-i theta).
        gradient: The phase gradient, unless `kickback` asks for rotations.

    Cost:
        `bits` Ands, and for each different word the lesser of 2^b and about 2 sqrt(2^b bits), for
        a seat of b bits.
    """

    label = "square roots"

    seat: Seat
    num_moves: int
    bits: int
    kickback: Kickback = Kickback()

    @property
    def registers(self) -> dict[str, int]:
        return {"active": 1, "hop": self.num_moves, "occupation": self.seat.bits, "minus": 1}

    def trace(self, c: Builder, active: Wires, hop: Wires, occupation: Wires, minus: Wires) -> None:
        users: dict[tuple[int, ...], int] = defaultdict(int)
        for word, moves in self.seat.words:
            if words.is_plain(word, self.seat.bits):
                continue
            exact = root_angles(word, self.seat.bits)
            users[tuple(round(turns * 2**self.bits) for turns in exact)] |= moves
        if not users:
            return
        with c.recording() as looking_up:
            hops = Selections(c, hop, bit(*active))
            tables = {angles: hops.any_in(moves) for angles, moves in users.items()}
            on = hops.any_in(sum(users.values()))
            angle = look_up(c, [*map(bit, occupation)], tables, on, self.bits)
        apply_signed_angle(c, angle, bit(*minus), self.kickback)
        c.undo(looking_up)


@functools.lru_cache(maxsize=64)
def root_angles(word: words.Word, bits: int) -> tuple[Fraction, ...]:
    """In turns, the arccosine of each of the word's elements over the largest."""
    largest = words.largest_square(word, bits)

    def turns(mp: Any, square: Any) -> Any:
        return mp.acos(mp.sign(square) * mp.sqrt(abs(square))) / (2 * mp.pi)

    angle = functools.cache(lambda square: evaluate(turns, Fraction(square, largest)))
    return tuple(map(angle, words.signed_squares(word, bits)))


@attrs.frozen(cache_hash=True)
class Element(Factor):
    """Its mean over a sign for each seat is the move's matrix element over its size.

    Attributes:
        turns: The phase of each move's elements.
        roots: One for each seat.
    """

    turns: tuple[Fraction, ...] = attrs.field(repr=False)
    seating: TakeSeats
    roots: tuple[RootPhase, ...]
    bits: int
    kickback: Kickback

    @property
    def even_bits(self) -> int:
        return len(self.roots)

    def apply(self, c: Builder, move: Underway, index: Wires) -> None:
        active, hop, wires = (move.reads[name] for name in ("active", "hop", "system"))
        with c.recording() as loading:
            angles = ((round(turns * 2**self.bits), 1 << k) for k, turns in enumerate(self.turns))
            angle = Selections(c, hop, bit(*active)).load(angles, self.bits)
        apply_signed_angle(c, angle, move.back, self.kickback)
        c.undo(loading)
        c.xor(move.back, *index)
        seats = self.seating.split(wires[self.seating.num_qubits :])
        for root, occupation, sign in zip(self.roots, seats, index, strict=True):
            c.call(root, active=active, hop=hop, occupation=occupation, minus=[sign])
        c.xor(move.back, *index)
        if self.seating.has_flags:
            self._close_ends(c, move, wires[len(wires) - len(seats) :], index)

    def _close_ends(self, c: Builder, move: Underway, flags: Wires, index: Wires) -> None:
        """A plain shift that must not wrap around has no table, and takes the random sign there."""
        for seat, flag, sign in zip(self.seating.seats, flags, index, strict=True):
            plain = (pair for pair in seat.words if words.is_plain(pair[0], seat.bits))
            closed = sum(moves for word, moves in plain if not words.wraps(word, seat.bits))
            with c.recording() as ending:
                hops = Selections(c, move.reads["hop"], bit(*move.reads["active"]))
                ended = c.and_(bit(flag), hops.any_in(closed))
            c.negate_if(ended, bit(sign))
            c.undo(ending)


class ElementPlan(NamedTuple):
    """For moves that come to a T of `total`. Both directions round alike, which only changes V."""

    moves: tuple[LadderMove, ...]
    seating: TakeSeats
    total: float

    @property
    def seats(self) -> tuple[Seat, ...]:
        return self.seating.seats

    @property
    def claims(self) -> dict[str, float]:
        return {"hopping strengths": 1 + len(self.seats)}

    def _error(self, bits: int) -> float:
        rounded = any((move.turns * 2**bits).denominator > 1 for move in self.moves)
        tabled = sum(not all(words.is_plain(w, s.bits) for w, _ in s.words) for s in self.seats)
        angles = min(tabled, max(len(move.words) for move in self.moves)) + rounded
        return math.ldexp(math.pi * self.total * angles, -bits)

    def factors(self, sizing: Sizing) -> Iterator[Element]:
        allowed = sizing.budget.share("hopping strengths")
        # With two bits the quarter turn at the end of a ladder is exact.
        bits = max(2, sizing.overrides.strength_bits or fewest_bits(self._error, allowed))
        sizing.budget.spend("hopping strengths", self._error(bits))
        sizing.widths.update(seats=tuple(seat.bits for seat in self.seats), strength=bits)
        roots = (RootPhase(seat, len(self.moves), bits, sizing.kickback) for seat in self.seats)
        turns = tuple(move.turns for move in self.moves)
        yield Element(turns, self.seating, tuple(roots), bits, sizing.kickback)
