"""The coefficients of a formula's error, which depend on no Hamiltonian.

docs/trotter.md derives the series G. A letter is a layer of hops commuted d times with the
diagonal, and has degree d + 1. A word's coefficient depends only on its letters' degrees, and on
whether the layer rises or falls from each letter to the next. So a word of degree n is n - 1
digits: 0 stays within a letter, 1 rises to the next letter and 2 falls to it. With one layer there
is no digit 2. A series is an array for each degree, indexed by those digits, earliest first.
"""

import functools
import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.linalg
import scipy.special
from numpy.typing import NDArray

from cirq_ode.methods.trotter.formulas import RESIDUAL, Formula

Series: TypeAlias = list[NDArray]

# Words are summed exactly up to this degree. Two more would take nine times as long.
EXACT_DEGREE = 13
# The tables' rows and columns: a word's letters, and its commutators with the diagonal.
LETTERS = np.arange(1, EXACT_DEGREE + 3)[:, None]
DIAGONALS = np.arange(65)
# Covers the rounding of a sum in doubles, as a fraction of its majorant.
ROUNDING = 1e-12


class Coefficients(NamedTuple):
    """What multiplies the commutators' norms, by LETTERS and DIAGONALS.

    Attributes:
        exact: With all cancellation. It is infinite past the degrees that were summed.
        majorant: With none.
        reach: The longest time under the diagonal between a hop and mid-step, in steps.
    """

    exact: NDArray
    majorant: NDArray
    reach: float


class _Ramp(NamedTuple):
    length: Any
    to_middle: Any
    rises: bool


@functools.cache
def coefficients(formula: Formula, layered: bool, degree: int = EXACT_DEGREE) -> Coefficients:
    """The tables for one layer of hops or, if `layered`, for any number."""
    majorant = _majorant(formula, layered)
    degrees = LETTERS + DIAGONALS
    # The step is symmetric, so the even degrees cancel.
    exact = np.where(degrees > degree + 1, np.inf, 0.0)
    series = defect_series(formula, layered, degree)
    for n in range(3, degree + 1, 2):
        where = np.arange(n), np.arange(n)[::-1]
        if n < formula.order:
            exact[where] = sum_by_letters(np.full_like(series[n], RESIDUAL), n)
        else:
            exact[where] = sum_by_letters(series[n], n) + ROUNDING * majorant[where]
    reach = max(0.5, *(abs(ramp.to_middle) for ramp in _ramps(formula, float)))
    return Coefficients(exact, majorant, reach)


def defect_series(
    formula: Formula, layered: bool, degree: int, number: Callable[[Fraction], Any] = float
) -> Series:
    """G = (Q' - Q V(1/2) / 2) / Q, with each letter's 1 / d! left out, in any type of number."""
    base, half = 2 + layered, number(Fraction(1, 2))
    before = _ramp_before if layered else _exponential_before
    ramps = list(_ramps(formula, number))
    q = [np.array([2 * half]), *(np.full(base**k, 0 * half) for k in range(degree))]
    for ramp in reversed(ramps):
        before(q, ramp)
    started = _letter_before(q, half, half, base)
    series = [n * q[n] - started[n] for n in range(degree + 1)]
    for length, to_middle, rises in ramps:
        before(series, _Ramp(-length, to_middle, not rises))
    return series


def sum_by_letters(words: NDArray, degree: int) -> NDArray:
    """For 1 to `degree` letters, the sum over the letters' degrees of the largest coefficient."""
    sizes = np.abs(words)
    if len(words) == 3 ** (degree - 1):
        for done in range(degree - 1):
            stays, rises, falls = sizes.reshape(2**done, 3, -1).swapaxes(0, 1)
            sizes = np.stack([stays, np.maximum(rises, falls)], axis=1).ravel()
    letters, run, factorials = np.ones(1, int), np.zeros(1), np.ones(1)
    for _ in range(degree - 1):
        factorials = np.r_[factorials * (run + 1), factorials]
        letters, run = np.r_[letters, letters + 1], np.r_[run + 1, 0 * run]
    # Dynkin's theorem: a Lie polynomial is its words as nested commutators, over their length.
    return np.bincount(letters - 1, sizes / factorials / letters)


def _ramps(formula: Formula, number: Callable[[Fraction], Any]) -> Iterator[_Ramp]:
    """The first half's ramps. The diagonal comes first in a rising one and last in a falling."""
    left = Fraction(1, 2)
    for k, length in enumerate(formula.half):
        rises = k % 2 == 0
        yield _Ramp(number(length), number(left - rises * length), rises)
        left -= length


def _letter_before(series: Series, length: Any, to_middle: Any, base: int) -> Series:
    """The hops at one time, put before each word."""
    added = [0 * series[0], length * series[0]]
    for words in series[1:-1]:
        added.append(np.concatenate([to_middle * added[-1], *[length * words] * (base - 1)]))
    return added


def _ramp_before(series: Series, ramp: _Ramp) -> None:
    """Puts a ramp before each word. Two of its own letters in a row must go its way."""
    added = ramp.length * series[0]
    for words in series[1:-1]:
        against = ramp.length * words
        words += added
        along = ramp.length * words
        links = (along, against) if ramp.rises else (against, along)
        added = np.concatenate([ramp.to_middle * added, *links])
    series[-1] += added


def _exponential_before(series: Series, ramp: _Ramp) -> None:
    """Puts the exponential of the one layer before each word."""
    term = series
    for power in range(1, len(series)):
        term = _letter_before(term, ramp.length / power, ramp.to_middle, 2)
        for words, added in zip(series, term, strict=True):
            words += added


def _majorant(formula: Formula, layered: bool) -> NDArray:
    def exponential(rate: float) -> NDArray:
        return rate**DIAGONALS / scipy.special.factorial(DIAGONALS)

    table = np.zeros((len(LETTERS), len(DIAGONALS)))
    table[0] = exponential(0.5) / 2
    ramps = list(_ramps(formula, float))
    for start in range(0, len(ramps), 2):
        lengths = [ramp.length for ramp in ramps[start : start + 2]]
        time, earlier = abs(ramps[start].to_middle), table.copy()
        for k in range(1, len(LETTERS) + 1):
            # A run of layers can be cut into a rising and a falling part in two ways at most.
            run = sum(map(abs, lengths)) * max(map(abs, lengths)) ** (k - 1)
            weight = run if layered else abs(sum(lengths)) ** k / math.factorial(k)
            spread = weight * exponential(k * time)
            table[k:] += earlier[:-k] @ np.triu(scipy.linalg.toeplitz(spread))
            table[k - 1] += spread + time * np.r_[0, spread[:-1]]
    return table
