"""The curvature of a ramp's integral as a phase, with no multiplication."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from cirq_ode.fixed_point.bit_heap import add_bits, signed_width
from cirq_ode.fixed_point.registers import Fixed, add
from cirq_ode.hops.schedules.curves import Quadratic, either
from cirq_ode.maths.exact import power_of_two
from cirq_ode.tracing import Bit, Builder, Wires, bit

# A lone parabola's height is a whole number of eighths of the square's last bit.
_FINEST_CUT = -3


class TunedSquare(NamedTuple):
    """Adds the number of `Square`, less its low bits and an offset, into a gradient tuned to it.

    Attributes:
        cut: Pairs of time bits that weigh under 2^cut in that number are left out.
        frequency, gradient_bits: Each unit added turns by frequency / 2^gradient_bits.
        signs: That of each case's curvature.
        rest: The straight line that is left of each case's quadratic.
        error: In the units of the quadratics.
    """

    cut: int
    offset: int
    width: int
    frequency: int
    gradient_bits: int
    signs: list[int]
    rest: list[Quadratic]
    error: float

    @classmethod
    def of(cls, quadratics: Sequence[Quadratic], time_bits: int, bits: int) -> TunedSquare | None:
        """For phases in 2^-bits of a turn, if all that are curved have one size of curvature."""
        sizes = {abs(square) for _, _, square in quadratics} - {0}
        if len(sizes) != 1:
            return None
        # With q from `Square`, x^2 is x + constant - 2 q / 4^b.
        cells = 1 << time_bits
        constant, step = ((1 - Fraction(1, cells)) ** 2 - 1) / 4, 2 * sizes.pop() / cells**2
        cut = _FINEST_CUT + max(0, math.floor(2**-_FINEST_CUT / step).bit_length() - 1)
        weights = [1 << k + m - 1 for k, m in itertools.combinations(range(time_bits), 2)]
        dropped = sum(weight for weight in weights if weight < 2**cut)
        if dropped == sum(weights):
            return None
        # What is left out counts as half of its largest value.
        constant -= Fraction(dropped, cells**2)
        rest = [(a + square * constant, b + square, Fraction(0)) for a, b, square in quadratics]
        signs = [(square > 0) - (square < 0) for _, _, square in quadratics]
        grain, error, offset = step * power_of_two(cut), step * dropped / 2, 0
        if len(rest) == 1 and not rest[0][1]:
            # A lone parabola around the middle needs no other register: its height joins the sum.
            offset = round(-signs[0] * rest[0][0] / grain)
            error += abs(rest[0][0] + signs[0] * offset * grain)
            rest = [(Fraction(0),) * 3]
        bound = max(abs(offset), abs(offset + (cells**2 >> 3 + cut)))
        gradient_bits = bits + bound.bit_length()
        frequency = round(grain * 2 ** bound.bit_length()) % (1 << gradient_bits)
        if not frequency:
            return None
        width = signed_width(bound)
        return cls(cut, offset, width, frequency, gradient_bits, signs, rest, float(error) + 0.5)

    def apply(self, c: Builder, name: str, flags: Sequence[Bit], minus: Bit, time: Wires) -> None:
        """The phase of the flagged case's curvature, or if `minus` its opposite."""
        cases = list(zip(flags, self.signs, strict=True))
        with c.recording() as squaring:
            curved = either(c, (flag for flag, sign in cases if sign))
            rising = either(c, (flag for flag, sign in cases if sign > 0))
            # Where all the bits are zero no pair differs.
            pairs = itertools.combinations(enumerate(c.and_(curved, bit(w)) for w in time), 2)
            terms = [(a ^ b, int(power_of_two(k + m - 1 - self.cut))) for (k, a), (m, b) in pairs]
            number = Fixed(0, c.store(add_bits(c, [*terms, (curved, self.offset)], self.width)))
        gradient = c.ambient(name, self.gradient_bits, self.frequency)
        add(c, Fixed(0, gradient), number, subtract=rising ^ minus)
        c.undo(squaring)
