"""Evaluates the chosen move's polynomial: its energy change, or its hopping strength."""

from __future__ import annotations

import abc
import math
import operator
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import attrs

from cirq_ode.fixed_point.bit_heap import signed_width, twos_complement
from cirq_ode.fixed_point.logic import any_of
from cirq_ode.maths.budget import narrowest
from cirq_ode.maths.exact import power_of_two
from cirq_ode.oracles.choice.codes import MoveCode
from cirq_ode.oracles.energy.hop_table import HopTable, SumPlan
from cirq_ode.oracles.energy.layouts import Layout, Slot
from cirq_ode.oracles.energy.slot_sums import SlotSums
from cirq_ode.tracing import Builder, DType, TracedBloq, Wires
from cirq_ode.tracing.dtypes import raw_integer

# An exact integer no wider than this always beats rounding, in the multiplication that follows.
_ALWAYS_EXACT_WIDTH = 12


class Integer(NamedTuple):
    """An integer from an oracle: its register's name, its unit, and a bound on its size."""

    name: str
    unit: Fraction
    bound: int


class IntegerOracle(TracedBloq):
    """Produces signed integers. `unit`, `bound` and `width` are those of the first, `value`."""

    @property
    @abc.abstractmethod
    def parts(self) -> Sequence[Integer]: ...

    @property
    def unit(self) -> Fraction:
        return self.parts[0].unit if self.parts else Fraction(1)

    @property
    def bound(self) -> int:
        return self.parts[0].bound if self.parts else 0

    @property
    def width(self) -> int:
        return signed_width(self.bound)

    @property
    def dtypes(self) -> dict[str, DType]:
        return {part.name: raw_integer for part in self.parts}


class TableOracle(IntegerOracle):
    """Sums slots of a table's layout, for the chosen move."""

    table: HopTable
    flag_forbidden: bool
    use_ones: bool
    short_code: MoveCode | None

    @property
    def _code(self) -> MoveCode:
        return self.short_code or MoveCode(len(self.table.moves))

    @property
    def registers(self) -> dict[str, int]:
        return {"active": 1, "hop": self._code.width, "system": self.table.num_qubits}

    def _fetch(
        self, c: Builder, layout: Layout, slots: Sequence[Slot], wires: Mapping[str, Wires]
    ) -> tuple[SlotSums, dict[str, Wires]]:
        """The slots' bits, and `forbidden` if it is wanted and some move has constraints."""
        hops = self._code.selections(c, wires["hop"], wires["active"])
        options = self.flag_forbidden, self.use_ones
        summing = SlotSums(c, hops, wires["system"], self.table, layout, slots, *options)
        broken = summing.broken
        return summing, {"forbidden": c.store([any_of(c, broken)])} if broken else {}


@attrs.frozen
class HopSum(TableOracle):
    """|hop>|z> -> |hop>|z>|value>, where `unit` times value is within `error` of the table's entry.

    The one-hot register only gathers bits and loads constants. One sum then serves every hop.

    Attributes:
        bits: The fraction bits of the value, or None for an exact multiple of the table's unit.
        flag_forbidden: Whether to produce `forbidden` too, which reuses the gathered bits.
        use_ones: Whether it may read the ambient count of the system's ones.
        short_code: What `hop` holds, if not a wire for each move.

    Registers:
        active: Whether any hop is chosen.
        hop: One-hot, or all zero, and then the value is exactly zero.
        system: The Hamiltonian's qubits, z.
        ones: The ambient count of the system's ones, if it is used.
        value: Produced. A signed integer, with no meaning where the hop's constraints are broken.
        forbidden: Produced, with `flag_forbidden`. Whether they are broken.
        junk: Produced. Workspace that the adjoint clears.

    Cost:
        About one And for each qubit that a column or a set of lanes reads, and one for each bit of
        each slot's coefficients. The adjoint takes none.
    """

    table: HopTable
    bits: int | None
    flag_forbidden: bool = False
    use_ones: bool = False
    short_code: MoveCode | None = None

    @property
    def _plan(self) -> SumPlan:
        plan = self.table.exact if self.bits is None else self.table.rounded(self.bits)
        if plan is None:
            raise ValueError("These coefficients have no common unit, so `bits` is needed.")
        return plan

    @property
    def error(self) -> float:
        return self._plan.error

    @property
    def asymmetry(self) -> float:
        """How far the value may be from a sum that rounds only coefficients, within `error` too.

        Such a sum keeps the table's symmetry exactly: an energy change is odd under its move.
        """
        return self._plan.asymmetry

    @property
    def parts(self) -> list[Integer]:
        plan, scale = self._plan, self.table.scale
        if self.bits is None:
            (family,) = plan.families
            spare = family.spare_bits
            return [Integer("value", family.unit * scale * 2**spare, family.bound >> spare)]
        largest = (
            self.table.bound * scale + Fraction(self.error) if plan.families or plan.rounded else 0
        )
        return [Integer("value", power_of_two(-self.bits), math.floor(largest * 2**self.bits))]

    def trace(self, c: Builder, **wires: Wires) -> dict[str, Wires]:
        plan = self._plan
        slots = [*plan.rounded, *(slot for family in plan.families for slot in family.slots)]
        summing, outputs = self._fetch(c, plan.layout, slots, wires)
        if self.bits is None:
            (family,) = plan.families
            spare = family.spare_bits
            value = summing.add(slots, family.unit, self.width + spare)[spare:]
        else:
            ulp = self.unit / self.table.scale
            scaled = [
                (digit, round(weight * family.unit / ulp))
                for family in plan.families
                for digit, weight in twos_complement(
                    summing.add(family.slots, family.unit, signed_width(family.bound))
                )
            ]
            value = summing.add(plan.rounded, ulp, self.width, scaled)
        return outputs | {"value": c.store(value)}


@attrs.frozen
class EnergyChange(HopSum):
    """U_DeltaE: |hop i>|z> -> |hop i>|z>|value>, for unit value = dt (E(P_i z) - E(z)) in turns.

    That holds within `error`. Get one from `within`.

    Registers:
        active: Whether any hop is chosen.
        hop: One-hot, or all zero, and then the value is exactly zero.
        system: The Hamiltonian's qubits, z.
        value: Produced. The change over `unit`, a signed integer.
        forbidden: Produced, with `flag_forbidden`. Whether the hop's strength is zero on z.
        junk: Produced. Workspace that the adjoint clears.

    Cost:
        On n qubits, about n Ands for short-range couplings with a common unit, and n b for dense
        couplings of b bits. The adjoint takes none.
    """

    symbol = "U_DeltaE"
    label = "energy change"

    @classmethod
    def within(
        cls, table: HopTable, tolerance: float, bits: int | None = None, **options: Any
    ) -> EnergyChange:
        """The narrowest that is within `tolerance` turns, unless `bits` overrides it."""
        exact = cls(table, None, **options)
        usable = bits is None and table.exact is not None and exact.error <= tolerance
        if usable and exact.width <= _ALWAYS_EXACT_WIDTH:
            return exact
        rounded = narrowest(lambda trial: cls(table, trial, **options), tolerance, bits=bits)
        return exact if usable and exact.width < rounded.width else rounded


@attrs.frozen
class HoppingStrength(HopSum):
    """|hop i>|z> -> |hop i>|z>|value>, for unit value = one part of d_i(z) / Gamma_i.

    The part is the real or the imaginary one, once the move's Pauli phase is taken out.

    Registers:
        active, hop, system, value, forbidden, junk: As in `HopSum`.

    Cost:
        As for `HopSum`, with a slot for each Z string of the longest hop.
    """

    label = "hopping strength"

    @property
    def mean_error(self) -> float:
        """The error of each move, averaged by weight. It is exact where strengths are constant."""
        table = self.table
        if self._plan.families or any(mask for terms in table.polynomials for mask in terms):
            return self.error
        values = (terms.get(0, 0) * table.scale / self.unit for terms in table.polynomials)
        misses = [abs(value - round(value)) * self.unit for value in values]
        weights = [move.weight for move in table.moves]
        return float(sum(map(operator.mul, weights, misses)) / sum(weights))
