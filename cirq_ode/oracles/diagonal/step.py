"""The evolution under D0."""

from __future__ import annotations

import math
import sys
from fractions import Fraction
from typing import TypeAlias

import attrs

from cirq_ode.fixed_point.logic import parity
from cirq_ode.fixed_point.phase import GRADIENT, Kickback, apply_phases, rounding_error
from cirq_ode.maths.budget import narrowest
from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.oracles.computed.sums import ComputedSum
from cirq_ode.oracles.diagonal.exact_angles import ExactTerms, exact_choices, without
from cirq_ode.oracles.diagonal.plan import DiagonalPlan, plan_diagonal
from cirq_ode.oracles.diagonal.sums import each_batch
from cirq_ode.tracing import ONE, Builder, Op, TracedBloq, Wires, bit
from cirq_ode.tracing.tally import breakdown, total

# Computed terms, each sum with the turns that it takes for each unit of energy.
ComputedPhases: TypeAlias = tuple[tuple[ComputedSum, Fraction], ...]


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
        computed: Further terms of D, which are worked out and phased one at a time.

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
    computed: ComputedPhases = ()

    @classmethod
    def within(
        cls,
        diagonal: Diagonal,
        tolerance: float,
        kickback: Kickback,
        controlled: bool,
        workspace: int | None = None,
        use_exact: bool = True,
        computed: ComputedPhases = (),
    ) -> DiagonalStep:
        def step(exact: ExactTerms) -> DiagonalStep:
            misfit = plan_diagonal(without(diagonal, exact), True, workspace).misfit
            use_units = math.tau * misfit <= (tolerance - exact.error) / 2
            options = (kickback, controlled, use_units, workspace, exact, computed)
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
        computed = sum(x.value.width + 1 for terms, _ in self.computed for x in terms.terms)
        rounding = rounding_error(
            [*self._plan.angles, *constant, *[math.inf] * computed], self.bits
        )
        return rounding + math.tau * self._plan.misfit + self.exact.error

    def trace(self, c: Builder, control: Wires, system: Wires) -> None:
        for computed, turns in self.computed:
            step = -turns * computed.unit
            for wires, low in computed.each_value(c, system) if turns else ():
                angles = [(ONE, step * low), *((bit(w), step * 2**k) for k, w in enumerate(wires))]
                apply_phases(c, angles, self.bits, self.kickback, control)
        self.exact.apply(c, control, system)
        # A term a Z is a - 2 a y, for the parity y.
        rest, unit, offset = self._rest, self.diagonal.unit, self.exact.left_over(self.controlled)
        if self.kickback.per_term:
            terms = [(parity(system, mask), 2 * a * unit) for mask, a in rest.terms]
            terms.append((ONE, offset - unit * sum(a for _, a in rest.terms)))
            apply_phases(c, terms, self.bits, self.kickback, control)
            return
        offset -= unit * (self._plan.constant + sum(a for mask, a in rest.terms if not mask))
        for batch in each_batch(c, self._plan, system, self.workspace):
            terms = [(y, 2 * size * unit) for y, size in batch]
            apply_phases(c, [*terms, (ONE, offset)], self.bits, self.kickback, control)
            offset = Fraction(0)
