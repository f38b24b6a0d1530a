"""How many steps a precision takes, and for which energies the result is then promised.

Energies are in units of the precision here. An *offset* is an energy's distance from the guess.
"""

import math
from typing import NamedTuple

import scipy.optimize

# The largest odds of a result that is further than three times the precision from the energy.
FAILURE = 0.02
# How far all roundings together may move H, in norm.
ROUNDING = 0.1
# How far the rest of the circuit may be from its ideal, on any state.
DISTANCE = 0.003
# With a smaller Gamma the window would be narrower than the result's own spread.
LEAST_WEIGHT = 64
# The window stays within this part of Gamma.
WIDEST = 1 / 8

# A sine window read with a spare bit misses by three of its standard deviations with odds below
# TAIL + CURVE b^2, if the phase is b of them off. A test sums the outcomes to check that.
TAIL, CURVE = 0.006, 0.085


class Promise(NamedTuple):
    """For a hop of weight Gamma whose V, before rounding too, is within `norm` times that.

    Attributes:
        rounding: As `ROUNDING`, and `distance` as `DISTANCE`.
    """

    weight: float
    norm: float
    rounding: float = ROUNDING
    distance: float = DISTANCE

    def steps(self, offset: float) -> int:
        """The fewest for which three standard deviations of the phase are within three of ours."""
        stretch = 1 + ((offset + 3) / self.weight) ** 2
        return math.ceil((math.pi * self.weight * stretch - 1) / 2)

    def failure(self, offset: float, steps: int) -> float:
        """A bound on the odds of failure, from an eigenstate at this offset or a smaller one."""
        delta = math.atan(offset / self.weight)
        length = math.sqrt(1 - self.norm * math.sin(delta))
        bias = self.norm * 2 * math.sin(delta / 2) ** 2 + self.rounding / self.weight
        spread = math.sqrt(2) * bias / length * (2 * steps + 1) / math.pi
        start = math.asin(delta / 2 / length)
        return min(1.0, math.sqrt(TAIL + CURVE * spread**2) + start + self.distance) ** 2

    @property
    def widest_offset(self) -> float:
        def excess(offset: float) -> float:
            # One more step keeps this smooth enough to solve, and errs on the safe side.
            return self.failure(offset, self.steps(offset) + 1) - FAILURE * (1 - 1e-6)

        # Even with no V, the start alone uses up the odds before the widest window.
        return scipy.optimize.brentq(excess, 0, WIDEST * self.weight, rtol=1e-9)
