"""Plans the timed hop of a ladder sum."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING

import attrs
from numpy.typing import NDArray

from cirq_ode.fixed_point.amplitudes import PrepareAmplitudes
from cirq_ode.fixed_point.bit_heap import signed_width
from cirq_ode.fixed_point.phase import TUNED_GRADIENT, Kickback
from cirq_ode.maths.budget import Budget, fewest_bits, narrowest
from cirq_ode.maths.exact import TWO_PI
from cirq_ode.maths.splitting import Splitting
from cirq_ode.methods.interface import Task
from cirq_ode.methods.ladders.dense import apply_series
from cirq_ode.methods.ladders.energies import energy_changes
from cirq_ode.methods.ladders.hop import LadderHop
from cirq_ode.methods.ladders.model import LadderModel
from cirq_ode.methods.walk.hops import Grid, Hops, Spread, TimedHops
from cirq_ode.methods.walk.indexing import (
    TICKS_EXPONENT,
    ChooseMove,
    EvenOdds,
    Odds,
    PreparedOdds,
    random_odds,
)
from cirq_ode.methods.walk.move_hops import energy_prices, plan_time_phase
from cirq_ode.oracles.diagonal_step import DiagonalStep
from cirq_ode.oracles.hop_sum import EnergyChange
from cirq_ode.oracles.hop_table import HopTable
from cirq_ode.oracles.unit_sums import EnergyInUnits
from cirq_ode.tracing import Builder, TracedBloq, Wires

if TYPE_CHECKING:
    from cirq_ode.methods.walk.method import Walk

# The part of epsilon for the odds of the moves. A bit of them costs few Ands.
_ODDS_SHARE = 0.04
# The most for rounding dust in energies that are otherwise whole numbers of units.
_DUST_SHARE = 0.04
# Past this many bits in all, those integers cost more than one rounded number.
_NARROW_BITS = 28
# About the Ands of a tick that no Hamiltonian changes, and those for each move.
_TICK_ANDS, _MOVE_ANDS = 800, 4


@attrs.frozen
class PrepareIndex(TracedBloq):
    """|0> -> the moves' amplitudes, and above them the direction and the signs, evenly spread."""

    moves: PrepareAmplitudes
    spare: Spread

    @property
    def registers(self) -> dict[str, int]:
        return {"number": self.moves.registers["number"] + self.spare.width}

    def trace(self, c: Builder, number: Wires) -> None:
        c.call(self.moves, number=number[: -self.spare.width])
        c.call(self.spare, number=number[-self.spare.width :])


class LadderHops(Hops):
    """The moves of a ladder sum.

    Args:
        junk_free: Whether the index must hold the move's number alone, for the simulator's sake.
    """

    def __init__(self, task: Task, options: Walk, model: LadderModel, junk_free: bool) -> None:
        self._task, self._options, self._model = task, options, model
        weights = tuple(move.weight for move in model.moves)
        self.num_moves, self.strength, self.norm = len(weights), model.gamma, float(model.gamma)
        self._total = task.time * float(self.strength)
        tolerance = _ODDS_SHARE * task.epsilon / self._total
        odds, error = random_odds(weights, tolerance, _TICK_ANDS + _MOVE_ANDS * len(weights))
        if junk_free and odds.bits > (len(weights) - 1).bit_length():
            odds, error = PreparedOdds(weights), 0.0
        self._odds: Odds = odds
        self.weight = self.strength * (odds.waste if isinstance(odds, EvenOdds) else 1)
        self.errors = {"state preparation": error * self._total}
        self._changes = energy_changes(model.diagonal, model.moves, model.seats)
        self._table = functools.cache(self._table_over)
        self._flagged = any(move.constraints for move in self._changes.moves)
        self._prices = energy_prices(task, model.diagonal, float(self.strength))
        self._in_units = None
        if not junk_free and options.energy_bits is None:
            self._in_units = self._energy_in_units()

    def _energy_in_units(self) -> EnergyInUnits | None:
        """The energy change as a few narrow integers, if it is so. Its dust is spent at once."""
        tolerance = 4 * _DUST_SHARE * self._task.epsilon / self._task.time / self._total
        found = EnergyInUnits.cheapest(
            self._changes, tolerance, self._prices, flag_forbidden=self._flagged
        )
        if not found or sum(signed_width(part.bound) for part in found.parts) > _NARROW_BITS:
            return None
        self.errors = {**self.errors, "energies": self._task.time * self._total / 4 * found.error}
        return found

    def _table_over(self, duration: Fraction) -> HopTable:
        return attrs.evolve(self._changes, scale=self._changes.scale * duration / TWO_PI)

    def index_values(self, timed: TimedHops) -> int:
        moves = self.num_moves if isinstance(self._odds, PreparedOdds) else 1 << self._odds.bits
        return moves << self._model.spare_bits

    @functools.cached_property
    def _splitting(self) -> Splitting:
        table = self._changes
        sizes = [float(table.scale * sum(map(abs, p.values()))) for p in table.polynomials]
        weights = [float(move.weight) for move in self._model.moves]
        return Splitting(weights, sizes, math.fsum(weights))

    def grid_error(self, step: float) -> float:
        return self._splitting.error(self._task.time, step, self.norm)

    @property
    def has_costly_energy(self) -> bool:
        return not self._in_units or self._in_units.cost(self._prices) > _TICK_ANDS

    @functools.cached_property
    def rough_cost(self) -> float:
        """In proportion to about the Ands of the whole walk."""
        model, precision = self._model, math.log2(max(2.0, self._total / self._task.epsilon))
        if self._in_units:
            energy = self._in_units.cost(self._prices)
        else:
            table = self._table(Fraction(self._task.time))
            energy = table.rounded(round(precision) + 4).cost + self._prices.bit * (precision + 4)
        seats = sum(2 * s.bits * len(s.modes) + (len(s.words) << s.bits) for s in model.seats)
        choice = self._odds.bits * 5 + 2 * self.num_moves
        return (_TICK_ANDS + energy + seats + choice) * float(self.weight) ** TICKS_EXPONENT

    @functools.cached_property
    def claims(self) -> Mapping[str, float]:
        if self._in_units:
            widths = [signed_width(part.bound) for part in self._in_units.parts]
            summing, phasing, width = 0.001, max(1, len(widths)), sum(widths)
        elif (table := self._table(Fraction(self._task.time))).exact:
            summing, phasing, width = 0.1, 1, signed_width(table.exact.families[0].bound)
        else:
            summing = max(0.1, table.rounded(31).cost - table.rounded(30).cost)
            phasing = width = 20
        return {
            "time grid": width,
            "energies": summing,
            "phases": phasing,
            "hopping strengths": 1 + len(self._model.seats),
            "odds": 2 * self._odds.bits if isinstance(self._odds, PreparedOdds) else 0.001,
            "diagonal step": 0.3,
        }

    def timed(self, grid: Grid, budget: Budget, kickback: Kickback) -> TimedHops:
        task, options, model, total = self._task, self._options, self._model, self._total
        errors = {}

        def spend(claim: str, error: float) -> None:
            errors["state preparation" if claim == "odds" else claim] = budget.spend(claim, error)

        half = model.diagonal.scaled(grid.duration / TWO_PI / 2)
        allowed = budget.share("diagonal step") / 2 / grid.repeats
        step = DiagonalStep.within(half, allowed, kickback, task.controlled)
        spend("diagonal step", 2 * grid.repeats * step.error)

        # Both directions round alike, so the angles and the energies only change V. With two bits
        # the quarter turn at the end of a ladder is exact.
        allowed = budget.share("hopping strengths") / total
        angle_bits = max(2, options.strength_bits or fewest_bits(model.angle_error, allowed))
        spend("hopping strengths", total * model.angle_error(angle_bits))

        energy, error = self._energy(grid, budget.share("energies"))
        spend("energies", error)
        phases, shares = [], Budget(budget.share("phases"), dict.fromkeys(energy.parts, 1))
        for part in energy.parts:
            gradient = TUNED_GRADIENT + part.name.removeprefix("value")
            limits = shares.share(part), options.phase_bits, gradient
            phase, error = plan_time_phase(part.bound, part.unit, grid, kickback, total, *limits)
            phases.append(phase)
            shares.spend(part, error)
        spend("phases", shares.spent)

        choose, diagonal = ChooseMove(self._odds, self.num_moves), half.scaled(Fraction(2))
        hop = LadderHop(
            attrs.evolve(model, diagonal=diagonal),
            choose,
            energy,
            tuple(phases),
            grid.bits,
            angle_bits,
            kickback,
            task.controlled,
        )
        prepare, error = self._prepare(hop, kickback, budget.share("odds"))
        spend("odds", error)
        widths: dict[str, int | tuple[int, ...]] = {
            "seats": tuple(seat.bits for seat in model.seats),
            "strength": angle_bits,
            "energy": (sum(signed_width(part.bound) for part in energy.parts),),
            "phase": (max((phase.bits for phase in phases), default=0),),
            "diagonal phase": step.bits,
        }
        return TimedHops(hop, prepare, step, step, errors, widths)

    def _energy(self, grid: Grid, tolerance: float) -> tuple[EnergyChange | EnergyInUnits, float]:
        if self._in_units:
            return attrs.evolve(self._in_units, scale=grid.duration / TWO_PI), 0.0
        # Times are a quarter of the duration from its middle on average.
        table, weight = self._table(grid.duration), math.tau * self._total / 4
        energy = EnergyChange.within(
            table, tolerance / weight, self._options.energy_bits, flag_forbidden=self._flagged
        )
        return energy, weight * energy.error

    def _prepare(
        self, hop: LadderHop, kickback: Kickback, tolerance: float
    ) -> tuple[TracedBloq, float]:
        if not isinstance(self._odds, PreparedOdds):
            return Spread(hop.registers["index"]), 0.0
        # A state off by d has odds that are off by 2 d in all.
        make = functools.partial(PrepareAmplitudes, self._odds.amplitudes(200), kickback=kickback)
        moves = narrowest(make, tolerance / 2 / self._total, least=3)
        return PrepareIndex(moves, Spread(self._model.spare_bits)), 2 * self._total * moves.error

    def apply_dense(self, states: NDArray, tolerance: float) -> NDArray:
        return apply_series(self._task, self.strength, tolerance, states)
