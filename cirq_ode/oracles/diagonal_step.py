"""The evolution under D0."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

import attrs

from cirq_ode.fixed_point.bit_heap import add_bits, unsigned
from cirq_ode.fixed_point.logic import parity
from cirq_ode.fixed_point.phase import Kickback, apply_phases, rounding_error
from cirq_ode.maths.budget import narrowest
from cirq_ode.maths.exact import nearest
from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.oracles.diagonal_plan import Batch, DiagonalPlan, plan_diagonal
from cirq_ode.tracing import ONE, ZERO, Bit, Builder, TracedBloq, Wires, bit


@attrs.frozen
class DiagonalStep(TracedBloq):
    """|z> -> exp(-2 pi i D(z)) |z> within `error`, for D = dt D0 in turns.

    Equal coefficients are phased through their Hamming weight, coefficients with a common unit
    through one integer, and long runs of equal couplings through running sums.

    Attributes:
        bits: The fraction bits of each angle.
        use_units: Whether coefficients may be rounded to a common unit that they nearly have.

    Registers:
        control: One qubit, if `controlled`. Where it is zero nothing happens.
        system: The Hamiltonian's qubits, z.
        gradient: The ambient phase gradient, unless rotations are direct.

    Cost:
        About one And for each term, and bits / 3 for each bit of the Hamming weights or integers.
        A run of equal couplings counts as the logarithm of its length.
    """

    label = "diagonal step"

    diagonal: Diagonal
    bits: int
    kickback: Kickback = Kickback()
    controlled: bool = False
    use_units: bool = True

    @classmethod
    def within(
        cls, diagonal: Diagonal, tolerance: float, kickback: Kickback, controlled: bool
    ) -> DiagonalStep:
        use_units = math.tau * plan_diagonal(diagonal, True).misfit <= tolerance / 2
        return narrowest(
            lambda bits: cls(diagonal, bits, kickback, controlled, use_units), tolerance
        )

    @property
    def registers(self) -> dict[str, int]:
        return {"control": int(self.controlled), "system": self.diagonal.num_qubits}

    @property
    def _plan(self) -> DiagonalPlan:
        return plan_diagonal(self.diagonal, self.use_units)

    @property
    def error(self) -> float:
        if self.kickback.per_term:
            return 0.0
        # Under a control the constant is an angle like any other.
        constant = [math.inf] if self.controlled and self.diagonal.terms else []
        rounding = rounding_error([*self._plan.angles, *constant], self.bits)
        return rounding + math.tau * self._plan.misfit

    def trace(self, c: Builder, control: Wires, system: Wires) -> None:
        # A term a Z is a - 2 a y, for the parity y.
        unit = self.diagonal.unit
        if self.kickback.per_term:
            terms = [(parity(system, mask), 2 * a * unit) for mask, a in self.diagonal.terms]
            terms.append((ONE, -unit * sum(a for _, a in self.diagonal.terms)))
            apply_phases(c, terms, self.bits, self.kickback, control)
            return
        plan = self._plan
        constant = sum(value for mask, value in self.diagonal.terms if not mask)
        constant += sum(g.magnitude * len(g.terms) for batch in plan.batches for g in batch.groups)
        with c.recording() as counting:
            wires = [*system, *self._running_sums(c, system)]
        for k, batch in enumerate(plan.batches or [Batch((), None)]):
            with c.recording() as summing:
                terms = [(y, 2 * weight * unit) for y, weight in _weighted_bits(c, batch, wires)]
            terms.append((ONE, Fraction(0) if k else -constant * unit))
            apply_phases(c, terms, self.bits, self.kickback, control)
            c.undo(summing)
        c.undo(counting)

    def _running_sums(self, c: Builder, system: Wires) -> list[int]:
        plan = self._plan
        wires: list[int] = []
        count: list[Bit] = []
        for start, stop in zip([0, *plan.cuts], plan.cuts, strict=False):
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
