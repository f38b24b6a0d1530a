"""The hop of the energy walk. It has no time, and adds its energy change to D0's level."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import ClassVar, NamedTuple

import attrs

from cirq_ode._support.progress import tracked
from cirq_ode.fixed_point.bit_heap import add_bits, digit_count, twos_complement
from cirq_ode.fixed_point.logic import all_of
from cirq_ode.fixed_point.registers import Fixed, add
from cirq_ode.hops.choice import Odds, plan_odds
from cirq_ode.hops.computed import JoinedChange
from cirq_ode.hops.energy import allowed_changes
from cirq_ode.hops.hop import Factor, TimedHop, Underway
from cirq_ode.hops.parts import EnergyOracle, MoveSet, Sizing
from cirq_ode.hops.plan import HopPlan
from cirq_ode.hops.prices import Prices
from cirq_ode.hops.remainder import Split, with_signs
from cirq_ode.maths.grids import Levels, on_levels
from cirq_ode.maths.ordering import lattice_order
from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.oracles.computed.sums import COMPUTED_SHARE, ComputedSum
from cirq_ode.oracles.diagonal.level import LEVEL, level_bits, with_computed
from cirq_ode.task import Task
from cirq_ode.tracing import Builder, Wires, bit

# The parts of epsilon for putting D0 on levels, and for the remainder's precision.
_LEVELS_SHARE, _REMAINDER_SHARE = 0.25, 0.15
# Levels this few are not worth a remainder.
_FEW_LEVELS = 128


@attrs.frozen
class LevelChange(Factor):
    """Adds the move's energy change to the ambient level, or applies Z to the coin if forbidden.

    Attributes:
        step: The energy of one level. Each of the oracle's units is that times a binary fraction.
        bits: The width of the level.
    """

    oracle: EnergyOracle
    step: Fraction
    bits: int

    def apply(self, c: Builder, move: Underway, index: Wires) -> None:
        with c.recording() as summing:
            changes, forbidden = allowed_changes(c, self.oracle, move)
            ratios = (part.unit / self.step for part in self.oracle.parts)
            total = self._sum(c, [pair for pair in zip(changes, ratios, strict=True) if pair[0]])
        add(c, Fixed(0, c.ambient(LEVEL, self.bits)), total, move.back)
        c.negate_if(bit(*move.coin), forbidden)
        c.undo(summing)

    def _sum(self, c: Builder, parts: list[tuple[Wires, Fraction]]) -> Fixed:
        if not parts or not self.bits:
            return Fixed(0, ())
        if len(parts) == 1 and digit_count((ratio := parts[0][1]).numerator) == 1 and ratio > 0:
            shift = ratio.numerator.bit_length() - ratio.denominator.bit_length()
            return Fixed(shift, tuple(parts[0][0]))
        scale = max(ratio.denominator for _, ratio in parts)
        terms = [
            (digit, weight * int(ratio * scale))
            for wires, ratio in parts
            for digit, weight in twos_complement([*map(bit, wires)])
        ]
        spare = scale.bit_length() - 1
        width = min(self.bits + spare, sum(abs(weight) for _, weight in terms).bit_length() + 1)
        return Fixed(-spare, c.store(add_bits(c, terms, width)))


class _LevelPlan(NamedTuple):
    factor: LevelChange

    @property
    def claims(self) -> dict[str, float]:
        return {}

    def factors(self, sizing: Sizing) -> Iterator[LevelChange]:
        yield self.factor


@attrs.frozen(cache_hash=True)
class ThinnedHop(TimedHop):
    """`hop` on one in 2^bits of the index's values, and nothing in the mean on the others.

    That multiplies Gamma by 2^bits. With no `hop`, V is zero.

    Registers:
        control, active, coin, time, system: As in `TimedHop`.
        index: The hop's bits, those that decide, and one whose sign cancels the rest.

    Cost:
        That of the hop, and an And for each deciding bit.
    """

    level_bits: ClassVar[int] = 0  # type: ignore[misc]

    hop: TimedHop | None
    bits: int
    num_qubits: int

    @property
    def registers(self) -> dict[str, int]:
        idle = {"control": 0, "active": 1, "index": 0, "coin": 0, "time": 0}
        inner = self.hop.registers if self.hop else idle | {"system": self.num_qubits}
        return {**inner, "index": inner["index"] + self.bits + 1}

    def trace(self, c: Builder, active: Wires, index: Wires, **wires: Wires) -> None:
        c.negate_if(bit(index[-1]), bit(*active))
        if self.hop:
            cut = self.hop.registers["index"]
            with c.recording() as deciding:
                going = c.store([all_of(c, map(bit, (*active, *index[cut:-1])))])
            c.negate_if(bit(index[-1]), bit(*going))
            c.call(self.hop, active=going, index=index[:cut], **wires)
            c.undo(deciding)


class Levelled(NamedTuple):
    """D0 on levels: its Z strings and any computed terms, within `error` in norm."""

    levels: Levels
    computed: ComputedSum | None
    error: float

    @classmethod
    def of(cls, task: Task, diagonal: Diagonal) -> Levelled:
        """From the task's Z strings, or a coarse part of them."""
        allowed = task.epsilon / task.time
        levels, error = on_levels(diagonal, _LEVELS_SHARE * allowed)
        terms = task.ladders[0].computed if task.ladders else ()
        levels, computed = with_computed(levels, terms, COMPUTED_SHARE * allowed)
        return cls(levels, computed, error + (computed.error if computed else 0.0))


class UntimedHopPlan(HopPlan):
    """A hop's parts, for one way to put D0 on levels.

    Attributes:
        levelled: D0 without its remainder.
        jump: A bound on what one move changes that by.
    """

    def __init__(self, moves: MoveSet, odds: Odds, split: Split, levelled: Levelled) -> None:
        super().__init__(moves, odds, split)
        self.levelled, levels, oracle = levelled, levelled.levels, split.energy
        self.jump = max(moves.largest_changes(levels.diagonal))
        if levelled.computed:
            oracle = JoinedChange(oracle, change := moves.computed_change(levelled.computed))
            self.jump += max(change.largest_changes)
        self._factor_plans.append(_LevelPlan(LevelChange(oracle, levels.step, level_bits(levels))))
        self.errors["levels"] = moves.task.time * levelled.error


def untimed_plans(moves: MoveSet) -> Iterator[UntimedHopPlan]:
    """One with D0 rounded finely, and one for each coarse rounding with a remainder."""
    task, prices = moves.task, Prices.untimed(float(moves.gamma), moves.choosing_ands)
    diagonal, constant = moves.diagonals[0].split_constant()
    reading = diagonal.num_qubits + moves.choosing_ands
    odds = plan_odds(moves, prices.tick + reading, prices.exponent, few_branches=False)
    tolerance = _REMAINDER_SHARE * task.epsilon / task.time
    chain = lattice_order(diagonal)

    def plans(coarse: Diagonal, rest: Diagonal) -> Iterator[UntimedHopPlan]:
        levelled = Levelled.of(task, coarse.plus(constant))
        exact = Split(own := levelled.levels.diagonal, moves.exact_energy(own, 0.0, prices))
        splits = with_signs(moves, exact, rest, chain, prices, tolerance)
        if best := min(splits, key=lambda split: split.cost, default=None):
            split = best.beside(odds.weight, prices, tolerance)
            yield UntimedHopPlan(moves, odds, split, levelled)

    (whole,) = plans(diagonal, attrs.evolve(diagonal, terms=()))
    yield whole
    if diagonal.terms and whole.levelled.levels.size > _FEW_LEVELS:
        roundings = *moves.fine_roundings(tolerance), *moves.roundings(diagonal, tolerance, prices)
        for rounding in tracked(roundings, "roundings"):
            yield from plans(*rounding)
