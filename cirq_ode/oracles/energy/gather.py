"""Fetches the bits of the system that the chosen hop needs."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TypeAlias

from cirq_ode.fixed_point.logic import Selections, any_of, parity
from cirq_ode.hamiltonian.masks import express_in_basis, set_bits, union
from cirq_ode.maths.moves import Move
from cirq_ode.tracing import ZERO, Bit, Builder, Wires, bit

# For each move, the parity that it needs: twice the Z mask, plus one to invert it.
Column: TypeAlias = tuple[int, ...]

# Every subset of these is tried.
_MAX_REUSED_COLUMNS = 4


def _products(column: Column) -> dict[int, int]:
    """The fewest (Z mask: moves) pairs whose products sum to the column. Each costs one And."""
    masks = [entry >> 1 for entry in column]
    basis, coordinates = express_in_basis(masks)
    by_basis: dict[int, int] = defaultdict(int)
    by_qubit: dict[int, int] = defaultdict(int)
    for move, (mask, combination) in enumerate(zip(masks, coordinates, strict=True)):
        for k in set_bits(combination):
            by_basis[basis[k]] |= 1 << move
        for qubit in set_bits(mask):
            by_qubit[1 << qubit] |= 1 << move
    # Single qubits take far fewer CNOTs, which is worth one And in fifty.
    return by_qubit if 50 * len(by_qubit) <= 51 * len(by_basis) else by_basis


def gather_cost(column: Column) -> int:
    """An upper bound on the Ands that `gather` spends on a column."""
    masks = {entry >> 1 for entry in column} - {0}
    return min(len(masks), union(masks).bit_count())


def _reduced(column: Column, earlier: Sequence[Column]) -> tuple[Column, list[int]]:
    """Each move's entry at its simplest given its earlier ones, and the moves that use each."""
    rest, users = [], [0] * len(earlier)
    for move, entry in enumerate(column):
        options = [entry]
        for other in earlier:
            options += [option ^ other[move] for option in options]
        best = min(range(len(options)), key=lambda k: ((options[k] >> 1).bit_count(), options[k]))
        rest.append(options[best])
        for k in set_bits(best):
            users[k] |= 1 << move
    return tuple(rest), users


def gather(
    c: Builder,
    hops: Selections,
    system: Wires,
    columns: Iterable[Column],
    in_hand: Iterable[tuple[Column, Bit]] = (),
) -> list[Bit]:
    """The chosen move's entry of each column, and zero if no move is chosen."""
    known = dict(in_hand)
    results = []
    for column in columns:
        if column not in known:
            earlier = list(known)[:_MAX_REUSED_COLUMNS]
            rest, users = _reduced(column, earlier)
            value = ZERO
            if gather_cost(rest) + sum(map(bool, users)) < gather_cost(column):
                for other, moves in zip(earlier, users, strict=True):
                    value ^= c.and_(hops.any_in(moves), known[other])
            else:
                rest = column
            value ^= hops.any_in(sum((entry & 1) << move for move, entry in enumerate(rest)))
            for mask, moves in _products(rest).items():
                value ^= c.and_(hops.any_in(moves), parity(system, mask))
            known[column] = value if len(value) < 2 else bit(*c.store([value]))
        results.append(known[column])
    return results


def constraint_columns(moves: Sequence[Move]) -> list[Column]:
    """Columns that are one where the chosen move's constraints are broken."""
    rows = [[2 * mask + odd for mask, odd in move.constraints] for move in moves]
    depth = max(map(len, rows), default=0)
    return [tuple(row[k] if k < len(row) else 0 for row in rows) for k in range(depth)]


def is_forbidden(c: Builder, hops: Selections, system: Wires, moves: Sequence[Move]) -> Bit:
    return any_of(c, gather(c, hops, system, constraint_columns(moves)))
