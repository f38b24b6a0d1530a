"""A move's phase from the steady diagonal: its energy change times the time."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Mapping
from fractions import Fraction

import attrs

from cirq_ode.fixed_point.bit_heap import signed_width
from cirq_ode.fixed_point.logic import any_of
from cirq_ode.fixed_point.phase import TUNED_GRADIENT
from cirq_ode.fixed_point.time_phase import TimePhase, Tuning
from cirq_ode.hops.computed import JoinedChange
from cirq_ode.hops.hop import Factor, Underway
from cirq_ode.hops.parts import EnergyOracle, MoveSet, Sizing
from cirq_ode.maths.budget import Budget, fewest_bits
from cirq_ode.maths.exact import TWO_PI
from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.oracles.energy.hop_sum import Integer
from cirq_ode.tracing import ONE, Bit, Builder, Wires, bit
from cirq_ode.tracing.tally import and_count

# About the bits of an energy change that is rounded, and a number of fraction bits to try it with.
_ROUNDED_WIDTH, _TRIAL_BITS = 20, 30


def allowed_changes(c: Builder, oracle: EnergyOracle, move: Underway) -> tuple[list[Wires], Bit]:
    """Each of the oracle's integers, and whether the move is forbidden or vetoed."""
    found = c.call(oracle, **move.reads)
    broken = bit(*found.get("forbidden", ()))
    # A forbidden move spoils the count of ones, so its energy change is not to be trusted.
    changes: list[Wires] = [
        [wire for digit in found[part.name] for wire in c.and_(bit(digit), broken ^ ONE)]
        for part in oracle.parts
    ]
    return changes, any_of(c, [broken, move.vetoed])


@attrs.frozen
class EnergyPhase(Factor):
    """exp(i (E(z') - E(z)) s) for a move from z to z', or Z on the coin if it is forbidden.

    Attributes:
        phases: One for each integer that the oracle produces.
    """

    oracle: EnergyOracle
    phases: tuple[TimePhase, ...]

    def apply(self, c: Builder, move: Underway, index: Wires) -> None:
        with c.recording() as summing:
            changes, forbidden = allowed_changes(c, self.oracle, move)
            # Inverting the time's bits negates it, which gives the phase its sign.
            c.xor(move.back ^ ONE, *move.time)
        for phase, change in zip(self.phases, changes, strict=True):
            c.call(phase, change=change, time=move.time)
        c.negate_if(bit(*move.coin), forbidden)
        c.undo(summing)


@attrs.frozen(slots=False)
class EnergyPlan:
    """Plans `EnergyPhase`.

    Attributes:
        exact: The oracle for `diagonal`, if one with no rounding has been found.
        computed: That for the computed terms, if there are any.
    """

    moves: MoveSet
    diagonal: Diagonal
    exact: EnergyOracle | None
    computed: EnergyOracle | None = None

    @property
    def _angle(self) -> float:
        """How often an error counts that is odd under the move, and so only changes V."""
        return self.moves.task.time * self.moves.unsigned_norm

    @property
    def error(self) -> float:
        """What `exact` costs. Times are a quarter of the duration from its middle on average."""
        return self.moves.task.time * self._angle / 4 * self.exact.error if self.exact else 0.0

    @functools.cached_property
    def claims(self) -> Mapping[str, float]:
        if self.exact:
            summing, phasing, width = 0.001, max(1, len(self.exact.parts)), total_width(self.exact)
        else:
            in_turns = self.diagonal.scaled(Fraction(self.moves.task.time) / TWO_PI)
            summing, trial = cost_of_a_bit(self.moves, in_turns)
            phasing, width = (1, trial.width) if trial.bits is None else [_ROUNDED_WIDTH] * 2
        if self.computed:
            phasing, width = phasing + 1, width + self.computed.width
        return {"time grid": width, "energies": summing, "phases": phasing}

    def factors(self, sizing: Sizing) -> Iterator[EnergyPhase]:
        scale, budget = sizing.grid.duration / TWO_PI, sizing.budget
        if self.exact:
            oracle = attrs.evolve(self.exact, scale=scale)
            budget.spend("energies", 0.0)
        else:
            weights = math.tau * self._angle / 4, math.pi * sizing.grid.ticks
            oracle = sized_energy(
                self.moves, self.diagonal.scaled(scale), "energies", weights, sizing
            )
        if self.computed:
            oracle = JoinedChange(oracle, attrs.evolve(self.computed, scale=scale))
        shares = Budget(budget.share("phases"), dict.fromkeys(oracle.parts, 1))
        phases = tuple(self._phase(part, shares, sizing) for part in oracle.parts)
        budget.spend("phases", shares.spent)
        sizing.widths["energy"] = (total_width(oracle),)
        sizing.widths["phase"] = (max((phase.bits for phase in phases), default=0),)
        yield EnergyPhase(oracle, phases)

    def _phase(self, part: Integer, shares: Budget, sizing: Sizing) -> TimePhase:
        """The cheapest within its share, with a tuned gradient of its own if that pays."""
        (name, unit, bound), grid, tolerance = part, sizing.grid, shares.share(part)

        def make(bits: int, tuning: Tuning | None) -> TimePhase:
            gradient = TUNED_GRADIENT + name.removeprefix("value")
            return TimePhase(bound, unit, grid.bits, bits, sizing.kickback, tuning, True, gradient)

        def error(phase: TimePhase) -> float:
            return phase.error * (self._angle if phase.is_odd else grid.ticks)

        def narrowest_with(tuning: Tuning | None) -> TimePhase:
            if (bits := sizing.overrides.phase_bits) is None:
                bits = fewest_bits(lambda trial: error(make(trial, tuning)), tolerance)
            return make(bits, tuning)

        best, is_binary = narrowest_with(None), (unit.numerator * unit.denominator).bit_count() == 1
        if bound and sizing.kickback.tolerance is None and not is_binary:
            fine = fewest_bits(
                lambda b: math.ldexp(math.pi * bound * self._angle, -b - 1), tolerance
            )
            # A unit far below the gradient's last bit is not worth tuning to.
            if unit * 2**fine >= 1:
                tuned = narrowest_with(Tuning.near(unit, fine))
                saved = and_count(best.routine) - and_count(tuned.routine)
                # Making and unmaking the gradient costs its width squared. `and_count` doubles.
                best = tuned if grid.ticks * saved > 2 * (fine + grid.bits) ** 2 else best
        shares.spend(part, error(best))
        return best


def total_width(oracle: EnergyOracle) -> int:
    return sum(signed_width(part.bound) for part in oracle.parts)


def cost_of_a_bit(moves: MoveSet, diagonal: Diagonal) -> tuple[float, EnergyOracle]:
    """The Ands that one more bit costs the change in a diagonal in turns, and a typical oracle."""
    trial = moves.energy(diagonal, 2.0**-_TRIAL_BITS, None)
    if trial.bits is None:
        return 0.1, trial
    coarse, fine = (moves.summing_ands(diagonal, _TRIAL_BITS + more) for more in (0, 1))
    return max(0.1, fine - coarse), trial


def sized_energy(
    moves: MoveSet, diagonal: Diagonal, claim: str, weights: tuple[float, float], sizing: Sizing
) -> EnergyOracle:
    """The change in a diagonal in turns, within the claim's share, which it spends.

    `weights` say how often an error counts: one that is odd under the move, and any other.
    """
    (odd, other), tolerance = weights, sizing.budget.share(claim)
    for weight in (odd, odd + other):
        oracle = moves.energy(diagonal, tolerance / weight, sizing.overrides.energy_bits)
        if (error := odd * oracle.error + other * oracle.asymmetry) <= tolerance:
            break
    sizing.budget.spend(claim, error, "energies")
    return oracle
