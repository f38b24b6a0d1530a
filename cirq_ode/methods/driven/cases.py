"""Evaluates a function of whichever shape the chosen move follows."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

import attrs

from cirq_ode.drives.shapes import Piece, Polyline, Wave
from cirq_ode.fixed_point.logic import Selections
from cirq_ode.maths.exact import TWO_PI
from cirq_ode.methods.driven.curves import (
    Curve,
    FindPiece,
    Quadratic,
    Square,
    either,
    first_cell,
    midpoint,
)
from cirq_ode.methods.driven.model import Members
from cirq_ode.tracing import ONE, Bit, Builder, Wires, bit


@attrs.frozen(slots=False, cache_hash=True)
class Cases:
    """One case for each wave, or for each straight piece that holds a cell's midpoint."""

    members: Members = attrs.field(repr=len)
    time_bits: int

    @cached_property
    def _own_starts(self) -> list[list[int]]:
        """For each member, the first cell of each of its cases."""
        firsts = ({first_cell(x, self.time_bits) for x in s.breaks} for _, s in self.members)
        return [sorted((cells | {0}) - {1 << self.time_bits}) for cells in firsts]

    def of_lines(self, formula: Callable[[Polyline, Piece], Quadratic], width: int) -> Curve:
        quadratics = (
            formula(shape, shape.piece_at(midpoint(start, self.time_bits)))
            for (_, shape), starts in zip(self.members, self._own_starts, strict=True)
            for start in starts
            if isinstance(shape, Polyline)
        )
        return Curve(tuple(quadratics), self.time_bits, width)

    def angles(self, bits: int, offset: Fraction = Fraction(0)) -> Curve:
        """Each wave's angle, in 2^-bits of a turn, plus `offset`."""
        scale = (1 << bits) / TWO_PI
        waves = (shape for _, shape in self.members if isinstance(shape, Wave))
        lines = tuple((w.phase * scale + offset, w.rate * scale, Fraction(0)) for w in waves)
        return Curve(lines, self.time_bits, bits)

    def evaluate(self, c: Builder, curve: Curve, hops: Selections | None, time: Wires) -> Wires:
        """The curve's value. Without `hops`, the first member counts as chosen."""
        starts = sorted(set().union(*self._own_starts))
        position = {start: k for k, start in enumerate([*starts, None])}
        found: list[Bit] = [ONE]
        if len(starts) > 1:
            found = [
                *map(bit, c.call(FindPiece(self.time_bits, tuple(starts)), time=time)["piece"])
            ]
        flags = []
        for (mask, _), own in zip(self.members, self._own_starts, strict=True):
            chosen = hops.any_in(mask) if hops else ONE
            for start, stop in itertools.pairwise([*own, None]):
                inside = either(c, found[position[start] : position[stop]]) if own[1:] else ONE
                flags.append(c.and_(chosen, inside))
        square: Wires = ()
        if curve.registers["square"]:
            square = c.call(Square(self.time_bits), time=time)["square"]
        return c.call(curve, case=c.store(flags), time=time, square=square)["value"]
