"""U_dd by the paper's pyramid, in its linear form."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property
from typing import Self

import attrs
from qualtran import QInt

from cirq_ode.fixed_point import Divide, SinCos
from cirq_ode.fixed_point.logic import any_of, choose, put_larger_first, sorting_network
from cirq_ode.fixed_point.multiplication import MultiplyByConstant, scale_into
from cirq_ode.fixed_point.registers import Fixed, Format, add
from cirq_ode.maths.budget import Declined
from cirq_ode.maths.exact import TWO_PI
from cirq_ode.methods.arithmetic.divided_difference import (
    DividedDifference,
    Energies,
    masked,
    order_is,
)
from cirq_ode.tracing import ONE, Builder, DType, Op, TracedBloq, Wires, bit


@attrs.frozen
class PyramidEntry(TracedBloq):
    """e_jk = i (k - j) (left - right) / (x_j - x_k), or `left` where the sorted ends tie.

    Attributes:
        factor: (k - j) over the inputs' unit.

    Registers:
        high, low: The signed integers of x_j and x_k, of `width` bits.
        left, right: The entries below, each its real part and above it its imaginary part, in
            `Format.unit_disc(bits)`.
        entry: Produced. e_jk, in the same form.
        junk: Produced. Workspace that the adjoint clears.

    Cost:
        Two `MultiplyByConstant`s, two `Divide`s and at most 2 width + 6 (bits + 2) Ands.
    """

    width: int
    bits: int
    factor: Fraction

    @property
    def registers(self) -> dict[str, int]:
        entry = 2 * Format.unit_disc(self.bits).width
        return {"high": self.width, "low": self.width, "left": entry, "right": entry}

    @property
    def dtypes(self) -> dict[str, DType]:
        return {"high": QInt, "low": QInt}

    def _scaling(self, sign: int) -> MultiplyByConstant:
        numerator = Format(-self.bits, self.width + self.bits + 2)
        return MultiplyByConstant(Format(-self.bits, self.bits + 3), sign * self.factor, numerator)

    @property
    def rounding(self) -> float:
        return math.sqrt(2) * (self._scaling(1).error + 2.0**-self.bits)

    def trace(
        self, c: Builder, high: Wires, low: Wires, left: Wires, right: Wires
    ) -> dict[str, Wires]:
        form = Format.unit_disc(self.bits)
        gap = Fixed(0, c.copy(high))
        add(c, gap, Fixed(0, tuple(low)), subtract=ONE)
        apart = any_of(c, map(bit, gap.wires))
        parts = [slice(form.width), slice(form.width, None)]
        entry: list[int] = []
        # Multiplying by i swaps the parts and negates the new real one.
        for own, other, sign in zip(parts, parts[::-1], (-1, 1), strict=True):
            scaling = self._scaling(sign)
            with c.recording() as subtracting:
                difference = form.on(left[other]).copy(c, scaling.a)
                add(c, difference, form.on(right[other]), subtract=ONE)
            numerator = scaling.total.zero(c).wires
            c.call(scaling, a=difference.wires, total=numerator)
            c.undo(subtracting)
            division = Divide(self.width, form.width)
            quotient = c.call(division, numerator=numerator, divisor=gap.wires)["quotient"]
            for tied, divided in zip(left[own], quotient, strict=True):
                entry += choose(c, apart, bit(tied), bit(divided))
        return {"entry": entry}


@attrs.frozen(slots=False)
class Pyramid(DividedDifference):
    """e by the divided difference's own recursion, level by level from exp(-i x_j), after sorting.

    Level l multiplies errors by 2 l over the smallest gap, which is the inputs' unit. So it suits
    wide gaps, and pays in guard bits for narrow ones.

    Registers:
        active, energies, real, imag, junk: As in `DividedDifference`.

    Cost:
        Mainly Q + 1 `SinCos` and Q (Q + 1) / 2 `PyramidEntry`.
    """

    name = "pyramid"

    @classmethod
    def within(cls, inputs: Energies, tolerance: float, bits: int | None = None) -> Self:
        try:
            return super().within(inputs, tolerance, bits)
        except Declined as error:
            gap = f"inputs as close as {float(inputs.unit):.1e} cancel in the pyramid"
            raise Declined(f"{gap}, so {error}") from None

    @property
    def _to_angle(self) -> MultiplyByConstant:
        turns = Format(-self.bits, self.bits)
        return MultiplyByConstant(Format(0, self.inputs.width), -self.inputs.unit / TWO_PI, turns)

    def _entry(self, level: int) -> PyramidEntry:
        return PyramidEntry(self.inputs.width, self.bits, level / self.inputs.unit)

    @cached_property
    def errors(self) -> list[float]:
        errors = [math.tau * self._to_angle.error + SinCos(self.bits).error]
        for level in range(1, self.inputs.order + 1):
            entry = self._entry(level)
            errors.append(max(errors[-1], 2 * float(entry.factor) * errors[-1] + entry.rounding))
        return errors

    def trace(self, c: Builder, active: Wires, energies: Wires) -> dict[str, Wires]:
        x = [
            Format(0, self.inputs.width).zero(c),
            *(y.copy(c) for y in self.inputs.numbers(energies)),
        ]
        # With their sign bits inverted, signed numbers sort as unsigned ones.
        signs = [number.wires[-1] for number in x]
        c.gate(Op.X, *signs)
        for j, k in sorting_network(len(x)):
            put_larger_first(c, x[j].wires, x[k].wires, bit(active[k - 1]))
        c.gate(Op.X, *signs)

        row = [self._phase(c, number) for number in x]
        left_edge = [row[0]]
        for level in range(1, len(x)):
            row = [
                c.call(
                    self._entry(level),
                    high=x[j].wires,
                    low=x[j + level].wires,
                    left=row[j],
                    right=row[j + 1],
                )["entry"]
                for j in range(len(row) - 1)
            ]
            left_edge.append(row[0])

        result = c.alloc(2 * self.result.width)
        for chosen, entry in zip(order_is(active), left_edge, strict=True):
            for source, target in zip(
                masked(c, Fixed(0, entry), chosen).wires, result, strict=True
            ):
                c.xor(bit(source), target)
        return {"real": result[: self.result.width], "imag": result[self.result.width :]}

    def _phase(self, c: Builder, number: Fixed) -> tuple[int, ...]:
        angle = self._to_angle.total.zero(c)
        scale_into(c, angle, number, self._to_angle.constant)
        parts = c.call(SinCos(self.bits), angle=angle.wires)
        return parts["real"] + parts["imag"]
