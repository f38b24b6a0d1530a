"""Registers as plain matrices, which owe nothing to `Expression`."""

import functools
import math
import types

import cirq
import numpy as np
from openfermion import FermionOperator

import cirq_ode


class Matrix:
    """Has the members of `Expression`, so that one function can build both."""

    def __init__(self, array):
        self.array = np.asarray(array, complex)

    def _of(self, other):
        return other.array if isinstance(other, Matrix) else other * np.eye(len(self.array))

    def __add__(self, other):
        return Matrix(self.array + self._of(other))

    def __mul__(self, other):
        return Matrix(self.array @ self._of(other))

    def __sub__(self, other):
        return self + -1 * other

    def __rsub__(self, other):
        return -1 * self + other

    def __pow__(self, exponent):
        return Matrix(np.linalg.matrix_power(self.array, exponent))

    __radd__, __rmul__ = __add__, __mul__

    def adjoint(self):
        return Matrix(self.array.conj().T)

    def apply(self, function):
        return Matrix(np.diag([function(round(x.real)) for x in self.array.diagonal()]))


def both(build, spins=0, **registers):
    """`build(ops)` as an expression on its qubits, and as an array.

    The spins come first, as `ops.X[k]` and so on, and as fermions `ops.a[k]`. Each register is
    given by its bits, its lowest value and whether it is periodic.
    """
    width = spins + sum(bits for bits, _, _ in registers.values())
    qubits, ours, theirs = cirq.LineQubit.range(width), {}, {}

    def placed(matrix, start):
        after = 2**width // 2**start // len(matrix)
        return Matrix(functools.reduce(np.kron, [np.eye(2**start), matrix, np.eye(after)]))

    def shift(size, periodic, start, k):
        return placed(np.roll(np.eye(size), k, axis=0) if periodic else np.eye(size, k=-k), start)

    for name in "XYZ":
        pauli = getattr(cirq, name)
        ours[name] = [cirq_ode.Expression(pauli(qubit)) for qubit in qubits]
        theirs[name] = [placed(cirq.unitary(pauli), k) for k in range(width)]
    ours["a"] = [cirq_ode.Expression(FermionOperator(str(k))) for k in range(spins)]
    lowering = (placed(np.eye(2, k=1), k) for k in range(spins))
    theirs["a"] = [math.prod(theirs["Z"][:k], start=a) for k, a in enumerate(lowering)]
    start = spins
    for name, (bits, lowest, periodic) in registers.items():
        ours[name] = cirq_ode.Register(qubits[start : start + bits], lowest, periodic)
        theirs[name] = placed(np.diag(lowest + np.arange(2**bits)), start)
        theirs[name].shift = functools.partial(shift, 2**bits, periodic, start)
        start += bits
    expression, matrix = (build(types.SimpleNamespace(**ops)) for ops in (ours, theirs))
    return expression + 0 * sum(ours["Z"]), matrix.array


def hermitian(operator):
    return operator + operator.adjoint()


def well(r):
    return -2 / math.sqrt(r + 0.3)


CASES = {
    "an open shift in a well": lambda: both(
        lambda o: hermitian(o.x.shift(1)) + (o.x * o.x).apply(well), x=(4, -7, False)
    ),
    "periodic shifts, and a square": lambda: both(
        lambda o: (
            hermitian(0.7 * o.x.shift(1) + 0.3j * o.y.shift(-3))
            + 0.4 * o.x.shift(2)
            + 0.3 * o.x * o.y
            + o.y**2
        ),
        x=(2, -2, True),
        y=(3, -5, True),
    ),
    "two particles that repel": lambda: both(
        lambda o: (
            hermitian((0.6 + 0.5j) * o.x.shift(1) + o.y.shift(2))
            - ((o.x - o.y) ** 2).apply(well)
            + 0.01 * o.x * o.y**5
        ),
        x=(2, 1, False),
        y=(3, -4, True),
    ),
    "a fermion with its link": lambda: both(
        lambda o: (
            hermitian(1j * o.e.shift(1) * o.a[0].adjoint() * o.a[2])
            + 0.5 * o.e**2
            + (o.e - o.a[0].adjoint() * o.a[0]).apply(math.cos) * o.Z[1]
        ),
        spins=3,
        e=(2, -1, False),
    ),
    "shifts with strengths": lambda: both(
        lambda o: (
            hermitian(
                0.2 * o.x * o.x.shift(1) * o.Y[0] + o.x.shift(-2) * (o.x + o.y).apply(math.sin)
            )
            + o.x.shift(1) * o.x.shift(-1)
            + o.y.apply(math.exp) * o.X[0]
        ),
        spins=1,
        x=(2, -2, False),
        y=(2, -3, True),
    ),
    "nested and multiplied functions": lambda: both(
        lambda o: (
            hermitian(o.x.shift(1) * o.y.shift(-1))
            + ((o.x - o.y).apply(abs) + o.y).apply(math.atan) * o.x.apply(math.cos) * o.y
            + 0.5 * o.X[4]
        ),
        x=(3, -3, False),
        y=(2, 0, True),
    ),
    "moduli of spins": lambda: both(
        lambda o: (
            sum(o.X)
            + sum(
                sum(map(math.prod, zip(o.Z, o.Z[k:], strict=False))).apply(abs) for k in (1, 2, 3)
            )
        ),
        spins=5,
    ),
    "one form with many coefficients": lambda: both(
        lambda o: sum(
            hermitian(a.shift(1)) + k * (a - b).apply(math.tanh) + m * a.apply(math.exp)
            for a, b, k, m in ((o.x, o.y, 2**0.5, 1), (o.y, o.z, -0.3, -1), (o.z, o.x, 0.9, 1))
        ),
        x=(2, -2, False),
        y=(2, -2, False),
        z=(2, -2, False),
    ),
    "no hop": lambda: both(
        lambda o: (o.x * o.y).apply(math.sin) + 0.3 * o.x, x=(3, -4, False), y=(1, 2, True)
    ),
}
