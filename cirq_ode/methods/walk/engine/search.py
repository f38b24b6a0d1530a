"""Finds the branches and the band that take the fewest ticks.

All of it is estimates in doubles. `packet` bounds the error of what is chosen here.
"""

import functools
import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.special
from numpy.typing import NDArray

# The part of the tolerance for the packet's tails. The rest is for the rescaling of V.
_TAILS_SHARE = 0.4
# Shortening the angles afterwards raises the rescaling by about this factor.
_SNAPPING_GROWTH = 1.08
# A band or a pole must stay short of the main branch's pole, at pi / 2.
_WIDEST_BAND = 1.25
_FARTHEST_POLE = 1.4
# The first pole is at least this far beyond the band, in units of the band.
_LEAST_GAP = 0.08
_BAND_RATIO = 1.06
# One more branch costs about this part of a tick.
_BRANCH_COST = 0.018
_MAX_POLES = 30
_HARMONICS = np.array([1, 3, 5])

# Frequencies are band times cos(angle), over half of the band.
_ANGLES = (np.arange(48) + 0.5) * np.pi / 96
_TO_HARMONICS = np.cos(np.outer(_HARMONICS, _ANGLES)) * 2 / len(_ANGLES)
_FROM_HARMONICS = np.sin(np.outer(_HARMONICS, _ANGLES))
_QUARTER_CIRCLE = (np.arange(24) + 0.5) * np.pi / 48


class Shape(NamedTuple):
    """A choice of branches and packet.

    Attributes:
        band: The packet holds no frequency above this, in radians a tick.
        offsets: The phase that each side branch adds or takes in a tick, in turns.
        taper: The harmonics of the spectrum's exponent.
        cubic: About how large the error of a Cayley step is, over T h^2.
        weights: About each branch's weight, the main branch last.
        least_bits: The fewest time bits that make each step a small turn, all over the band.
    """

    ticks: int
    band: Fraction
    offsets: tuple[Fraction, ...]
    taper: tuple[Fraction, ...]
    cubic: float
    weights: tuple[float, ...]
    least_bits: int


class _Trial(NamedTuple):
    ticks: float
    rescaling: float
    band: float
    poles: NDArray
    taper: NDArray
    cubic: float
    weights: NDArray

    @property
    def cost(self) -> float:
        """In ticks. Each doubling of gamma adds a time bit, which costs as a branch does."""
        extras = len(self.poles) + math.log2(np.abs(self.weights).sum())
        return self.ticks * (1 + _BRANCH_COST * extras)


@functools.lru_cache(maxsize=64)
def best_shape(total: float, ratio: float, tolerance: float) -> Shape:
    """For T = `total` and |V| = `ratio` Gamma."""
    search = _Search(total, ratio, tolerance)

    # Bands are numbered from the widest down. Each search starts where the last one ended.
    number = max(0, round(math.log(total / 2, _BAND_RATIO) / 2))

    @functools.cache
    def best_with(count: int) -> _Trial:
        nonlocal number
        trial = functools.cache(
            lambda k: search.nearest_poles(count, _WIDEST_BAND / _BAND_RATIO**k)
        )
        while math.isinf(trial(number).ticks):
            number += 1
        number = _descend(lambda k: trial(k).cost, number, math.inf)
        return trial(number)

    guess = min(_MAX_POLES, max(0, round(math.log((1 + total) / tolerance) / 6)))
    count = _descend(lambda n: best_with(n).cost, guess, _MAX_POLES)
    found = best_with(count)
    offsets = _offsets(found.poles)
    poles = np.array([math.tau * float(Fraction(1, 4) - offset) for offset in offsets])
    found = search.narrowed(found, poles)
    ticks = math.ceil(found.ticks)
    found.taper[0] += (ticks - found.ticks) * found.band / 2
    steepest = float(
        np.abs(found.weights) @ (1 / np.sin([*poles, np.pi / 2] - np.array(found.band)))
    )
    return Shape(
        ticks,
        _coarse(found.band),
        offsets,
        tuple(Fraction(round(256 * value), 256) for value in found.taper),
        float(_coarse(found.cubic * 1.02)),
        tuple(float(_coarse(weight)) for weight in found.weights),
        max(0, math.ceil(math.log2(total * steepest))),
    )


def fewest_ticks(total: float, tolerance: float) -> float:
    """Fewer than any walk takes: the rings' delay, and a packet across the widest band."""
    return total - 2 * math.log(tolerance) / _WIDEST_BAND


def _coarse(value: float) -> Fraction:
    """Twelve bits of the value, so that no circuit depends on the last bits of a double."""
    mantissa, exponent = math.frexp(value)
    return round(4096 * mantissa) * Fraction(2) ** (exponent - 12)


def _offsets(poles: NDArray) -> tuple[Fraction, ...]:
    """A quarter turn less each pole, as odd multiples of one power of two."""
    if not len(poles):
        return ()
    cell = min(poles[0] / 24, *np.diff([*poles, math.pi / 2]) / 2) / math.tau
    cells = 1 << math.ceil(-math.log2(cell))
    return tuple(Fraction(2 * int((0.25 - p / math.tau) * cells) + 1, 2 * cells) for p in poles)


def _descend(cost: Callable[[int], float], start: int, highest: float) -> int:
    """The bottom of the valley that holds `start`."""
    for step in (1, -1):
        while 0 <= start + step <= highest and cost(start + step) < cost(start):
            start += step
    return start


class _Search:
    def __init__(self, total: float, ratio: float, tolerance: float) -> None:
        self._total, self._ratio = total, ratio
        self._allowed = (1 - _TAILS_SHARE) * tolerance / _SNAPPING_GROWTH
        # A window of depth L leaves about 1.9 (pi L)^(1/4) exp(-L) outside, at each of two ends.
        self.depth = 3.0
        for _ in range(4):
            outside = 3.8 * (math.pi * self.depth) ** 0.25
            self.depth = max(2.0, math.log(outside / _TAILS_SHARE / tolerance))

    def nearest_poles(self, count: int, band: float) -> _Trial:
        """The `count` poles closest to the band that keep the rescaling within its share.

        Poles whose cotangents are Chebyshev's extrema cancel a curvature with the least delay.
        Drawing the farthest one in a little, as here, saves another per cent of the ticks.
        """
        extrema = np.cos(np.arange(count) * np.pi / (2 * count - 0.85))
        taper = np.array([self.depth, 0.0, 0.0])

        def at(gap: float) -> _Trial:
            return self._try(band, np.arctan(math.tan((1 + gap) * band) / extrema), taper)

        near, far = _LEAST_GAP, _FARTHEST_POLE / band - 1
        if (best := at(far)).rescaling > self._allowed:
            return best._replace(ticks=math.inf)
        while count and far > 1.04 * near:
            if (trial := at(middle := math.sqrt(near * far))).rescaling > self._allowed:
                near = middle
            else:
                far, best, taper = middle, trial, trial.taper
        return best

    def narrowed(self, trial: _Trial, poles: NDArray) -> _Trial:
        """The trial with its poles moved, and its band narrowed as far as that needs."""
        band = min([trial.band, *poles / (1 + _LEAST_GAP)])
        while True:
            for _ in range(2):
                trial = self._try(band, poles, trial.taper)
            if trial.rescaling <= self._allowed and math.isfinite(trial.ticks):
                return trial
            band /= 1.005

    def _try(self, band: float, poles: NDArray, taper: NDArray) -> _Trial:
        frequencies = band * np.cos(_ANGLES)
        sines, u = np.sin(poles), np.sin(frequencies) ** 2
        exponent = taper @ _FROM_HARMONICS
        spectrum = scipy.special.i0(exponent) * np.sqrt(np.sin(_ANGLES))
        spectrum /= np.linalg.norm(spectrum)
        weights, misfit = _flatten(u, spectrum, sines**2)
        weights = np.array([*weights / sines, 1 - np.sum(weights / sines**2)])
        gaps = np.array([*sines, 1.0])[:, None] ** 2 - u
        alpha = np.abs(weights) @ (np.sin(frequencies) * np.cos(frequencies) / gaps)
        taper = -_TO_HARMONICS @ alpha * self._total / 2
        first = self.depth + taper[1] - taper[2]
        ticks = 2 * (first - taper[0]) / band
        # Past this chirp, the band's edge would have to set out before the first tick.
        if first + taper[1:] @ _HARMONICS[1:] <= 0 or first < self.depth / 2:
            ticks, first, taper = math.inf, self.depth, np.zeros(3)
        taper[0] = first
        rescaling = self._ratio * self._total * float(np.linalg.norm(spectrum * misfit))
        moments = [np.linalg.norm(spectrum * alpha**k) for k in (2, 1, 0)]
        cubic = float(np.dot(moments, np.array([3, 3, 1]) * self._ratio ** np.arange(1, 4))) / 12
        return _Trial(ticks, rescaling, band, poles, taper, cubic, weights)


def _flatten(u: NDArray, spectrum: NDArray, poles: NDArray) -> tuple[NDArray, NDArray]:
    """The residues at `poles` that bring beta nearest to one, and |beta - 1| at each u.

    With u = sin^2 phi, beta is sqrt(1 - u) times a sum of residue / (pole - u). So the fit is a
    polynomial's, to f = sqrt(1 - u) Q, where Q vanishes at the poles. Its remainder is a divided
    difference of f, an integral with no cancellation, which keeps misfits far below 1e-16 exact.
    """

    def product(at: NDArray, roots: NDArray) -> NDArray:
        return np.prod(at[:, None] - roots, axis=1)

    below = np.abs(product(u, poles))
    nodes = u[0] * _gauss_nodes(u / u[0], spectrum * (below[0] / below), len(poles) + 1)
    cut = 1 / np.cos(_QUARTER_CIRCLE) ** 2
    density = (cut - 1) * cut * np.prod((cut[:, None] - poles) / (cut[:, None] - nodes[1:]), axis=1)
    density /= (cut - nodes[0]) * len(cut)

    def remainder(at: NDArray) -> NDArray:
        return np.abs(product(at, nodes)) * (density / (cut - at[:, None])).sum(axis=1)

    others = np.abs(poles[:, None] - poles) + np.eye(len(poles))
    signs = (-1.0) ** np.arange(len(poles), 0, -1)
    residues = signs * remainder(poles) / np.prod(others, axis=1) / (1 - poles)
    return residues, remainder(u) / below / np.sqrt(1 - u)


def _gauss_nodes(points: NDArray, roots_of_weights: NDArray, count: int) -> NDArray:
    """The zeros of the monic polynomial with the least weighted norm, by Lanczos's recurrence."""
    basis = [roots_of_weights / np.linalg.norm(roots_of_weights)]
    diagonal, beside = [], []
    for _ in range(count):
        following = points * basis[-1]
        diagonal.append(following @ basis[-1])
        for _ in range(2):
            following = following - (np.array(basis) @ following) @ np.array(basis)
        beside.append(np.linalg.norm(following))
        basis.append(following / beside[-1])
    return scipy.linalg.eigvalsh_tridiagonal(diagonal, beside[:-1])
