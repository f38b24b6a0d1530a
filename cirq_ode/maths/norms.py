"""Bounds on the norm of a sum of moves, as fractions of their total weight Gamma.

Gamma sets the segments, but errors grow only as fast as these norms, which can be far smaller.
docs/algorithm.md derives both.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from cirq_ode.hamiltonian.masks import POWERS_OF_I, express_in_basis, set_bits
from cirq_ode.maths.moves import Move

# Fermions are diagonalised this many qubits at a time, so that the cost stays linear.
_BLOCK_QUBITS = 512
# Ratios are rounded up to this grid, so that no plan depends on the last bits of an SVD.
_RATIO_GRID = 1024
_ROUNDING_MARGIN = 1 + 1e-9


@functools.lru_cache(maxsize=8)
def unsigned_ratio(moves: tuple[Move, ...]) -> float:
    """Bounds the norm of the moves' sum with each move's entries replaced by their moduli."""
    return _ratio(_unsigned_norm(moves), moves)


@functools.lru_cache(maxsize=8)
def norm_ratio(moves: tuple[Move, ...]) -> float:
    """Bounds the norm of the moves' sum."""
    blocks: dict[int | None, list[Move]] = defaultdict(list)
    for move in moves:
        blocks[_fermion_block(move)].append(move)
    norm = _unsigned_norm(blocks.pop(None, [])) + math.fsum(map(_fermion_norm, blocks.values()))
    return min(_ratio(norm, moves), unsigned_ratio(moves))


def _ratio(norm: float, moves: Sequence[Move]) -> float:
    if not moves:
        return 1.0
    ratio = norm / math.fsum(move.weight for move in moves)
    return min(1.0, math.ceil(ratio * _ROUNDING_MARGIN * _RATIO_GRID) / _RATIO_GRID)


def _unsigned_norm(moves: Iterable[Move]) -> float:
    """An exchange counts for half its weight, and each qubit for a quarter of its heaviest pair."""
    parts = []
    pairs: dict[int, float] = defaultdict(float)
    for move in moves:
        if _is_exchange(move):
            pairs[move.flip] += float(move.weight)
        else:
            parts.append(float(move.weight))
    heaviest: dict[int, float] = defaultdict(float)
    for flip, weight in pairs.items():
        parts.append(weight / 2)
        for qubit in set_bits(flip):
            heaviest[qubit] = max(heaviest[qubit], weight)
    return math.fsum(parts) + math.fsum(heaviest.values()) / 4


def _is_exchange(move: Move) -> bool:
    """Whether it flips two qubits, and acts on one value of their parity alone."""
    if move.flip.bit_count() != 2:
        return False
    masks = [mask for mask, _ in move.constraints]
    return len(express_in_basis([*masks, move.flip])[0]) == len(masks)


def _fermion_block(move: Move) -> int | None:
    """The block that holds the move, if under Jordan-Wigner each term is two Majorana operators."""
    if move.flip.bit_count() != 2:
        return None
    low, high = set_bits(move.flip)
    between = (1 << high) - (2 << low)
    if any((mask ^ move.string) & ~move.flip != between for mask, _ in move.terms):
        return None
    return low // _BLOCK_QUBITS if low // _BLOCK_QUBITS == high // _BLOCK_QUBITS else None


def _fermion_norm(moves: Sequence[Move]) -> float:
    """The sum of the modes' energies. Majorana (k, s) is i^s X_k Z_k^s, with Z on lower qubits."""
    rows: dict[tuple[int, int], int] = defaultdict(lambda: len(rows))
    entries = []
    for move in moves:
        low, high = set_bits(move.flip)
        for mask, value in move.terms:
            z = mask ^ move.string
            s, t = ~z >> low & 1, z >> high & 1
            coupling = value * POWERS_OF_I[(move.quarter_turns - s - t) % 4]
            entries.append((rows[low, s], rows[high, t], coupling.imag))
    couplings = np.zeros((len(rows), len(rows)))
    for row, column, coupling in entries:
        couplings[row, column] += coupling
    return float(np.linalg.norm(couplings - couplings.T, "nuc")) / 2
