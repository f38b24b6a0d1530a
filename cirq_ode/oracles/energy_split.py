"""Decides how much of a diagonal is worth computing, and how much is cheaper as part of V.

A method that runs one hop again and again pays for each bit of the energy change, and it pays
for the weight of V in further hops. So D0 is rounded to a coarse part, and the rest joins V.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cirq_ode._support.progress import tracked
from cirq_ode.maths.coarsening import Outcome, Rounding, roundings
from cirq_ode.maths.moves import Move
from cirq_ode.maths.ordering import lattice_order
from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.maths.units import exact_unit
from cirq_ode.oracles.hop_table import energy_table
from cirq_ode.oracles.remainder import RemainderSign
from cirq_ode.oracles.unit_sums import EnergyInUnits, Prices

# An energy change that is one exact integer below this is not worth rounding.
_NARROW = 1 << 12
# Roundings are ranked by a guess, and the best are built: fewer of them if there are many terms.
_MAX_BUILT = 4
_MAX_BUILT_TERMS = 40_000
_SIZES_A_QUBIT = 8
# A grid's weight is about this many times the sum of its terms.
_GRID_SLACK = 2.0
# The Ands that any remainder takes, for its comparison and its share of the draw.
_REMAINDER_ANDS = 70


class HopCosts(NamedTuple):
    """What the method around the oracles spends.

    Attributes:
        prices: On the energy change's integers, in Ands a hop.
        other_ands: On everything else in a hop.
        doubling_weight: The weight which, added to V, would double the number of hops.
    """

    prices: Prices
    other_ands: float
    doubling_weight: float

    def total(self, ands: float, weight: float) -> float:
        """In Ands for each of the hops that there would be with no remainder."""
        return (self.other_ands + ands) * (1 + weight / self.doubling_weight)


class EnergySplit(NamedTuple):
    """A diagonal as `coarse` plus the operator of `remainder`, within `error` in norm.

    Attributes:
        energy: The change in `coarse`.
        cost: As `HopCosts.total` gives it.
    """

    coarse: Diagonal
    energy: EnergyInUnits
    remainder: RemainderSign | None
    error: float
    cost: float


def split_energy(
    diagonal: Diagonal,
    moves: tuple[Move, ...],
    costs: HopCosts,
    change_tolerance: float,
    norm_tolerance: float,
    **options: bool,
) -> EnergySplit | None:
    """The cheapest split found. Both tolerances are in the units of the diagonal's values.

    Args:
        change_tolerance: On the coarse part's energy change.
        norm_tolerance: On the norm of what the two parts together leave out.
        options: Those of `EnergyInUnits`.
    """

    chain = lattice_order(diagonal)

    def splits(coarse: Diagonal, rest: Diagonal) -> Iterator[EnergySplit]:
        table = energy_table(coarse, moves)
        if energy := EnergyInUnits.cheapest(table, change_tolerance, costs.prices, **options):
            ands = energy.cost(costs.prices)
            signs, dropped = RemainderSign.options(rest, norm_tolerance, chain)
            if not signs:
                yield EnergySplit(coarse, energy, None, dropped, costs.total(ands, 0.0))
            for sign in signs:
                cost = costs.total(ands + sign.cost + sign.registers["draw"], float(sign.weight))
                yield EnergySplit(coarse, energy, sign, sign.error, cost)

    nothing = Diagonal(diagonal.num_qubits, (), Fraction(1))
    found = [] if scattered(diagonal) else list(splits(diagonal, nothing))
    if found and len(parts := found[0].energy.parts) < 2 and all(p.bound < _NARROW for p in parts):
        return found[0]
    for rounding in tracked(_promising(diagonal, moves, costs, norm_tolerance), "roundings"):
        found += splits(*rounding.split(diagonal))
    return min(found, key=lambda split: split.cost, default=None)


def scattered(diagonal: Diagonal) -> bool:
    """Whether it has far more distinct sizes than a few units or a lattice could explain."""
    sizes = {abs(value) for _, value in diagonal.terms}
    return len(sizes) > _SIZES_A_QUBIT * diagonal.num_qubits and not exact_unit(sizes)


def _promising(
    diagonal: Diagonal, moves: tuple[Move, ...], costs: HopCosts, tolerance: float
) -> list[Rounding]:
    size, prices = diagonal.num_qubits, costs.prices
    # The chance that a move flips a given qubit, and so changes a term there.
    chance = sum(move.flip.bit_count() for move in moves) / len(moves) / size

    def guess(outcome: Outcome) -> float:
        rounding, counts, degrees, multiples, residues = outcome
        # Lanes and rows hold some slots that the chosen move does not use.
        ands = 1.5 * chance * degrees @ np.log2(1 + 3 * multiples)
        if largest_sum := max(multiples.max(), chance * degrees @ multiples):
            ands += prices.integer + prices.bit * (math.log2(largest_sum) + 1)
        ands += len(rounding.spared) * (prices.integer + 3 * prices.bit)
        if (weight := counts @ residues) <= tolerance:
            return costs.total(ands, 0.0)
        # Floats cannot tell a residue this small from none.
        floor = max(tolerance / 3 / counts.sum(), 2**-50 * residues.max())
        kept = residues > floor
        bits = counts[kept] @ np.log2(size * residues[kept] / floor)
        ands += _REMAINDER_ANDS + min(counts[kept].sum(), size + 2 * math.sqrt(bits))
        return costs.total(ands, _GRID_SLACK * weight)

    guesses = {outcome.rounding: guess(outcome) for outcome in roundings(diagonal)}
    number = min(_MAX_BUILT, max(1, _MAX_BUILT_TERMS // len(diagonal.terms)))
    return sorted(guesses, key=guesses.__getitem__)[:number]
