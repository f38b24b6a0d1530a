"""A polynomial for each move, and the cheapest way to sum it at each precision."""

from __future__ import annotations

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import attrs

from cirq_ode._support.identity import Unique
from cirq_ode._support.progress import tracked
from cirq_ode.fixed_point.bit_heap import signed_width
from cirq_ode.fixed_point.logic import window_cost
from cirq_ode.hamiltonian.masks import union
from cirq_ode.maths.bases import ParityBasis
from cirq_ode.maths.exact import nearest
from cirq_ode.maths.moves import Move
from cirq_ode.maths.ordering import lattice_order
from cirq_ode.maths.polynomials import (
    Diagonal,
    Polynomial,
    common_unit,
    merged,
    misfit,
    on_allowed_states,
)
from cirq_ode.oracles.energy import layouts
from cirq_ode.oracles.energy.gather import Column, gather_cost
from cirq_ode.oracles.energy.halving import Halving
from cirq_ode.oracles.energy.lane_layouts import through_lanes
from cirq_ode.oracles.energy.layouts import Layout, Slot

_STRENGTH_BITS = 200


@attrs.frozen(eq=False, slots=False)
class Family(Unique):
    """Slots whose coefficients are multiples of one unit, so that they are summed as integers.

    Attributes:
        bound: On the sum's magnitude, in units.
        misfit: On what rounding to multiples changes the sum by, in units.
    """

    slots: Sequence[Slot]
    unit: Fraction
    bound: int
    misfit: float

    @cached_property
    def _multiples(self) -> dict[int, int]:
        sizes = set().union(*(slot.magnitudes for slot in self.slots))
        return {size: nearest(size, self.unit) for size in sizes}

    @cached_property
    def spare_bits(self) -> int:
        """One if every move's sum is even, whatever the signs of its terms."""
        odd = 0
        for slot in self.slots:
            for value, moves in slot.coefficients.items():
                odd ^= moves * (self._multiples[abs(value)] & 1)
        return int(not odd)

    @cached_property
    def cost(self) -> float:
        """A guess at the Ands that the sum takes."""
        total = 0.0
        for slot in self.slots:
            used = union(map(self._multiples.__getitem__, slot.magnitudes))
            total += _slot_cost(slot, used.bit_length(), (used & -used).bit_length() - 1)
        return total


@attrs.frozen(eq=False, slots=False)
class SumPlan(Unique):
    """Sum each family exactly, round the other slots, and add it all up.

    Attributes:
        cost: A guess at the Ands.
        asymmetry: The part of the error that comes from scaling the families' sums digit by digit.
    """

    layout: Layout
    families: Sequence[Family]
    rounded: Sequence[Slot]
    error: float
    cost: float
    asymmetry: float = 0.0


@attrs.frozen(eq=False, slots=False, repr=False)
class HopTable(Unique):
    """For each move, `scale` times a polynomial in the Z values of the state that it leaves.

    Attributes:
        polynomials: They need be right only where the move's constraints hold.
        equivalents: The same in another form, which may be sparser.
        chain: The qubits in the order of their lattice, if not their own.
        basis: If given, the polynomials and the chain are on its qubits, not the system's.
        halving: If given, they are on its view of the system.
        known_bound: One that is tighter than the polynomials show.
    """

    num_qubits: int
    moves: tuple[Move, ...]
    scale: Fraction
    polynomials: Sequence[Polynomial]
    equivalents: Sequence[Polynomial] | None = None
    chain: Sequence[int] = ()
    basis: ParityBasis | None = None
    halving: Halving | None = None
    known_bound: int | None = None
    _plans: dict[int, SumPlan] = attrs.field(factory=dict, init=False)

    @cached_property
    def moves_in_basis(self) -> Sequence[Move]:
        if self.halving:
            return [*itertools.starmap(self.halving.move, enumerate(self.moves))]
        return [*map(self.basis.move, self.moves)] if self.basis else self.moves

    @cached_property
    def bound(self) -> int:
        """On every polynomial's magnitude, before scaling."""
        return self.known_bound or max(sum(map(abs, each.values())) for each in self.polynomials)

    @cached_property
    def halved(self) -> HopTable | None:
        """The same through a `Halving`, if it can be. No move may change the number of ones."""
        for margin in () if self.basis else range(2):
            if halving := Halving.around(self.moves, self.num_qubits, margin):
                viewed = itertools.starmap(halving.polynomial, enumerate(self.polynomials))
                found = [*itertools.takewhile(lambda each: each is not None, viewed)]
                if len(found) == len(self.moves):
                    sizes = self.num_qubits, self.moves, self.scale
                    return HopTable(*sizes, found, halving=halving, known_bound=self.bound)  # type: ignore[arg-type]
        return None

    @property
    def largest_values(self) -> list[float]:
        """A bound for each move, after scaling."""
        return [float(self.scale * sum(map(abs, each.values()))) for each in self.polynomials]

    @cached_property
    def exact(self) -> SumPlan | None:
        """The cheapest plan that is one family, if the coefficients have a common unit."""
        plans = []
        for layout, families in self._with_families:
            if len(families) == 1 and len(families[0].slots) == len(layout.slots):
                (family,) = families
                error = family.misfit * float(family.unit * self.scale)
                cost = self.fetch_cost(layout, family.slots) + family.cost
                plans.append(SumPlan(layout, families, (), error, cost))
        return min(plans, key=lambda plan: plan.cost, default=None)

    def rounded(self, bits: int) -> SumPlan:
        """The cheapest plan whose result is a multiple of 2^-bits."""
        if bits not in self._plans:
            plans = (
                self._round(layout, families, bits) for layout, families in self._with_families
            )
            self._plans[bits] = min(plans, key=lambda plan: plan.cost)
        return self._plans[bits]

    def _round(self, layout: Layout, families: Sequence[Family], bits: int) -> SumPlan:
        ulp = math.ldexp(1.0, -bits)
        widths = {slot: round(self._sizes[slot] / ulp).bit_length() for slot in layout.slots}
        chosen, error, cost, asymmetry = [], 0.0, 0.0, 0.0
        for family in families:
            unit, width = float(family.unit * self.scale), signed_width(family.bound)
            digits = (round(unit / ulp).bit_length() + width / 2) / 3 + 1
            own_cost = family.cost + width * digits
            # Coefficients that only nearly share a unit must stop doing so on a fine enough grid.
            fits = family.misfit * unit <= len(family.slots) * ulp / 2
            if fits and own_cost < sum(_slot_cost(slot, widths[slot]) for slot in family.slots):
                chosen.append(family)
                error += family.misfit * unit + width * ulp / 2
                asymmetry += width * ulp / 2
                cost += own_cost
                for slot in family.slots:
                    del widths[slot]
        error += math.fsum(min(self._sizes[slot], ulp / 2) for slot in widths)
        rounded = [slot for slot, width in widths.items() if width]
        cost += sum(_slot_cost(slot, widths[slot]) for slot in rounded)
        cost += self.fetch_cost(layout, [*rounded, *(s for f in chosen for s in f.slots)])
        return SumPlan(layout, chosen, rounded, error, cost, asymmetry)

    def fetch_cost(self, layout: Layout, slots: Sequence[Slot]) -> int:
        """A guess at the Ands that it takes to read these slots' bits."""
        columns = {slot.source.column for slot in slots}
        offsets = {slot.source.offset for slot in slots} - {None}
        if offsets:
            columns -= self._anchor_columns[layout]
        gathering = sum(self._gather_costs[layout][k] for k in columns)
        gathering += sum(lanes.cost for lanes in layout.lanes)
        return gathering + window_cost(self.num_qubits, len(offsets))

    @cached_property
    def layouts(self) -> list[Layout]:
        flips = [move.flip for move in self.moves_in_basis]
        return [
            *layouts.gathered(self.polynomials),
            *(layouts.gathered(self.equivalents) if self.equivalents else ()),
            *layouts.by_rows(self.polynomials, flips, self.chain or range(self.num_qubits)),
            *through_lanes(self.polynomials, self.moves_in_basis, self.num_qubits),
        ]

    @cached_property
    def _with_families(self) -> list[tuple[Layout, list[Family]]]:
        return [(layout, self._families(layout.slots)) for layout in self.layouts]

    @cached_property
    def _sizes(self) -> dict[Slot, float]:
        slots = (slot for layout in self.layouts for slot in layout.slots)
        return {slot: float(slot.largest * self.scale) for slot in slots}

    @cached_property
    def _gather_costs(self) -> dict[Layout, list[int]]:
        return {layout: [*map(gather_cost, layout.columns)] for layout in self.layouts}

    @cached_property
    def _anchor_columns(self) -> dict[Layout, set[int]]:
        def unsigned(column: Column) -> Column:
            return tuple(entry & ~1 for entry in column)

        return {
            layout: {k for k, c in enumerate(layout.columns) if unsigned(c) == layout.anchor_column}
            for layout in self.layouts
        }

    def _families(self, slots: Sequence[Slot]) -> list[Family]:
        if unit := common_unit(set().union(*(slot.magnitudes for slot in slots))):
            family = _family(slots, unit)
            bound = min(family.bound, math.floor(self.bound / unit + family.misfit + 1e-6))
            return [attrs.evolve(family, bound=bound)]
        by_unit: dict[str, list[tuple[Slot, Fraction]]] = defaultdict(list)
        for slot in slots:
            if unit := common_unit(slot.magnitudes):
                by_unit[f"{float(unit * self.scale):.9e}"].append((slot, unit))
        return [_family([slot for slot, _ in group], group[0][1]) for group in by_unit.values()]


def _family(slots: Sequence[Slot], unit: Fraction) -> Family:
    return Family(
        slots,
        unit,
        sum(nearest(slot.largest, unit) for slot in slots),
        math.fsum(max(misfit(value, unit) for value in slot.magnitudes) for slot in slots),
    )


def _slot_cost(slot: Slot, width: int, low_zeros: int = 0) -> float:
    return layouts.slot_cost(width, slot.num_magnitudes, low_zeros)


@functools.lru_cache(maxsize=2)
def energy_table(diagonal: Diagonal, moves: tuple[Move, ...]) -> HopTable:
    """The change that each move makes to the diagonal."""
    masks = [mask for mask, _ in itertools.chain(diagonal.terms, *(m.constraints for m in moves))]
    local: Sequence[Move] = moves
    if basis := ParityBasis.shortening(masks, diagonal.num_qubits):
        terms = merged((basis.string(mask), value) for mask, value in diagonal.terms)
        diagonal, local = attrs.evolve(diagonal, terms=terms), [*map(basis.move, moves)]
    changes = [diagonal.change(move.flip) for move in tracked(local, "energy changes")]
    reduced = []
    # Moves that keep the same flipped qubit share the And that gathers it.
    kept = 0
    for move, change in zip(local, changes, strict=True):
        reduced.append(on_allowed_states(change, move, spare=kept))
        kept |= move.flip & union(reduced[-1])
    equivalents = changes if any(move.constraints for move in moves) else None
    chain = lattice_order(diagonal)
    return HopTable(diagonal.num_qubits, moves, diagonal.unit, reduced, equivalents, chain, basis)


@functools.lru_cache(maxsize=2)
def strength_tables(num_qubits: int, moves: tuple[Move, ...]) -> tuple[HopTable, ...]:
    """The real part of each move's rho, and its imaginary part if there is one."""
    scale = Fraction(1, 1 << _STRENGTH_BITS)

    def polynomial(move: Move, part: str) -> Polynomial:
        terms = ((mask, Fraction(getattr(value, part))) for mask, value in move.terms)
        return {mask: round(value / move.weight / scale) for mask, value in terms if value}

    parts = ([polynomial(move, part) for move in moves] for part in ("real", "imag"))
    return tuple(HopTable(num_qubits, moves, scale, part) for part in parts if any(part))
