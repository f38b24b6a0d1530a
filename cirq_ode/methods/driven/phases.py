"""A hop's phase from a driven diagonal: its energy change times the schedule's integral."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property

import attrs

from cirq_ode.drives.shapes import Piece, Polyline, Wave
from cirq_ode.fixed_point.bit_heap import add_bits, signed_width
from cirq_ode.fixed_point.logic import Selections
from cirq_ode.fixed_point.phase import ApplyPhase, Kickback
from cirq_ode.methods.driven.cases import Cases
from cirq_ode.methods.driven.curves import Curve, Quadratic
from cirq_ode.methods.driven.products import Sine, product, product_error
from cirq_ode.tracing import ONE, Bit, Builder, TracedBloq, Wires, bit

# A sine's error is some tens of its last bit, where a polyline's is a few.
_SINE_GUARD_BITS = 2


@attrs.frozen(slots=False)
class IntegralPhase(TracedBloq):
    """|n>|j> -> exp(2 pi i n unit G(x)) |n>|j> within `error` if `control`, and else exactly one.

    G is the integral of the chosen move's shape, shifted and scaled to run from -1 to 1. For a
    wave that is a sine. One register is given unit G, and is multiplied by the signed integer n.

    Attributes:
        bound: On the magnitude of n, which is zero for a move of no member.
        bits: The fraction bits of the phase.
    """

    label = "schedules"

    cases: Cases
    num_moves: int
    bound: int
    unit: Fraction
    bits: int
    kickback: Kickback

    @property
    def registers(self) -> dict[str, int]:
        choosing = len(self.cases.members) > 1
        return {
            "control": 1,
            "active": int(choosing),
            "hop": self.num_moves * choosing,
            "change": signed_width(self.bound),
            "time": self.cases.time_bits,
        }

    @property
    def error(self) -> float:
        if self._is_wave:
            angles, sine = self._sine
            slip = math.tau * math.ldexp(angles.error * float(sine.size), -angles.width)
            integral = slip + sine.error
        else:
            integral = self._curve.error
        cut = product_error(signed_width(self.bound), self._width, -1 - self._guard_bits)
        ulps = math.ldexp(self.bound * integral, -self._guard_bits) + cut
        return math.tau * math.ldexp(ulps, -self.bits)

    @property
    def _is_wave(self) -> bool:
        return isinstance(self.cases.members[0][1], Wave)

    @property
    def _guard_bits(self) -> int:
        """How much finer than the phase unit G is kept, since n multiplies its error."""
        return self.bound.bit_length() + _SINE_GUARD_BITS * self._is_wave

    @property
    def _scale(self) -> Fraction:
        """The register holds scale G - 1/2."""
        return self.unit * (1 << self.bits + self._guard_bits)

    @property
    def _width(self) -> int:
        if self._is_wave:
            needed = self._sine[1].width
        else:
            # |G| is at most one, and a curve is off by less than two for each time bit, and two.
            needed = signed_width(math.ceil(self._scale) + 2 * self.cases.time_bits + 3)
        # Whole turns drop out, as n is an integer.
        return min(needed, self.bits + self._guard_bits)

    @cached_property
    def _curve(self) -> Curve:
        def formula(line: Polyline, piece: Piece) -> Quadratic:
            (middle, reach), (constant, linear, square) = line.integral_range, piece.integral
            scale = self._scale / reach
            return scale * (constant - middle) - Fraction(1, 2), scale * linear, scale * square

        return self.cases.of_lines(formula, self._width)

    @cached_property
    def _sine(self) -> tuple[Curve, Sine]:
        angle_bits = math.ceil(self._scale).bit_length() + 2
        return self.cases.angles(angle_bits, Fraction(-1, 2)), Sine(angle_bits, self._scale)

    def trace(
        self, c: Builder, control: Wires, active: Wires, hop: Wires, change: Wires, time: Wires
    ) -> None:
        with c.recording() as multiplying:
            *low, sign = self._integral(c, Selections(c, hop, bit(*active)) if hop else None, time)
            # A signed integer plus a half is the sum of +-2^(k - 1), with the top bit inverted.
            terms = product([*map(bit, change)], [*low, sign ^ ONE], -1 - self._guard_bits)
            angle = c.store(add_bits(c, terms, self.bits))
        c.call(ApplyPhase(self.bits, self.kickback, True), control=control, angle=angle)
        c.undo(multiplying)

    def _integral(self, c: Builder, hops: Selections | None, time: Wires) -> list[Bit]:
        if not self._is_wave:
            return [*map(bit, self.cases.evaluate(c, self._curve, hops, time))]
        angles, sine = self._sine
        value = c.call(sine, angle=self.cases.evaluate(c, angles, hops, time))["value"]
        return [*map(bit, value[: self._width])]
