"""The part of a ladder sum that hops, as moves and seats, and its diagonal."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction

import attrs

from cirq_ode.hamiltonian.bosons.ladder_sum import LadderSum, LadderTerm
from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.methods.ladders.energies import exact_diagonal
from cirq_ode.methods.ladders.moves import LadderMove, ladder_moves
from cirq_ode.methods.ladders.seats import Seat, assign_seats


@attrs.frozen(slots=False, cache_hash=True)
class LadderModel:
    """H = D0 + the sum of the moves.

    Attributes:
        diagonal: D0, or in a hop the duration times D0, in turns.
    """

    diagonal: Diagonal
    moves: tuple[LadderMove, ...] = attrs.field(repr=lambda moves: f"<{len(moves)} moves>")
    seats: tuple[Seat, ...]

    @classmethod
    def of(cls, ladders: LadderSum, extra: Iterable[LadderTerm] = ()) -> LadderModel:
        """The `extra` terms become moves, even those that are diagonal."""
        moves = ladder_moves(ladders, extra)
        return cls(exact_diagonal(ladders), moves, assign_seats(moves, ladders.modes))

    @property
    def num_qubits(self) -> int:
        return self.diagonal.num_qubits

    @property
    def gamma(self) -> Fraction:
        return sum((move.weight for move in self.moves), Fraction(0))

    @property
    def has_direction(self) -> bool:
        """Whether a random bit must choose between some move and its adjoint."""
        return not all(move.compass for move in self.moves)

    @property
    def spare_bits(self) -> int:
        """The random bits that a hop takes beside those that choose its move."""
        return self.has_direction + len(self.seats)

    def angle_error(self, bits: int) -> float:
        """What rounding its angles to `bits` bits of a turn does to a hop, in radians."""
        half_ulp = math.ldexp(math.pi, -bits)
        rounded = any((move.turns * 2**bits).denominator > 1 for move in self.moves)
        return half_ulp * (max(len(move.words) for move in self.moves) + rounded)
