"""Schedules as exact functions of x, which runs from 0 to 1 over the evolution."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import attrs

from cirq_ode.drives.schedules import TIME_ROUNDING, Cosine, Schedule, is_same_time
from cirq_ode.maths.exact import evaluate

_Knot: TypeAlias = tuple[Fraction, Fraction]


class Roughness(NamedTuple):
    """What the midpoint rule loses on a shape g, over cells of width h, in three parts.

    Each is an integral against the rule's kernel, which is at most h^2 / 8, and h^2 / 24 on
    average over a cell.

    Attributes:
        slope: The integral of |dg| against the kernel, over h^2.
        bend: The same of |dg'|, kinks included, over h^2.
        jumps: The sum of the sizes of g's jumps.
    """

    slope: float
    bend: float
    jumps: float


class Piece(NamedTuple):
    """From `start` on, a line is value[0] + value[1] x. `integral` runs from zero, likewise."""

    start: Fraction
    value: tuple[Fraction, Fraction]
    integral: tuple[Fraction, Fraction, Fraction]


@attrs.frozen(slots=False, cache_hash=True)
class Polyline:
    """Straight lines through (x, value) knots. Two knots at one x make a jump."""

    knots: tuple[_Knot, ...]

    @cached_property
    def pieces(self) -> list[Piece]:
        """Its longest straight parts."""
        pieces: list[Piece] = []
        area = Fraction(0)
        for (a, low), (b, high) in itertools.pairwise(self.knots):
            if b > a:
                slope = (high - low) / (b - a)
                line = (low - slope * a, slope)
                if not pieces or pieces[-1].value != line:
                    constant = area - line[0] * a - slope * a * a / 2
                    pieces.append(Piece(a, line, (constant, line[0], slope / 2)))
                area += (b - a) * (low + high) / 2
        return pieces

    @property
    def breaks(self) -> list[Fraction]:
        return [piece.start for piece in self.pieces[1:]]

    def piece_at(self, x: Fraction) -> Piece:
        return self.pieces[bisect.bisect_right(self.pieces, x, key=lambda p: p.start) - 1]

    def value(self, x: Fraction) -> Fraction:
        constant, slope = self.piece_at(x).value
        return constant + slope * x

    def integral(self, x: Fraction) -> Fraction:
        constant, linear, square = self.piece_at(x).integral
        return constant + (linear + square * x) * x

    @cached_property
    def integral_range(self) -> tuple[Fraction, Fraction]:
        """The middle of the integral's values, and how far from it they reach."""
        zeros = (-p.value[0] / p.value[1] for p in self.pieces if p.value[1])
        candidates = [*(x for x, _ in self.knots), *(x for x in zeros if 0 < x < 1)]
        values = [*map(self.integral, candidates)]
        return (max(values) + min(values)) / 2, (max(values) - min(values)) / 2

    @cached_property
    def roughness(self) -> Roughness:
        steps = [(a == b, abs(w - v)) for (a, v), (b, w) in itertools.pairwise(self.knots)]
        kinks = sum(abs(q.value[1] - p.value[1]) for p, q in itertools.pairwise(self.pieces))
        variation = sum(size for _, size in steps)
        jumps = sum(size for is_jump, size in steps if is_jump)
        return Roughness(float(variation / 8), float(min(kinks / 8, 10**300)), float(jumps))


@attrs.frozen(slots=False, cache_hash=True)
class Wave:
    """cos(rate x + phase), for a positive rate."""

    rate: Fraction
    phase: Fraction

    @property
    def breaks(self) -> list[Fraction]:
        return []

    def value(self, x: Fraction) -> Fraction:
        return evaluate(lambda mp, angle: mp.cos(angle), self.rate * x + self.phase)

    def integral(self, x: Fraction) -> Fraction:
        return self._sine(x) / self.rate + self.integral_range[0]

    @cached_property
    def integral_range(self) -> tuple[Fraction, Fraction]:
        """The middle of the integral's values over a period, and how far from it they reach."""
        return -self._sine(Fraction(0)) / self.rate, 1 / self.rate

    def _sine(self, x: Fraction) -> Fraction:
        return evaluate(lambda mp, angle: mp.sin(angle), self.rate * x + self.phase)

    @property
    def roughness(self) -> Roughness:
        return Roughness(float(self.rate / 24), float(self.rate**2 / 24), 0.0)


Shape: TypeAlias = Polyline | Wave
STEADY = Polyline(((Fraction(0), Fraction(1)), (Fraction(1), Fraction(1))))

# Past this, the frequency's own rounding has long since scrambled the phase.
_MAX_ANGLE = 1e30


def shape_of(schedule: Any, start: Fraction, end: Fraction) -> tuple[Fraction, Shape]:
    """(size, shape), whose product at x is the schedule at the time start + x (end - start)."""
    if isinstance(schedule, Cosine):
        amplitude, frequency, phase = map(Fraction, attrs.astuple(schedule))
        rate, phase = frequency * (end - start), frequency * start + phase
        if max(abs(rate), abs(phase)) > _MAX_ANGLE:
            raise ValueError(f"The angle of {schedule!r} passes the limit of {_MAX_ANGLE}.")
        wave = Wave(rate, phase) if rate > 0 else Wave(-rate, -phase)
        return (amplitude, wave) if rate else (amplitude * wave.value(rate), STEADY)
    if not isinstance(schedule, tuple):
        return Fraction(schedule), STEADY
    knots = [((Fraction(time) - start) / (end - start), Fraction(v)) for time, v in schedule]
    knots = knots if end > start else knots[::-1]
    inside = [(x, value) for x, value in knots if 0 < x < 1]
    zero, one = Fraction(0), Fraction(1)
    knots = [(zero, _limit(knots, zero, True)), *inside, (one, _limit(knots, one, False))]
    size = max((value for _, value in knots), key=abs)
    if all(value == size for _, value in knots):
        return size, STEADY
    return size, Polyline(tuple((x, value / size) for x, value in knots))


def _limit(knots: Sequence[_Knot], x: Fraction, from_above: bool) -> Fraction:
    """The lines' value just above or below x. Past the last knot it is that knot's."""
    search = bisect.bisect_right if from_above else bisect.bisect_left
    after = search(knots, x, key=lambda knot: knot[0])
    if after in (0, len(knots)):
        return knots[min(after, len(knots) - 1)][1]
    (a, low), (b, high) = knots[after - 1 : after + 1]
    return low + (high - low) * (x - a) / (b - a)


def value_at(schedule: Schedule, time: float) -> float:
    if isinstance(schedule, Cosine):
        return schedule.amplitude * math.cos(schedule.frequency * time + schedule.phase)
    if isinstance(schedule, tuple):
        time = next((t for t, _ in schedule if is_same_time(t, time, schedule)), time)
        knots = [(Fraction(moment), Fraction(value)) for moment, value in schedule]
        return float(_limit(knots, Fraction(time), from_above=True))
    return schedule


def check_covers(points: Sequence[Any], first: float, last: float, subject: str) -> None:
    """A schedule that falls short only by rounding holds its value."""
    slack = TIME_ROUNDING * max(abs(first), abs(last))
    if (start := points[0][0]) > first + slack:
        raise ValueError(f"{subject} starts late: at time {start}, and it is needed from {first}.")
    if (end := points[-1][0]) < last - slack:
        raise ValueError(f"{subject} ends early: at time {end}, and it is needed until {last}.")
