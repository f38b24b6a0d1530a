"""One-qubit gates that wait to be applied together."""

import cmath
import math
from typing import TypeAlias

from cirq_ode.tracing import Op, Rotation

# Row by row. Python multiplies these faster than NumPy does.
Matrix: TypeAlias = tuple[complex, complex, complex, complex]

_ROOT_HALF = math.sqrt(0.5)
_FIXED: dict[Op, Matrix] = {
    Op.H: (_ROOT_HALF, _ROOT_HALF, _ROOT_HALF, -_ROOT_HALF),
    Op.X: (0, 1, 1, 0),
    Op.Z: (1, 0, 0, -1),
    Op.S: (1, 0, 0, 1j),
    Op.S_INVERSE: (1, 0, 0, -1j),
    Op.T: (1, 0, 0, complex(_ROOT_HALF, _ROOT_HALF)),
    Op.T_INVERSE: (1, 0, 0, complex(_ROOT_HALF, -_ROOT_HALF)),
}
ONE_QUBIT_OPS = frozenset({*_FIXED, Op.PHASE, Op.RY})


def matrix_of(op: Op, rotation: Rotation | None) -> Matrix:
    if rotation is None:
        return _FIXED[op]
    if op is Op.PHASE:
        return 1, 0, 0, cmath.exp(1j * math.tau * float(rotation.turns))
    half = math.pi * float(rotation.turns)
    return math.cos(half), -math.sin(half), math.sin(half), math.cos(half)


def product(later: Matrix, earlier: Matrix) -> Matrix:
    (a, b, c, d), (e, f, g, h) = later, earlier
    return a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h
