"""The branches' weights and the packet's amplitudes, with a bound on their error.

The ideal packet has the spectrum A exp(i psi) inside the band, and none outside. Every quantity of
the bound is then an integral of an analytic function over the band, which Fejer's rule gives with a
known remainder. The arithmetic keeps over twice the digits of the error, at any epsilon.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import attrs
import mpmath
import numpy as np

from cirq_ode.methods.walk.engine.search import Shape

# Giving one angle a short form may raise the squared rescaling error by this part.
_SNAPPING_LOSS = 0.12
# Each integral is this much closer than the squared error that it goes into.
_QUADRATURE_MARGIN = 2.0**-20
# A chirped packet may trail this far beyond the length of a plain one.
_LONGEST = 1.5


@attrs.frozen(eq=False)
class Packet:
    """One round of a walk, as numbers.

    Attributes:
        offsets: The phase that each side branch adds or takes in a tick, in turns.
        weights: The signed weight of each side branch, and last the main branch's.
        decay: A ring passes exp(-2 pi decay) of the line's amplitude. It is a short binary number.
        branch_angles: Twice the turn of each branch bit, in turns. Each has few signed digits.
        amplitudes: The packet, up to a factor, in the order in which it reaches the rings. It
            arrives in reverse.
        spread_error: From the packet's tails, and from the rescaling of V across its band.
        step_error: From taking a Cayley transform for each step's exponential.
    """

    ticks: int
    offsets: tuple[Fraction, ...]
    weights: tuple[Fraction, ...]
    decay: Fraction
    branch_angles: tuple[Fraction, ...]
    amplitudes: tuple[int, ...]
    spread_error: float
    step_error: float


@functools.lru_cache(maxsize=16)
def make_packet(shape: Shape, total: Fraction, ratio: float, bits: int, tolerance: float) -> Packet:
    """For T = `total` in 2^bits steps. `tolerance` only says how finely to work."""
    digits = 2 * math.ceil(-math.log2(tolerance)) + shape.ticks.bit_length() * 3 + 48
    mp = mpmath.mp.clone()
    # The normal equations lose twice the digits that the fit gains.
    mp.prec = 2 * digits + 16 * len(shape.offsets)
    length, negligible = float(total), math.log(tolerance**2 * _QUADRATURE_MARGIN)
    guesses = _remainders(shape, shape.taper, shape.weights, length, bits, float(shape.taper[0]))
    count = math.ceil(min((a - negligible) / b for a, b in guesses) / 2)
    band = _Band(mp, shape, max(count, 2 * len(shape.weights)))
    step = _real(mp, total) / 2**bits
    # The estimated spectrum is close enough to fit the weights, which then fix the true one.
    band.set_spectrum([_real(mp, value) for value in shape.taper])
    weights, decay, branch_angles = _fit_weights(band, step)
    alpha, beta = band.alpha(weights), band.beta(weights)
    # The packet leads by half of the ticks that the rings do not delay it.
    leads = [
        shape.ticks * phi / 2 - 2**bits * mp.atan(step * a / 2)
        for phi, a in zip(band.frequencies, alpha, strict=True)
    ]
    taper = band.harmonics(leads, math.ceil(shape.taper[0]))
    band.set_spectrum(taper)

    remainders = _remainders(shape, taper, weights, length, bits, float(mp.log(band.energy)))
    # The first term covers the rounding of the arithmetic.
    slack = math.exp(negligible) + math.exp(min(a - 2 * count * b for a, b in remainders))
    rescaling = math.sqrt((ratio * length) ** 2 * band.mean_square([b - 1 for b in beta]) + slack)
    cubic = math.fsum(
        factor
        * ratio ** (3 - k)
        * math.sqrt(
            band.mean_square([a**k * b ** (3 - k) for a, b in zip(alpha, beta, strict=True)])
            + slack
        )
        for k, factor in enumerate((1, 3, 3))
    )
    delay = length * math.fsum(abs(g) / s**2 for g, s in zip(weights, band.sines, strict=True))
    longest = min(shape.ticks, math.ceil(_LONGEST * (shape.ticks - delay)))
    amplitudes, outside = _trimmed(band.amplitudes(leads, max(1, longest), digits), digits)
    outside += slack
    # The distance between a unit vector and its normalised part.
    tail = math.sqrt(2 * outside / (1 + math.sqrt(1 - outside)))
    return Packet(
        shape.ticks,
        shape.offsets,
        tuple(Fraction(int(mp.ldexp(g, mp.prec)), 1 << mp.prec) for g in weights),
        decay,
        branch_angles,
        amplitudes,
        2 * tail + rescaling,
        length * float(step) ** 2 * cubic / 12,
    )


def _trimmed(amplitudes: Sequence[int], digits: int) -> tuple[tuple[int, ...], float]:
    """The packet without an end that hardly counts, and the probability that is then left out."""
    kept = list(amplitudes)
    least = outside = (1 << 2 * digits) - sum(a * a for a in kept)
    while len(kept) > 1 and 8 * (outside + kept[-1] ** 2) <= 9 * least:
        outside += kept.pop() ** 2
    return tuple(kept), float(Fraction(outside, 1 << 2 * digits))


def _real(mp: Any, value: Fraction) -> Any:
    return mp.mpf(value.numerator) / value.denominator


class _Band:
    """Fejer's nodes on the upper half of the band, with the spectrum and each branch there."""

    def __init__(self, mp: Any, shape: Shape, count: int) -> None:
        self.mp, self._band = mp, _real(mp, shape.band)
        # cos(k pi / 4 count), for k over a whole turn.
        quarter = [mp.cospi(mp.mpf(k) / (4 * count)) for k in range(2 * count + 1)]
        half = quarter + [-value for value in quarter[-2::-1]]
        cosines = half + half[-2:0:-1]
        self._angles = range(1, 2 * count, 2)
        self.frequencies = [self._band * cosines[k] for k in self._angles]
        # Sums over the table run in integers, which are many times faster.
        self._table = [int(mp.ldexp(value, mp.prec)) for value in cosines]
        self._rule = [self._fejer_weight(k) for k in self._angles]
        self.sines = [*(mp.cospi(2 * _real(mp, offset)) for offset in shape.offsets), mp.one]
        self._cosines, self._sines = zip(*map(mp.cos_sin, self.frequencies), strict=True)
        # The mean of sec(phi + offset) and sec(phi - offset), for each branch.
        self.secants = [
            [s * c / (s * s - x * x) for c, x in zip(self._cosines, self._sines, strict=True)]
            for s in self.sines
        ]

    def _cosine(self, k: int) -> int:
        return self._table[k % len(self._table)]

    def _fejer_weight(self, k: int) -> Any:
        count = len(self._angles)
        total = sum(self._cosine(2 * j * k) // (4 * j * j - 1) for j in range(1, count + 1))
        return (1 - self.mp.ldexp(total, 1 - self.mp.prec)) / count

    def harmonics(self, values: Sequence[Any], number: int) -> list[Any]:
        """An odd function's first coefficients of cos(n angle), where phi = band cos(angle)."""
        mp = self.mp
        nodes = [(k, int(mp.ldexp(v, mp.prec))) for k, v in zip(self._angles, values, strict=True)]
        sums = (sum(v * self._cosine(n * k) for k, v in nodes) for n in range(1, 2 * number, 2))
        return [mp.ldexp(total, 1 - 2 * mp.prec) / len(nodes) for total in sums]

    def set_spectrum(self, taper: Sequence[Any]) -> None:
        """A = I0(sum of a_n sin(n angle)), the Kaiser window that the phase's harmonics bend."""
        mp, quarter = self.mp, len(self._table) // 4
        terms = [(2 * j + 1, int(mp.ldexp(a, mp.prec))) for j, a in enumerate(taper)]
        sums = (sum(a * self._cosine(n * k - quarter) for n, a in terms) for k in self._angles)
        self._spectrum = [mp.besseli(0, mp.ldexp(total, -2 * mp.prec)) for total in sums]
        powers = [w * a * a for w, a in zip(self._rule, self._spectrum, strict=True)]
        self.energy = mp.fsum(powers)
        self.density = [power / self.energy for power in powers]

    def beta(self, weights: Sequence[Any]) -> list[Any]:
        return [self.mp.fdot(weights, column) for column in zip(*self.secants, strict=True)]

    def alpha(self, weights: Sequence[Any]) -> list[Any]:
        scaled = [abs(g) / s for g, s in zip(weights, self.sines, strict=True)]
        return [x * value for x, value in zip(self._sines, self.beta(scaled), strict=True)]

    def mean_square(self, values: Sequence[Any]) -> float:
        return float(self.mp.fdot(self.density, [value * value for value in values]))

    def amplitudes(self, leads: Sequence[Any], length: int, digits: int) -> tuple[int, ...]:
        """The first Fourier coefficients of the unit packet, times 2^digits."""
        mp = self.mp

        def integers(values: Any) -> Any:
            return np.array([int(mp.ldexp(value, digits)) for value in values], object)

        scale = mp.sqrt(self._band / mp.pi / self.energy)
        sizes = [scale * w * a for w, a in zip(self._rule, self._spectrum, strict=True)]
        nodes = list(zip(sizes, leads, self.frequencies, strict=True))
        before = integers(size * mp.cos(psi + phi / 2) for size, psi, phi in nodes)
        now = integers(size * mp.cos(psi - phi / 2) for size, psi, phi in nodes)
        twice = integers(2 * value for value in self._cosines)
        result = []
        for _ in range(length):
            result.append(sum(now.tolist()))
            before, now = now, (twice * now >> digits) - before
        return tuple(result)


def _fit_weights(band: _Band, step: Any) -> tuple[list[Any], Fraction, tuple[Fraction, ...]]:
    """The weights that flatten beta, with the decay and the branch angles that give them exactly.

    The branches are so alike within the band that each angle in turn can be cut short, while the
    weights that are still free make up for it.
    """
    mp = band.mp
    fit = _Fit(band)
    count = len(fit.signs)

    def gamma_of(decay: Fraction) -> Any:
        return 2 * mp.tanh(mp.pi * _real(mp, decay)) / step

    def decays(gamma: Any) -> Iterator[Fraction]:
        turns = mp.atanh(gamma * step / 2) / mp.pi
        for bits in itertools.count(max(0, -mp.mag(turns))):
            yield Fraction(int(mp.nint(mp.ldexp(turns, bits))), 1 << bits)

    decay = fit.settle(fit.signs, decays, gamma_of)
    left, angles = gamma_of(decay), []

    def size_of(angle: Fraction) -> Any:
        return left * mp.sinpi(_real(mp, angle)) ** 2

    def signed_digits(size: Any) -> Iterator[Fraction]:
        turns, angle = mp.asin(mp.sqrt(size / left)) / mp.pi, Fraction(0)
        while True:
            rest = turns - _real(mp, angle)
            angle += int(mp.sign(rest)) * Fraction(2) ** int(mp.floor(mp.log(abs(rest) * 4 / 3, 2)))
            yield angle

    for k in range(count - 1):
        only = mp.matrix([sign * (j == k) for j, sign in enumerate(fit.signs)])
        angles.append(fit.settle(only, signed_digits, size_of))
        left -= size_of(angles[-1])
    return list(fit.weights), decay, tuple(angles)


class _Fit:
    """The least-squares weights for beta = 1, under more and more linear constraints."""

    def __init__(self, band: _Band) -> None:
        mp = self._mp = band.mp
        rows = [[w * x for w, x in zip(band.density, row, strict=True)] for row in band.secants]
        self._freedom = mp.inverse(
            [[mp.fdot(row, other) for other in band.secants] for row in rows]
        )
        self.weights = self._freedom * mp.matrix([mp.fsum(row) for row in rows])
        self.signs = mp.matrix([mp.sign(g) for g in self.weights])
        self._misfit = band.mean_square([b - 1 for b in band.beta(list(self.weights))])

    def settle(
        self,
        row: Any,
        candidates: Callable[[Any], Iterator[Fraction]],
        value_of: Callable[[Fraction], Any],
    ) -> Fraction:
        """Fixes row . weights at the first candidate whose value costs the fit little."""
        mp = self._mp
        # Along this direction the value changes at the least cost to the fit.
        direction = self._freedom * row
        best, softness = mp.fdot(row, self.weights), mp.fdot(row, direction)
        keeping_signs = (
            abs(g / d) * softness / 4 for g, d in zip(self.weights, direction, strict=True) if d
        )
        leeway = min(mp.sqrt(_SNAPPING_LOSS * self._misfit * softness), *keeping_signs)
        chosen = next(x for x in candidates(best) if abs(value_of(x) - best) <= leeway)
        self.weights += direction * (value_of(chosen) - best) / softness
        self._freedom -= direction * direction.T / softness
        return chosen


def _remainders(
    shape: Shape,
    taper: Sequence[Any],
    weights: Sequence[Any],
    total: float,
    bits: int,
    log_energy: float,
) -> Iterator[tuple[float, float]]:
    """Pairs (a, b) such that n nodes leave every squared error within exp(a - b n) of the truth.

    A function below M on Bernstein's ellipse rho is integrated by n nodes with positive weights to
    within 8 M rho^(1 - n) / (rho - 1). Inside the ellipse |phi| <= reach. Tangents and secants have
    Taylor series with no negative term, so their values at the real point `reach` bound them there.
    """
    band, sizes = float(shape.band), np.abs(np.array(weights, float))
    poles = math.tau * (0.25 - np.array([*shape.offsets, 0], float))
    delay = total * float(sizes @ np.sin(poles) ** -2)
    for part in (0.85, 0.6, 0.3, 0.1, 0.01):
        reach = band + part * min(poles.min() - band, 2 * band)
        depth = math.acosh(reach / band)
        alpha = float(sizes @ (1 / np.tan(poles - reach) - 1 / np.tan(poles + reach))) / 2
        beta = float(sizes @ (1 / np.sin(poles - reach)))
        if (half_step := math.ldexp(total * alpha, -bits - 1)) >= 1:
            continue
        spectrum = sum(abs(float(a)) * math.cosh((2 * j + 1) * depth) for j, a in enumerate(taper))
        spectrum -= log_energy / 2
        bend = math.ldexp(math.atanh(half_step), bits) - delay * reach / 2
        lead = (_LONGEST - 0.5) * (abs(shape.ticks - delay) + 2) * band * math.sinh(depth)
        of_amplitudes = spectrum + bend + lead + math.log(3 * shape.ticks)
        of_squares = 2 * spectrum + 2 * math.log(1 + total) + 6 * math.log(1 + alpha + beta)
        yield max(of_amplitudes, of_squares) + math.log(32 / math.expm1(depth)) + depth, depth
