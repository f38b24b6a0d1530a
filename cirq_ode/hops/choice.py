"""Plans the odds with which the moves are chosen."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from cirq_ode.fixed_point.amplitudes import PrepareAmplitudes
from cirq_ode.hops.parts import MoveSet, Sizing
from cirq_ode.maths.budget import narrowest
from cirq_ode.oracles.choice.samplers import AliasTable, EvenOdds, RotationTree, Sampler, index_bits

# The part of epsilon for the odds of the moves. A bit of them costs few Ands.
_ODDS_SHARE = 0.04
# More random bits than these cannot waste fewer ticks than they cost.
_MOST_SPARE_BITS = 10
_AMPLITUDE_BITS = 200


class Odds(NamedTuple):
    """How the moves are drawn.

    Attributes:
        weights: What the odds follow. Each is at least its move's own.
        error: What drawing them so costs the whole evolution.
    """

    sampler: Sampler
    weights: Sequence[Fraction]
    error: float

    @property
    def weight(self) -> Fraction:
        """Gamma, with the rejected values of the index."""
        return sum(self.weights, Fraction(0)) * self.sampler.waste

    @property
    def claim(self) -> float:
        return 2 * self.sampler.bits if isinstance(self.sampler, RotationTree) else 0.001

    def amplitudes(self, total: float, sizing: Sizing) -> PrepareAmplitudes | None:
        """What prepares the index, unless Hadamards do. `total` is T."""
        prepare = None
        if isinstance(self.sampler, RotationTree):
            scale = 4**_AMPLITUDE_BITS / self.weight
            roots = tuple(math.isqrt(math.floor(weight * scale)) for weight in self.weights)
            make = functools.partial(PrepareAmplitudes, roots, kickback=sizing.kickback)
            # A state off by d has odds that are off by 2 d in all.
            prepare = narrowest(make, sizing.budget.share("odds") / 2 / total, least=3)
        sizing.budget.spend(
            "odds", 2 * total * prepare.error if prepare else 0, "state preparation"
        )
        return prepare


def plan_odds(moves: MoveSet, tick: float, exponent: float, few_branches: bool) -> Odds:
    """The cheapest in a tick of about so many Ands, if ticks grow as this power of the weight."""
    weights = tuple(move.weight for move in moves.moves)
    total, largest = moves.angle(weights), max(weights)
    tolerance, unevenness = _ODDS_SHARE * moves.task.epsilon / total, largest / min(weights) - 1
    even = min(_even_odds(len(weights)), key=lambda x: (tick + x.ands) * x.waste**exponent)
    if few_branches and (unevenness > tolerance or even.bits > index_bits(len(weights))):
        return Odds(RotationTree(weights, 0.0), weights, 0.0)
    if unevenness <= tolerance:
        return Odds(even, weights, float(unevenness) * total)
    alias = narrowest(functools.partial(AliasTable, weights), tolerance, index_bits(len(weights)))
    if moves.can_thin:
        # All may be raised to the largest, which costs a comparison where odds cost a table.
        comparing = -2 * math.log2(tolerance) * all(move.is_plain for move in moves.moves)
        longer = float(largest * len(weights) * even.waste / moves.gamma) ** exponent
        if (tick + even.ands + comparing) * longer < tick + alias.ands + alias.bits:
            return Odds(even, (largest,) * len(weights), 0.0)
    return Odds(alias, weights, alias.error * total)


def _even_odds(size: int) -> list[EvenOdds]:
    return [
        EvenOdds(size, odd, shift, shift + index_bits(odd) + spare)
        for shift in range(index_bits(size) + 1)
        if (odd := -(-size >> shift)) % 2
        for spare in range(_MOST_SPARE_BITS if odd > 1 else 1)
    ]
