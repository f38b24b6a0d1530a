"""What the planner takes each part to cost, in Ands a tick, before it is traced.

These only choose among circuits, and no count rests on them. A test holds them near the traced
counts.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.oracles.energy.unit_sums import IntegerPrices
from cirq_ode.task import Task

# The ticks grow about as this power of T, and a short walk's as if T were greater by this.
TICKS_EXPONENT, PACKET_T = 0.8, 30
# The largest T of one round. Its packet, whose table grows as the root of T, then wastes a fifth
# of the ticks, and a longer round would need more time bits for little gain.
LONGEST_ROUND = 40_000

# A tick without its hop, for each bit of T over epsilon.
_TICK_A_BIT = 22
# Choosing a move that has a wire of its own. With reading it, the least and the usual.
MOVE, LEAST_MOVE, USUAL_MOVE = 1, 1.5, 3
# Computing a strength and comparing it, and each term of the longest strength.
STRENGTH, STRENGTH_TERM = 150, 15
# A hop that looks its move up seldom takes more than this many look-ups of a word.
LOOK_UPS = 5
# Any remainder's comparison and its share of the draw, and each bit of its share of the ticks.
REMAINDER, SHARE_BIT = 70, 2
# One more bit of an envelope and of a schedule's integral, and one more time bit for either.
ENVELOPE_BIT, INTEGRAL_BIT, SCHEDULE_TIME_BIT = 10, 30, 15
# A step of the energy walk without its hop, one more bit of the level, and one more addition to it.
_STEP, _LEVEL_BIT, _LEVEL_INTEGER = 100, 12, 20
# A rotation takes as many T gates as this.
_ROTATION = 25


class Prices(NamedTuple):
    """Those that depend on the task.

    Attributes:
        tick: A tick without its energy change and the phase of that.
        integers: The phase, for the integers of an energy change.
        doubling_weight: The weight which, added to V, would double the ticks.
        exponent: The ticks grow as this power of the weight.
    """

    tick: float
    integers: IntegerPrices
    doubling_weight: float
    exponent: float = TICKS_EXPONENT

    @classmethod
    def untimed(cls, gamma: float, choosing: float) -> Prices:
        """For the energy walk, whose steps take the place of ticks."""
        return cls(_STEP + choosing, IntegerPrices(_LEVEL_BIT, _LEVEL_INTEGER), gamma, 1.0)

    @classmethod
    def of(cls, task: Task, diagonal: Diagonal, gamma: float, choosing: float) -> Prices:
        largest = max((abs(value) for _, value in diagonal.terms), default=0) * diagonal.unit
        precision = math.log2(max(1.0, task.time * gamma) / task.epsilon)
        # The grid's error is about T (h dE)^2 / 24, and a long walk runs in rounds.
        steps = min(task.time, LONGEST_ROUND / gamma) * max(8 * float(largest), 2 * gamma)
        time_bits = max(1.0, math.log2(steps) + precision / 2 - 1)
        integers = IntegerPrices(time_bits + 1, time_bits + precision + 10)
        if task.direct:
            integers = IntegerPrices(time_bits + _ROTATION, _ROTATION * time_bits)
        doubling = (gamma + PACKET_T / task.time) / TICKS_EXPONENT
        return cls(bare_tick(task, gamma) + choosing, integers, doubling)

    def total(self, ands: float, weight: float = 0.0) -> float:
        """With so many more Ands and so much more weight, for each tick that there is without."""
        return (self.tick + ands) * (1 + weight / self.doubling_weight)


def bare_tick(task: Task, gamma: float) -> float:
    """A tick without its hop."""
    return _TICK_A_BIT * math.log2((task.time * gamma + PACKET_T) / task.epsilon)
