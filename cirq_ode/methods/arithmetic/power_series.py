"""U_dd by the power series in the complete symmetric polynomials h_n."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import attrs

from cirq_ode.fixed_point.multiplication import MultiplyAccumulate, multiply_into
from cirq_ode.fixed_point.registers import Format, add
from cirq_ode.maths.budget import MAX_BITS, Declined
from cirq_ode.maths.exact import power_of_two
from cirq_ode.methods.arithmetic.divided_difference import DividedDifference, order_is
from cirq_ode.tracing import ZERO, Builder, Wires

# The terms peak near exp(spread) before they cancel. By this many the other schemes are cheaper.
_MAX_TERMS = 100
_MAX_SPREAD = 64


@attrs.frozen(slots=False)
class PowerSeries(DividedDifference):
    """e = sum of (-i)^n q! / (q + n)! h_n(x), by h[n] += x_j h[n - 1] for each j and rising n.

    h_n is the sum of all products of n of the x_j, repeats allowed. The scheme is real, in place
    and free of division, sorting and ties, and suits small x. Each of truncation, the h_n and the
    weights is kept to about 2^-bits, weighted by order. Its option is named "series".

    Registers:
        active, energies, real, imag, junk: As in `DividedDifference`.

    Cost:
        Q additions and (Q + 1) terms - Q `MultiplyAccumulate`s, or nothing if `terms` is zero.
    """

    name = "series"

    def __attrs_post_init__(self) -> None:
        if (spread := float(self.inputs.unit * self.inputs.reach(self.inputs.order))) > _MAX_SPREAD:
            raise Declined(f"x spreads over {spread:.3g}, and the power series suits small x")

    @cached_property
    def _input(self) -> Format:
        """The inputs read as y = x / mantissa, so that the mantissa enters only the weights."""
        return Format(math.frexp(self.inputs.unit)[1] - 1, self.inputs.width)

    def _weight(self, order: int, n: int) -> Fraction:
        mantissa = self.inputs.unit / power_of_two(self._input.lsb)
        return Fraction(round(mantissa * 2**MAX_BITS), 2**MAX_BITS) ** n / math.perm(order + n, n)

    @cached_property
    def _rough_weights(self) -> list[list[float]]:
        mantissa = 2 * math.frexp(self.inputs.unit)[0]
        return [
            [mantissa**n / math.perm(q + n, n) for n in range(_MAX_TERMS + 2)] for q in self._orders
        ]

    @property
    def _orders(self) -> range:
        return range(self.inputs.order + 1)

    def _propagate(self, start: list[float], injected: Sequence[float]) -> list[list[float]]:
        """Runs the recurrence on bounds, adding `injected` at each step. One row for each q."""
        rows = [start]
        for j in self._orders[1:]:
            row, y = [start[0]], self.inputs.reach(j) * self._input.ulp
            for n in range(1, len(start)):
                row.append(rows[-1][n] + y * row[-1] + injected[n])
            rows.append(row)
        return rows

    @cached_property
    def _sizes(self) -> list[list[float]]:
        """Bounds on h_n."""
        return self._propagate([1.0] + [0.0] * (_MAX_TERMS + 1), [0.0] * (_MAX_TERMS + 2))

    def _truncation(self, terms: int) -> list[float]:
        """Taylor's remainder: the first term left out, on the inputs' magnitudes."""
        return [self._rough_weights[q][terms + 1] * self._sizes[q][terms + 1] for q in self._orders]

    @cached_property
    def terms(self) -> int:
        """The highest n."""
        enough = (n for n in range(_MAX_TERMS) if self._meets_bits(self._truncation(n)))
        return next(enough, _MAX_TERMS)

    def _meets_bits(self, errors: Sequence[float]) -> bool:
        return self.inputs.weigh(errors) <= 2.0**-self.bits

    def _lsb_for(self, sensitivity: float) -> int:
        """The grid on which an ulp, so amplified, is one term's share of 2^-bits."""
        return -self.bits - math.frexp(sensitivity * max(1, self.terms))[1]

    @property
    def result(self) -> Format:
        return Format.unit_disc(-self._lsb_for(2 * self.bits))

    @cached_property
    def _polynomials(self) -> tuple[list[Format], list[list[float]]]:
        """The format of each h_n, and its rounding error on a path of each order."""
        order, weights = self.inputs.order, self.inputs.weights
        formats, injected = [Format(0, 2)], [0.0]
        for n in range(1, self.terms + 1):
            sensitivity = math.fsum(
                weights[q] * self._rough_weights[q][m] * self._sizes[q][m - n]
                for q in self._orders[1:]
                for m in range(n, self.terms + 1)
            )
            rows = min(self._input.width, formats[-1].width) + 1 if n > 1 else 1
            lsb = self._lsb_for(sensitivity * order * rows)
            injected.append(math.ldexp(rows, lsb))
            drift = self._propagate([0.0] * (n + 1), injected)[order][n]
            formats.append(Format.covering(self._sizes[order][n] + drift, lsb))
        errors = self._propagate([0.0] * len(injected), injected)
        # A hop that does not happen still rounds, though it amplifies nothing.
        return formats, [
            [error + (order - q) * added for error, added in zip(errors[q], injected, strict=True)]
            for q in self._orders
        ]

    def _weight_format(self, n: int) -> Format:
        sizes = (w * self._sizes[q][n] for q, w in enumerate(self.inputs.weights))
        lsb = self._lsb_for(math.fsum(sizes))
        return Format.covering(self._rough_weights[1][n] + math.ldexp(1, lsb), lsb)

    @cached_property
    def errors(self) -> list[float]:
        formats, drifts = self._polynomials
        errors = self._truncation(self.terms)
        for n in range(1, self.terms + 1):
            weight = self._weight_format(n)
            product = MultiplyAccumulate(weight, formats[n], self.result).error
            errors[0] += product
            for q in self._orders[1:]:
                size = self._sizes[q][n] + drifts[q][n]
                errors[q] += (
                    self._rough_weights[q][n] * drifts[q][n] + size * weight.ulp / 2 + product
                )
        return errors

    def trace(self, c: Builder, active: Wires, energies: Wires) -> dict[str, Wires]:
        h = {n: form.zero(c) for n, form in enumerate(self._polynomials[0]) if n}
        for y in self.inputs.numbers(energies, self._input.lsb):
            for n in h:
                if n == 1:
                    add(c, h[1], y)
                else:
                    multiply_into(c, h[n], y, h[n - 1])
        parts = self.result.constant(c, 1), self.result.zero(c)
        for n in h:
            form = self._weight_format(n)
            columns = [ZERO] * form.width
            for q, chosen in list(enumerate(order_is(active)))[1:]:
                content = form.encode(self._weight(q, n))
                columns = [v ^ chosen if content >> k & 1 else v for k, v in enumerate(columns)]
            with c.recording() as loading:
                weight = form.on(c.store(columns))
            multiply_into(c, parts[n % 2], weight, h[n], subtract=n % 4 in (1, 2))
            c.undo(loading)
        return {"real": parts[0].wires, "imag": parts[1].wires}
