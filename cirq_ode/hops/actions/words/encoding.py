"""Writes each move as one word of bits."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import attrs

from cirq_ode._support.identity import Unique
from cirq_ode._support.progress import tracked
from cirq_ode.hamiltonian.masks import set_bits, union
from cirq_ode.maths.moves import Move
from cirq_ode.tracing import ZERO, Bit, Wires, bit


class Constraint(NamedTuple):
    """It is broken where `odd`, the flipped qubits in `slots` and the `qubits` XOR to one."""

    odd: Bit
    slots: Sequence[Bit]
    qubits: Sequence[Bit]


class MoveFields(NamedTuple):
    """The fields of a `Move`, on wires."""

    flip: Sequence[Bit]
    string: Sequence[Bit]
    quarter_turns: Sequence[Bit]
    constraints: Sequence[Constraint]


@attrs.frozen(eq=False, slots=False, repr=False)
class MoveWords(Unique):
    """Plain moves as words. Bits that are zero in every word take no wire."""

    num_qubits: int
    moves: tuple[Move, ...]

    @cached_property
    def slots(self) -> int:
        """Constraints name a move's flipped qubits by slot: slot k is the k-th from the lowest."""
        return max(move.flip.bit_count() for move in self.moves) * (len(self._fields) > 3)

    @cached_property
    def _fields(self) -> list[list[int]]:
        """For each field, every move's value."""
        depth = max(len(move.constraints) for move in self.moves)
        rows = []
        for move in tracked(self.moves, "moves"):
            row = [move.flip, move.string, move.quarter_turns]
            flipped = set_bits(move.flip) if move.constraints else []
            for mask, odd in move.constraints:
                slots = sum((mask >> qubit & 1) << k for k, qubit in enumerate(flipped))
                row += [odd, slots, mask & ~move.flip]
            rows.append(row + [0, 0, 0] * (depth - len(move.constraints)))
        return [*map(list, zip(*rows, strict=True))]

    @cached_property
    def _used(self) -> list[int]:
        return [union(field) for field in self._fields]

    @property
    def width(self) -> int:
        return sum(used.bit_count() for used in self._used)

    @cached_property
    def words(self) -> tuple[int, ...]:
        words, start = [0] * len(self.moves), 0
        for field, used in zip(self._fields, self._used, strict=True):
            for low, length in _runs(used):
                mask = (1 << length) - 1
                words = [w | (x >> low & mask) << start for w, x in zip(words, field, strict=True)]
                start += length
        return tuple(words)

    def read(self, word: Wires) -> MoveFields:
        wires, size = iter(word), self.num_qubits
        depth = len(self._used) // 3 - 1
        widths = [size, size, 2, *[1, self.slots, size] * depth]
        flip, string, quarter_turns, *rest = (
            [bit(next(wires)) if used >> k & 1 else ZERO for k in range(width)]
            for used, width in zip(self._used, widths, strict=True)
        )
        triples = zip(rest[::3], rest[1::3], rest[2::3], strict=True)
        constraints = [Constraint(odd, slots, qubits) for (odd,), slots, qubits in triples]
        return MoveFields(flip, string, quarter_turns, constraints)


def _runs(mask: int) -> list[tuple[int, int]]:
    """The lowest bit and the length of each run of ones."""
    edges = set_bits(mask ^ mask << 1)
    return [(low, high - low) for low, high in zip(edges[::2], edges[1::2], strict=True)]
