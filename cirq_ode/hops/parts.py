"""What the planner asks of a hop's parts, before any has its bits."""

from __future__ import annotations

import abc
import functools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple, Protocol, TypeAlias

import scipy.sparse

from cirq_ode.drives.shapes import Shape
from cirq_ode.fixed_point.phase import Kickback
from cirq_ode.hops.hop import Action, Factor
from cirq_ode.hops.prices import Prices
from cirq_ode.maths.budget import Budget
from cirq_ode.maths.commutators import Commutators
from cirq_ode.maths.moves import Move
from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.oracles.choice.samplers import Sampler
from cirq_ode.oracles.computed.sums import ComputedSum
from cirq_ode.task import Task
from cirq_ode.tracing import TracedBloq

# A bloq on `Underway.reads` that produces an integer for each of its `parts`, and `forbidden` if a
# move has constraints. It has the `error`, `asymmetry`, `bits` and `bound` of `EnergyChange`.
EnergyOracle: TypeAlias = Any


class Overrides(NamedTuple):
    """What the user may fix, as `Walk` describes it."""

    time_bits: int | None = None
    energy_bits: int | None = None
    phase_bits: int | None = None
    strength_bits: int | None = None
    few_branches: bool = False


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


class Sizing(NamedTuple):
    """What a part takes its bits from. It spends from `budget`, and enters its `widths`."""

    grid: Grid
    budget: Budget
    kickback: Kickback
    overrides: Overrides
    widths: dict[str, int | tuple[int, ...]]


class FactorPlan(Protocol):
    @property
    def claims(self) -> Mapping[str, float]:
        """For each share of the error that it wants, the Ands a tick that one more bit costs."""

    def factors(self, sizing: Sizing) -> Iterable[Factor]:
        """Spends each of those shares."""


class Assembly(NamedTuple):
    """One way to choose and apply the moves."""

    choice: TracedBloq
    action: Action
    factors: Sequence[Factor]


class MoveSet(abc.ABC):
    """A task's hops as the moves of one action, and the oracles that can read those moves.

    Attributes:
        hopping: The option of `Walk` that asks for it.
        moves: Each has a `weight`, which is that at its schedule's peak.
        shapes: The schedule of each.
        diagonals: That of each part of the task.
        norm: A bound on the norm of the moves' sum, at every time.
        unsigned_norm: The same with each entry replaced by its modulus.
    """

    # Whether a move's odds may be raised, for its strength to bring it back down.
    can_thin: ClassVar[bool] = False

    task: Task
    hopping: str
    moves: tuple[Any, ...]
    shapes: Sequence[Shape]
    diagonals: Sequence[Diagonal]
    norm: float
    unsigned_norm: float
    has_constraints: bool

    @functools.cached_property
    def gamma(self) -> Fraction:
        return sum((move.weight for move in self.moves), Fraction(0))

    @property
    @abc.abstractmethod
    def choosing_ands(self) -> float:
        """About those of the choice and the action."""

    @abc.abstractmethod
    def largest_changes(self, diagonal: Diagonal) -> Sequence[float]:
        """A bound on the change that each move makes to it."""

    def commutators(self, diagonal: Diagonal) -> Commutators:
        weights = [float(move.weight) for move in self.moves]
        return Commutators(weights, self.largest_changes(diagonal), self.unsigned_norm)

    def split_commuting(self, diagonal: Diagonal) -> tuple[Diagonal, Diagonal]:
        """The rest, and a part that no move changes."""
        return diagonal.split_constant()

    @abc.abstractmethod
    def energy(self, diagonal: Diagonal, tolerance: float, bits: int | None) -> EnergyOracle:
        """The change as one integer: the narrowest that is within the tolerance, or of `bits`."""

    @abc.abstractmethod
    def summing_ands(self, diagonal: Diagonal, bits: int) -> float:
        """About what that takes, with so many fraction bits."""

    def least_summing_ands(self, diagonal: Diagonal, bits: int) -> float:
        """A quick guess at the same, which errs low."""
        return 0.0

    @abc.abstractmethod
    def exact_energy(
        self, diagonal: Diagonal, tolerance: float, prices: Prices
    ) -> EnergyOracle | None:
        """The change in a few units, if there are any. It has a `scale` and a `cost`.

        With no tolerance there always is one, as any common divisor will then do.
        """

    @abc.abstractmethod
    def roundings(
        self, diagonal: Diagonal, tolerance: float, prices: Prices
    ) -> Iterable[tuple[Diagonal, Diagonal]]:
        """Ways to write the steady diagonal as a coarse part and a rest."""

    def computed_change(self, terms: ComputedSum) -> EnergyOracle:
        """The change in those, exactly. It has a `scale` and `largest_changes`.

        Only a task with ladders has any.
        """
        raise NotImplementedError

    def fine_roundings(self, tolerance: float) -> Iterable[tuple[Diagonal, Diagonal]]:
        """The same with a rest within the tolerance, where rounding each Z string would not do."""
        return ()

    def strengths(self, weights: Sequence[Fraction]) -> Iterable[FactorPlan]:
        """What gives each move its size, when it is chosen with odds that follow `weights`."""
        return ()

    @abc.abstractmethod
    def gates(
        self, odds: Sampler, kinds: Sequence[int], factors: Sequence[Factor]
    ) -> Iterator[Assembly]:
        """The planner takes the cheapest. `kinds` has each move's, or nothing with no drive."""

    def for_series(self) -> tuple[Sequence[Move], scipy.sparse.csr_array | None]:
        """V for `apply_series`."""
        return self.moves, None

    def angle(self, weights: Iterable[Fraction]) -> float:
        """The part of T that these weights make up."""
        return self.task.time * math.fsum(weights)
