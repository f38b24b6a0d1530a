"""The proven error of a product formula, and the fewest steps that it allows."""

import math

import numpy as np
from numpy.typing import NDArray

from cirq_ode.methods.trotter.defect import DIAGONALS, EXACT_DEGREE, LETTERS, coefficients
from cirq_ode.methods.trotter.formulas import Formula
from cirq_ode.methods.trotter.layers import Splitting
from cirq_ode.methods.trotter.locality import commutator_norms

_DEGREES = LETTERS + DIAGONALS
# Covers the rounding of the bound itself.
_MARGIN = 1 + 1e-9


class Bound:
    """Bounds the distance from exp(-iHt) of a formula's steps. docs/trotter.md derives it.

    The error's series is summed exactly up to `degree`, which is odd.
    """

    def __init__(
        self, splitting: Splitting, formula: Formula, time: float, degree: int = EXACT_DEGREE
    ) -> None:
        self._time = time
        # A lone part is evolved exactly. Otherwise, leaving the hops out moves the formula and the
        # evolution this far between them, however stiff the diagonal.
        hopping = time * float(sum(move.weight for move in splitting.moves))
        travelled = 1 + 2 * float(sum(map(abs, formula.half)))
        self._most = hopping * travelled if len(splitting.parts) > 1 else 0.0
        tables = coefficients(formula, len(splitting.layers) > 1, degree)
        norms = commutator_norms(splitting)
        self._spread = tables.reach * norms.gap
        self._exact = _log_terms(tables.exact, np.minimum(norms.whole, norms.by_string))
        self._whole = _log_terms(tables.majorant, norms.whole)
        self._by_string = _log_terms(tables.majorant, norms.by_string)

    def error(self, steps: int) -> float:
        with np.errstate(over="ignore"):
            scale = self._scale(steps)
            remainders = self._remainders(scale, self._time / steps)
            # Each row is summed exactly up to the best column, and the rows up to the best row.
            rows = (_sums_before(np.exp(self._exact + scale)) + remainders).min(axis=1)
            series = float((_sums_before(rows) + remainders[:, 0]).min())
        return min(series, self._most) * _MARGIN

    def fewest_steps(self, tolerance: float) -> int:
        low, high = 0, 1
        while self.error(high) > tolerance:
            low, high = high, 2 * high
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self.error(middle) <= tolerance else (middle, high)
        return high

    def _scale(self, steps: int) -> NDArray:
        return _DEGREES * (math.log(self._time) - math.log(steps)) + math.log(steps)

    def _remainders(self, scale: NDArray, length: float) -> NDArray:
        """Bounds on all of each row from each column on."""
        taylor = np.exp(self._whole + scale)
        # The innermost hop's derivative starts at the second column.
        taylor[:, 0] += taylor[:, 1]
        terms = np.exp(self._by_string + scale)
        # Past the table, each term is at most this fraction of the one before.
        last = DIAGONALS[-1]
        ratios = LETTERS * self._spread * length / last * (1 + 1 / last) ** LETTERS
        terms[:, -1:] = np.where(ratios <= 0.5, 2 * terms[:, -1:], np.inf)
        return np.minimum(taylor, terms[:, ::-1].cumsum(axis=1)[:, ::-1])


def _log_terms(table: NDArray, log_norms: NDArray) -> NDArray:
    """What each entry adds to a step of length one: G(s) + G(-s), integrated from 0 to 1."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(2 * table / _DEGREES) + log_norms
    return np.where((table == 0) | (log_norms == -np.inf), -np.inf, logs)


def _sums_before(terms: NDArray) -> NDArray:
    return np.insert(terms.cumsum(axis=-1)[..., :-1], 0, 0.0, axis=-1)
