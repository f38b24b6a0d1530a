"""Any one-qubit unitary as steps, exact in its global phase."""

import cmath
import math
from fractions import Fraction

from numpy.typing import NDArray

from cirq_ode.tracing.builder import Builder, bit
from cirq_ode.tracing.routine import Op, Rotation

# Marks a rotation whose tolerance is set later, from how many the whole circuit holds.
SHARED_TOLERANCE = 0.0

# An angle or a matrix entry this close to a special value is that value, rounded.
_ROUNDING = 1e-14


def add_one_qubit(c: Builder, u: NDArray, wire: int, tolerance: float) -> None:
    """u = phase P(after) Ry(tilt) P(before), with nothing to spare when u is sparse."""
    if abs(u[0, 0]) < _ROUNDING:
        c.gate(Op.X, wire)
        u = u[:, ::-1]
    c.global_phase(turns_of(u[0, 0]))
    if abs(u[1, 0]) < _ROUNDING:
        c.phase(bit(wire), turns_of(u[1, 1] / u[0, 0]), tolerance)
        return
    tilt = turns_of(complex(abs(u[0, 0]), abs(u[1, 0])) ** 2) % 1
    before, after = turns_of(-u[0, 1] / u[0, 0]), turns_of(u[1, 0] / u[0, 0])
    c.phase(bit(wire), before, tolerance)
    c.rotate_y(wire, Rotation(tilt, tolerance))
    c.phase(bit(wire), after, tolerance)


def turns_of(value: complex) -> Fraction:
    turns = cmath.phase(value) / math.tau
    eighths = Fraction(round(8 * turns), 8)
    return eighths if abs(turns - eighths) < _ROUNDING else Fraction(turns)
