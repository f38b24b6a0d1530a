"""The angle by which a step turns, as a function of D0's level.

Here x is the guess less D0, over Gamma. An eigenstate near the guess has little weight where |x| is
large, so the angle may be coarser there.
"""

from __future__ import annotations

import bisect
import functools
import math
from fractions import Fraction
from typing import NamedTuple

import attrs
import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from cirq_ode.energy.promise import WIDEST
from cirq_ode.fixed_point.piecewise import Expansion

# Angles stay exact for a guess that is off by this part of Gamma, which is past the window.
# And they are nowhere coarser than this, so that a bad guess still leads to a better one.
_MARGIN, _COARSEST = 1 / 6, 1 / 32
# The coarse angles add this part to the square of the error.
_TAILS = 0.5
_LEAST_JUMP, _MOST_JUMPS = 2**-10, 10_000
# A Taylor series whose terms at least halve is exact in doubles after so many.
_DEGREE = 52
# Room for the rounding of doubles, in turns.
_DOUBLES = 2**-50
_GUARD_BITS = 8


class Shells(NamedTuple):
    """An angle may be off by `finest` radians, and by twice as much past each |x| in `edges`."""

    finest: float
    edges: tuple[float, ...]

    @classmethod
    def within(cls, error: float, norm: float, jump: float, rounding: float) -> Shells:
        """Angles that do no more harm than a change in H of this norm.

        All four are over Gamma. `norm` bounds V, `jump` a move's change in D0, and `rounding` the
        distance of the hop's H from the true one.
        """
        whole = math.hypot(1, norm)
        finest = 2 * error / whole / math.sqrt((1 + WIDEST) * (1 + _TAILS))
        count = max(0, math.floor(math.log2(_COARSEST / finest)))
        allowed = whole * math.sqrt(_TAILS / 0.75 / max(1, count))
        # `tail` bounds the norm of the eigenstate's part that is further out than `reach`.
        edges, reach, tail = list[float](), norm, 1.0
        for _ in range(_MOST_JUMPS):
            reach += max(jump, _LEAST_JUMP)
            tail = min(1.0, (norm * tail + rounding) / reach)
            while (
                len(edges) < count
                and tail * math.hypot(1, reach) * 2 ** (len(edges) + 1) <= allowed
            ):
                edges.append(reach + _MARGIN)
            if len(edges) == count:
                break
        return cls(finest, tuple(edges))

    def allowed(self, x: float) -> float:
        return math.ldexp(self.finest, bisect.bisect_right(self.edges, abs(x)))


@attrs.frozen
class StepAngles:
    """theta + pi in turns, for theta = 2 arctan(x) and x = `first` - `slope` times the level."""

    size: int
    first: Fraction
    slope: Fraction
    shells: Shells

    def x(self, level: Fraction | int) -> float:
        return float(self.first - self.slope * level)

    @property
    def least_tolerance(self) -> float:
        return self.shells.finest / math.tau - _DOUBLES

    def tolerance(self, start: int, level: int) -> float:
        high, low = self.x(start), self.x(start + (1 << level) - 1)
        return self.shells.allowed(max(low, -high, 0)) / math.tau

    def expansion(self, start: int, level: int) -> Expansion:
        centre = self.x(start + Fraction((1 << level) - 1, 2))
        ratio = 1j * float(self.slope * 2**level) / complex(1, centre)
        if abs(ratio) > 1 or not level:
            high, low = (math.atan(self.x(n)) / math.pi for n in (start, start + (1 << level) - 1))
            middle = np.array([(1 + high + low) / 2])
            return Expansion(np.zeros(1, np.int64), middle, (high - low) / 2 + _DOUBLES)
        # arctan(x) is the imaginary part of log(1 + i x).
        powers = np.arange(1, _DEGREE)
        series = np.append(math.atan(centre), -((-ratio) ** powers).imag / powers) / math.pi
        series[0] += 0.5
        bits = math.ceil(-math.log2(self.least_tolerance)) + _GUARD_BITS
        masks, moments = _moments(min(level, bits), bits)
        return Expansion(masks, moments @ series, np.abs(series) @ _lacking(level, bits) + _DOUBLES)


@functools.lru_cache(maxsize=128)
def _lacking(level: int, bits: int) -> NDArray[np.float64]:
    """The moments of the sets that are left out, summed. With the rest they make max(t)^j."""
    _, moments = _moments(min(level, bits), bits)
    return np.abs((0.5 - 0.5 ** (level + 1)) ** np.arange(_DEGREE) - moments.sum(axis=0))


@functools.lru_cache(maxsize=128)
def _moments(digits: int, bits: int) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """For t = the sum of Z_i / 2^(i + 2): sets of digits, and each one's coefficient in each t^j.

    A set is left out if the product of its digits' weights is below 2^-bits.
    """
    if not digits:
        return np.zeros(1, np.int64), np.eye(1, _DEGREE)
    masks, moments = _moments(digits - 1, bits)
    gaps = np.arange(_DEGREE) - np.arange(_DEGREE)[:, None]
    binomials = scipy.linalg.pascal(_DEGREE, "upper", exact=False)
    spreading = binomials * 0.5 ** ((digits + 1) * gaps.clip(0))
    depths = sum((masks >> i & 1) * (i + 2) for i in range(digits))
    joining = depths + digits + 1 <= bits
    return (
        np.append(masks, masks[joining] | 1 << digits - 1),
        np.vstack(
            [moments @ (spreading * (1 - gaps % 2)), moments[joining] @ (spreading * (gaps % 2))]
        ),
    )
