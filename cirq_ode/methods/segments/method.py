"""A method that supplies U_C, and the planning of the segments around it."""

from __future__ import annotations

import abc
import functools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import ClassVar

import attrs

from cirq_ode.fixed_point import Kickback
from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.maths.budget import Budget
from cirq_ode.maths.exact import LN2, TWO_PI
from cirq_ode.maths.moves import Move, whole_move
from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.methods.circuit import EvolutionCircuit
from cirq_ode.methods.interface import UNCOUNTED, Design, Method, with_rotations_counted
from cirq_ode.methods.segments.design import SegmentedDesign
from cirq_ode.methods.segments.select import Encoding, Problem
from cirq_ode.methods.segments.sequence import SegmentedSteps, Segments
from cirq_ode.oracles.diagonal.plan import plan_diagonal
from cirq_ode.oracles.diagonal.step import DiagonalStep
from cirq_ode.plan import Plan
from cirq_ode.series import bounds
from cirq_ode.series.segment import Series
from cirq_ode.task import Task

# One more hop costs about as much as three more bits everywhere, so truncation may take 7/8.
_TRUNCATION_SHARE = 0.875


class SegmentedMethod(Method):
    """A way to apply each path's amplitude inside the paper's segments."""

    # The part of epsilon that cutting off the series may take.
    truncation_share: ClassVar[float] = _TRUNCATION_SHARE

    def designs(self, task: Task) -> Iterator[Design]:
        return _Planner(task, self).designs()

    def split(self, h: Hamiltonian) -> tuple[Sequence[tuple[int, float]], list[Move]]:
        """The diagonal terms to integrate out, and the moves that make up the rest."""
        return h.diagonal, [whole_move(hop) for hop in h.hops]

    def kickback(self, direct: bool, tolerance: float) -> Kickback:
        return Kickback(tolerance if direct else None)

    @abc.abstractmethod
    def cost_per_bit(self, series: Series) -> float:
        """Roughly the T gates a segment that one more bit of precision costs."""

    @abc.abstractmethod
    def encode(self, problem: Problem, tolerance: float) -> Encoding:
        """The cheapest U_C whose errors sum to `tolerance` at most. It may raise `Declined`."""


class _Planner:
    """Chooses the segments and their order, and shares out the error."""

    def __init__(self, task: Task, method: SegmentedMethod) -> None:
        self._task, self._method = task, method
        h = task.hamiltonian
        terms, moves = method.split(h)
        time = Fraction(task.time)
        stepped, once = Diagonal.from_floats(len(h.qubits), terms).split_commuting(moves)
        self._once = once.scaled(time / TWO_PI)
        self._total_weight = time * sum(move.weight for move in moves)
        self._segments = math.ceil(self._total_weight / LN2)
        dt = time / max(1, self._segments)
        self._series = Series(stepped.scaled(dt / TWO_PI), tuple(moves), dt, order=0)
        self._direct = method.kickback(task.direct, UNCOUNTED).tolerance is not None
        # A block's error, on its way into the evolution's.
        self._gain = self._segments * bounds.amplification_factor(task.epsilon)

    def designs(self) -> Iterator[Design]:
        for order in self._orders():
            series = attrs.evolve(self._series, order=order)
            yield with_rotations_counted(functools.partial(self._design, series), self._direct)

    def _truncation(self, order: int) -> float:
        return attrs.evolve(self._series, order=order).truncation_error

    def _orders(self) -> list[int]:
        if not self._segments:
            return [0]
        if self._task.order is not None:
            return [self._task.order]
        share = self._method.truncation_share
        order, epsilon = 1, self._task.epsilon
        while self._gain * self._truncation(order) > share * epsilon:
            order += 1
        crowded = self._gain * self._truncation(order) > epsilon / 2
        return [order, order + 1] if crowded else [order]

    def _budget(self, series: Series, direct: bool) -> Budget:
        def cost_per_bit(diagonal: Diagonal) -> float:
            return 4 + 4 * len(plan_diagonal(diagonal, True).angles) / 3

        claims = {"commuting terms": cost_per_bit(self._once)}
        if self._segments:
            claims["diagonal step"] = self._segments * cost_per_bit(series.diagonal)
            claims["block"] = self._segments * self._method.cost_per_bit(series)
        # A gradient is made once, but a finer one is slow to synthesise and saves nothing visible.
        others = sum(claims.values())
        claims["rotation synthesis"] = others if direct else max(200, others / 100)
        epsilon = self._task.epsilon
        truncation = min(self._gain * self._truncation(series.order), _TRUNCATION_SHARE * epsilon)
        # The margin covers the rounding of the bounds themselves.
        return Budget((epsilon - self._task.dropped - truncation) * (1 - 1e-9), claims)

    def _design(self, series: Series, rotations: int | None) -> SegmentedDesign:
        task, controlled = self._task, self._task.controlled
        direct = self._direct
        budget = self._budget(series, direct)
        synthesis = budget.spend("rotation synthesis", budget.share("rotation synthesis"))
        kickback = self._method.kickback(
            task.direct, UNCOUNTED if rotations is None else synthesis / max(1, rotations)
        )

        once = DiagonalStep.within(
            self._once, budget.share("commuting terms"), kickback, controlled
        )
        errors = {"dropped terms": self._task.dropped}
        errors["commuting terms"] = budget.spend("commuting terms", once.error)
        method: Method = self._method
        segments, widths = None, {"diagonal phase": once.bits}
        if self._segments:
            segments, method, widths = self._plan_segments(series, kickback, budget, errors)

        steps = SegmentedSteps(once, segments)
        circuit = EvolutionCircuit(steps, synthesis, task.patterns)
        errors["rotation synthesis"] = synthesis if rotations else circuit.gradient_error
        widths |= {name.replace("_", " "): made.bits for name, made in circuit.gradients.items()}
        plan = Plan(
            method=method.name,
            options=method,
            rotations="direct" if direct else "gradient",
            segments=self._segments,
            order=series.order,
            num_moves=len(series.moves),
            dimensionless_time=float(self._total_weight),
            widths={name: bits for name, bits in widths.items() if bits},
            budget={name: error for name, error in errors.items() if error},
            error_bound=min(2.0, math.fsum(errors.values())),
            epsilon=task.epsilon,
        )
        return SegmentedDesign(plan, circuit, steps)

    def _plan_segments(
        self, series: Series, kickback: Kickback, budget: Budget, errors: dict[str, float]
    ) -> tuple[Segments, Method, dict]:
        """Plans the repeated part, and enters its errors in `errors`."""
        controlled = self._task.controlled
        allowed = budget.share("diagonal step") / self._segments
        step = DiagonalStep.within(series.diagonal, allowed, kickback, controlled)
        errors["diagonal step"] = budget.spend("diagonal step", self._segments * step.error)
        problem = Problem(series, self._segments, kickback, controlled)
        encoding = self._method.encode(problem, budget.share("block") / self._gain)
        block = {"truncation": self._truncation(series.order), **encoding.errors}
        gain = self._segments * bounds.amplification_factor(math.fsum(block.values()))
        errors.update({name: gain * error for name, error in block.items()})
        widths = {**encoding.widths, "diagonal phase": step.bits}
        return Segments(step, encoding.select, self._segments), encoding.method, widths
