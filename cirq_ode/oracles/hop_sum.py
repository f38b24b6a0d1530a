"""Evaluates the chosen move's polynomial: its energy change, or its hopping strength."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction

import attrs

from cirq_ode.arithmetic.bit_heap import (
    WeightedBits,
    add_bits,
    digit_count,
    signed_width,
    twos_complement,
    unsigned,
)
from cirq_ode.arithmetic.logic import Selections, any_of, parity
from cirq_ode.hamiltonian.masks import set_bits
from cirq_ode.oracles.gather import constraint_columns, gather, window
from cirq_ode.oracles.hop_table import HopTable, SumPlan
from cirq_ode.oracles.layouts import Slot
from cirq_ode.series.budget import narrowest
from cirq_ode.series.exact import nearest, power_of_two
from cirq_ode.tracing import ZERO, Bit, Builder, TracedBloq, Wires, bit

# An exact integer no wider than this always beats rounding, in the multiplication that follows.
_ALWAYS_EXACT_WIDTH = 12


@attrs.frozen
class HopSum(TracedBloq):
    """|hop>|z> -> |hop>|z>|value>, where `unit` times value is within `error` of the table's entry.

    The one-hot register only gathers bits and loads constants. One sum then serves every hop.

    Attributes:
        bits: The fraction bits of the value, or None for an exact multiple of the table's unit.
        flag_forbidden: Whether to produce `forbidden` too, which reuses the gathered bits.

    Registers:
        hop: One-hot, or all zero, and then the value is exactly zero.
        active: Whether any hop is chosen.
        value: A signed integer, with no meaning where the hop's constraints are broken.
    """

    table: HopTable
    bits: int | None
    flag_forbidden: bool = False

    @property
    def registers(self) -> dict[str, int]:
        return {"active": 1, "hop": len(self.table.moves), "system": self.table.num_qubits}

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
    def unit(self) -> Fraction:
        if self.bits is None:
            return self._plan.families[0].unit * self.table.scale
        return power_of_two(-self.bits)

    @property
    def bound(self) -> int:
        """On the value's magnitude."""
        if self.bits is None:
            return self._plan.families[0].bound
        if not self._plan.families and not self._plan.rounded:
            return 0
        return math.floor((self.table.bound * self.table.scale + Fraction(self.error)) / self.unit)

    @property
    def width(self) -> int:
        return signed_width(self.bound)

    def trace(self, c: Builder, active: Wires, hop: Wires, system: Wires) -> dict[str, Wires]:
        plan, hops = self._plan, Selections(c, hop, bit(*active))
        slots = [*plan.rounded, *(slot for family in plan.families for slot in family.slots)]
        used = sorted({slot.source.column for slot in slots})
        checks = constraint_columns(self.table.moves) if self.flag_forbidden else []
        gathered = gather(c, hops, system, [*(plan.layout.columns[k] for k in used), *checks])
        outputs: dict[str, Wires] = {}
        if checks:
            outputs["forbidden"] = c.store([any_of(c, gathered[len(used) :])])
        summing = _SlotSums(c, hops, system, plan, slots, dict(zip(used, gathered, strict=False)))
        if self.bits is None:
            value = summing.add(slots, plan.families[0].unit, self.width)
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
    """U_DeltaE: dt (E(P_i z) - E(z)), in turns."""

    label = "energy change"

    @classmethod
    def within(
        cls,
        table: HopTable,
        tolerance: float,
        bits: int | None = None,
        flag_forbidden: bool = False,
    ) -> EnergyChange:
        """The narrowest that is within `tolerance` turns, unless `bits` overrides it."""
        exact = cls(table, None, flag_forbidden)
        usable = bits is None and table.exact is not None and exact.error <= tolerance
        if usable and exact.width <= _ALWAYS_EXACT_WIDTH:
            return exact
        rounded = narrowest(lambda trial: cls(table, trial, flag_forbidden), tolerance, bits=bits)
        return exact if usable and exact.width < rounded.width else rounded


@attrs.frozen
class HoppingStrength(HopSum):
    """One part, real or imaginary, of d_i(z) / Gamma_i with its Pauli phase taken out."""

    label = "hopping strength"


class _SlotSums:
    """Adds up slots, whose bits it fetches."""

    def __init__(
        self,
        c: Builder,
        hops: Selections,
        system: Wires,
        plan: SumPlan,
        slots: Sequence[Slot],
        columns: Mapping[int, Bit],
    ) -> None:
        self._c, self._hops, self._layout = c, hops, plan.layout
        offsets = sorted({s.source.offset for s in slots if s.source.offset is not None})
        near: dict[int | None, Bit] = {None: ZERO}
        if offsets:
            anchors = ((anchor, 1 << move) for move, anchor in enumerate(plan.layout.anchors))
            anchor = hops.load(anchors, max(plan.layout.anchors).bit_length())
            shifted = window(c, anchor, system, offsets, plan.layout.cyclic)
            near.update(zip(offsets, shifted, strict=True))
        self._bits = {
            slot: columns[slot.source.column]
            ^ parity(system, slot.source.string)
            ^ near[slot.source.offset]
            for slot in slots
        }

    def add(
        self, slots: Sequence[Slot], unit: Fraction, width: int, others: WeightedBits | None = None
    ) -> list[Bit]:
        """The sum of the slots in multiples of `unit`, and of `others`."""
        c, hops = self._c, self._hops
        terms = list(others or ())
        # a (1 - 2 y) for a constant a is one table entry, shared with other slots, and -2 a y.
        entries: dict[int, int] = defaultdict(int)
        shared: WeightedBits = []
        for slot in slots:
            y, sign, moves_by_size = self._round(slot, unit)
            planes = max(moves_by_size, default=0).bit_length()
            if len(moves_by_size) == 1 and hops.everything in moves_by_size.values():
                (size,) = moves_by_size
                entries[hops.everything] += sign * size
                (terms if self._is_confined(slot, hops.everything) else shared).append(
                    (y, -2 * sign * size)
                )
            elif sum(1 + digit_count(size) for size in moves_by_size) <= planes + 2:
                for size, moves in moves_by_size.items():
                    entries[moves] += sign * size
                    masked = y if self._is_confined(slot, moves) else c.and_(hops.any_in(moves), y)
                    terms.append((masked, -2 * sign * size))
            else:
                # For one bit b of a loaded coefficient, b (1 - 2 y) = (b xor y) - y.
                loaded = unsigned(hops.load(moves_by_size.items(), planes))
                terms += [(plane ^ y, sign * weight) for plane, weight in loaded]
                terms.append((y, sign * (1 - (1 << planes))))
        # Slots that every hop shares must vanish with no hop: mask them, or their sum if shorter.
        active, mask_sum = hops.any_in(hops.everything), len(shared) > width
        terms += [(y if mask_sum else c.and_(active, y), weight) for y, weight in shared]
        by_move: dict[int, int] = defaultdict(int)
        for moves, entry in entries.items():
            for move in set_bits(moves):
                by_move[1 << move] += entry
        terms += unsigned(hops.load(((entry, move) for move, entry in by_move.items()), width))
        total = add_bits(c, terms, width)
        return [c.and_(active, digit) for digit in total] if mask_sum else total

    def _round(self, slot: Slot, unit: Fraction) -> tuple[Bit, int, dict[int, int]]:
        """The slot's bit with its signs folded in, a sign left over, and the moves of each size."""
        moves_by_size: dict[int, int] = defaultdict(int)
        by_sign = {1: 0, -1: 0}
        for value, moves in slot.coefficients.items():
            if size := nearest(abs(value), unit):
                moves_by_size[size] |= moves
                by_sign[1 if value > 0 else -1] |= moves
        sign = 1 if by_sign[1] else -1
        return self._bits[slot] ^ self._hops.any_in(by_sign[-sign]), sign, moves_by_size

    def _is_confined(self, slot: Slot, moves: int) -> bool:
        """Whether the slot's bit is zero unless one of `moves` is chosen."""
        if slot.source.string or slot.source.offset is not None:
            return False
        column = self._layout.columns[slot.source.column]
        gathered = sum(1 << move for move, entry in enumerate(column) if entry)
        return not any(members & ~moves for members in (gathered, *slot.coefficients.values()))
