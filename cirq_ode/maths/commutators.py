"""Bounds on the error of Strang's formula for D0 + V. docs/walk.md derives them."""

import math
from collections.abc import Sequence

import numpy as np
import scipy.sparse

from cirq_ode.hamiltonian.masks import set_bits, union
from cirq_ode.maths.moves import Move
from cirq_ode.maths.polynomials import Polynomial

# A step h leaves at most this times h^2 dE of a move's oscillation, while h dE is at most one.
RIPPLE = 0.1
# Past this many moves, which pairs commute is not worked out.
_MAX_PAIRED_MOVES = 2048


class Commutators:
    """The sizes of the commutators between a sum of moves and the diagonal.

    Args:
        sizes: A bound on each move's energy change.
        unsigned_norm: A bound on the moves' sum with each entry replaced by its modulus.
    """

    def __init__(
        self, weights: Sequence[float], sizes: Sequence[float], unsigned_norm: float
    ) -> None:
        self._weights, self._sizes = np.array(weights), np.array(sizes)
        # Bounds on [D0, V] and [D0, [D0, V]].
        self._once, self._twice = (
            min(math.fsum(self._weights * self._sizes**k), unsigned_norm * max(sizes) ** k)
            for k in (1, 2)
        )
        self._nearby = math.inf

    def use_locality(self, moves: Sequence[Move], changes: Sequence[Polynomial]) -> None:
        """Notes which moves disturb each other, given the energy change of each."""
        if len(moves) > _MAX_PAIRED_MOVES:
            return
        strengths = [union(mask for mask, _ in move.terms) for move in moves]
        masks = [move.flip for move in moves], [move.string for move in moves], strengths
        width = max(union(each).bit_length() for each in masks)
        flips, strings, supports = (_rows(each, width) for each in masks)
        signs, touching = ((flips @ other.T).toarray() for other in (strings, supports))
        clashing = ((signs + signs.T) % 2 + touching + touching.T) > 0
        np.fill_diagonal(clashing, False)
        # A move that flips a qubit of one term of an energy change moves that change by twice it.
        degree = max((mask.bit_count() for change in changes for mask in change), default=0)
        nearby = clashing @ self._weights + degree * (self._weights @ flips).max()
        self._nearby = 2 * math.fsum(self._weights * self._sizes * nearby) * (1 + 1e-12)

    def error(self, time: float, step: float, norm: float, diagonal_norm: float = 0.0) -> float:
        """For a V of this `norm`, which has a diagonal part of `diagonal_norm` too."""
        plain = time * step**2 * (self._twice / 24 + norm * self._once / 6)
        if step * self._sizes.max() > 1:
            return plain
        commutator = min(2 * norm * self._once, self._nearby + 2 * diagonal_norm * self._once)
        secular = time * (commutator + self._once**2 * step / 2)
        return min(plain, RIPPLE * step**2 * (2 * self._once + secular))


def _rows(masks: Sequence[int], width: int) -> scipy.sparse.csr_array:
    columns = [set_bits(mask) for mask in masks]
    starts = np.cumsum([0, *map(len, columns)])
    flat = np.array([column for row in columns for column in row], np.int64)
    return scipy.sparse.csr_array((np.ones(len(flat), np.int32), flat, starts), (len(masks), width))
