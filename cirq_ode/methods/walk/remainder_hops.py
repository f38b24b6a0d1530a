"""Plans a timed hop for which D0 is rounded, and what the rounding leaves is part of V."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

import attrs

from cirq_ode.fixed_point.phase import Kickback
from cirq_ode.maths.budget import Budget, fewest_bits
from cirq_ode.maths.moves import Move
from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.methods.interface import Task
from cirq_ode.methods.walk.hops import Grid, Hops, Spread, TimedHops
from cirq_ode.methods.walk.indexing import TICKS_EXPONENT
from cirq_ode.methods.walk.move_hops import MoveHops, energy_options, energy_prices, tick_ands
from cirq_ode.methods.walk.remainder_hop import RemainderHop
from cirq_ode.oracles.energy_split import EnergySplit, HopCosts, scattered, split_energy
from cirq_ode.oracles.hop_table import energy_table

if TYPE_CHECKING:
    from cirq_ode.methods.walk.method import Walk

# The parts of epsilon for the remainder's precision, and for dust in the coarse part's units.
_REMAINDER_SHARE, _DUST_SHARE = 0.15, 0.02
# A short walk's ticks go mostly on its packet, as if T were greater by about this.
_PACKET_T = 30
_MAX_SHARE_BITS = 12


def plan_hops(task: Task, options: Walk, moves: Sequence[Move], junk_free: bool) -> Hops:
    """The hops of a constant Hamiltonian, with D0 rounded if that takes fewer T gates."""
    h, moves = task.hamiltonian, tuple(moves)
    if junk_free or options.energy_bits is not None:
        return MoveHops(task, options, moves, junk_free)
    changing, commuting = Diagonal.from_floats(len(h.qubits), h.diagonal).split_commuting(moves)
    strength = float(sum(move.weight for move in moves))
    costs = HopCosts(
        energy_prices(task, changing, strength),
        tick_ands(len(moves)),
        (strength + _PACKET_T / task.time) / TICKS_EXPONENT,
    )
    # An error in the energy change grows with the time from the middle, t / 4 on average.
    change_tolerance = 4 * task.epsilon / task.time / task.time / strength
    split = split_energy(
        changing,
        moves,
        costs,
        _DUST_SHARE * change_tolerance,
        _REMAINDER_SHARE * task.epsilon / task.time,
        **energy_options(moves),
    )
    if split and (
        split.coarse is changing or _beats_wide(split, changing, costs, change_tolerance)
    ):
        return RoundedHops(task, options, split, commuting, costs)
    return MoveHops(task, options, moves, junk_free)


def _beats_wide(split: EnergySplit, whole: Diagonal, costs: HopCosts, tolerance: float) -> bool:
    """Whether it is cheaper than computing the whole energy change as one wide number."""
    moves = split.energy.table.moves
    row = [abs(value) for value in whole.change(moves[len(moves) // 2].flip).values()]
    bits = fewest_bits(lambda trial: math.ldexp(len(row) + 1, -trial), tolerance)
    widths = {size: int(size * whole.unit * 2**bits).bit_length() for size in row}
    # The product leaves out the bits above a turn and below the last, about a quarter of it.
    product = 0.75 * costs.prices.bit * int(whole.spread * 2**bits).bit_length()
    # The sizes in one move's row take an And a bit, or a third of that if all moves share them.
    if split.cost < costs.total(
        product + sum(widths.values()) / (1 if scattered(whole) else 3), 0.0
    ):
        return True
    return split.cost < costs.total(product + energy_table(whole, moves).rounded(bits).cost, 0.0)


class RoundedHops(MoveHops):
    """`MoveHops` under the coarse part of a split, with its remainder beside the moves.

    Args:
        commuting: The part of D0 that no move changes, which the split leaves out.
    """

    def __init__(
        self, task: Task, options: Walk, split: EnergySplit, commuting: Diagonal, costs: HopCosts
    ) -> None:
        moves = split.energy.table.moves
        super().__init__(task, options, moves, False, (split.coarse, commuting), split.energy)
        self._remainder, self._share, error = split.remainder, Fraction(0), split.error
        if remainder := split.remainder:
            self._share = _share(remainder.weight / self.weight, costs.other_ands)
            self.weight /= 1 - self._share
            tolerance = _REMAINDER_SHARE * task.epsilon / task.time
            self._remainder = remainder.within(self._share * self.weight, tolerance)
            self.norm += self._remainder.norm
            error = self._remainder.error
        self.errors = {**self.errors, "diagonal remainder": task.time * error}

    def timed(self, grid: Grid, budget: Budget, kickback: Kickback) -> TimedHops:
        timed = super().timed(grid, budget, kickback)
        if not self._remainder:
            return timed
        hop = RemainderHop(timed.hop, self._remainder, self._share)
        widths = {**timed.widths, "remainder": self._remainder.bits}
        return attrs.evolve(timed, hop=hop, prepare=Spread(hop.registers["index"]), widths=widths)


def _share(ratio: Fraction, tick: float) -> Fraction:
    """A short binary fraction p with p / (1 - p) >= ratio. Each of its bits costs two Ands."""
    least = ratio / (1 + ratio)
    shares = (
        Fraction(math.ceil(least * 2**bits), 2**bits)
        for bits in range(1, _MAX_SHARE_BITS + int(ratio).bit_length())
    )
    return min(
        (share for share in shares if share < 1),
        key=lambda p: (tick + 2 * p.denominator.bit_length()) / (1 - p) ** TICKS_EXPONENT,
    )
