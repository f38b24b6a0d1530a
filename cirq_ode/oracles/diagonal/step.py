"""The evolution under D0."""

from __future__ import annotations

import itertools
import math
import sys
from collections.abc import Sequence
from fractions import Fraction

import attrs

from cirq_ode._support.progress import tracked
from cirq_ode.fixed_point.bit_heap import add_bits, unsigned
from cirq_ode.fixed_point.logic import parity
from cirq_ode.fixed_point.phase import GRADIENT, Kickback, apply_phases, rounding_error
from cirq_ode.fixed_point.registers import add_wires
from cirq_ode.maths.budget import narrowest
from cirq_ode.maths.exact import nearest
from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.oracles.diagonal.exact_angles import ExactTerms, exact_choices, without
from cirq_ode.oracles.diagonal.plan import Batch, DiagonalPlan, plan_diagonal
from cirq_ode.tracing import ONE, ZERO, Bit, Builder, Op, TracedBloq, Wires, bit
from cirq_ode.tracing.tally import breakdown, total


@attrs.frozen
class DiagonalStep(TracedBloq):
    """|z> -> exp(-2 pi i D(z)) |z> within `error`, for D = dt D0 in turns.

    Equal coefficients are phased through their Hamming weight, coefficients with a common unit
    through one integer, and long runs of equal couplings through running sums. Multiples of
    a sixteenth of a turn are Clifford and T gates.

    Attributes:
        bits: The fraction bits of each angle.
        use_units: Whether coefficients may be rounded to a common unit that they nearly have.
        workspace: About the most qubits to use beside the system and the gradient. Less takes
            more additions into the gradient, and below 400 it may be exceeded.
        exact: The terms that are applied as Clifford and T gates.

    Registers:
        control: One qubit, if `controlled`. Where it is zero nothing happens.
        system: The Hamiltonian's qubits, z.
        gradient: The ambient phase gradient, unless rotations are direct.

    Cost:
        About one And for each term, and bits / 3 for each bit of the Hamming weights or integers.
        A run of equal couplings counts as the logarithm of its length. An exact term takes one T
        gate at most, or five under a control.
    """

    label = "diagonal step"

    diagonal: Diagonal
    bits: int
    kickback: Kickback = Kickback()
    controlled: bool = False
    use_units: bool = True
    workspace: int | None = None
    exact: ExactTerms = ExactTerms()

    @classmethod
    def within(
        cls,
        diagonal: Diagonal,
        tolerance: float,
        kickback: Kickback,
        controlled: bool,
        workspace: int | None = None,
        use_exact: bool = True,
    ) -> DiagonalStep:
        def step(exact: ExactTerms) -> DiagonalStep:
            misfit = plan_diagonal(without(diagonal, exact), True, workspace).misfit
            use_units = math.tau * misfit <= (tolerance - exact.error) / 2
            options = (kickback, controlled, use_units, workspace, exact)
            return narrowest(lambda bits: cls(diagonal, bits, *options), tolerance)

        choices = list(exact_choices(diagonal, tolerance / 2, controlled)) if use_exact else []
        if not choices:
            return step(ExactTerms())
        # Taking terms out can spoil a running sum or a common unit.
        return min(map(step, [*choices, ExactTerms()]), key=lambda each: each._price(tolerance))

    def _price(self, tolerance: float) -> float:
        """About the T gates, with the gradient's.

        Direct rotations are counted before their own tolerance is known, so it must not decide.
        """
        tally = total(breakdown(self.routine))
        gradient_rotations = max(0, len(self.routine.shared.get(GRADIENT, ())) - 3)
        rotations = sum(tally.rotations.values()) + 2 * gradient_rotations
        t_gates = 4 * tally.gates[Op.AND] + tally.gates[Op.T] + tally.gates[Op.T_INVERSE]
        return t_gates + rotations * (10 - 3 * math.log2(tolerance or sys.float_info.epsilon))

    @property
    def registers(self) -> dict[str, int]:
        return {"control": int(self.controlled), "system": self.diagonal.num_qubits}

    @property
    def _rest(self) -> Diagonal:
        return without(self.diagonal, self.exact)

    @property
    def _plan(self) -> DiagonalPlan:
        return plan_diagonal(self._rest, self.use_units, self.workspace)

    @property
    def error(self) -> float:
        if self.kickback.per_term:
            return self.exact.error
        # Under a control the constant is an angle like any other.
        has_constant = self._rest.terms or self.exact.left_over(self.controlled)
        constant = [math.inf] if self.controlled and has_constant else []
        rounding = rounding_error([*self._plan.angles, *constant], self.bits)
        return rounding + math.tau * self._plan.misfit + self.exact.error

    def trace(self, c: Builder, control: Wires, system: Wires) -> None:
        self.exact.apply(c, control, system)
        # A term a Z is a - 2 a y, for the parity y.
        rest, unit, offset = self._rest, self.diagonal.unit, self.exact.left_over(self.controlled)
        if self.kickback.per_term:
            terms = [(parity(system, mask), 2 * a * unit) for mask, a in rest.terms]
            terms.append((ONE, offset - unit * sum(a for _, a in rest.terms)))
            apply_phases(c, terms, self.bits, self.kickback, control)
            return
        plan = self._plan
        constant = sum(value for mask, value in rest.terms if not mask)
        constant += sum(g.magnitude * len(g.terms) for batch in plan.batches for g in batch.groups)
        offset -= constant * unit
        # Under a limit on workspace, one counter carries the running sum from stage to stage.
        with c.recording() as counting:
            counter = c.alloc(plan.cuts[-1].bit_length() if plan.cuts and self.workspace else 0)
        counted = 0
        for sums, batches in plan.stages:
            if counter:
                with c.recording() as advancing:
                    self._count(c, counter, system, range(counted, plan.cuts[sums.start]))
                counting += advancing
                counted = plan.cuts[sums.start]
            with c.recording() as standing:
                wires = [*system, *self._running_sums(c, system, sums, counter, counted)]
            for batch in tracked(batches or [Batch((), None)], "diagonal step"):
                with c.recording() as summing:
                    terms = [(y, 2 * size * unit) for y, size in _weighted_bits(c, batch, wires)]
                apply_phases(c, [*terms, (ONE, offset)], self.bits, self.kickback, control)
                offset = Fraction(0)
                c.undo(summing)
            c.undo(standing)
        c.undo(counting)

    def _count(self, c: Builder, counter: Wires, system: Wires, places: range) -> None:
        """Adds the ones at these places of the chain into the counter, a piece at a time."""
        piece = max(1, (self.workspace or 0) // 2)
        for start in places[::piece]:
            qubits = self._plan.chain[start : min(start + piece, places.stop)]
            with c.recording() as weighing:
                ones = [(bit(system[qubit]), 1) for qubit in qubits]
                weight = c.store(add_bits(c, ones, len(counter)))
            add_wires(c, counter, weight)
            c.undo(weighing)

    def _running_sums(
        self, c: Builder, system: Wires, sums: range, counter: Wires, counted: int
    ) -> list[int]:
        """The wires of these sums, after stand-ins for the earlier sums', which no term reads."""
        plan = self._plan
        wires = [0] * sum(cut.bit_length() for cut in plan.cuts[: sums.start])
        count: list[Bit] = [*map(bit, counter[: counted.bit_length()])]
        for start, stop in itertools.pairwise([counted, *plan.cuts[sums.start : sums.stop]]):
            added = [(bit(system[qubit]), 1) for qubit in plan.chain[start:stop]]
            count = add_bits(c, unsigned(count) + added, stop.bit_length())
            for value in count:
                wires += value if len(value) == 1 else c.store([value])
        return wires


def _weighted_bits(c: Builder, batch: Batch, wires: Wires) -> Sequence[tuple[Bit, Fraction | int]]:
    counted: list[tuple[Bit, int, int]] = []
    for group in batch.groups:
        ones = [(parity(wires, mask) ^ (ONE if minus else ZERO), 1) for mask, minus in group.terms]
        count = unsigned(add_bits(c, ones, len(group.weights)))
        counted += [(value, weight, group.magnitude) for value, weight in count]
    if batch.unit is None:
        return [(value, weight * magnitude) for value, weight, magnitude in counted]
    multiples = [(y, weight * nearest(magnitude, batch.unit)) for y, weight, magnitude in counted]
    weights = batch.weights
    return list(zip(add_bits(c, multiples, len(weights)), weights, strict=True))
