"""Evaluates a function of whichever shape the chosen move follows."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import attrs

from cirq_ode.drives.shapes import Piece, Polyline, Wave
from cirq_ode.fixed_point.logic import Selections
from cirq_ode.hops.schedules.curves import (
    Curve,
    FindPiece,
    Quadratic,
    Square,
    either,
    first_cell,
    midpoint,
)
from cirq_ode.hops.schedules.model import Members
from cirq_ode.maths.exact import TWO_PI
from cirq_ode.tracing import ONE, Bit, Builder, Wires, bit


@attrs.frozen(slots=False, cache_hash=True)
class Cases:
    """One case for each wave, or for each straight piece that holds a cell's midpoint."""

    members: Members = attrs.field(repr=False)
    time_bits: int

    @cached_property
    def _own_starts(self) -> list[list[int]]:
        """For each member, the first cell of each of its cases."""
        firsts = ({first_cell(x, self.time_bits) for x in s.breaks} for _, s in self.members)
        return [sorted((cells | {0}) - {1 << self.time_bits}) for cells in firsts]

    @cached_property
    def pieces(self) -> list[tuple[Polyline, Piece]]:
        """The polyline and the piece of each case."""
        return [
            (shape, shape.piece_at(midpoint(start, self.time_bits)))
            for (_, shape), starts in zip(self.members, self._own_starts, strict=True)
            for start in starts
            if isinstance(shape, Polyline)
        ]

    @cached_property
    def integrals(self) -> list[Quadratic]:
        """Each piece's integral, shifted and scaled so that its polyline's runs from -1 to 1."""
        found = []
        for line, piece in self.pieces:
            (middle, reach), (constant, linear, square) = line.integral_range, piece.integral
            found.append(((constant - middle) / reach, linear / reach, square / reach))
        return found

    def angles(self, bits: int, offset: Fraction = Fraction(0)) -> Curve:
        """Each wave's angle, in 2^-bits of a turn, plus `offset`."""
        scale = (1 << bits) / TWO_PI
        waves = (shape for _, shape in self.members if isinstance(shape, Wave))
        lines = tuple((w.phase * scale + offset, w.rate * scale, Fraction(0)) for w in waves)
        return Curve(lines, self.time_bits, bits)

    def flags(self, c: Builder, hops: Selections | None, time: Wires, on: Bit = ONE) -> list[Bit]:
        """Which case holds, or none unless `on`. Without `hops`, the only member is chosen."""
        starts = sorted(set().union(*self._own_starts))
        position = {start: k for k, start in enumerate([*starts, None])}
        alone, found = len(self.members) == 1, [ONE]
        each = [c.and_(on, hops.any_in(mask)) if hops else on for mask, _ in self.members]
        if len(starts) > 1:
            search, active = FindPiece(self.time_bits, tuple(starts)), each if alone else [ONE]
            found = [*map(bit, c.call(search, active=c.store(active), time=time)["piece"])]
            if alone:
                return found
        flags = []
        for chosen, own in zip(each, self._own_starts, strict=True):
            for start, stop in itertools.pairwise([*own, None]):
                inside = either(c, found[position[start] : position[stop]]) if own[1:] else ONE
                flags.append(c.and_(chosen, inside))
        return flags


def evaluate(c: Builder, curve: Curve, flags: Sequence[Bit], time: Wires) -> Wires:
    """The curve's value in the case that the flags name."""
    square: Wires = ()
    if curve.registers["square"]:
        square = c.call(Square(curve.time_bits), time=time)["square"]
    case = [
        w
        for flag in flags
        for w in (flag if len(flag - ONE) == 1 == len(flag) else c.store([flag]))
    ]
    return c.call(curve, case=case, time=time, square=square)["value"]
