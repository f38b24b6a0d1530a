"""The energy change as a few exact integers, each with a unit of its own."""

from __future__ import annotations

import functools
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import attrs

from cirq_ode._support.identity import Unique
from cirq_ode.fixed_point.bit_heap import signed_width
from cirq_ode.hamiltonian.masks import set_bits
from cirq_ode.maths.units import Measure, by_divisor, decompositions
from cirq_ode.oracles.choice.codes import MoveCode
from cirq_ode.oracles.energy.hop_sum import Integer, TableOracle
from cirq_ode.oracles.energy.hop_table import Family, HopTable
from cirq_ode.oracles.energy.layouts import Layout, Slot
from cirq_ode.tracing import Builder, Wires
from cirq_ode.tracing.tally import and_count

# The guesses at cost are rough, so plans this close to the best are traced and counted.
_CLOSE = 1.25
_MAX_TRACED = 3
_MAX_TRACED_ANDS = 2000


class IntegerPrices(NamedTuple):
    """The Ands that the caller will spend on each bit of an integer, and once for each integer."""

    bit: float
    integer: float

    def of(self, parts: Sequence[Integer]) -> float:
        return sum(self.integer + self.bit * signed_width(part.bound) for part in parts)


@attrs.frozen(eq=False, slots=False)
class UnitPlan(Unique):
    """Families whose coefficients are whole numbers, and what each counts.

    Attributes:
        cost: A guess at the Ands.
    """

    layout: Layout
    families: Sequence[Family]
    parts: Sequence[Integer]
    error: float
    cost: float


@attrs.frozen
class EnergyInUnits(TableOracle):
    """|hop>|z> -> |hop>|z>|n_1>|n_2>..., where E(z xor flip) - E(z) is the sum of unit_k n_k.

    That holds within `error`, which is rounding dust in the coefficients. Each n_k changes sign
    exactly under the move. Where `EnergyChange` needs 40 bits for U = 100.37 and V = 25.1, this
    gives two integers of a few bits.

    Attributes:
        flag_forbidden, use_ones, short_code: As for `EnergyChange`.
        scale: Multiplies the table's energies, and so the units.

    Registers:
        active: Whether any hop is chosen.
        hop: One-hot, or all zero, and then every integer is zero.
        system: The state z.
        value, value_2, value_3, value_4: Produced. The signed integers, as `parts` lists them.
        forbidden: Produced, with `flag_forbidden`. Whether the move's constraints are broken.
        ones: The ambient count of the system's ones, if it is used.
        junk: Produced. Workspace that the adjoint clears.

    Cost:
        About one And for each qubit that some move reads, and one for each bit of each slot.
    """

    symbol = "U_DeltaE"
    label = "energy change"
    asymmetry = 0.0
    bits = None

    table: HopTable
    plan: UnitPlan
    flag_forbidden: bool = False
    use_ones: bool = False
    scale: Fraction = Fraction(1)
    short_code: MoveCode | None = None

    @classmethod
    def cheapest(
        cls, table: HopTable, tolerance: float, prices: IntegerPrices, **options: Any
    ) -> EnergyInUnits | None:
        """The cheapest within `tolerance`, if the coefficients come from a few units.

        With no tolerance their greatest common divisor will do, however fine it is.
        """

        def guess(plan: UnitPlan) -> float:
            return plan.cost + prices.of(plan.parts)

        plans = sorted((plan for plan in _plans(table) if plan.error <= tolerance), key=guess)
        if not plans and not tolerance:
            whole = (p for each in table.layouts for p in _plans_for(table, each, by_divisor))
            plans = sorted(whole, key=guess)
        close = plans[:1] + [
            plan
            for plan in plans[1:_MAX_TRACED]
            if guess(plan) <= _CLOSE * guess(plans[0]) and plan.cost <= _MAX_TRACED_ANDS
        ]
        if any(move.constraints for move in table.moves):
            # The guesses leave out the constraints, which lanes bring along.
            close += [plan for plan in plans if plan.layout.lanes][:1]
        oracles = (cls(table, plan, **options) for plan in close)
        return min(oracles, key=lambda oracle: oracle.cost(prices), default=None)

    def cost(self, prices: IntegerPrices) -> float:
        return and_count(self.routine) + prices.of(self.parts)

    @property
    def parts(self) -> Sequence[Integer]:
        return [part._replace(unit=part.unit * self.scale) for part in self.plan.parts]

    @property
    def error(self) -> float:
        return self.plan.error * float(self.scale)

    def trace(self, c: Builder, **wires: Wires) -> dict[str, Wires]:
        plan = self.plan
        slots = [slot for family in plan.families for slot in family.slots]
        summing, outputs = self._fetch(c, plan.layout, slots, wires)
        for part, family in zip(plan.parts, plan.families, strict=True):
            spare = family.spare_bits
            total = summing.add(family.slots, family.unit, signed_width(part.bound) + spare)
            outputs[part.name] = c.store(total[spare:])
        return outputs


@functools.lru_cache(maxsize=2)
def _plans(table: HopTable) -> list[UnitPlan]:
    return [plan for layout in table.layouts for plan in _plans_for(table, layout, decompositions)]


def _plans_for(
    table: HopTable, layout: Layout, split: Callable[[Counter[int]], Iterable[list[Measure]]]
) -> Iterator[UnitPlan]:
    counts: Counter[int] = Counter()
    for slot in layout.slots:
        for value, moves in slot.coefficients.items():
            counts[abs(value)] += moves.bit_count()
    fetching = table.fetch_cost(layout, layout.slots)
    seen = []
    for measures in split(counts):
        if measures in seen:
            continue
        seen.append(measures)
        misfit = _misfit(layout.slots, counts, measures)
        error = float(misfit * table.scale)
        families = []
        for measure in measures:
            slots = _measured(layout.slots, measure)
            if len(measures) == 1:
                # Slots may cancel each other, which the table's own bound knows.
                bound = math.floor((table.bound + misfit) / measure.unit)
            else:
                bound = _largest_sum(slots, len(table.moves))
            families.append(Family(slots, Fraction(1), bound, 0.0))
        parts = [
            Integer(
                f"value_{k + 1}" if k else "value",
                measure.unit * table.scale * 2**f.spare_bits,
                f.bound >> f.spare_bits,
            )
            for k, (measure, f) in enumerate(zip(measures, families, strict=True))
        ]
        yield UnitPlan(layout, families, parts, error, fetching + sum(f.cost for f in families))


def _measured(slots: Sequence[Slot], measure: Measure) -> list[Slot]:
    """The slots with each coefficient replaced by its multiple of the measure's unit."""
    measured = []
    for slot in slots:
        coefficients: dict[int, int] = defaultdict(int)
        for value, moves in slot.coefficients.items():
            if multiple := measure.multiples.get(abs(value)):
                coefficients[multiple if value > 0 else -multiple] |= moves
        if coefficients:
            measured.append(Slot(slot.source, dict(coefficients)))
    return measured


def _largest_sum(slots: Sequence[Slot], num_moves: int) -> int:
    sums = [0] * num_moves
    for slot in slots:
        for value, moves in slot.coefficients.items():
            for move in set_bits(moves):
                sums[move] += abs(value)
    return max(sums)


def _misfit(slots: Sequence[Slot], sizes: Iterable[int], measures: Sequence[Measure]) -> Fraction:
    """A bound on what the measures leave out of any move's sum."""
    denominator = math.lcm(*(measure.unit.denominator for measure in measures))
    scaled = [(int(measure.unit * denominator), measure.multiples) for measure in measures]
    left_out = {
        size: abs(size * denominator - sum(unit * n.get(size, 0) for unit, n in scaled))
        for size in sizes
    }
    worst = (max(map(left_out.__getitem__, slot.magnitudes)) for slot in slots)
    return Fraction(sum(worst), denominator)
