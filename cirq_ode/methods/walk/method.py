"""The options of `walk`, and its choice of moves."""

from collections.abc import Iterator, Sequence
from typing import TypeGuard

import attrs

from cirq_ode.drives import Window
from cirq_ode.hamiltonian import Hamiltonian, Hop
from cirq_ode.hamiltonian.bosons import BosonHamiltonian
from cirq_ode.maths.moves import Move, plain_moves, whole_move
from cirq_ode.methods.interface import Design, Method, Task
from cirq_ode.methods.options import one_of, width_override
from cirq_ode.methods.simplex import Simplex
from cirq_ode.methods.walk.design import WalkDesign
from cirq_ode.methods.walk.planning import plan_walk
from cirq_ode.methods.walk.remainder_hops import plan_hops

# A walk with no more branches than this, over all states of its qubits, can be simulated whole.
SIMULATED_BRANCHES = 1 << 22
# The fewest branches that a walk worth simulating has for each state and move.
_LEAST_SPREAD = 1 << 7
# About the Ands of a tick without its hop, of each move, and of computing a strength.
_TICK_ANDS, _MOVE_ANDS, _STRENGTH_ANDS = 800, 3, 150


@attrs.frozen(repr=False, kw_only=True)
class Walk(Method):
    """A wave packet passes rings that hop once a tick. The fewest T gates, unless t is short.

    Attributes:
        hopping: What becomes of a hop whose strength varies in more than its sign or its vanishing.
            "split" makes it Pauli terms, "compare" computes the strength and compares it with a
            random number, and "auto" takes the cheaper.
        time_bits: The steps of a round are 2^time_bits.
        energy_bits, phase_bits: The fraction bits of the energy change and its phase, in turns.
        strength_bits: The fraction bits of a compared strength.
    """

    name = "walk"

    hopping: str = attrs.field(default="auto", validator=one_of("auto", "split", "compare"))
    time_bits: int | None = width_override()
    energy_bits: int | None = width_override()
    phase_bits: int | None = width_override()
    strength_bits: int | None = width_override()

    def designs(self, task: Task) -> Iterator[Design]:
        if task.order is not None:
            raise ValueError("order= cuts off the segments' series. Method walk has no order.")
        h = task.hamiltonian
        # Drives and bosons build on this package, so they are imported late.
        if isinstance(h, Window):
            from cirq_ode.methods.driven import driven_designs

            yield from driven_designs(task, self)
            return
        if moves_bosons(h) and task.time:
            from cirq_ode.methods.ladders import ladder_designs

            yield from ladder_designs(task, self)
            return
        if not task.time or not h.hops:
            # With nothing to walk, every method is the diagonal's evolution.
            for design in Simplex().designs(task):
                yield attrs.evolve(
                    design, plan=attrs.evolve(design.plan, method="walk", options=self)
                )
            return
        split = [move for hop in h.hops for move in plain_moves(hop)]
        states = 1 << len(h.qubits) + len(task.patterns[0] if task.patterns else ())
        if self.hopping != "compare" and states * len(split) * _LEAST_SPREAD <= SIMULATED_BRANCHES:
            small = self._plan(task, "split", split, junk_free=True)
            if states * small.whole_run.branches <= SIMULATED_BRANCHES:
                yield small
                return
        for hopping, moves in self._worth_trying(h, split):
            yield self._plan(task, hopping, moves, junk_free=False)

    def _plan(self, task: Task, hopping: str, moves: Sequence[Move], junk_free: bool) -> WalkDesign:
        chosen = attrs.evolve(self, hopping=hopping)
        return plan_walk(task, chosen, plan_hops(task, self, moves, junk_free), self.time_bits)

    def _worth_trying(self, h: Hamiltonian, split: list[Move]) -> list[tuple[str, list[Move]]]:
        if self.hopping == "split" or len(split) == len(h.hops):
            return [("split" if self.hopping == "auto" else self.hopping, split)]
        whole = [move for hop in h.hops for move in real_moves(hop)]
        if self.hopping == "compare":
            return [("compare", whole)]
        longest = max(len(move.terms) for move in whole)
        costs = [
            float(sum(move.weight for move in moves))
            * (_TICK_ANDS + _MOVE_ANDS * len(moves) + more)
            for moves, more in ((split, 0), (whole, _STRENGTH_ANDS + 15 * longest))
        ]
        options = zip(("split", "compare"), (split, whole), costs, strict=True)
        return [(name, moves) for name, moves, cost in options if cost <= 1.5 * min(costs)]


def moves_bosons(h: object) -> TypeGuard[BosonHamiltonian]:
    """Whether it has ladder operators that the walk applies without their Pauli strings."""
    return isinstance(h, BosonHamiltonian) and h.ladders.moves_bosons


def real_moves(hop: Hop) -> Iterator[Move]:
    """The hop's real and imaginary parts. Each is a Pauli string times a real strength."""
    for is_real in (True, False):
        if terms := tuple(term for term in hop.terms if (not term[1].imag) == is_real):
            yield whole_move(Hop(hop.flip, terms))
