"""Plans the timed hop that looks its move up."""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

import attrs
from numpy.typing import NDArray

from cirq_ode.fixed_point.bit_heap import signed_width
from cirq_ode.fixed_point.phase import Kickback
from cirq_ode.hamiltonian.masks import set_bits
from cirq_ode.maths.budget import Budget, narrowest
from cirq_ode.maths.exact import TWO_PI, power_of_two
from cirq_ode.maths.moves import Move
from cirq_ode.maths.norms import norm_ratio, unsigned_ratio
from cirq_ode.maths.polynomials import Diagonal, common_unit
from cirq_ode.maths.splitting import Splitting
from cirq_ode.maths.units import exact_unit
from cirq_ode.methods.interface import Task
from cirq_ode.methods.tabled.energy import QubitTable, sizes_by_qubit
from cirq_ode.methods.tabled.hop import TabledHop, WordPhase
from cirq_ode.methods.tabled.look_up import best_low_bits, look_up_ands
from cirq_ode.methods.tabled.rounding import Rounding, roundings
from cirq_ode.methods.tabled.words import MoveWords
from cirq_ode.methods.walk.dense import apply_series
from cirq_ode.methods.walk.hops import Grid, Hops, Spread, TimedHop, TimedHops
from cirq_ode.methods.walk.indexing import TICKS_EXPONENT
from cirq_ode.methods.walk.move_hops import plan_time_phase
from cirq_ode.methods.walk.remainder_hop import RemainderHop
from cirq_ode.oracles.diagonal_step import DiagonalStep
from cirq_ode.oracles.remainder import RemainderSign
from cirq_ode.oracles.samplers import AliasTable, index_bits

if TYPE_CHECKING:
    from cirq_ode.methods.walk.method import Walk

# The parts of epsilon for the odds of the moves, and for the precision of a remainder.
_ODDS_SHARE = _REMAINDER_SHARE = 0.1
# About the Ands of a tick without its hop, and of the product with the time for each bit.
_TICK_ANDS, _PRODUCT_ANDS = 700, 25
# A short walk's ticks go mostly on its packet, as if T were greater by about this.
_PACKET_T = 30
# The remainder's share of the ticks is rounded up to this many bits.
_SHARE_BITS = 8
# The qubits for the diagonal steps, which run only twice, and those under a limit on qubits.
_WORKSPACE, _LEAN_WORKSPACE = 700, 100


class TabledHops(Hops):
    """The plain moves of a task's Hamiltonian, under the whole of D0."""

    def __init__(self, task: Task, options: Walk, moves: Sequence[Move]) -> None:
        h, self._task, self._options, self._moves = task.hamiltonian, task, options, tuple(moves)
        self._diagonal = self._whole_diagonal = Diagonal.from_floats(len(h.qubits), h.diagonal)
        self._flips = max(move.flip.bit_count() for move in moves)
        self._page_bits: int | None = None
        self._remainder: RemainderSign | None = None
        self._share = Fraction(0)
        weights = tuple(move.weight for move in moves)
        self.num_moves = len(moves)
        self.strength = self.weight = sum(weights, Fraction(0))
        self.norm = norm_ratio(self._moves) * float(self.strength)
        total = task.time * float(self.strength)
        make = functools.partial(AliasTable, weights)
        self._odds = narrowest(make, _ODDS_SHARE * task.epsilon / total, index_bits(len(moves)))
        self.errors = {"state preparation": total * self._odds.error}

    @classmethod
    def cheapest(cls, task: Task, options: Walk, moves: Sequence[Move]) -> TabledHops:
        """With D0 rounded, and what that leaves in V, if that looks cheaper."""
        hops = cls(task, options, moves)
        if options.energy_bits is not None:
            return hops
        tolerance = _REMAINDER_SHARE * task.epsilon / task.time
        found = roundings(hops._diagonal, tolerance, hops._cost)
        cost, rounding = min(found, key=lambda option: option[0], default=(math.inf, None))
        if rounding and cost < hops._cost(hops._diagonal, 0, 0):
            hops._round(rounding, tolerance)
        return hops

    def with_pages(self, page_bits: int | None) -> TabledHops:
        """The same with the `page_bits` of `TabledHop`."""
        hops = copy.copy(self)
        hops._page_bits = page_bits
        return hops

    def _cost(self, coarse: Diagonal, remainder_ands: float, remainder_weight: float) -> float:
        """About the Ands for each of the ticks that there would be with no remainder."""
        time, size = self._task.time, self.num_moves
        energy, _ = self._energy(coarse, Fraction(time), self._task.epsilon / 10)
        tables = [(1 << index_bits(size), self._odds.bits), (size, 2 * coarse.num_qubits)]
        ands = _TICK_ANDS + sum(look_up_ands(*table, best_low_bits(*table)) for table in tables)
        ands += energy.ands + _PRODUCT_ANDS * signed_width(energy.bound)
        longer = 1 + remainder_weight / (float(self.strength) + _PACKET_T / time)
        return (ands + remainder_ands) * longer**TICKS_EXPONENT

    def _round(self, rounding: Rounding, tolerance: float) -> None:
        self._diagonal, error = rounding.coarse, rounding.error
        if remainder := rounding.remainder:
            least = remainder.weight / (remainder.weight + self.strength)
            bits = _SHARE_BITS + int(remainder.weight / self.strength).bit_length()
            self._share = Fraction(math.ceil(least * 2**bits), 2**bits)
            self.weight = self.strength / (1 - self._share)
            self._remainder = remainder.within(self._share * self.weight, tolerance)
            self.norm += self._remainder.norm
            error = self._remainder.error
        self.errors = {**self.errors, "diagonal remainder": self._task.time * error}

    @functools.cached_property
    def _unsigned_norm(self) -> float:
        return unsigned_ratio(self._moves) * float(self.strength)

    @functools.cached_property
    def _splitting(self) -> Splitting:
        rows, unit = sizes_by_qubit(self._diagonal.terms), self._diagonal.unit
        changes = {qubit: float(2 * size * unit) for qubit, size in rows.items()}
        sizes = [math.fsum(changes.get(k, 0.0) for k in set_bits(m.flip)) for m in self._moves]
        return Splitting([float(move.weight) for move in self._moves], sizes, self._unsigned_norm)

    def grid_error(self, step: float) -> float:
        staying = self._remainder.norm if self._remainder else 0.0
        return self._splitting.error(self._task.time, step, self.norm, staying)

    @property
    def claims(self) -> Mapping[str, float]:
        energy, _ = self._energy(self._diagonal, Fraction(self._task.time), self._task.epsilon / 10)
        width = max(1, signed_width(energy.bound))
        summing = max(0.1, energy.ands / width)
        return {"time grid": width, "energies": summing, "phases": width, "diagonal step": 0.3}

    def timed(self, grid: Grid, budget: Budget, kickback: Kickback) -> TimedHops:
        task, errors = self._task, {}
        half = self._diagonal.scaled(grid.duration / TWO_PI / 2)
        allowed = budget.share("diagonal step") / 2 / grid.repeats
        workspace = _LEAN_WORKSPACE if task.max_qubits else _WORKSPACE
        step = DiagonalStep.within(half, allowed, kickback, task.controlled, workspace)
        errors["diagonal step"] = budget.spend("diagonal step", 2 * grid.repeats * step.error)
        energy, error = self._energy(self._diagonal, grid.duration, budget.share("energies"))
        errors["energies"] = budget.spend("energies", error)
        phase, error = plan_time_phase(
            energy.bound,
            2 * energy.unit,
            grid,
            kickback,
            task.time * self._unsigned_norm,
            budget.share("phases"),
            self._options.phase_bits,
        )
        errors["phases"] = budget.spend("phases", error)
        words = MoveWords(half.num_qubits, self._moves, self._flips * energy.by_qubit)
        hop: TimedHop = TabledHop(
            self._odds, WordPhase(words, energy, phase, task.controlled), self._page_bits
        )
        widths: dict[str, int | tuple[int, ...]] = {
            "move word": words.width,
            "energy": (signed_width(energy.bound),),
            "phase": (phase.bits,),
            "diagonal phase": step.bits,
        }
        if self._remainder:
            hop = RemainderHop(hop, self._remainder, self._share)
            widths["remainder"] = self._remainder.bits
        return TimedHops(hop, Spread(hop.registers["index"]), step, step, errors, widths)

    def _energy(
        self, diagonal: Diagonal, duration: Fraction, tolerance: float
    ) -> tuple[QubitTable, float]:
        """The cheapest table, and its error. That is odd under each move, so it only changes V."""
        diagonal = diagonal.scaled(duration / TWO_PI)
        # Times are a quarter of the duration from its middle on average.
        weight = math.tau * self._task.time * self._unsigned_norm / 4

        def rounded(bits: int) -> QubitTable:
            return QubitTable(diagonal, power_of_two(-bits - 1), self._flips, True)

        sizes = {abs(value) for mask, value in diagonal.terms if mask}
        unit = exact_unit(sizes) or common_unit(sizes)
        table = QubitTable(diagonal, (unit or 1) * diagonal.unit, self._flips, True)
        if not unit or self._options.energy_bits is not None or weight * table.error > tolerance:
            table = narrowest(rounded, tolerance / weight, bits=self._options.energy_bits)
        tables = table, attrs.evolve(table, by_qubit=False)
        # Without slots, a move's constraints lengthen its word by more than the slots would cost.
        best = min(
            tables, key=lambda t: t.ands + 4 * self._flips * diagonal.num_qubits * (not t.by_qubit)
        )
        return best, weight * best.error

    def apply_dense(self, states: NDArray, tolerance: float) -> NDArray:
        return apply_series(self._whole_diagonal, self._moves, self._task.time, tolerance, states)
