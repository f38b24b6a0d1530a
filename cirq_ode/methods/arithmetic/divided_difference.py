"""What the three divided-difference schemes share."""

from __future__ import annotations

import abc
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import ClassVar, Self

import attrs

from cirq_ode.fixed_point.bit_heap import signed_width
from cirq_ode.fixed_point.cordic import MIN_BITS
from cirq_ode.fixed_point.registers import Fixed, Format, dtype_of
from cirq_ode.maths.budget import narrowest
from cirq_ode.methods.segments.paths import split
from cirq_ode.tracing import ONE, ZERO, Bit, Builder, DType, TracedBloq, Wires, bit

# Past this error a register may overflow. The circuit still applies a mean of two phases, so the
# path's error is then two at most.
SAFE_ERROR = 0.2


@attrs.frozen
class Energies:
    """The inputs x_1..x_Q, each `unit` radians times a signed integer. x_0 is zero.

    Attributes:
        step: Bounds the integer's change in one hop.
        spread: Bounds the difference of any two of the integers.
        weights: The weight of the paths of each order, 0 to Q.
    """

    unit: Fraction
    step: int
    spread: int
    weights: tuple[float, ...]

    @property
    def order(self) -> int:
        return len(self.weights) - 1

    @property
    def width(self) -> int:
        return signed_width(self.reach(self.order))

    def reach(self, hops: int) -> int:
        """Bounds the spread of the integers over that many hops."""
        return min(hops * self.step, self.spread)

    def weigh(self, errors: Sequence[float]) -> float:
        return math.fsum(
            weight * (error if error <= SAFE_ERROR else 2.0)
            for weight, error in zip(self.weights, errors, strict=True)
        )

    def numbers(self, wires: Wires, lsb: int = 0) -> list[Fixed]:
        return [Fixed(lsb, tuple(part)) for part in split(wires, [self.width] * self.order)]


@attrs.frozen(slots=False)
class DividedDifference(TracedBloq):
    """U_dd: |active>|x> -> |active>|x>|e(x_0..x_q)>|junk>, on a path of any order q.

    e is the divided difference of exp(-ix), times q! i^q so that |e| <= 1. Each subclass is a
    scheme, a way to compute it.

    Registers:
        active: For each hop, whether it happens: q in unary.
        energies: x_1..x_Q as `inputs` describes them, x_1 lowest. They are zero after the last hop.
        real, imag: Produced. e in the format `result`, within `errors[q]` if that is at most
            `SAFE_ERROR`.
        junk: Produced. Workspace that the adjoint clears.

    Cost:
        Each scheme gives its own.
    """

    symbol = "U_dd"
    label = "divided difference (U_dd)"
    name: ClassVar[str]

    inputs: Energies
    bits: int

    @classmethod
    def within(cls, inputs: Energies, tolerance: float, bits: int | None = None) -> Self:
        """The narrowest whose weighted error meets the tolerance. It may raise `Declined`."""
        return narrowest(lambda trial: cls(inputs, trial), tolerance, MIN_BITS, bits)

    @property
    def registers(self) -> dict[str, int]:
        return {"active": self.inputs.order, "energies": self.inputs.order * self.inputs.width}

    @property
    def dtypes(self) -> dict[str, DType]:
        return dict.fromkeys(("real", "imag"), dtype_of(self.result))

    @property
    def result(self) -> Format:
        return Format.unit_disc(self.bits)

    @property
    @abc.abstractmethod
    def errors(self) -> Sequence[float]:
        """A bound for each order, 0 to Q."""

    @property
    def error(self) -> float:
        return self.inputs.weigh(self.errors)


def order_is(active: Wires) -> list[Bit]:
    """For q from 0 to Q, whether the path has exactly q hops."""
    flags = [ONE, *map(bit, active), ZERO]
    return [a ^ b for a, b in zip(flags, flags[1:], strict=False)]


def masked(c: Builder, number: Fixed, condition: Bit) -> Fixed:
    """A copy of the number where the condition holds, and zero elsewhere."""
    return number.format.on([wire for w in number.wires for wire in c.and_(condition, bit(w))])
