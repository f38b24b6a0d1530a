"""How large a Hamiltonian's tables would be, known before any is made, and the limits on them."""

from __future__ import annotations

import functools
import math
from collections import Counter
from typing import NamedTuple

from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.hamiltonian.masks import set_bits

# For a wire and a row of energy changes for each move. Up to here, counting takes minutes at most.
MAX_MOVES, MAX_ENTRIES = 50_000, 3_000_000
# For moves that are looked up as words, and energy changes that are summed qubit by qubit.
MAX_WORD_BITS, MAX_ROW_ENTRIES = 60_000_000, 1_000_000
# Each size of coefficient in D0 takes its own gates, and about 10 kB to trace them.
MAX_DIAGONAL_SIZES = 300_000
# So does each term on three qubits or more, whatever its size.
MAX_LONG_TERMS = 200_000
# The largest dense molecules within the first two pairs of limits.
_ORBITALS_BY_MOVE, _ORBITALS_BY_QUBIT = 15, 30


class Size(NamedTuple):
    """The measures of a Hamiltonian that decide how long counting takes.

    Attributes:
        moves: About how many: one for each size of coefficient in each hop.
        entries: The terms of D0 on each move's flipped qubits, summed over the moves.
        flips: The most qubits that a move flips.
        diagonal: The terms of D0.
    """

    qubits: int
    moves: int
    entries: int
    flips: int
    diagonal: int

    @property
    def word_bits(self) -> int:
        """About those of one move, as a word."""
        return 2 * self.qubits + 3 * self.flips

    @property
    def fits_by_move(self) -> bool:
        return self.moves <= MAX_MOVES and self.entries <= MAX_ENTRIES

    @property
    def fits_by_qubit(self) -> bool:
        words, rows = self.moves * self.word_bits, self.flips * self.diagonal
        return words <= MAX_WORD_BITS and rows <= MAX_ROW_ENTRIES

    def check_by_move(self, method: str) -> None:
        """Refuses a method that has a wire and a row for each move, if those are too many."""
        if self.fits_by_move:
            return
        advice = " Use method='auto', with no order." if self.fits_by_qubit else ""
        raise ValueError(
            f"{method} counts up to {MAX_MOVES:,} moves, whose energy changes have up to "
            f"{MAX_ENTRIES:,} terms in all{self._as_molecule(_ORBITALS_BY_MOVE)} has "
            f"{self.moves:,} moves, with {self.entries:,} such terms.{advice}"
        )

    def check_by_qubit(self) -> None:
        if not self.fits_by_qubit:
            raise ValueError(
                f"Counting stops at {MAX_WORD_BITS:,} bits in the list of moves, or "
                f"{MAX_ROW_ENTRIES:,} diagonal terms times the qubits of a move"
                f"{self._as_molecule(_ORBITALS_BY_QUBIT)} has {self.moves:,} moves, of "
                f"{self.word_bits:,} bits and up to {self.flips:,} qubits each, and "
                f"{self.diagonal:,} diagonal terms."
            )

    def _as_molecule(self, limit: int) -> str:
        """Ends a sentence on a limit, and starts one on this size, in orbitals if that may fit."""
        this = f". This Hamiltonian on {self.qubits:,} qubits"
        # An electron hops between two spin orbitals, and a pair among four.
        if self.flips != 4:
            return this
        return f": a dense molecule of {limit} orbitals{this} ({self.qubits // 2} orbitals, as one)"


def check_diagonal_sizes(h: Hamiltonian) -> None:
    """Refuses a diagonal that no method can count."""
    if (long := sum(mask.bit_count() > 2 for mask, _ in h.diagonal)) > MAX_LONG_TERMS:
        raise ValueError(
            f"Counting stops at {MAX_LONG_TERMS:,} diagonal terms on three qubits or more. This "
            f"Hamiltonian on {len(h.qubits):,} qubits has {long:,}."
        )
    if (sizes := len({abs(value) for _, value in h.diagonal})) > MAX_DIAGONAL_SIZES:
        raise ValueError(
            f"Counting stops at {MAX_DIAGONAL_SIZES:,} diagonal terms of different sizes: a dense "
            f"spin glass of {math.isqrt(2 * MAX_DIAGONAL_SIZES):,} spins. This Hamiltonian on "
            f"{len(h.qubits):,} qubits has {sizes:,}."
        )


@functools.lru_cache(maxsize=2)
def size_of(*parts: Hamiltonian) -> Size:
    """That of their sum, if no two share a term."""
    diagonal = [mask for h in parts for mask, _ in h.diagonal]
    terms_on = Counter(qubit for mask in diagonal for qubit in set_bits(mask))
    moves = entries = flips = 0
    for hop in (hop for h in parts for hop in h.hops):
        number, flipped = len({abs(value) for _, value in hop.terms}), set_bits(hop.flip)
        moves += number
        entries += number * sum(terms_on[qubit] for qubit in flipped)
        flips = max(flips, len(flipped))
    return Size(len(parts[0].qubits), moves, entries, flips, len(diagonal))
