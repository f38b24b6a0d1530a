"""Plans the hop of ladder operators."""

import functools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import attrs
import scipy.sparse

from cirq_ode.hamiltonian.bosons import words
from cirq_ode.hamiltonian.bosons.ladder_sum import LadderSum, LadderTerm
from cirq_ode.hops.actions.ladders.action import LadderAction
from cirq_ode.hops.actions.ladders.computed import ComputedChange, Slots
from cirq_ode.hops.actions.ladders.energies import energy_changes, exact_diagonal
from cirq_ode.hops.actions.ladders.moves import ladder_moves
from cirq_ode.hops.actions.ladders.roots import ElementPlan
from cirq_ode.hops.actions.ladders.seats import TakeSeats, assign_seats
from cirq_ode.hops.actions.wired import WiredMoves
from cirq_ode.hops.hop import Factor
from cirq_ode.hops.parts import Assembly
from cirq_ode.hops.prices import Prices
from cirq_ode.maths.moves import Move
from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.oracles.choice.samplers import Sampler
from cirq_ode.oracles.choice.select import SelectHop
from cirq_ode.oracles.computed.sums import ComputedSum
from cirq_ode.oracles.energy.hop_table import HopTable
from cirq_ode.task import Task

# How much a rounding's rest may add to Gamma. The coarsest unit within each is tried.
_GROWTHS: tuple[float, ...] = (0.2, 0.04, 0.01)
_MOST_HALVINGS = 24


class LadderMoves(WiredMoves):
    hopping = "auto"

    def __init__(self, task: Task) -> None:
        self.task, self.diagonals = task, [*map(exact_diagonal, task.ladders)]
        parts = zip(task.parts, task.ladders, strict=True)
        pairs = [(m.scaled(part.size), part.shape) for part, h in parts for m in ladder_moves(h)]
        self.moves, self.shapes = zip(*pairs, strict=True)
        self.norm = self.unsigned_norm = float(self.gamma)
        self.has_constraints = any(move.checked.constraints for move in self.moves)
        seats = assign_seats(self.moves, task.ladders[0].modes)
        self._seating = TakeSeats(task.ladders[0].num_qubits, len(self.moves), seats)

    @property
    def choosing_ands(self) -> float:
        seats = self._seating.seats
        return super().choosing_ands + sum(
            2 * seat.bits * len(seat.modes)
            + sum(not words.is_plain(word, seat.bits) for word, _ in seat.words) * 2**seat.bits
            for seat in seats
        )

    def table(self, diagonal: Diagonal) -> HopTable:
        return energy_changes(diagonal, self.moves, self._seating)

    def computed_change(self, terms: ComputedSum) -> ComputedChange:
        return ComputedChange(Slots(terms, self.moves, self._seating))

    def largest_changes(self, diagonal: Diagonal) -> Sequence[float]:
        return self.table(diagonal).largest_values

    def roundings(
        self, diagonal: Diagonal, tolerance: float, prices: Prices
    ) -> Iterator[tuple[Diagonal, Diagonal]]:
        """Whole ladder terms are rounded, as rounded Z strings would be no polynomial in n.

        Each unit is the largest term's coefficient over a power of two.
        """
        if not self._diagonal_terms:
            return
        growths, largest = _GROWTHS, abs(max(self._diagonal_terms, key=self._h.size).coefficient)
        for halvings in range(_MOST_HALVINGS):
            growth = self._rest_norm(unit := math.ldexp(largest, -halvings)) / self.norm
            if not growth or not growths:
                return
            if growth <= growths[0]:
                growths = tuple(limit for limit in growths if limit < growth)
                yield self._rounded(unit)

    def fine_roundings(self, tolerance: float) -> Iterator[tuple[Diagonal, Diagonal]]:
        if self._diagonal_terms:
            largest = max(abs(term.coefficient) for term in self._diagonal_terms)
            unit = math.ldexp(1, math.frexp(largest)[1])
            while self._rest_norm(unit) > tolerance:
                unit /= 2
            yield self._rounded(unit)

    @property
    def _h(self) -> LadderSum:
        return self.task.ladders[0]

    @functools.cached_property
    def _diagonal_terms(self) -> list[LadderTerm]:
        return [term for term in self._h.terms if term.is_diagonal and (term.z or term.words)]

    def _rounded_terms(self, unit: float) -> tuple[list[LadderTerm], list[LadderTerm]]:
        """Each is zero or within a factor of two of its coefficient, so the rest is exact."""
        coarse, rest = [], []
        for term in self._diagonal_terms:
            kept = unit * round(term.coefficient.real / unit)
            coarse.append(term._replace(coefficient=complex(kept)))
            rest.append(term._replace(coefficient=complex(term.coefficient.real - kept)))
        return coarse, rest

    def _rest_norm(self, unit: float) -> float:
        return math.fsum(map(self._h.size, self._rounded_terms(unit)[1]))

    def _rounded(self, unit: float) -> tuple[Diagonal, Diagonal]:
        kept = (tuple(t for t in terms if t.coefficient) for terms in self._rounded_terms(unit))
        coarse, rest = (exact_diagonal(attrs.evolve(self._h, terms=terms)) for terms in kept)
        return coarse.split_constant()[0], rest.split_constant()[0]

    def strengths(self, weights: Sequence[Fraction]) -> list[ElementPlan]:
        return [ElementPlan(self.moves, self._seating, self.angle(weights))]

    def gates(
        self, odds: Sampler, kinds: Sequence[int], factors: Sequence[Factor]
    ) -> Iterator[Assembly]:
        action = LadderAction(self.moves, self._seating, tuple(kinds))
        yield Assembly(SelectHop(odds, len(self.moves)), action, factors)

    def for_series(self) -> tuple[Sequence[Move], scipy.sparse.csr_array]:
        h = self._h
        hopping = attrs.evolve(h, terms=tuple(t for t in h.terms if not t.is_diagonal), computed=())
        # V is given as a matrix, so one move with no terms carries its weight.
        return [Move(0, self.gamma, 0, 0, (), ())], hopping.sparse_matrix()
