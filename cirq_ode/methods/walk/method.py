"""The options of `walk`, and its choice of moves."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeGuard

import attrs

from cirq_ode._support.progress import tracked
from cirq_ode.drives import Window
from cirq_ode.hamiltonian import Hamiltonian, Hop
from cirq_ode.hamiltonian.bosons import BosonHamiltonian
from cirq_ode.maths.moves import Move, plain_moves, whole_move
from cirq_ode.methods.interface import Design, Method, Task
from cirq_ode.methods.options import one_of, width_override
from cirq_ode.methods.simplex import Simplex
from cirq_ode.methods.sizes import size_of
from cirq_ode.methods.walk.design import WalkDesign
from cirq_ode.methods.walk.planning import plan_walk
from cirq_ode.methods.walk.remainder_hops import plan_hops

# A walk with no more branches than this, over all states of its qubits, can be simulated whole.
SIMULATED_BRANCHES = 1 << 22
# The fewest branches that a walk worth simulating has for each state and move.
_LEAST_SPREAD = 1 << 7
# About the Ands of a tick without its hop, of each move, and of computing a strength.
_TICK_ANDS, _MOVE_ANDS, _STRENGTH_ANDS = 800, 3, 150
# A hop with a wire for each move takes at least this many Ands a move, and a tabled hop seldom
# more than this many times those that look its word up.
_LEAST_MOVE_ANDS, _TABLED_LOOK_UPS = 1.5, 5


@attrs.frozen(repr=False, kw_only=True)
class Walk(Method):
    """A wave packet passes rings that hop once a tick. The fewest T gates, unless t is short.

    Attributes:
        hopping: What becomes of a hop whose strength varies in more than its sign or its vanishing.
            "split" makes it Pauli terms, "compare" computes the strength and compares it with a
            random number, and "auto" takes the cheapest. "table" splits it too, and looks the move
            up in place of giving each a wire, which suits thousands of moves.
        time_bits: The steps of a round are 2^time_bits.
        energy_bits, phase_bits: The fraction bits of the energy change and its phase, in turns.
        strength_bits: The fraction bits of a compared strength.
        share_decoding: Always False, as a tick hands no decoded hop on to the next. Programs
            read it from the plans of `auto`.
    """

    name = "walk"

    hopping: str = attrs.field(
        default="auto", validator=one_of("auto", "split", "compare", "table")
    )
    time_bits: int | None = width_override()
    energy_bits: int | None = width_override()
    phase_bits: int | None = width_override()
    strength_bits: int | None = width_override()
    share_decoding: bool = attrs.field(default=False)

    @share_decoding.validator
    def _has_nothing_to_share(self, _: object, value: object) -> None:
        if value is not False:
            raise ValueError(f"share_decoding must be False for a walk, not {value!r}.")

    def designs(self, task: Task) -> Iterator[Design]:
        if task.order is not None:
            raise ValueError("order= cuts off the segments' series. Method walk has no order.")
        h = task.hamiltonian
        # Drives, bosons and tables build on this package, so they are imported late.
        from cirq_ode.methods import tabled

        if self.hopping == "table" and (isinstance(h, Window) or moves_bosons(h)):
            raise ValueError("hopping='table' is for constant Hamiltonians on qubits alone.")
        if isinstance(h, Window):
            from cirq_ode.methods.driven import driven_designs

            for part in h.parts:
                if not moves_bosons(part.operator):
                    size_of(part.operator).check_by_move("Under a drive, the walk")
            yield from driven_designs(task, self)
            return
        if moves_bosons(h):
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
        size = size_of(h)
        if self.hopping == "table" or (self.hopping == "auto" and not size.fits_by_move):
            size.check_by_qubit()
            yield from tabled.tabled_designs(task, self, _all_moves(h, plain_moves), size)
            return
        size.check_by_move(f"With hopping={self.hopping!r}, the walk")
        split = _all_moves(h, plain_moves)
        states = 1 << len(h.qubits) + len(task.patterns[0] if task.patterns else ())
        if self.hopping != "compare" and states * len(split) * _LEAST_SPREAD <= SIMULATED_BRANCHES:
            small = self._plan(task, "split", split, junk_free=True)
            if states * small.whole_run.branches <= SIMULATED_BRANCHES:
                yield small
                return
        to_beat = math.inf
        if self.hopping == "auto" and tabled.may_pay(size):
            yield from tabled.tabled_designs(task, self, split, size)
            to_beat = _weight(split) * (_TICK_ANDS + _TABLED_LOOK_UPS * tabled.word_ands(size))
        for hopping, moves in self._worth_trying(h, split, to_beat):
            yield self._plan(task, hopping, moves, junk_free=False)

    def _plan(self, task: Task, hopping: str, moves: Sequence[Move], junk_free: bool) -> WalkDesign:
        chosen = attrs.evolve(self, hopping=hopping)
        return plan_walk(task, chosen, plan_hops(task, self, moves, junk_free), self.time_bits)

    def _worth_trying(
        self, h: Hamiltonian, split: list[Move], to_beat: float
    ) -> list[tuple[str, list[Move]]]:
        """The sets of moves that could be the cheapest. `to_beat` is Gamma times a tick's Ands."""
        if self.hopping == "split" or len(split) == len(h.hops):
            options = [("split" if self.hopping == "auto" else self.hopping, split)]
        elif self.hopping == "compare":
            options = [("compare", _all_moves(h, real_moves))]
        else:
            whole = _all_moves(h, real_moves)
            longest = max(len(move.terms) for move in whole)
            costs = [
                _weight(moves) * (_TICK_ANDS + _MOVE_ANDS * len(moves) + more)
                for moves, more in ((split, 0), (whole, _STRENGTH_ANDS + 15 * longest))
            ]
            each = zip(("split", "compare"), (split, whole), costs, strict=True)
            options = [(name, moves) for name, moves, cost in each if cost <= 1.5 * min(costs)]
        return [
            (name, moves)
            for name, moves in options
            if _weight(moves) * (_TICK_ANDS + _LEAST_MOVE_ANDS * len(moves)) < to_beat
        ]


def _all_moves(h: Hamiltonian, moves_of: Callable[[Hop], Iterable[Move]]) -> list[Move]:
    return [move for hop in tracked(h.hops, "hops") for move in moves_of(hop)]


def _weight(moves: Sequence[Move]) -> float:
    return math.fsum(move.weight for move in moves)


def moves_bosons(h: object) -> TypeGuard[BosonHamiltonian]:
    """Whether it has ladder operators that the walk applies without their Pauli strings."""
    return isinstance(h, BosonHamiltonian) and h.ladders.moves_bosons


def real_moves(hop: Hop) -> Iterator[Move]:
    """The hop's real and imaginary parts. Each is a Pauli string times a real strength."""
    for is_real in (True, False):
        if terms := tuple(term for term in hop.terms if (not term[1].imag) == is_real):
            yield whole_move(Hop(hop.flip, terms))
