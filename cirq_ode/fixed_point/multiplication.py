"""Truncated signed multiplication."""

import math
from fractions import Fraction

import attrs

from cirq_ode.fixed_point.bit_heap import signed_digits
from cirq_ode.fixed_point.registers import Fixed, Format, add
from cirq_ode.maths.exact import power_of_two
from cirq_ode.tracing import ONE, ZERO, Builder, TracedBloq, Wires, bit


@attrs.frozen
class MultiplyAccumulate(TracedBloq):
    """|a>|b>|total> -> |a>|b>|total +- a b>, within `error` and modulo the total's range.

    The narrower factor is read as digits of +-1, so a row is one addition or subtraction and
    needs no controlled adder. A row costs at most one And for each bit of the total.
    """

    a: Format
    b: Format
    total: Format
    subtract: bool = False

    @property
    def registers(self) -> dict[str, int]:
        return {"a": self.a.width, "b": self.b.width, "total": self.total.width}

    @property
    def error(self) -> float:
        """One ulp for each row that is cut, and one for all the rows below the grid together."""
        narrow, wide = sorted((self.a.width, self.b.width))
        lowest = self.a.lsb + self.b.lsb - 1 - self.total.lsb
        cut = range(max(lowest, 1 - wide), min(lowest + narrow, 0))
        return (len(cut) + (lowest < 0)) * self.total.ulp

    def trace(self, c: Builder, a: Wires, b: Wires, total: Wires) -> None:
        digits, row = sorted((self.a.on(a), self.b.on(b)), key=lambda factor: len(factor.wires))
        target, sign = self.total.on(total), ONE if self.subtract else ZERO
        # With t_k = 2 digit_k - 1, the factor is (-1 + sum of t_k 2^k) / 2, the top term negated.
        add(c, target, row.scaled(digits.lsb - 1), sign ^ ONE)
        for k, wire in enumerate(digits.wires):
            subtract = bit(wire) if k == len(digits.wires) - 1 else bit(wire) ^ ONE
            add(c, target, row.scaled(digits.lsb + k - 1), sign ^ subtract)


@attrs.frozen
class MultiplyByConstant(TracedBloq):
    """|a>|total> -> |a>|total + constant a>, within `error` and modulo the total's range.

    It takes one addition for each signed digit of the constant.
    """

    a: Format
    constant: Fraction
    total: Format

    @property
    def registers(self) -> dict[str, int]:
        return {"a": self.a.width, "total": self.total.width}

    @property
    def _digits(self) -> list[tuple[int, int]]:
        """The constant, rounded so that its last digit times the largest a is one ulp."""
        finest = self.total.lsb - (self.a.lsb + self.a.width - 1)
        rounded = round(self.constant / power_of_two(finest))
        return [(finest + position, digit) for position, digit in signed_digits(rounded)]

    @property
    def error(self) -> float:
        digits = self._digits
        rounding = abs(self.constant - sum(digit * power_of_two(k) for k, digit in digits))
        cut_rows = sum(self.a.lsb + k < self.total.lsb for k, _ in digits)
        return math.ldexp(rounding, self.a.lsb + self.a.width - 1) + cut_rows * self.total.ulp

    def trace(self, c: Builder, a: Wires, total: Wires) -> None:
        for exponent, digit in self._digits:
            add(c, self.total.on(total), self.a.on(a).scaled(exponent), ONE if digit < 0 else ZERO)


def multiply_into(c: Builder, total: Fixed, a: Fixed, b: Fixed, subtract: bool = False) -> None:
    product = MultiplyAccumulate(a.format, b.format, total.format, subtract)
    c.call(product, a=a.wires, b=b.wires, total=total.wires)


def scale_into(c: Builder, total: Fixed, a: Fixed, constant: Fraction) -> None:
    c.call(MultiplyByConstant(a.format, constant, total.format), a=a.wires, total=total.wires)


# A complex number's real part, and its imaginary part unless that is known to be zero.
Complex = tuple[Fixed, ...]


def multiply_complex_into(c: Builder, total: Complex, a: Complex, b: Complex) -> None:
    """total += a b. Each part of the total takes at most two real products."""
    for j, a_part in enumerate(a):
        for k, b_part in enumerate(b):
            multiply_into(c, total[(j + k) % 2], a_part, b_part, subtract=j + k == 2)
