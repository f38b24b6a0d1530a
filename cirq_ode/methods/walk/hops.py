"""What the walk asks of a Hamiltonian H = D0 + V."""

from __future__ import annotations

import abc
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import ClassVar, NamedTuple

import attrs
from numpy.typing import NDArray

from cirq_ode.fixed_point import Kickback
from cirq_ode.maths.budget import Budget
from cirq_ode.tracing import Builder, Op, TracedBloq, Wires


class Grid(NamedTuple):
    """The times that a timed hop tells apart, and how often it runs.

    Attributes:
        bits: The time register holds j for the midpoint of step j of 2^bits.
        duration: The time that those steps cover.
        repeats: How many such durations make up the evolution.
        ticks: The ticks of the whole evolution.
    """

    bits: int
    duration: Fraction
    repeats: int
    ticks: int


class TimedHop(TracedBloq):
    """O: a classical bloq that squares to one, and is the identity where `active` is zero.

    On the prepared `index` and `coin` its block is exp(i D0 s) V exp(-i D0 s) / Gamma, for the time
    s that `time` names. Where the control is zero that block is zero.

    Its registers are `control` (one wire or none), `active`, `index`, `coin` (one wire or none),
    `time` and `system`.
    """

    @property
    @abc.abstractmethod
    def error(self) -> float:
        """How far its phase may be from the exact one, on any one input."""


@attrs.frozen
class Spread(TracedBloq):
    """|0> -> an equal superposition of every value of `number`, by Hadamards alone.

    Registers:
        number: The qubits.

    Cost:
        No T gate.
    """

    width: int

    @property
    def registers(self) -> dict[str, int]:
        return {"number": self.width}

    def trace(self, c: Builder, number: Wires) -> None:
        c.gate(Op.H, *number)


@attrs.frozen
class TimedHops:
    """A timed hop, and what goes around the ticks.

    Attributes:
        prepare: Takes the index, as its one register `number`, from zero to its prepared state.
        before, after: Take `control` and `system` into the hop's frame, and out of it.
        errors: Each source's bound, for the whole evolution.
        widths: For the plan.
        tested: Wires of the index that are zero only if all of it is, or None for every wire.
    """

    hop: TimedHop
    prepare: TracedBloq
    before: TracedBloq | None
    after: TracedBloq
    errors: Mapping[str, float] = attrs.field(eq=False)
    widths: Mapping[str, int | tuple[int, ...]] = attrs.field(eq=False)
    tested: tuple[int, ...] | None = None

    @property
    def tested_wires(self) -> Sequence[int]:
        return range(self.hop.registers["index"]) if self.tested is None else self.tested


class Hops(abc.ABC):
    """A Hamiltonian and a time, with a way to choose a hop, before the time grid is known.

    Attributes:
        strength: The summed weights of the moves.
        weight: Gamma as the circuit has it, which is at least `strength`.
        norm: A bound on the norm of V, at every time.
        errors: What the choice of a hop has already cost, by source.
    """

    # A long walk runs in rounds. If H changes, `time` tells the rounds apart by its top bits.
    is_constant: ClassVar[bool] = True

    num_moves: int
    strength: Fraction
    weight: Fraction
    norm: float
    errors: Mapping[str, float]

    def index_values(self, timed: TimedHops) -> int:
        """How many values the prepared index spreads over."""
        return 1 << timed.hop.registers["index"]

    @abc.abstractmethod
    def grid_error(self, step: float) -> float:
        """How far the product of exp(-i step V(s)) over the midpoints s is from the evolution."""

    @property
    @abc.abstractmethod
    def claims(self) -> Mapping[str, float]:
        """The Ands a tick that one more bit costs each part. "time grid" is a bit of the time."""

    @abc.abstractmethod
    def timed(self, grid: Grid, budget: Budget, kickback: Kickback) -> TimedHops:
        """Spends each of `claims` but the time grid from `budget`."""

    @abc.abstractmethod
    def apply_dense(self, states: NDArray, tolerance: float) -> NDArray:
        """The off-diagonal series on each column, cut off within the tolerance."""
