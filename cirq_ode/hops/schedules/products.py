"""Products of two registers with no And but those of the sum, and a sine made of them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import attrs

from cirq_ode.fixed_point.bit_heap import (
    WeightedBits,
    add_bits,
    signed,
    signed_width,
    twos_complement,
)
from cirq_ode.fixed_point.logic import one_hot
from cirq_ode.hops.schedules.curves import load
from cirq_ode.maths.exact import TWO_PI, evaluate
from cirq_ode.tracing import ONE, Bit, Builder, TracedBloq, Wires, bit

_MAX_ADDRESS_BITS = 9


def product(value: Sequence[Bit], digits: Sequence[Bit], exponent: int) -> WeightedBits:
    """A signed integer times the sum over k of +-2^(exponent + k), with + where digit k is one."""
    terms: WeightedBits = []
    halves = 0
    for shift, digit in enumerate(digits, exponent):
        if shift >= 0:
            terms += signed([(y, w << shift) for y, w in twos_complement(value)], digit ^ ONE)
        elif -shift < len(value):
            # The row, rounded down, plus a half. Inverting its bits then negates it exactly.
            terms += twos_complement([y ^ digit ^ ONE for y in value[-shift:]])
            halves += 1
    return [*terms, (ONE, halves // 2)]


def product_error(width: int, num_digits: int, exponent: int) -> float:
    """A half for each row that is cut and for their odd half, and one for all the rows below."""
    cut = len(range(max(exponent, 1 - width), min(exponent + num_digits, 0)))
    return (cut + cut % 2) / 2 + (exponent <= -width)


@attrs.frozen(slots=False)
class Sine(TracedBloq):
    """|a> -> |a>|value>, a signed integer with value + 1/2 within `error` of size sin(angle).

    The angle is (a + 1/2) / 2^angle_bits turns. Its top two bits fold it into the first quadrant,
    the next few look up a Taylor polynomial, and Horner's rule evaluates that on the rest.

    Registers:
        angle: a.
        value, junk: Produced. The result, and the Ands that the adjoint clears.

    Cost:
        Under width^2 Ands.
    """

    label = "schedules"

    angle_bits: int
    size: Fraction

    @property
    def registers(self) -> dict[str, int]:
        return {"angle": self.angle_bits}

    @property
    def width(self) -> int:
        return self._stages[-1][0]

    @property
    def error(self) -> float:
        return self._stages[-1][1]

    @cached_property
    def _address_bits(self) -> int:
        def ands(address_bits: int) -> float:
            stages = self._stages_for(address_bits)
            return 2**address_bits + sum(w * w / 2 for w, _ in stages[:-1]) + stages[-1][0]

        return min(range(min(_MAX_ADDRESS_BITS, self.angle_bits - 2) + 1), key=ands)

    @cached_property
    def _stages(self) -> list[tuple[int, float]]:
        return self._stages_for(self._address_bits)

    def _stages_for(self, address_bits: int) -> list[tuple[int, float]]:
        """The width and the error of each of Horner's sums, from the highest power down."""
        reach, digits = math.tau / (8 << address_bits), self.angle_bits - 2 - address_bits
        sizes = [float(self.size)]
        while (remainder := sizes[-1] * reach / len(sizes)) > 1:
            sizes.append(remainder)
        stages: list[tuple[int, float]] = []
        bound = error = 0.0
        for size in reversed(sizes):
            rounding = 0.5 + (product_error(stages[-1][0], digits, -digits) if stages else 0)
            bound, error = bound + size + rounding, error + rounding
            stages.append((signed_width(math.ceil(bound) + 1), error))
        # The last sum is the sine itself, which is smaller than the sum of its terms' bounds.
        error += remainder
        return [*stages[:-1], (signed_width(math.ceil(self.size + error) + 1), error)]

    def trace(self, c: Builder, angle: Wires) -> dict[str, Wires]:
        *rest, mirrored, negative = map(bit, angle)
        folded = [digit ^ mirrored for digit in rest]
        cut, cells = len(folded) - self._address_bits, 1 << self._address_bits
        flags = [*map(bit, one_hot(c, folded[cut:], cells, ONE))]
        centres = [TWO_PI * Fraction(2 * k + 1, 8 * cells) for k in range(cells)]
        derivatives = [
            [evaluate(lambda mp, x: mp.sin(x), centre) for centre in centres],
            [evaluate(lambda mp, x: mp.cos(x), centre) for centre in centres],
        ]
        total: list[Bit] = []
        for power, (width, _) in zip(range(len(self._stages))[::-1], self._stages, strict=True):
            factor = self.size * (TWO_PI / (8 * cells)) ** power / math.factorial(power)
            factor *= (-1) ** (power // 2)
            offset = Fraction(not power, 2)
            entries = (round(factor * value - offset) for value in derivatives[power % 2])
            terms = twos_complement(load(c, zip(flags, entries, strict=True), width))
            total = add_bits(c, terms + product(total, folded[:cut], -cut), width)
        return {"value": c.store(digit ^ negative for digit in total)}
