"""Registers into which the chosen move's modes are swapped, so that one circuit serves all."""

import itertools
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence

import attrs

from cirq_ode.fixed_point.logic import Selections, less_than
from cirq_ode.fixed_point.registers import add_wires
from cirq_ode.hamiltonian.bosons import words
from cirq_ode.hamiltonian.bosons.ladder_sum import Mode
from cirq_ode.hamiltonian.bosons.words import Band, Word
from cirq_ode.hops.actions.ladders.moves import LadderMove
from cirq_ode.tracing import ONE, Bit, Builder, TracedBloq, Wires, bit


@attrs.frozen(cache_hash=True)
class Seat:
    """A register of `bits` wires. Sets of moves are masks, with move k at bit k.

    Attributes:
        modes: Each mode that can sit here, and the moves that seat it.
        words: Each word that can act here, and the moves whose word it is.
    """

    bits: int
    modes: tuple[tuple[Mode, int], ...] = attrs.field(repr=False)
    words: tuple[tuple[Word, int], ...] = attrs.field(repr=False)

    def guest(self, move: int) -> tuple[Mode, Word] | None:
        """The mode and the word of the move with this number, if it uses the seat."""
        for word, users in self.words:
            if users >> move & 1:
                return next(mode for mode, movers in self.modes if movers >> move & 1), word
        return None

    def distance(self, hops: Selections) -> list[Bit]:
        """How far the chosen move shifts it, up or down."""
        return hops.load(((abs(words.shift(word)), moves) for word, moves in self.words), self.bits)


@attrs.frozen
class TakeSeats(TracedBloq):
    """Swaps the chosen move's modes into their seats, and lowers those that the hop will lower.

    Each seat then holds the lower of the two occupations that the hop joins, modulo its range. The
    adjoint, with `back` flipped, finishes the hop.

    Registers:
        active: Whether any move is chosen.
        hop: One-hot, or all zero.
        back: One if the hop is the move's adjoint.
        system: The Hamiltonian's qubits.
        seats: Every seat, the first one lowest.

    Cost:
        For each seat, an And for each qubit of each mode that can sit there, and a subtraction.
    """

    label = "seat modes"

    num_qubits: int
    num_moves: int
    seats: tuple[Seat, ...]

    @property
    def registers(self) -> dict[str, int]:
        own = {"active": 1, "hop": self.num_moves, "back": 1, "system": self.num_qubits}
        return own | {"seats": sum(seat.bits for seat in self.seats)}

    @property
    def has_flags(self) -> bool:
        """Whether each seat has a *flag*: one where the move's upper end wraps around."""
        return any(isinstance(word, Band) for seat in self.seats for word, _ in seat.words)

    @property
    def seen_qubits(self) -> int:
        """What a move's factors see: the system, the seats, and any flags."""
        return self.num_qubits + sum(seat.bits + self.has_flags for seat in self.seats)

    def flags(self, c: Builder, hops: Selections, seats: Wires) -> Wires:
        pairs = zip(self.seats, self.split(seats), strict=True) if self.has_flags else ()
        return c.store(
            [
                less_than(c, [bit(w) ^ ONE for w in wires], seat.distance(hops))
                for seat, wires in pairs
            ]
        )

    def split(self, seats: Wires) -> list[Wires]:
        edges = itertools.accumulate((seat.bits for seat in self.seats), initial=0)
        return [seats[start:stop] for start, stop in itertools.pairwise(edges)]

    def trace(
        self, c: Builder, active: Wires, hop: Wires, back: Wires, system: Wires, seats: Wires
    ) -> None:
        for seat, register in zip(self.seats, self.split(seats), strict=True):
            steps = [(words.shift(word), moves) for word, moves in seat.words]
            with c.recording() as selecting:
                hops = Selections(c, hop, bit(*active))
                chosen = [hops.any_in(moves) for _, moves in seat.modes]
                falls = bit(*back) ^ hops.any_in(sum(moves for step, moves in steps if step < 0))
                distance = seat.distance(hops)
                fall = c.store([c.and_(falls, digit) for digit in distance])
            for (mode, _), is_chosen in zip(seat.modes, chosen, strict=True):
                _swap_if(c, is_chosen, [system[position] for position in mode], register)
            if any(distance):
                add_wires(c, register, fall, subtract=ONE)
            c.undo(selecting)


def _swap_if(c: Builder, condition: Bit, first: Wires, second: Wires) -> None:
    for a, b in zip(first, second, strict=True):
        with c.recording() as comparing:
            differ = c.and_(condition, bit(a, b))
        c.xor(differ, a, b)
        c.undo(comparing)


def assign_seats(moves: Sequence[LadderMove], modes: Sequence[Mode]) -> tuple[Seat, ...]:
    """As few seats as the widest move needs, with each mode kept to one seat where it can be.

    On a lattice with two sublattices each seat then reaches half of the modes.
    """
    widths: list[int] = []
    guests: list[dict[Mode, int]] = []
    spelled: list[dict[Word, int]] = []
    for number in _neighbours_first(moves):
        taken: set[int] = set()
        own = [(modes[mode], word) for mode, word in moves[number].words]
        for mode, word in sorted(own, key=lambda pair: not any(pair[0] in g for g in guests)):
            free = [k for k, bits in enumerate(widths) if bits == len(mode) and k not in taken]
            if not free:
                free = [len(widths)]
                widths.append(len(mode))
                guests.append(defaultdict(int))
                spelled.append(defaultdict(int))
            seat = next((k for k in free if mode in guests[k]), free[0])
            taken.add(seat)
            guests[seat][mode] |= 1 << number
            spelled[seat][word] |= 1 << number
    return tuple(
        Seat(bits, tuple(seated.items()), tuple(acting.items()))
        for bits, seated, acting in zip(widths, guests, spelled, strict=True)
    )


def _neighbours_first(moves: Sequence[LadderMove]) -> Iterator[int]:
    """The moves breadth first, so that each meets a mode that has a seat. Lone modes come last."""
    touching = defaultdict(list)
    for number, move in enumerate(moves):
        for mode, _ in move.words if len(move.words) > 1 else ():
            touching[mode].append(number)
    seen: set[int] = set()
    for start in sorted(range(len(moves)), key=lambda number: -len(moves[number].words)):
        waiting = deque([start])
        while waiting:
            if (number := waiting.popleft()) not in seen:
                seen.add(number)
                yield number
                for mode, _ in moves[number].words:
                    waiting += touching.pop(mode, ())
