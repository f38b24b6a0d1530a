"""Applies Pauli strings, from a wire for each."""

import contextlib
from collections.abc import Iterator, Sequence
from fractions import Fraction

import attrs

from cirq_ode.hops import prices
from cirq_ode.hops.actions.strength import ComparisonPlan
from cirq_ode.hops.actions.strings import StringMoves
from cirq_ode.hops.actions.wired import WiredMoves, kind_wires
from cirq_ode.hops.hop import Factor, Underway
from cirq_ode.hops.parts import Assembly
from cirq_ode.maths.commutators import Commutators
from cirq_ode.maths.polynomials import Diagonal, conserves_ones, on_allowed_states
from cirq_ode.maths.units import is_scattered
from cirq_ode.oracles.choice.codes import MoveCode, by_ends
from cirq_ode.oracles.choice.samplers import Sampler
from cirq_ode.oracles.choice.select import ApplyHop, SelectHop
from cirq_ode.oracles.energy.hop_table import HopTable, energy_table
from cirq_ode.task import Task
from cirq_ode.tracing import Builder, Op, Wires


@attrs.frozen
class PauliAction:
    """The factors see the state that the move leaves. It takes Cliffords alone."""

    apply: ApplyHop
    kinds: tuple[int, ...] = attrs.field(repr=False)

    @property
    def registers(self) -> dict[str, int]:
        return {**self.apply.registers, "index": 0}

    @contextlib.contextmanager
    def during(
        self, c: Builder, active: Wires, hop: Wires, index: Wires, system: Wires
    ) -> Iterator[Underway]:
        with c.recording() as sorting:
            kind = kind_wires(c, self.apply.code.selections(c, hop, active), self.kinds)
        yield Underway({"active": active, "hop": hop, "system": system}, kind)
        c.undo(sorting)
        c.call(self.apply, hop=hop, system=system)
        # That came with the series' factor -i.
        c.gate(Op.S, *active)


class PauliMoves(StringMoves, WiredMoves):
    can_thin = True

    def __init__(self, task: Task, hopping: str) -> None:
        super().__init__(task, hopping)
        self.use_ones = all(map(conserves_ones, self.moves))
        self._short_code = None
        # Narrowing takes the plain code apart better.
        if task.max_qubits is None and (found := by_ends(self.moves)):
            arranged, self._short_code = found
            self.moves, self.shapes = tuple(arranged.values()), [self.shapes[k] for k in arranged]

    @property
    def usual_ands(self) -> float:
        """About those of a hop, but for its energy change."""
        longest = max(0 if move.is_plain else len(move.terms) for move in self.moves)
        comparing = prices.STRENGTH + prices.STRENGTH_TERM * longest if longest else 0
        return prices.USUAL_MOVE * len(self.moves) + comparing

    def split_commuting(self, diagonal: Diagonal) -> tuple[Diagonal, Diagonal]:
        return diagonal.split_commuting(self.moves)

    def table(self, diagonal: Diagonal) -> HopTable:
        return energy_table(self.split_commuting(diagonal)[0], self.moves)

    def largest_changes(self, diagonal: Diagonal) -> list[float]:
        changes = (on_allowed_states(diagonal.change(move.flip), move) for move in self.moves)
        return [float(diagonal.unit * sum(map(abs, change.values()))) for change in changes]

    def commutators(self, diagonal: Diagonal) -> Commutators:
        table, weights = self.table(diagonal), [float(move.weight) for move in self.moves]
        found = Commutators(weights, table.largest_values, self.unsigned_norm)
        # In another basis the polynomials name other qubits than the moves do.
        if not table.basis:
            found.use_locality(self.moves, table.polynomials)
        return found

    def least_summing_ands(self, diagonal: Diagonal, bits: int) -> float:
        """The sizes in one move's row take an And a bit, or a third if all moves share them."""
        sizes = set(map(abs, diagonal.change(self.moves[len(self.moves) // 2].flip).values()))
        digits = sum(int(size * diagonal.unit * 2**bits).bit_length() for size in sizes)
        return digits / (1 if is_scattered(diagonal) else 3)

    def strengths(self, weights: Sequence[Fraction]) -> list[ComparisonPlan]:
        drawn = tuple(attrs.evolve(m, weight=w) for m, w in zip(self.moves, weights, strict=True))
        varies = drawn != self.moves or not all(move.is_plain for move in drawn)
        return [ComparisonPlan(self.diagonals[0].num_qubits, drawn, self.angle(weights))] * varies

    def gates(
        self, odds: Sampler, kinds: Sequence[int], factors: Sequence[Factor]
    ) -> Iterator[Assembly]:
        for code in filter(None, (MoveCode(len(self.moves)), self._short_code)):
            apply = ApplyHop(self.diagonals[0].num_qubits, self.moves, short_code=code)
            choice = SelectHop(odds, len(self.moves), code)
            yield Assembly(
                choice, PauliAction(apply, tuple(kinds)), [_in(code, f) for f in factors]
            )


def _in(code: MoveCode, factor: Factor) -> Factor:
    """The factor, with any oracle that it has reading the chosen move in this code."""
    if oracle := getattr(factor, "oracle", None):
        return attrs.evolve(factor, oracle=attrs.evolve(oracle, short_code=code))  # type: ignore[misc]
    return factor
