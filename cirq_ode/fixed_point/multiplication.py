"""Truncated signed multiplication."""

import math
from fractions import Fraction

import attrs

from cirq_ode.fixed_point.bit_heap import signed_digits
from cirq_ode.fixed_point.registers import (
    Fixed,
    Format,
    NumberType,
    add,
    check_number_type,
    dtype_of,
    read_signed,
    width_of,
)
from cirq_ode.maths.exact import power_of_two
from cirq_ode.tracing import ONE, ZERO, Builder, DType, TracedBloq, Wires, bit


@attrs.frozen
class MultiplyAccumulate(TracedBloq):
    """|a>|b>|total> -> |a>|b>|total +- a b>, within `error` and modulo the total's range.

    The narrower factor is read as digits of +-1. Each digit adds or subtracts one shifted copy of
    the other factor, a row, so no adder needs a control.

    Attributes:
        a, b, total: Each register's type: a `QFxp`, signed or not, or a `Format`.
        subtract: Whether to subtract the product.

    Registers:
        a, b: The factors.
        total: The sum. Rows are rounded down to its last bit.

    Cost:
        At most (m + 1) (n - 1) Ands, for a total of n bits and a narrower factor of m. An unsigned
        factor counts as one bit wider.
    """

    a: NumberType = attrs.field(validator=check_number_type)
    b: NumberType = attrs.field(validator=check_number_type)
    total: NumberType = attrs.field(validator=check_number_type)
    subtract: bool = False

    @property
    def registers(self) -> dict[str, int]:
        return {"a": width_of(self.a), "b": width_of(self.b), "total": width_of(self.total)}

    @property
    def dtypes(self) -> dict[str, DType]:
        return {"a": dtype_of(self.a), "b": dtype_of(self.b), "total": dtype_of(self.total)}

    @property
    def error(self) -> float:
        """One ulp for each row that is cut, and one for all the rows below the grid together."""
        a, b, total = map(Format.holding, (self.a, self.b, self.total))
        narrow, wide = sorted((a.width, b.width))
        lowest = a.lsb + b.lsb - 1 - total.lsb
        cut = range(max(lowest, 1 - wide), min(lowest + narrow, 0))
        return (len(cut) + (lowest < 0)) * total.ulp

    def trace(self, c: Builder, a: Wires, b: Wires, total: Wires) -> None:
        with c.recording() as extending:
            factors = read_signed(c, self.a, a), read_signed(c, self.b, b)
        digits, row = sorted(factors, key=lambda factor: len(factor.wires))
        # A sum that wraps around is the same with a sign or without.
        target, sign = Format.holding(self.total).on(total), ONE if self.subtract else ZERO
        # With t_k = 2 digit_k - 1, the factor is (-1 + sum of t_k 2^k) / 2, the top term negated.
        add(c, target, row.scaled(digits.lsb - 1), sign ^ ONE)
        for k, wire in enumerate(digits.wires):
            subtract = bit(wire) if k == len(digits.wires) - 1 else bit(wire) ^ ONE
            add(c, target, row.scaled(digits.lsb + k - 1), sign ^ subtract)
        c.undo(extending)


@attrs.frozen
class MultiplyByConstant(TracedBloq):
    """|a>|total> -> |a>|total + constant a>, within `error` and modulo the total's range.

    The constant is written as the fewest terms +-2^k, and each adds one shifted copy of a.

    Attributes:
        a, total: Each register's type: a `QFxp`, signed or not, or a `Format`.
        constant: Rounded to the bits that can show in the total.

    Registers:
        a: The factor.
        total: The sum. Each copy is rounded down to its last bit.

    Cost:
        At most n - 1 Ands for each term of the rounded constant, for a total of n bits.
    """

    a: NumberType = attrs.field(validator=check_number_type)
    constant: Fraction
    total: NumberType = attrs.field(validator=check_number_type)

    @property
    def registers(self) -> dict[str, int]:
        return {"a": width_of(self.a), "total": width_of(self.total)}

    @property
    def dtypes(self) -> dict[str, DType]:
        return {"a": dtype_of(self.a), "total": dtype_of(self.total)}

    @property
    def _digits(self) -> list[tuple[int, int]]:
        """The constant, rounded so that its last digit times the largest a is one ulp."""
        a, total = Format.holding(self.a), Format.holding(self.total)
        finest = total.lsb - (a.lsb + a.width - 1)
        rounded = round(self.constant / power_of_two(finest))
        return [(finest + position, digit) for position, digit in signed_digits(rounded)]

    @property
    def error(self) -> float:
        a, total, digits = Format.holding(self.a), Format.holding(self.total), self._digits
        rounding = abs(self.constant - sum(digit * power_of_two(k) for k, digit in digits))
        cut_rows = sum(a.lsb + k < total.lsb for k, _ in digits)
        return math.ldexp(rounding, a.lsb + a.width - 1) + cut_rows * total.ulp

    def trace(self, c: Builder, a: Wires, total: Wires) -> None:
        with c.recording() as extending:
            row = read_signed(c, self.a, a)
        target = Format.holding(self.total).on(total)
        for exponent, digit in self._digits:
            add(c, target, row.scaled(exponent), ONE if digit < 0 else ZERO)
        c.undo(extending)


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
