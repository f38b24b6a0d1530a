"""How the register `hop` names the chosen move.

Oracles only ever ask whether the move is in some set. A wire for each move answers that by CNOTs,
and takes an And for each move. But on a lattice nearly every set is a sum of the sets "flips qubit
q", and there are far fewer qubits than bonds.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import attrs

from cirq_ode.fixed_point.logic import Plane, Selections, one_hot
from cirq_ode.hamiltonian.masks import set_bits
from cirq_ode.maths.colouring import colours
from cirq_ode.maths.moves import Move
from cirq_ode.tracing import ZERO, Bit, Builder, Wires, bit

_MOST_LOW_BITS, _MOST_FLIPS = 5, 4


@attrs.frozen(cache_hash=True)
class MoveCode:
    """The moves' numbers as a grid, with a wire for each row, each column and each set in `ends`.

    Attributes:
        low_bits: Those of the column. With none, each move is a row, and that is all.
        ends: Groups of sets of moves, as masks. No move is in two sets of one group.
    """

    size: int
    low_bits: int = 0
    ends: tuple[tuple[int, ...], ...] = attrs.field(default=(), repr=False)

    @property
    def _num_columns(self) -> int:
        return 1 << self.low_bits if self.low_bits else 0

    @property
    def width(self) -> int:
        return (self.size >> self.low_bits) + self._num_columns + sum(map(len, self.ends))

    @property
    def ands(self) -> int:
        """At most what `decode` takes."""
        number_bits = sum(len(group).bit_length() for group in self.ends)
        return self.width + number_bits * (self._num_columns - 1)

    def decode(self, c: Builder, number: Sequence[Bit], active: Wires) -> Wires:
        """The wires, which are all zero unless `active`."""
        low, high = number[: self.low_bits], number[self.low_bits :]
        wires = one_hot(c, high, self.size >> self.low_bits, bit(*active))
        wires += one_hot(c, low, self._num_columns, bit(*active)) if low else []
        grid = attrs.evolve(self, ends=()).selections(c, tuple(wires), active)
        for group in self.ends:
            place = grid.load(enumerate(group), (len(group) - 1).bit_length())
            wires += one_hot(c, place, len(group), grid.any_in(sum(group)))
        return wires

    def selections(self, c: Builder, wires: Wires, active: Wires = ()) -> Selections:
        return (
            _GridSelections(c, wires, self) if self.low_bits else Selections(c, wires, bit(*active))
        )


class _GridSelections(Selections):
    """A set that is no sum of the known ones takes up to an And for each column."""

    def __init__(self, c: Builder, wires: Wires, code: MoveCode) -> None:
        self._c, self._low_bits, self.everything = c, code.low_bits, (1 << code.size) - 1
        rows, columns = code.size >> code.low_bits, 1 << code.low_bits
        self._rows, self._columns = wires[:rows], wires[rows : rows + columns]
        row = (1 << columns) - 1
        masks = [self.everything // row << k for k in range(columns)]
        masks += [row << k * columns for k in range(rows)]
        masks += [mask for group in code.ends for mask in group]
        # Sets in echelon form, by their highest move, each with its value.
        self._sums: dict[int, tuple[int, Bit]] = {}
        ordered = (*self._columns, *self._rows, *wires[rows + columns :])
        for mask, wire in zip(masks, ordered, strict=True):
            self._learn(*self._reduced(mask, bit(wire)))

    def _reduced(self, members: int, value: Bit) -> tuple[int, Bit]:
        while known := self._sums.get(members.bit_length()):
            members, value = members ^ known[0], value ^ known[1]
        return members, value

    def _learn(self, members: int, value: Bit) -> None:
        if members:
            self._sums[members.bit_length()] = members, value

    def any_in(self, members: int) -> Bit:
        rest, value = self._reduced(members, ZERO)
        if not rest:
            return value
        by_column = [0] * len(self._columns)
        for move in set_bits(members):
            by_column[move % len(by_column)] |= 1 << (move >> self._low_bits)
        found = Plane.factor(by_column, len(self._rows)).read(self._c, self._rows, self._columns)
        self._learn(rest, value ^ found)
        return found


def by_ends(moves: Sequence[Move]) -> tuple[dict[int, Move], MoveCode] | None:
    """The moves by their old numbers, in a new order, and a code for it that takes fewer Ands.

    The qubits get colours, so that no move flips two of one colour. Moves that share their first
    colour's qubit become neighbours, and with luck each row is then one site.
    """
    flips = [move.flip for move in moves]
    if max(map(int.bit_count, flips)) > _MOST_FLIPS:
        return None
    colour = colours(flips)
    ends = [sorted((colour[qubit], qubit) for qubit in set_bits(flip)) for flip in flips]
    order = sorted(range(len(flips)), key=ends.__getitem__)
    groups: dict[int, dict[int, int]] = defaultdict(lambda: defaultdict(int))
    for place, k in enumerate(order):
        for qubit in set_bits(flips[k]):
            groups[colour[qubit]][qubit] |= 1 << place
    codes = [MoveCode(len(flips))]
    for low_bits in (k for k in range(1, _MOST_LOW_BITS + 1) if len(flips) % (1 << k) == 0):
        row = (1 << (1 << low_bits)) - 1
        firsts = ((1 << len(flips)) - 1) // row
        sets = (tuple(group.values()) for group in groups.values())
        split = (group for group in sets if any((mask & firsts) * row != mask for mask in group))
        codes.append(MoveCode(len(flips), low_bits, tuple(split)))
    best = min(codes, key=lambda code: code.ands)
    has_strings = any(move.string & ~move.flip for move in moves)
    falling = [has_strings and own[0][1] > own[-1][1] for own in ends]
    arranged = {k: _with_ends_in_string(moves[k]) if falling[k] else moves[k] for k in order}
    return (arranged, best) if best.low_bits else None


def _with_ends_in_string(move: Move) -> Move:
    """The same operator, if it acts on only one value of its flipped qubits' parity.

    A fermion's string lies between its ends. It is the sum of one string for each end only if the
    moves that run one way take both ends in.
    """
    odd = dict(move.constraints).get(move.flip)
    if odd is None or move.flip.bit_count() % 2:
        return move
    turns = (move.quarter_turns + 2 * odd) % 4
    return attrs.evolve(move, string=move.string ^ move.flip, quarter_turns=turns)
