"""Ladder terms in the factored form that circuits apply."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction

import attrs

from cirq_ode.hamiltonian import Hop
from cirq_ode.hamiltonian.bosons import words
from cirq_ode.hamiltonian.bosons.ladder_sum import LadderSum, LadderTerm, Words
from cirq_ode.hamiltonian.masks import POWERS_OF_I, mask_key
from cirq_ode.maths.exact import evaluate
from cirq_ode.maths.moves import Move, plain_moves


@attrs.frozen(cache_hash=True)
class LadderMove:
    """(A + A†) / 2, where A is a move on qubits, times words on modes.

    Attributes:
        qubits: Its flip, sign string and constraints. Its own weight and phase are not used.
        size: The modulus of A's largest element.
        turns: The phase of A's elements, before the string's sign.
        compass: One of those constraints that the flip breaks, if there is one. A acts only
            where it holds and A† only where it does not, so the state picks the direction.
    """

    qubits: Move
    words: Words
    size: Fraction
    turns: Fraction
    compass: tuple[int, int] | None

    @property
    def weight(self) -> Fraction:
        """Its share of Gamma. With a compass, no odds go to the direction that is closed."""
        return self.size / 2 if self.compass else self.size

    def scaled(self, factor: Fraction) -> "LadderMove":
        turns = (self.turns + Fraction(factor < 0, 2)) % 1
        return attrs.evolve(self, size=self.size * abs(factor), turns=turns)

    @property
    def checked(self) -> Move:
        """The move on qubits, with only the constraints that can forbid a hop."""
        others = tuple(rule for rule in self.qubits.constraints if rule != self.compass)
        return attrs.evolve(self.qubits, constraints=others)


def ladder_moves(ladders: LadderSum) -> tuple[LadderMove, ...]:
    """Moves that add up to the part off the diagonal."""
    alike = defaultdict(list)
    for term in (term for term in ladders.terms if not term.is_diagonal):
        alike[term.words, mask_key(term.x)].append(term)
    moves = []
    for (spelled, _), terms in alike.items():
        largest_square = math.prod(
            words.largest_square(w, len(ladders.modes[m])) for m, w in spelled
        )
        for factor, move in _qubit_moves(terms):
            real, imaginary = Fraction(factor.real), Fraction(factor.imag)
            square = (real**2 + imaginary**2) * move.weight**2 * largest_square
            turns = Fraction(move.quarter_turns, 4)
            if imaginary:
                turns += evaluate(lambda mp, y, x: mp.atan2(y, x) / (2 * mp.pi), imaginary, real)
            compass = next(
                (c for c in move.constraints if (c[0] & move.flip).bit_count() & 1), None
            )
            size = evaluate(lambda mp, x: mp.sqrt(x), square)
            moves.append(LadderMove(move, spelled, size, turns % 1, compass))
    return tuple(moves)


def _qubit_moves(terms: Iterable[LadderTerm]) -> Iterator[tuple[complex, Move]]:
    """Pauli strings with one flip, as plain moves times factors in the first quadrant."""
    by_factor = defaultdict(list)
    for x, z, _, coefficient in terms:
        turned = (coefficient * POWERS_OF_I[-k] for k in range(4))
        quarters, factor = next((k, v) for k, v in enumerate(turned) if v.real > 0 <= v.imag)
        by_factor[factor].append((z, complex(POWERS_OF_I[(quarters - (x & z).bit_count()) % 4])))
    for factor, units in by_factor.items():
        yield from ((factor, move) for move in plain_moves(Hop(x, tuple(units))))
