"""Plans a hop: it picks the parts, and then gives each its bits."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from fractions import Fraction

import attrs
import numpy as np
from numpy.typing import NDArray

from cirq_ode.drives.dense import evolve_states
from cirq_ode.hops.choice import Odds, plan_odds
from cirq_ode.hops.computed import computed_parts, rounding_of
from cirq_ode.hops.energy import EnergyPlan
from cirq_ode.hops.hop import ApplyMove, MoveHop, TimedHop
from cirq_ode.hops.index import PrepareIndex
from cirq_ode.hops.parts import FactorPlan, MoveSet, Overrides, Sizing
from cirq_ode.hops.prices import Prices
from cirq_ode.hops.remainder import Split, plan_split
from cirq_ode.hops.schedules.model import DriveModel
from cirq_ode.hops.schedules.plan import SchedulePlan
from cirq_ode.maths.commutators import Commutators
from cirq_ode.maths.exact import TWO_PI
from cirq_ode.oracles.diagonal.step import DiagonalStep
from cirq_ode.series.truncated import apply_series
from cirq_ode.task import Task
from cirq_ode.tracing.tally import and_count

# A tick is wider than this and the system together, so the diagonal steps may as well use it.
_WORKSPACE, _SCARCE_WORKSPACE = 700, 100
_DIAGONAL_CLAIM = 0.3


def diagonal_workspace(task: Task) -> int:
    return _WORKSPACE if task.max_qubits is None else _SCARCE_WORKSPACE


@attrs.frozen
class FramedHop:
    """A timed hop, and what goes around the ticks.

    Attributes:
        before, after: Take `control` and `system` into the hop's frame, and out of it.
    """

    hop: TimedHop
    prepare: PrepareIndex
    before: DiagonalStep
    after: DiagonalStep


class HopPlan:
    """A set of moves, with its odds, its strengths and any remainder.

    Attributes:
        weight: Gamma as the circuit has it, which is at least that of the moves.
        norm: A bound on the norm of V, at every time.
        errors: What the choice of parts has already cost, by source.
    """

    def __init__(self, moves: MoveSet, odds: Odds, split: Split) -> None:
        self.moves, self._task, self._odds, self._split = moves, moves.task, odds, split
        self.weight = odds.weight / (1 - split.share)
        self.norm = moves.norm + (split.sign.norm if split.sign else 0.0)
        self._factor_plans: list[FactorPlan] = [*moves.strengths(odds.weights)]
        self.errors = {
            "state preparation": odds.error,
            "diagonal remainder": self._task.time * split.error,
        }

    @property
    def claims(self) -> Mapping[str, float]:
        """The Ands a tick that one more bit costs each part. "time grid" is a bit of the time."""
        factors = {name: x for plan in self._factor_plans for name, x in plan.claims.items()}
        return {"odds": self._odds.claim, **factors}

    def assembled(self, sizing: Sizing, kinds: Sequence[int] = ()) -> tuple[TimedHop, PrepareIndex]:
        """The hop, and its index's preparation. It spends the odds' claim and the factors'."""
        moves, odds, controlled = self.moves, self._odds, self._task.controlled
        factors = [factor for plan in self._factor_plans for factor in plan.factors(sizing)]
        sizes = sizing.grid.bits, controlled, odds.sampler.waste > 1, moves.has_constraints
        first, *others = (
            MoveHop(gates.choice, ApplyMove(gates.action, tuple(gates.factors), *sizes))
            for gates in moves.gates(odds.sampler, kinds, factors)
        )
        cheapest = min([first, *others], key=lambda x: and_count(x.routine)) if others else first
        hop = self._split.around(cheapest)
        if self._split.sign:
            sizing.widths["remainder"] = self._split.sign.bits
        amplitudes = odds.amplitudes(moves.angle(odds.weights), sizing)
        return hop, PrepareIndex(hop.registers["index"], hop.level_bits, amplitudes)


class TimedHopPlan(HopPlan):
    """The same with the phases of a time, before the time grid is known."""

    def __init__(self, moves: MoveSet, overrides: Overrides) -> None:
        self.overrides, self._diagonals = overrides, moves.split_commuting(moves.diagonals[0])
        changing, commuting = self._diagonals
        prices = Prices.of(moves.task, changing, float(moves.gamma), moves.choosing_ands)
        # About the Ands of the energy change and its phase, which are not yet planned.
        reading = changing.num_qubits + moves.choosing_ands + 3 * prices.integers.integer
        odds = plan_odds(moves, prices.tick + reading, prices.exponent, overrides.few_branches)
        split = Split(changing)
        if not overrides.few_branches and overrides.energy_bits is None:
            split = plan_split(moves, changing, odds.weight, prices)
        super().__init__(moves, odds, split)
        computed = computed_parts(moves.task)
        self.prices = prices
        self._drive = DriveModel(moves, split.coarse.plus(commuting), self.norm, computed)
        self.errors["computed terms"] = rounding_of(computed, moves.task.time)
        energy = EnergyPlan(moves, split.coarse, split.energy, self._drive.steady_change)
        self._factor_plans.append(energy)
        if not self.is_constant:
            self._factor_plans.append(SchedulePlan(self._drive))
        self.errors["energies"] = energy.error

    @property
    def is_constant(self) -> bool:
        """A long walk runs in rounds. If H changes, `time` tells them apart by its top bits."""
        return self._task.drive is None

    def grid_error(self, step: float) -> float:
        """How far the product of exp(-i step V(s)) over the midpoints s is from the evolution."""
        if not self.is_constant:
            return self._drive.grid_error(step)
        staying = self.norm - self.moves.norm
        return self._commutators.error(self._task.time, step, self.norm, staying)

    @functools.cached_property
    def _commutators(self) -> Commutators:
        if computed := self._drive.steady_change:
            sizes = np.add(self.moves.largest_changes(self._split.coarse), computed.largest_changes)
            weights = [float(move.weight) for move in self.moves.moves]
            return Commutators(weights, sizes.tolist(), self.moves.unsigned_norm)
        return self.moves.commutators(self._split.coarse)

    @property
    def claims(self) -> Mapping[str, float]:
        return {"diagonal step": _DIAGONAL_CLAIM, **super().claims}

    def framed(self, sizing: Sizing) -> FramedHop:
        """Spends each of `claims` but the time grid."""
        before, after = self._diagonal_steps(sizing)
        return FramedHop(*self.assembled(sizing, self._drive.kinds), before, after)

    def _diagonal_steps(self, sizing: Sizing) -> tuple[DiagonalStep, DiagonalStep]:
        task, grid = self._task, sizing.grid
        allowed = sizing.budget.share("diagonal step") / 2 / grid.repeats
        options = sizing.kickback, task.controlled, diagonal_workspace(task)
        ends = [self._drive.frame(x, grid.duration / TWO_PI) for x in map(Fraction, (0, 1))]
        steps = {
            (end, computed): DiagonalStep.within(end, allowed, *options, computed=computed)
            for end, computed in dict.fromkeys(ends)
        }
        before, after = (steps[end] for end in ends)
        sizing.budget.spend("diagonal step", grid.repeats * (before.error + after.error))
        sizing.widths["diagonal phase"] = max(before.bits, after.bits)
        return before, after

    def apply_dense(self, states: NDArray, tolerance: float) -> NDArray:
        """The off-diagonal series on each column, cut off within the tolerance."""
        if self._task.drive:
            return evolve_states(self._task.drive, states)
        computed = self._task.ladders[0].computed_energies() if self._task.ladders else 0.0
        return apply_series(
            *self._diagonals, *self.moves.for_series(), self._task.time, tolerance, states, computed
        )
