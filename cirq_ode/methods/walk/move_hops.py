"""Plans the timed hop of a constant Hamiltonian on qubits."""

from __future__ import annotations

import functools
import math
import random
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from numpy.typing import NDArray

from cirq_ode.fixed_point.amplitudes import PrepareAmplitudes
from cirq_ode.fixed_point.bit_heap import signed_width
from cirq_ode.fixed_point.phase import Kickback
from cirq_ode.fixed_point.time_phase import TimePhase, Tuning
from cirq_ode.maths.budget import Budget, fewest_bits, narrowest
from cirq_ode.maths.exact import TWO_PI
from cirq_ode.maths.moves import Move
from cirq_ode.maths.norms import norm_ratio, unsigned_ratio
from cirq_ode.maths.polynomials import Diagonal, conserves_ones, on_allowed_states
from cirq_ode.methods.checks import Check, check_diagonal
from cirq_ode.methods.interface import Task
from cirq_ode.methods.walk.dense import apply_series
from cirq_ode.methods.walk.hops import Grid, Hops, Spread, TimedHops
from cirq_ode.methods.walk.indexing import ChooseMove, EvenOdds, Odds, PreparedOdds, random_odds
from cirq_ode.methods.walk.move_hop import MoveHop
from cirq_ode.methods.walk.sampled import check_prepared
from cirq_ode.oracles.diagonal_step import DiagonalStep
from cirq_ode.oracles.hop_sum import EnergyChange, HoppingStrength
from cirq_ode.oracles.hop_table import HopTable, energy_table, strength_tables
from cirq_ode.tracing.tally import and_count

if TYPE_CHECKING:
    from cirq_ode.methods.walk.method import Walk

# The part of epsilon for the odds of the moves. A bit of them costs few Ands.
_ODDS_SHARE = 0.04
# About the Ands of a tick, without its hop and for each move.
_TICK_ANDS, _MOVE_ANDS = 800, 4
_WORKSPACE = 700


class MoveHops(Hops):
    """The moves of a task's Hamiltonian.

    Args:
        junk_free: Whether the index must hold the move's number alone, for the simulator's sake.
    """

    def __init__(self, task: Task, options: Walk, moves: Sequence[Move], junk_free: bool) -> None:
        h, self._task, self._options = task.hamiltonian, task, options
        self._moves = tuple(moves)
        self._diagonal = Diagonal.from_floats(len(h.qubits), h.diagonal)
        self._changing, _ = self._diagonal.split_commuting(moves)
        weights = tuple(move.weight for move in moves)
        self.num_moves, self.strength = len(moves), sum(weights, Fraction(0))
        self._total = task.time * float(self.strength)
        self.norm = norm_ratio(self._moves) * float(self.strength)
        self._unsigned_norm = unsigned_ratio(self._moves) * float(self.strength)

        tolerance = _ODDS_SHARE * task.epsilon / self._total
        odds, error = random_odds(weights, tolerance, _TICK_ANDS + _MOVE_ANDS * len(moves))
        if junk_free and odds.bits > (len(moves) - 1).bit_length():
            odds, error = PreparedOdds(weights), 0.0
        self._odds: Odds = odds
        self.weight = self.strength * (odds.waste if isinstance(odds, EvenOdds) else 1)
        self.errors = {"state preparation": error * self._total}

    def _table(self, duration: Fraction) -> HopTable:
        return energy_table(self._changing.scaled(duration / TWO_PI), self._moves)

    def index_values(self, timed: TimedHops) -> int:
        unused = (1 << self._odds.bits) - self.num_moves if timed.prepare.label else 0
        return super().index_values(timed) - unused

    @functools.cached_property
    def _changes(self) -> tuple[float, float]:
        """Bounds on the norms of [D0, V] and [D0, [D0, V]]."""
        table = self._table(Fraction(self._task.time))
        unit = float(table.scale * TWO_PI / Fraction(self._task.time))
        sizes = [unit * sum(map(abs, polynomial.values())) for polynomial in table.polynomials]
        pairs = [(float(move.weight), size) for move, size in zip(self._moves, sizes, strict=True)]
        once, twice = (
            min(math.fsum(w * size**k for w, size in pairs), self._unsigned_norm * max(sizes) ** k)
            for k in (1, 2)
        )
        return once, twice

    def grid_error(self, step: float) -> float:
        """Strang's bound, with 2 |V| |[V, D0]| for the norm of [V, [V, D0]]."""
        once, twice = self._changes
        return self._task.time * step**2 * (twice / 24 + self.norm * once / 6)

    @functools.cached_property
    def claims(self) -> Mapping[str, float]:
        table = self._table(Fraction(self._task.time))
        if table.exact:
            summing, width = 0.1, signed_width(table.exact.families[0].bound)
        else:
            summing, width = max(0.1, table.rounded(31).cost - table.rounded(30).cost), 20
        varies = not all(move.is_plain for move in self._moves)
        return {
            "time grid": width,
            "energies": summing,
            "phases": 1 if table.exact else 20,
            "hopping strengths": 8 if varies else 0.001,
            "odds": 2 * self._odds.bits if isinstance(self._odds, PreparedOdds) else 0.001,
            "diagonal step": 0.3,
        }

    def timed(self, grid: Grid, budget: Budget, kickback: Kickback) -> TimedHops:
        task, errors = self._task, {}
        in_turns = grid.duration / TWO_PI
        half = self._diagonal.scaled(in_turns / 2)
        allowed = budget.share("diagonal step") / 2 / grid.repeats
        step = DiagonalStep.within(half, allowed, kickback, task.controlled, _WORKSPACE)
        errors["diagonal step"] = budget.spend("diagonal step", 2 * grid.repeats * step.error)

        strength = self._strength(budget.share("hopping strengths") / self._total)
        error = strength.error * self._total if strength else 0.0
        errors["hopping strengths"] = budget.spend("hopping strengths", error)

        energy, error = self._energy(grid, budget.share("energies"))
        errors["energies"] = budget.spend("energies", error)
        phase, error = self._phase(energy, grid, kickback, budget.share("phases"))
        errors["phases"] = budget.spend("phases", error)

        choose = ChooseMove(self._odds, self.num_moves)
        diagonal = self._changing.scaled(in_turns)
        hop = MoveHop(diagonal, choose, energy, phase, strength, task.controlled)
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
            "energy": (energy.width,),
            "phase": (phase.bits,),
            "diagonal phase": step.bits,
        }
        return TimedHops(hop, prepare, step, step, errors, widths)

    def _strength(self, tolerance: float) -> HoppingStrength | None:
        if all(move.is_plain for move in self._moves):
            return None
        (table,) = strength_tables(self._diagonal.num_qubits, self._moves)
        reduced = [*map(on_allowed_states, table.polynomials, self._moves)]
        table = HopTable(table.num_qubits, self._moves, table.scale, reduced)
        make = functools.partial(HoppingStrength, table)
        return narrowest(make, tolerance, least=1, bits=self._options.strength_bits)

    def _energy(self, grid: Grid, tolerance: float) -> tuple[EnergyChange, float]:
        """An error that is odd under the move only changes V. Any other adds up tick by tick."""
        table = self._table(grid.duration)
        # Times are a quarter of the duration from its middle on average, and a half at most.
        odd, other = math.tau * self._task.time * self._unsigned_norm / 4, math.pi * grid.ticks
        options = {
            "flag_forbidden": any(move.constraints for move in self._moves),
            "use_ones": all(map(conserves_ones, self._moves)),
        }
        for weight in (odd, odd + other):
            energy = EnergyChange.within(
                table, tolerance / weight, self._options.energy_bits, **options
            )
            asymmetry = energy.error * (energy.bits is not None and bool(energy._plan.families))
            error = odd * energy.error + other * asymmetry
            if error <= tolerance:
                break
        return energy, error

    def _phase(
        self, energy: EnergyChange, grid: Grid, kickback: Kickback, tolerance: float
    ) -> tuple[TimePhase, float]:
        return plan_time_phase(
            energy.bound,
            energy.unit,
            grid,
            kickback,
            self._task.time * self._unsigned_norm,
            tolerance,
            self._options.phase_bits,
        )

    def check_around(self, timed: TimedHops, samples: int, rng: random.Random) -> list[Check]:
        assert isinstance(timed.after, DiagonalStep)
        odds, weights = self._odds, [move.weight / self.weight for move in self._moves]
        if isinstance(timed.prepare, PrepareAmplitudes):
            index = check_prepared("index", timed.prepare, [math.sqrt(w) for w in weights])
            return [check_diagonal("diagonal step", timed.after, samples, rng), index]
        shares = (
            Fraction(
                sum(-(-(span.stop - span.start) // span.step) for span in spans), 1 << odds.bits
            )
            for spans in map(odds.contents_for, range(self.num_moves))
        )
        missed = float(sum(abs(a - b) for a, b in zip(shares, weights, strict=True)))
        allowed = self.errors["state preparation"] * (1 + 1e-9)
        return [
            check_diagonal("diagonal step", timed.after, samples, rng),
            Check("odds of the moves", missed * self._task.time * float(self.weight), allowed),
        ]

    def apply_dense(self, states: NDArray, tolerance: float) -> NDArray:
        return apply_series(self._diagonal, self._moves, self._task.time, tolerance, states)


def plan_time_phase(
    bound: int,
    unit: Fraction,
    grid: Grid,
    kickback: Kickback,
    odd_weight: float,
    tolerance: float,
    bits: int | None = None,
) -> tuple[TimePhase, float]:
    """The cheapest centred `TimePhase` whose error over the whole evolution meets the tolerance.

    An error that is odd in the integer counts `odd_weight` times, and any other once a tick.
    """
    make = functools.partial(TimePhase, bound, unit, grid.bits, kickback=kickback, centred=True)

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
