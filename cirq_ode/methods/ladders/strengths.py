"""A move's square roots and its phase, as angles.

A strength from 0 to 1 is cos(theta), the mean of exp(i theta) and exp(-i theta). So one random sign
bit does the work of a whole register of random bits and a comparison.
"""

import functools
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

import attrs

from cirq_ode.fixed_point.logic import Selections, choose, one_hot
from cirq_ode.fixed_point.phase import GRADIENT, Kickback
from cirq_ode.fixed_point.registers import add_wires
from cirq_ode.hamiltonian.bosons import words
from cirq_ode.maths.exact import evaluate
from cirq_ode.methods.ladders.seats import Seat
from cirq_ode.tracing import Bit, Builder, TracedBloq, Wires, bit


@attrs.frozen
class RootPhase(TracedBloq):
    """|hop>|n>|minus> -> exp(+-i theta) times the same, with theta rounded to `bits` bits.

    cos(theta) is the chosen move's matrix element on this seat, over its largest. Where the ladder
    ends, theta is exactly a quarter turn. For a move that does not use the seat it is zero.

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
            exact = root_angles(word, self.seat.bits)
            users[tuple(round(turns * 2**self.bits) for turns in exact)] |= moves
        with c.recording() as looking_up:
            hops = Selections(c, hop, bit(*active))
            angle = _look_up(c, hops, users, [*map(bit, occupation)], self.bits)
        apply_signed_angle(c, angle, bit(*minus), self.kickback)
        c.undo(looking_up)


@functools.lru_cache(maxsize=64)
def root_angles(word: str, bits: int) -> tuple[Fraction, ...]:
    """In turns, the arccosine of each of the word's elements over the largest."""
    squares = words.squared_elements(word, bits)
    largest = max(squares)
    return tuple(
        evaluate(lambda mp, x: mp.acos(mp.sqrt(x)) / (2 * mp.pi), Fraction(square, largest))
        for square in squares
    )


def apply_signed_angle(c: Builder, digits: Sequence[Bit], minus: Bit, kickback: Kickback) -> None:
    """Applies exp(+-2 pi i x) for the binary fraction x. The two signs are exact inverses."""
    lowest = next((k for k, digit in enumerate(digits) if digit), len(digits))
    if not (digits := digits[lowest:]):
        return
    if kickback.tolerance is None:
        with c.recording() as storing:
            angle = c.store(digits)
        add_wires(c, c.ambient(GRADIENT, len(angle), frequency=1), angle, minus)
        c.undo(storing)
        return
    # -x is the complement of x, and one more in the last place.
    c.phase(minus, Fraction(1, 2 ** len(digits)), kickback.tolerance)
    for depth, digit in enumerate(reversed(digits), 1):
        c.phase(digit ^ minus, Fraction(1, 2**depth), kickback.tolerance)


def _look_up(
    c: Builder,
    hops: Selections,
    users: dict[tuple[int, ...], int],
    address: Sequence[Bit],
    width: int,
) -> list[Bit]:
    """The addressed entry of the chosen move's table. High bits load entries, and low bits pick."""
    size = 1 << len(address)
    low = min(range(len(address) + 1), key=lambda k: len(users) * (size >> k) + (width << k))
    wires = [
        wire
        for moves in users.values()
        for wire in one_hot(c, address[low:], size >> low, hops.any_in(moves))
    ]
    rows = Selections(c, wires, hops.any_in(sum(users.values())))
    entries = [entry for table in users for entry in table]
    loaded = [
        rows.load(((entry, 1 << row) for row, entry in enumerate(entries[k :: 1 << low])), width)
        for k in range(1 << low)
    ]
    for selector in address[:low]:
        pairs = zip(loaded[::2], loaded[1::2], strict=True)
        loaded = [[choose(c, selector, *two) for two in zip(*pair, strict=True)] for pair in pairs]
    return loaded[0]
