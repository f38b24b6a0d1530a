"""Sines, arguments and the arccosine from adders alone. Angles are in turns, modulo one."""

import functools
import math
from fractions import Fraction

import attrs

from cirq_ode.fixed_point.division import SquareRoot
from cirq_ode.fixed_point.multiplication import multiply_into
from cirq_ode.fixed_point.registers import (
    Fixed,
    Format,
    NumberType,
    add,
    add_constant,
    check_number_type,
    dtype_of,
    read_signed,
    width_of,
)
from cirq_ode.maths.exact import evaluate
from cirq_ode.tracing import ONE, ZERO, Bit, Builder, DType, TracedBloq, Wires, bit
from cirq_ode.tracing.dtypes import turns

MIN_BITS = 4

# A step rounds both parts, by sqrt(2) ulp together, and later steps stretch that by under 1.65.
_ULPS_PER_STEP = 2.33


@functools.cache
def _arctangent(step: int) -> Fraction:
    return evaluate(lambda mp: mp.atan(mp.ldexp(1, -step)) / (2 * mp.pi))


def _step_angles(bits: int) -> list[int]:
    return [round(_arctangent(step) * 2**bits) for step in range(bits)]


def _gain_squared(steps: int) -> Fraction:
    return math.prod((1 + Fraction(1, 4**step) for step in range(steps)), start=Fraction(1))


def _micro_rotation(c: Builder, x: Fixed, y: Fixed, step: int, clockwise: Bit) -> None:
    """x + iy *= 1 +- i 2^-step."""
    old_x = Fixed(x.lsb, c.copy(x.wires[step:]))
    add(c, x, y.scaled(-step), subtract=clockwise ^ ONE)
    add(c, y, old_x, subtract=clockwise)


@attrs.frozen
class SinCos(TracedBloq):
    """|angle> -> |angle>|real>|imag> with real + i imag = length exp(2 pi i angle), within `error`.

    It is Volder's CORDIC: `bits` turns by +-arctan(2^-k), each of which takes shifts and additions.

    Attributes:
        bits: The fraction bits of the angle and of the results.
        length: At most one.

    Registers:
        angle: In turns.
        real, imag: Produced. Signed, in `Format.unit_disc(bits)`.

    Cost:
        At most 6 bits (bits + 1) Ands, half of which clear the workspace.
    """

    bits: int
    length: Fraction = Fraction(1)

    @property
    def registers(self) -> dict[str, int]:
        return {"angle": self.bits}

    @property
    def dtypes(self) -> dict[str, DType]:
        part = dtype_of(Format.unit_disc(self.bits))
        return {"angle": turns, "real": part, "imag": part}

    def _residual_bounds(self) -> list[int]:
        """Bounds on the angle still to turn, before each step and after the last."""
        bounds = [1 << self.bits - 2]
        for angle in _step_angles(self.bits):
            bounds.append(max(angle, bounds[-1] - angle))
        return bounds

    @property
    def error(self) -> float:
        angle_ulps = self._residual_bounds()[-1] + self.bits / 2
        ulps = math.tau * angle_ulps * float(self.length) + _ULPS_PER_STEP * (self.bits + 2)
        return math.ldexp(ulps, -self.bits)

    def trace(self, c: Builder, angle: Wires) -> dict[str, Wires]:
        result = Format.unit_disc(self.bits)
        start = self.length / evaluate(lambda mp, g: mp.sqrt(g), _gain_squared(self.bits))
        with c.recording() as turning:
            # Start on the nearer end of the real axis, which leaves a quarter turn at most.
            x, y = result.constant(c, start), result.zero(c)
            c.xor(bit(*angle[-2:]), *x.wires)
            residual = c.copy(angle[:-1])
            bounds = self._residual_bounds()
            for step, turn in enumerate(_step_angles(self.bits)):
                residual = residual[: max(bounds[step : step + 2]).bit_length() + 1]
                overshot = bit(*c.copy(residual[-1:]))
                add_constant(c, residual, turn, subtract=overshot ^ ONE)
                _micro_rotation(c, x, y, step, clockwise=overshot)
        outputs = {"real": c.copy(x.wires), "imag": c.copy(y.wires)}
        c.undo(turning)
        return dict(outputs)


@attrs.frozen
class TwoPhases(TracedBloq):
    """U_decomp: |beta>|coin> -> |beta>|coin>|chi + (-1)^coin phi>, for beta = cos(phi) exp(i chi).

    If beta is within eta <= 1/4 of a point in the unit disc, the mean of the two phases is within
    eta + `error` of that point. The arccosine is the argument of |beta| + i sqrt(1 - |beta|^2).

    Attributes:
        beta: The type of each of its parts: a `QFxp` or a `Format`.
        bits: The width of the angle.

    Registers:
        real, imag: beta.
        coin: Picks one of the two angles.
        angle: Produced. In turns.
        junk: Produced. Workspace that the adjoint clears.

    Cost:
        At most 8 (bits + 1)^2 Ands.
    """

    symbol = "U_decomp"
    label = "two phases (U_decomp)"

    beta: NumberType = attrs.field(validator=check_number_type)
    bits: int

    @property
    def registers(self) -> dict[str, int]:
        return {"real": width_of(self.beta), "imag": width_of(self.beta), "coin": 1}

    @property
    def dtypes(self) -> dict[str, DType]:
        return {"real": dtype_of(self.beta), "imag": dtype_of(self.beta), "angle": turns}

    @property
    def error(self) -> float:
        """In ulps a step: 2.1 for chi, 0.4 for the root, 2 for phi and 2 pi for the step angles."""
        return math.ldexp(12 * (self.bits + 1), -self.bits)

    def trace(self, c: Builder, real: Wires, imag: Wires, coin: Wires) -> dict[str, Wires]:
        working = Format(-self.bits, self.bits + 3)
        x, y = (read_signed(c, self.beta, part).copy(c, working) for part in (real, imag))
        # Mirror beta into the right half plane, which turns it by a half.
        angle = c.store([ZERO] * (self.bits - 1) + [x.is_negative])
        c.xor(bit(angle[-1]), *x.wires, *y.wires)
        self._turn_to_real_axis(c, x, y, angle, ZERO)
        # Now x is |beta| times the gain.
        self._turn_to_real_axis(c, x, self._height_on_circle(c, x), angle, bit(*coin))
        return {"angle": angle}

    def _turn_to_real_axis(self, c: Builder, x: Fixed, y: Fixed, angle: Wires, minus: Bit) -> None:
        for step, turn in enumerate(_step_angles(self.bits)):
            below = bit(*c.store([y.is_negative]))
            _micro_rotation(c, x, y, step, clockwise=below ^ ONE)
            add_constant(c, angle, turn, subtract=below ^ minus)

    def _height_on_circle(self, c: Builder, x: Fixed) -> Fixed:
        """sqrt(gain^2 - x^2), or zero if x is outside the circle."""
        square = x.format.constant(c, _gain_squared(self.bits))
        multiply_into(c, square, x, x.copy(c), subtract=True)
        clamped = [c.and_(bit(wire), square.is_negative ^ ONE) for wire in square.wires[:-1]]
        radicand = c.store([ZERO] * self.bits + clamped)
        root = c.call(SquareRoot(self.bits + 1), radicand=radicand)["root"]
        return x.format.on((*root, *c.alloc(2)))
