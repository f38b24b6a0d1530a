"""The truncated series on dense vectors and matrices.

The order-q terms obey psi_q' = -i D0 psi_q - i V psi_(q-1), so they are integrated together. No
term beyond the order is ever formed.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import attrs
import numpy as np
import scipy.linalg
import scipy.sparse
from numpy.typing import NDArray

from cirq_ode.hamiltonian.masks import POWERS_OF_I, diagonal_values
from cirq_ode.maths.exact import LN2, TWO_PI
from cirq_ode.maths.moves import Move
from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.series import bounds
from cirq_ode.series.segment import Series

_ROUNDING = 1e-16
# The norm of one Taylor step. A longer one would lose digits to cancellation.
_LONGEST_STEP = 4.0
# How much faster a dense product runs than a sparse one, for each multiplication.
_DENSE_SPEEDUP = 30
# Amplitudes over all orders, of which a step holds several copies: 1 GiB to form the segment's
# matrix, and 64 MiB for a batch of columns otherwise.
_LARGEST_DENSE = 1 << 26
_LARGEST_BATCH = 1 << 22


def diagonal_phases(diagonal: Diagonal) -> NDArray[np.complex128]:
    """exp(-2 pi i D) on every basis state. Whole turns are dropped exactly, term by term."""
    terms = ((mask, float(value * diagonal.unit % 1)) for mask, value in diagonal.terms)
    return np.exp(-1j * math.tau * diagonal_values(terms, diagonal.num_qubits).real)


class TruncatedSeries:
    """One segment, U_od exp(-i dt D0), with U_od cut off at the series' order."""

    def __init__(
        self,
        series: Series,
        hops: scipy.sparse.csr_array | None = None,
        energies: NDArray | float = 0.0,
    ) -> None:
        """`hops` is dt times a part of V that the moves' weights count, but their terms do not.

        `energies` is dt times a further diagonal, on each basis state.
        """
        diagonal, size = series.diagonal, 1 << series.num_qubits
        terms = ((mask, math.tau * float(a * diagonal.unit)) for mask, a in diagonal.terms)
        self._energies = (diagonal_values(terms, series.num_qubits).real + energies)[:, None]
        self._hops = scipy.sparse.csr_array((size, size) if hops is None else hops, dtype=complex)
        states = np.arange(size)
        for move in series.moves:
            factor = float(series.dt) * POWERS_OF_I[move.quarter_turns]
            strength = ((mask ^ move.string, factor * value) for mask, value in move.terms)
            values = diagonal_values(strength, series.num_qubits)
            self._hops += scipy.sparse.csr_array(
                (values, (states ^ move.flip, states)), (size, size)
            )
        self._order = series.order
        self._norm = float(np.abs(self._energies).max() + series.step)
        self._truncation = series.truncation_error

    def _advance(self, terms: NDArray, time: float) -> NDArray:
        """Taylor-steps terms[q], the states with q hops, through a fraction of the segment."""
        total, power = terms.copy(), terms
        degree, size = 0, 1.0
        while size > _ROUNDING or degree < 2:
            degree += 1
            size *= self._norm * abs(time) / degree
            moved = self._energies * power
            for q in range(self._order):
                moved[q + 1] += self._hops @ power[q]
            power = moved * (-1j * time / degree)
            total += power
        return total

    def _without_hops(self, states: NDArray) -> NDArray:
        terms = np.zeros((self._order + 1, *states.shape), complex)
        terms[0] = states
        return terms

    def apply(self, states: NDArray, adjoint: bool = False) -> NDArray:
        """The segment, or its adjoint, on each column of `states`."""
        steps = math.ceil(self._norm / _LONGEST_STEP)
        terms = self._without_hops(states)
        for _ in range(steps):
            terms = self._advance(terms, (-1 if adjoint else 1) / steps)
        return terms.sum(axis=0)

    @cached_property
    def matrix(self) -> NDArray[np.complex128]:
        """The segment, by doubling a short time with Leibniz's rule."""
        levels = self._doublings
        terms = self._advance(self._without_hops(np.eye(len(self._energies))), 0.5**levels)
        for _ in range(levels):
            orders = range(len(terms))
            terms = np.array([sum(terms[k] @ terms[q - k] for k in range(q + 1)) for q in orders])
        return terms.sum(axis=0)

    @property
    def _doublings(self) -> int:
        return max(0, math.ceil(math.log2(self._norm / _LONGEST_STEP)))

    def apply_amplified(self, states: NDArray, segments: int) -> NDArray:
        """Applies `segments` times the unitary nearest to the amplified segment.

        Amplification changes only singular values, so that is the series' own polar factor.
        """
        size, columns = states.shape
        one_step = 20 * (self._order + 1) * (self._hops.nnz + size)
        stepping = 3 * segments * math.ceil(self._norm / _LONGEST_STEP) * one_step * columns
        products = self._doublings * self._order**2 / 2 + 2 * math.log2(segments) + 20
        dense = one_step * size + products * size**3 / _DENSE_SPEEDUP
        per_column = (self._order + 1) * size
        if dense < stepping and per_column * size <= _LARGEST_DENSE:
            return np.linalg.matrix_power(scipy.linalg.polar(self.matrix)[0], segments) @ states
        result, width = np.empty(states.shape, complex), max(1, _LARGEST_BATCH // per_column)
        for start in range(0, columns, width):
            batch = states[:, start : start + width]
            for _ in range(segments):
                batch = self._apply_polar_factor(batch)
            result[:, start : start + width] = batch
        return result

    def _apply_polar_factor(self, states: NDArray) -> NDArray:
        """U (1 - E)^(-1/2) for E = 1 - U* U, by the binomial series."""
        shrink = self._truncation * (2 + self._truncation)
        power, moved = states, self.apply(states)
        total, coefficient, degree = moved, 1.0, 0
        while shrink * np.abs(power).max() > 10 * _ROUNDING * np.abs(states).max():
            degree += 1
            coefficient *= 1 - 0.5 / degree
            power = power - self.apply(moved, adjoint=True)
            moved = self.apply(power)
            total = total + coefficient * moved
        return total


def apply_series(
    stepped: Diagonal,
    once: Diagonal,
    moves: Sequence[Move],
    hops: scipy.sparse.csr_array | None,
    time: float,
    tolerance: float,
    states: NDArray,
    energies: NDArray | float = 0.0,
) -> NDArray:
    """The whole evolution on each column, to the lowest order that is within the tolerance.

    `once` commutes with the rest of H, and `hops` and `energies` are as for `TruncatedSeries`, but
    without dt.
    """
    segments = math.ceil(Fraction(time) * sum(move.weight for move in moves) / LN2)
    dt = Fraction(time) / segments
    series = Series(stepped.scaled(dt / TWO_PI), tuple(moves), dt, order=1)
    while segments * bounds.amplification_factor(tolerance) * series.truncation_error > tolerance:
        series = attrs.evolve(series, order=series.order + 1)
    states = diagonal_phases(once.scaled(Fraction(time) / TWO_PI))[:, None] * states
    truncated = TruncatedSeries(
        series, None if hops is None else float(dt) * hops, float(dt) * energies
    )
    return truncated.apply_amplified(states, segments)
