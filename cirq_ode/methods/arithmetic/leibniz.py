"""U_dd by Leibniz's rule, which doubles the time."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Self

import attrs

from cirq_ode.fixed_point import SinCos
from cirq_ode.fixed_point.cordic import MIN_BITS
from cirq_ode.fixed_point.multiplication import (
    Complex,
    MultiplyByConstant,
    multiply_complex_into,
    scale_into,
)
from cirq_ode.fixed_point.registers import Format, add
from cirq_ode.maths.budget import fewest_bits, narrowest
from cirq_ode.maths.exact import TWO_PI
from cirq_ode.methods.arithmetic.divided_difference import (
    DividedDifference,
    Energies,
    masked,
    order_is,
)
from cirq_ode.methods.segments.paths import split
from cirq_ode.tracing import Builder, TracedBloq, Wires

Span = tuple[int, int]


def _spans(order: int, first_row_only: bool = False) -> list[Span]:
    return [(j, k) for j in range(1 if first_row_only else order + 1) for k in range(j, order + 1)]


def _entry_format(bits: int, hops: int) -> Format:
    """Entries are g = e / hops!, which takes the binomials out of the rule."""
    return Format.covering(1.5 / math.factorial(hops), -bits)


def _entries(wires: Wires, spans: Sequence[Span], bits: int) -> dict[Span, Complex]:
    formats = [_entry_format(bits, k - j) for j, k in spans]
    parts = split(wires, [2 * form.width for form in formats])
    return {
        span: (form.on(part[: form.width]), form.on(part[form.width :]))
        for span, form, part in zip(spans, formats, parts, strict=True)
    }


@attrs.frozen
class DoubleTime(TracedBloq):
    """g_jk(2 tau) = 2^(j - k) times the sum over m of g_jm(tau) g_mk(tau).

    g_jk(tau) is e(tau x_j..tau x_k) / (k - j)!, for j <= k.

    Registers:
        table: Each g_jk(tau), row by row from the lowest bits, as a real and an imaginary part.
        doubled: Produced. The same at 2 tau, or only its row j = 0 if `first_row_only`.

    Cost:
        4 C(Q + 3, 3) `MultiplyAccumulate`s, or 4 C(Q + 2, 2) for the first row.
    """

    order: int
    bits: int
    first_row_only: bool

    def _size(self, first_row_only: bool) -> int:
        spans = _spans(self.order, first_row_only)
        return sum(2 * _entry_format(self.bits, k - j).width for j, k in spans)

    @property
    def registers(self) -> dict[str, int]:
        return {"table": self._size(False)}

    def trace(self, c: Builder, table: Wires) -> dict[str, Wires]:
        old = _entries(table, _spans(self.order), self.bits)
        doubled = c.alloc(self._size(self.first_row_only))
        new = _entries(doubled, _spans(self.order, self.first_row_only), self.bits)
        for (j, k), entry in new.items():
            for m in range(j, k + 1):
                with c.recording() as copying:
                    second = tuple(part.copy(c) for part in old[m, k]) if j == k else old[m, k]
                multiply_complex_into(c, entry, tuple(p.scaled(j - k) for p in old[j, m]), second)
                c.undo(copying)
        return {"doubled": doubled}


@attrs.frozen(slots=False)
class Leibniz(DividedDifference):
    """e from each span's mean phase at dt / 2^levels, by doubling the time `levels` times.

    A span is a run x_j..x_k of the inputs. The starting error is half the variance of its phase, so
    it falls fourfold with each level, and the levels grow as the logarithm of the inputs' spread.
    It suits any spread.

    Registers:
        active, energies, real, imag, junk: As in `DividedDifference`.

    Cost:
        Mainly `levels` `DoubleTime`s, after at most (Q + 1) (Q + 2) / 2 `SinCos`.
    """

    name = "leibniz"

    levels: int = 0

    @classmethod
    def within(cls, inputs: Energies, tolerance: float, bits: int | None = None) -> Self:
        levels = fewest_bits(lambda n: inputs.weigh(_errors(inputs, n)), 0.75 * tolerance)
        return narrowest(lambda trial: cls(inputs, trial, levels), tolerance, MIN_BITS, bits)

    def _to_angle(self, hops: int) -> MultiplyByConstant:
        total = Format(0, self.inputs.width + self.inputs.order.bit_length())
        factor = -self.inputs.unit / (TWO_PI * (hops + 1) * 2**self.levels)
        return MultiplyByConstant(total, factor, Format(-self.bits, self.bits))

    def _start(self, hops: int) -> SinCos:
        return SinCos(self.bits, Fraction(1, math.factorial(hops)))

    @cached_property
    def errors(self) -> list[float]:
        spans = range(self.inputs.order + 1)
        starting = [
            math.tau * self._to_angle(m).error + math.factorial(m) * self._start(m).error
            for m in spans
        ]
        # Each part of an entry sums 2 (m + 1) real products, of at most bits + 3 rows.
        product = math.ldexp(self.bits + 3, -self.bits)
        doubling = [math.factorial(m) * math.sqrt(2) * 2 * (m + 1) * product for m in spans]
        return _errors(self.inputs, self.levels, starting, doubling)

    def trace(self, c: Builder, active: Wires, energies: Wires) -> dict[str, Wires]:
        order = self.inputs.order
        table = self._starting_table(c, energies)
        for level in range(1, self.levels + 1):
            step = DoubleTime(order, self.bits, first_row_only=level == self.levels)
            table = c.call(step, table=table)["doubled"]
        first_row = _entries(table, _spans(order, first_row_only=True), self.bits)
        result = self.result.zero(c), self.result.zero(c)
        for q, chosen in enumerate(order_is(active)):
            for total, part in zip(result, first_row[0, q], strict=True):
                scale_into(c, total, masked(c, part, chosen), Fraction(math.factorial(q)))
        return {"real": result[0].wires, "imag": result[1].wires}

    def _starting_table(self, c: Builder, energies: Wires) -> Wires:
        x = dict(enumerate(self.inputs.numbers(energies), 1))
        table: list[int] = []
        for j, k in _spans(self.inputs.order, first_row_only=not self.levels):
            to_angle = self._to_angle(k - j)
            if j == k:
                total = to_angle.a.zero(c)
            if k:
                add(c, total, x[k])
            with c.recording() as averaging:
                angle = to_angle.total.zero(c).wires
                c.call(to_angle, a=total.wires, total=angle)
            parts = c.call(self._start(k - j), angle=angle)
            c.undo(averaging)
            width = _entry_format(self.bits, k - j).width
            table += parts["real"][:width] + parts["imag"][:width]
        return table


def _errors(
    inputs: Energies, levels: int, starting: Sequence[float] = (), doubling: Sequence[float] = ()
) -> list[float]:
    """Bounds on the error in e for spans of each length, given the rounding at each stage."""
    spans = range(inputs.order + 1)
    starting, doubling = (rounding or [0.0] * len(spans) for rounding in (starting, doubling))
    spreads = [math.ldexp(inputs.unit * inputs.reach(m), -levels) for m in spans]
    errors = [min(2.0, spreads[m] ** 2 / (8 * (m + 2)) + starting[m]) for m in spans]
    for _ in range(levels):
        errors = [
            min(
                2.0,
                doubling[m]
                + sum(
                    math.comb(m, i) * errors[i] * (2 + errors[m - i]) / 2**m for i in range(m + 1)
                ),
            )
            for m in spans
        ]
        # An entry that may have overflowed spoils every longer one.
        errors = [
            2.0 if worst > 0.5 else error
            for error, worst in zip(errors, itertools.accumulate(errors, max), strict=True)
        ]
    return errors
