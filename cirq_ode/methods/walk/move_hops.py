"""Plans the timed hop of a constant Hamiltonian on qubits."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

import attrs
from numpy.typing import NDArray

from cirq_ode.fixed_point.amplitudes import PrepareAmplitudes
from cirq_ode.fixed_point.bit_heap import signed_width
from cirq_ode.fixed_point.phase import TUNED_GRADIENT, Kickback
from cirq_ode.fixed_point.time_phase import TimePhase, Tuning
from cirq_ode.maths.budget import Budget, fewest_bits, narrowest
from cirq_ode.maths.exact import TWO_PI
from cirq_ode.maths.moves import Move
from cirq_ode.maths.norms import norm_ratio, unsigned_ratio
from cirq_ode.maths.polynomials import Diagonal, conserves_ones, on_allowed_states
from cirq_ode.maths.splitting import Splitting
from cirq_ode.methods.interface import Task
from cirq_ode.methods.walk.dense import apply_series
from cirq_ode.methods.walk.hops import Grid, Hops, Spread, TimedHops
from cirq_ode.methods.walk.indexing import (
    TICKS_EXPONENT,
    ChooseMove,
    EvenOdds,
    Odds,
    PreparedOdds,
    random_odds,
)
from cirq_ode.methods.walk.move_hop import MoveHop
from cirq_ode.oracles.diagonal_step import DiagonalStep
from cirq_ode.oracles.hop_sum import EnergyChange, HoppingStrength
from cirq_ode.oracles.hop_table import HopTable, energy_table, strength_tables
from cirq_ode.oracles.samplers import AliasTable
from cirq_ode.oracles.unit_sums import EnergyInUnits, Prices
from cirq_ode.tracing.tally import and_count

if TYPE_CHECKING:
    from cirq_ode.methods.walk.method import Walk

# The part of epsilon for the odds of the moves. A bit of them costs few Ands.
_ODDS_SHARE = 0.04
# About the Ands of a tick without its hop, and those for each move, to choose it and to read it.
_TICK_ANDS, _MOVE_ANDS = 650, 1
# The tick is wider than this and the system together, so the diagonal steps may as well use it.
_WORKSPACE = 700
_SCARCE_WORKSPACE = 100
# A rotation takes about as many T gates as this many Ands.
_ROTATION_ANDS = 25
# An energy change in exact units is cheaper than one wide number, up to this many bits in all.
_SURELY_NARROW = 24


class MoveHops(Hops):
    """The moves of a task's Hamiltonian.

    Args:
        junk_free: Whether the index must hold the move's number alone, for the simulator's sake.
        diagonal: In place of the Hamiltonian's, a part that moves change and a part that none does.
        energy: The change in that first part, if it is already planned.
    """

    def __init__(
        self,
        task: Task,
        options: Walk,
        moves: Sequence[Move],
        junk_free: bool,
        diagonal: tuple[Diagonal, Diagonal] | None = None,
        energy: EnergyInUnits | None = None,
    ) -> None:
        h, self._task, self._options = task.hamiltonian, task, options
        self._moves, self._planned, self._junk_free = tuple(moves), energy, junk_free
        self._diagonal = self._whole_diagonal = Diagonal.from_floats(len(h.qubits), h.diagonal)
        self._changing, commuting = diagonal or self._diagonal.split_commuting(moves)
        if diagonal:
            self._diagonal = self._changing.plus(commuting)
        self.num_moves = len(moves)
        self.strength = sum((move.weight for move in moves), Fraction(0))
        self.norm = self._moves_norm = norm_ratio(self._moves) * float(self.strength)
        self._unsigned_norm = unsigned_ratio(self._moves) * float(self.strength)

        self._odds, self._padded, error = self._choose_odds()
        padded = sum((move.weight for move in self._padded), Fraction(0))
        self._total = task.time * float(padded)
        waste = self._odds.waste if isinstance(self._odds, EvenOdds) else 1
        self.weight = padded * waste
        self.errors = {"state preparation": error * self._total}
        if energy:
            self.errors["energies"] = task.time**2 * self._unsigned_norm / 4 * energy.error

    def _choose_odds(self) -> tuple[Odds, tuple[Move, ...], float]:
        """The odds, the moves with the weights that the odds give them, and the odds' error.

        Uneven weights may all be raised to the largest. Each move's strength then brings it back
        down, which costs a comparison where uneven odds cost a table.
        """
        moves, weights = self._moves, tuple(move.weight for move in self._moves)
        tolerance = _ODDS_SHARE * self._task.epsilon / self._task.time / float(self.strength)
        tick = tick_ands(len(moves)) + self._diagonal.num_qubits + len(moves)
        odds, error = random_odds(weights, tolerance, tick)
        if self._junk_free and odds.bits > (len(moves) - 1).bit_length():
            return PreparedOdds(weights), moves, 0.0
        if isinstance(odds, AliasTable):
            largest = max(weights)
            even, _ = random_odds((largest,) * len(moves), tolerance, tick)
            assert isinstance(even, EvenOdds)
            comparing = -2 * math.log2(tolerance) * all(move.is_plain for move in moves)
            longer = float(largest * len(moves) * even.waste / self.strength) ** TICKS_EXPONENT
            if (tick + even.ands + comparing) * longer < tick + odds.ands + odds.bits:
                return even, tuple(attrs.evolve(move, weight=largest) for move in moves), 0.0
        return odds, moves, error

    @property
    def frame(self) -> Diagonal:
        """The part of D0 that the hop's phase follows."""
        return self._diagonal

    @property
    def _varies(self) -> bool:
        """Whether some move's strength has to be compared with a random number."""
        return self._padded is not self._moves or not all(move.is_plain for move in self._moves)

    def _table(self, duration: Fraction) -> HopTable:
        return energy_table(self._changing.scaled(duration / TWO_PI), self._moves)

    def index_values(self, timed: TimedHops) -> int:
        unused = (1 << self._odds.bits) - self.num_moves if timed.prepare.label else 0
        return super().index_values(timed) - unused

    @functools.cached_property
    def _splitting(self) -> Splitting:
        table = self._planned.table if self._planned else self._table(Fraction(self._task.time))
        sizes = [float(self._changing.unit * sum(map(abs, p.values()))) for p in table.polynomials]
        weights = [float(move.weight) for move in self._moves]
        splitting = Splitting(weights, sizes, self._unsigned_norm)
        # In another basis the polynomials name other qubits than the moves do.
        if not table.basis:
            splitting.use_locality(self._moves, table.polynomials)
        return splitting

    def grid_error(self, step: float) -> float:
        return self._splitting.error(self._task.time, step, self.norm, self.norm - self._moves_norm)

    @functools.cached_property
    def claims(self) -> Mapping[str, float]:
        if self._planned:
            summing, phasing = 0.001, max(1, len(self._planned.parts))
            width = _total_width(self._planned)
        elif (table := self._table(Fraction(self._task.time))).exact:
            summing, phasing, width = 0.1, 1, signed_width(table.exact.families[0].bound)
        else:
            summing = max(0.1, table.rounded(31).cost - table.rounded(30).cost)
            phasing = width = 20
        return {
            "time grid": width,
            "energies": summing,
            "phases": phasing,
            "hopping strengths": (2 if all(move.is_plain for move in self._moves) else 8)
            if self._varies
            else 0.001,
            "odds": 2 * self._odds.bits if isinstance(self._odds, PreparedOdds) else 0.001,
            "diagonal step": 0.3,
        }

    def timed(self, grid: Grid, budget: Budget, kickback: Kickback) -> TimedHops:
        task, errors = self._task, {}
        in_turns = grid.duration / TWO_PI
        half = self._diagonal.scaled(in_turns / 2)
        allowed = budget.share("diagonal step") / 2 / grid.repeats
        workspace = _WORKSPACE if task.max_qubits is None else _SCARCE_WORKSPACE
        step = DiagonalStep.within(half, allowed, kickback, task.controlled, workspace)
        errors["diagonal step"] = budget.spend("diagonal step", 2 * grid.repeats * step.error)

        strength = self._strength(budget.share("hopping strengths") / self._total)
        error = strength.mean_error * self._total if strength else 0.0
        errors["hopping strengths"] = budget.spend("hopping strengths", error)

        energy, error = self._energy(grid, budget.share("energies"))
        errors["energies"] = budget.spend("energies", error)
        phases, error = self._phases(energy, grid, kickback, budget.share("phases"))
        errors["phases"] = budget.spend("phases", error)

        choose = ChooseMove(self._odds, self.num_moves)
        diagonal = self._changing.scaled(in_turns)
        hop = MoveHop(
            diagonal, self._padded, choose, energy, phases, grid.bits, strength, task.controlled
        )
        prepare: PrepareAmplitudes | Spread = Spread(hop.registers["index"])
        error = 0.0
        if isinstance(self._odds, PreparedOdds):
            # A state off by d has odds that are off by 2 d in all.
            make = functools.partial(
                PrepareAmplitudes, self._odds.amplitudes(200), kickback=kickback
            )
            prepare = narrowest(make, budget.share("odds") / 2 / self._total, least=3)
            error = 2 * self._total * prepare.error
        errors["state preparation"] = budget.spend("odds", error)
        widths: dict[str, int | tuple[int, ...]] = {
            "energy": (_total_width(energy),),
            "phase": (max((phase.bits for phase in phases), default=0),),
            "diagonal phase": step.bits,
        }
        return TimedHops(hop, prepare, step, step, errors, widths)

    def _strength(self, tolerance: float) -> HoppingStrength | None:
        if not self._varies:
            return None
        (table,) = strength_tables(self._diagonal.num_qubits, self._padded)
        reduced = [*map(on_allowed_states, table.polynomials, self._moves)]
        table = HopTable(table.num_qubits, self._padded, table.scale, reduced)
        make = functools.partial(HoppingStrength, table)
        if self._options.strength_bits is not None:
            return narrowest(make, tolerance, least=1, bits=self._options.strength_bits)
        return make(fewest_bits(lambda bits: make(bits).mean_error, tolerance, least=1))

    def _energy(self, grid: Grid, tolerance: float) -> tuple[EnergyChange | EnergyInUnits, float]:
        """An error that is odd under the move only changes V. Any other adds up tick by tick."""
        if self._planned:
            return attrs.evolve(self._planned, scale=grid.duration / TWO_PI), 0.0
        table, options = self._table(grid.duration), energy_options(self._moves)
        # Times are a quarter of the duration from its middle on average, and a half at most.
        odd, other = math.tau * self._task.time * self._unsigned_norm / 4, math.pi * grid.ticks
        if not self._junk_free and self._options.energy_bits is None:
            prices = energy_prices(self._task, self._changing, float(self.strength))
            exact = EnergyInUnits.cheapest(table, tolerance / odd, prices, **options)
            if exact and _total_width(exact) <= _SURELY_NARROW:
                return exact, odd * exact.error
        for weight in (odd, odd + other):
            energy = EnergyChange.within(
                table, tolerance / weight, self._options.energy_bits, **options
            )
            if (error := odd * energy.error + other * energy.asymmetry) <= tolerance:
                break
        return energy, error

    def _phases(
        self, energy: EnergyChange | EnergyInUnits, grid: Grid, kickback: Kickback, tolerance: float
    ) -> tuple[tuple[TimePhase, ...], float]:
        """Each integer's phase, with a tuned gradient of its own if it needs one."""
        odd_weight, bits = self._task.time * self._unsigned_norm, self._options.phase_bits
        shares = Budget(tolerance, dict.fromkeys(energy.parts, 1))
        phases = []
        for part in energy.parts:
            name = TUNED_GRADIENT + part.name.removeprefix("value")
            phase, error = plan_time_phase(
                part.bound, part.unit, grid, kickback, odd_weight, shares.share(part), bits, name
            )
            phases.append(phase)
            shares.spend(part, error)
        return tuple(phases), shares.spent

    def apply_dense(self, states: NDArray, tolerance: float) -> NDArray:
        return apply_series(self._whole_diagonal, self._moves, self._task.time, tolerance, states)


def tick_ands(num_moves: int) -> float:
    """About the Ands of a tick, without its energy change and the phase of that."""
    return _TICK_ANDS + _MOVE_ANDS * num_moves


def energy_options(moves: Sequence[Move]) -> dict[str, bool]:
    return {
        "flag_forbidden": any(move.constraints for move in moves),
        "use_ones": all(map(conserves_ones, moves)),
    }


def energy_prices(task: Task, diagonal: Diagonal, strength: float) -> Prices:
    """About what `TimePhase` will cost, before the time grid is known."""
    largest = max((abs(value) for _, value in diagonal.terms), default=0) * diagonal.unit
    total = max(1.0, task.time * strength)
    precision = math.log2(total / task.epsilon)
    # The grid's error is about T (h dE)^2 / 24, and a long walk runs in rounds.
    steps = min(task.time, 40_000 / strength) * max(8 * float(largest), 2 * strength)
    time_bits = max(1.0, math.log2(steps) + precision / 2 - 1)
    if task.direct:
        return Prices(time_bits + _ROTATION_ANDS, _ROTATION_ANDS * time_bits)
    return Prices(time_bits + 1, time_bits + precision + 10)


def _total_width(energy: EnergyChange | EnergyInUnits) -> int:
    return sum(signed_width(part.bound) for part in energy.parts)


def plan_time_phase(
    bound: int,
    unit: Fraction,
    grid: Grid,
    kickback: Kickback,
    odd_weight: float,
    tolerance: float,
    bits: int | None = None,
    gradient: str = TUNED_GRADIENT,
) -> tuple[TimePhase, float]:
    """The cheapest centred `TimePhase` whose error over the whole evolution meets the tolerance.

    An error that is odd in the integer counts `odd_weight` times, and any other once a tick.
    """
    make = functools.partial(
        TimePhase, bound, unit, grid.bits, kickback=kickback, centred=True, gradient=gradient
    )

    def error(phase: TimePhase) -> float:
        return phase.error * (odd_weight if phase.is_odd else grid.ticks)

    def narrowest_with(tuning: Tuning | None) -> TimePhase:
        if bits is not None:
            return make(bits, tuning=tuning)
        return make(fewest_bits(lambda b: error(make(b, tuning=tuning)), tolerance), tuning=tuning)

    best = narrowest_with(None)
    if bound and kickback.tolerance is None and (unit.numerator * unit.denominator).bit_count() > 1:
        fine = fewest_bits(lambda b: math.ldexp(math.pi * bound * odd_weight, -b - 1), tolerance)
        # A unit far below the gradient's last bit is not worth tuning to.
        if unit * 2**fine >= 1:
            tuned = narrowest_with(Tuning.near(unit, fine))
            saved = and_count(best.routine) - and_count(tuned.routine)
            # The gradient costs under its width squared to make and unmake. `and_count` doubles.
            if grid.ticks * saved > 2 * (fine + grid.bits) ** 2:
                best = tuned
    return best, error(best)
