"""A drive on dense states: the off-diagonal series, with its integrals done by quadrature."""

import functools
import itertools
import math
from fractions import Fraction

import numpy as np
import scipy.sparse
from numpy.polynomial import legendre
from numpy.typing import NDArray

from cirq_ode.drives.shapes import STEADY, Shape, Wave
from cirq_ode.drives.window import Window
from cirq_ode.maths.exact import TWO_PI

# Over one step no hop's phase turns by more than this, and the hops weigh at most one. The
# quadrature then reaches double precision, on products of several hops too.
_RADIANS_A_STEP = 8
_NODES = 24
_NEGLIGIBLE = 1e-16
# Several minutes on one qubit.
_MAX_STEPS = 1_000_000
_MAX_BATCH = 1 << 16
_MAX_PERIODIC_STATES = 1 << 10


def evolve_states(window: Window, states: NDArray) -> NDArray:
    """Each column after the evolution, to about double precision."""
    series = _Series(window)
    size, columns = states.shape
    periods = int(1 / series.period) if series.period else 0
    if series.period and size <= _MAX_PERIODIC_STATES and periods * columns > 2 * size:
        one_period = series.change(np.eye(size, dtype=complex), series.period)
        states = states + _change_of_power(one_period, periods) @ states
        return states + series.change(states, 1 - periods * series.period)
    return states + series.change(states, Fraction(1))


def _change_of_power(change: NDArray, exponent: int) -> NDArray:
    """(1 + change)^exponent - 1. Leaving the one out keeps the digits of a small change."""
    total = np.zeros_like(change)
    for digit in bin(exponent)[2:]:
        total = 2 * total + total @ total
        if digit == "1":
            total = total + change + total @ change
    return total


class _Series:
    """Sums the series over short steps, each in the frame that turns with the diagonal."""

    def __init__(self, window: Window) -> None:
        self._diagonals: list[tuple[Shape, NDArray]] = []
        self._hops: list[tuple[Shape, scipy.sparse.csr_array]] = []
        weight = 0.0
        for size, shape, operator in window.parts:
            matrix = float(size * window.duration) * operator.sparse_matrix()
            if (energies := matrix.diagonal().real).any():
                self._diagonals.append((shape, energies))
            hops = scipy.sparse.csr_array(
                scipy.sparse.triu(matrix, 1) + scipy.sparse.tril(matrix, -1)
            )
            if hops.count_nonzero():
                self._hops.append((shape, hops))
                weight += float(abs(hops).sum(axis=0).max())
        shapes = {part.shape for part in window.parts} - {STEADY}
        rates = {shape.rate for shape in shapes if isinstance(shape, Wave)}
        periodic = len(rates) == 1 and all(isinstance(shape, Wave) for shape in shapes)
        self.period = TWO_PI / max(rates) if periodic and self._hops else None
        self._breaks = sorted({x for shape in shapes for x in shape.breaks})
        turning = self._largest_energy_change() + float(max(rates, default=0))
        self._steps_in_all = max(weight, turning / _RADIANS_A_STEP) if self._hops else 0.0

    def _largest_energy_change(self) -> float:
        largest = 0.0
        for _, matrix in self._hops:
            rows, columns = matrix.nonzero()
            changes = sum(abs(values[rows] - values[columns]) for _, values in self._diagonals)
            largest = max(largest, float(np.max(changes, initial=0)))
        return largest

    def change(self, states: NDArray, end: Fraction) -> NDArray:
        """What the evolution from x = 0 to `end` adds to each column."""
        if (needed := self._steps_in_all * end) > _MAX_STEPS:
            raise ValueError(
                f"On dense states this drive takes {needed:.1e} steps, past the limit of "
                f"{_MAX_STEPS:,}: its diagonal or its cosines turn too fast. cirq_ode.count and "
                "cirq_ode.verify take it at any speed."
            )
        batch = max(1, _MAX_BATCH // len(states))
        if states.shape[1] > batch:
            groups = np.array_split(states, -(-states.shape[1] // batch), axis=1)
            return np.hstack([self.change(group, end) for group in groups])
        total = np.zeros(states.shape, complex)
        for a, b in itertools.pairwise([Fraction(0), *(x for x in self._breaks if x < end), end]):
            steps = max(1, math.ceil(self._steps_in_all * (b - a)))
            width = (b - a) / steps
            for k in range(steps if width else 0):
                total += self._step(states + total, a + k * width, float(width))
        return total

    def _step(self, states: NDArray, start: Fraction, width: float) -> NDArray:
        nodes, integrals = _quadrature()
        offsets = width * np.append(nodes, 1)
        angles = np.zeros((len(states), len(offsets)))
        for shape, energies in self._diagonals:
            angles += np.outer(energies, _sample(shape, start, offsets)[1])
        frame = np.exp(-1j * angles[:, None, :-1])
        back = -1j * width * frame.conj()
        hops = [(matrix, _sample(shape, start, offsets[:-1])[0]) for shape, matrix in self._hops]
        term = states[:, :, None]
        added = np.zeros(states.shape, complex)
        scale = None
        while hops:
            turned = frame * term
            flat = turned.reshape(len(states), -1)
            hopped = sum((matrix @ flat).reshape(turned.shape) * g for matrix, g in hops)
            integrated = ((back * hopped).reshape(-1, _NODES) @ integrals).reshape(
                *states.shape, -1
            )
            term = integrated[:, :, :-1]
            added += integrated[:, :, -1]
            size = np.abs(integrated).max()
            scale = size if scale is None else scale
            if not size > _NEGLIGIBLE * scale:
                break
        return added + np.expm1(-1j * angles[:, -1:]) * (states + added)


def _sample(shape: Shape, start: Fraction, offsets: NDArray) -> tuple[NDArray, NDArray]:
    """The shape at start + offsets, and its integral from `start`, with no break between."""
    if isinstance(shape, Wave):
        rate, first = float(shape.rate), float((shape.rate * start + shape.phase) % TWO_PI)
        half = rate * offsets / 2
        return np.cos(first + 2 * half), offsets * np.cos(first + half) * np.sinc(half / np.pi)
    value, slope = float(shape.value(start)), float(shape.piece_at(start).value[1])
    return value + slope * offsets, (value + slope * offsets / 2) * offsets


@functools.cache
def _quadrature() -> tuple[NDArray, NDArray]:
    """Gauss's nodes on [0, 1], and the matrix from values there to integrals up to each, and 1."""
    nodes, weights = legendre.leggauss(_NODES)
    degrees = np.arange(_NODES)[:, None]
    coefficients = (degrees + 0.5) * legendre.legvander(nodes, _NODES - 1).T * weights
    integrals = legendre.legval(np.append(nodes, 1), legendre.legint(coefficients, lbnd=-1))
    return (nodes + 1) / 2, (integrals / 2).astype(complex)
