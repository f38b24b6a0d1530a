"""Estimates the interaction picture of Low and Wiebe (arXiv:1805.00675) from this package's parts.

Their truncated Dyson series is the sum that method `simplex` makes. So its segments, order and time
grid, with their bounds, carry over, and so do its gates for preparing, sorting and taking hops.
Only a path's phase is made otherwise. `simplex` multiplies each hop's local energy change by a
time. They evolve under all of D0 for each gap, which is the time before, between or after the hops.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple, cast

import attrs

from cirq_ode.comparison.report import Cost
from cirq_ode.compiler.counting import estimated_t
from cirq_ode.fixed_point import Kickback
from cirq_ode.fixed_point.time_phase import TimePhase, Tuning
from cirq_ode.gate import EvolutionGate
from cirq_ode.maths.budget import fewest_bits, narrowest
from cirq_ode.maths.polynomials import Diagonal, common_unit
from cirq_ode.methods import Simplex
from cirq_ode.methods.segments.design import SegmentedDesign
from cirq_ode.methods.segments.sequence import Segments
from cirq_ode.oracles.diagonal.step import DiagonalStep
from cirq_ode.series import bounds
from cirq_ode.tracing import Op, TracedBloq
from cirq_ode.tracing.tally import breakdown, total

# What the gaps take the place of, in the count of `simplex` and in its error budget.
_REPLACED_GATES = ("energy change", "energy times time", "diagonal step")
_REPLACED_ERRORS = ("energies", "phases", "diagonal step")
# Amplitude amplification runs each segment's paths three times.
_RUNS = 3


class Gap(NamedTuple):
    """exp(-i D0 s) for a time s in a register: one sum of the energy, and one product.

    Attributes:
        energy: Its angle is the energy in units of `product.unit`, over 2^width.
    """

    energy: DiagonalStep
    product: TimePhase
    width: int

    @property
    def error(self) -> float:
        """The energy's rounding to its unit is in `energy.error`."""
        return self.energy.error * float(self.product.unit * 2**self.width) + self.product.error

    @property
    def t(self) -> float:
        return estimated_t(self.energy.routine)[0] + estimated_t(self.product.routine)[0]

    @property
    def workspace(self) -> int:
        return _workspace(self.energy) + _workspace(self.product)


def low_wiebe(gate: EvolutionGate) -> Cost:
    """The estimate for the gate's Hamiltonian, time, epsilon and limit on qubits."""
    cost = _estimate(gate, Simplex())
    limit = gate.max_qubits
    if limit is not None and cost.qubits > limit:
        return _estimate(gate, Simplex(share_decoding=False))
    return cost


def _estimate(gate: EvolutionGate, method: Simplex) -> Cost:
    gate = attrs.evolve(gate, method=method, rotations="gradient", order=None, max_qubits=None)
    design = cast(SegmentedDesign, gate.bloq.design)
    plan, routine, segments = design.plan, design.circuit.routine, design.steps.segments
    t, rows = estimated_t(routine)[0], breakdown(routine)
    note = f"Dyson series, r = {plan.segments:,}, Q = {plan.order}"
    if not segments or not segments.select.problem.series.diagonal.spread:
        return Cost(round(t), design.qubits, False, plan.error_bound, note)

    kept_error = math.fsum(e for name, e in plan.budget.items() if name not in _REPLACED_ERRORS)
    gaps, gap_error = plan_gaps(segments, gate.epsilon, gate.epsilon - kept_error)
    t -= sum(4 * rows[name].gates[Op.AND] for name in _REPLACED_GATES if name in rows)
    t += _RUNS * segments.count * sum(gap.t for gap in gaps)
    # A gap runs beside the same registers as a hop does.
    held = rows["apply hop (U_p)"].qubits
    kept = (row.qubits for name, row in rows.items() if name not in _REPLACED_GATES)
    qubits = max(*kept, *(held + gap.workspace for gap in gaps))
    note += f", {gaps[0].product.time_bits} time bits, {gaps[0].width} energy bits"
    return Cost(round(t), qubits, False, kept_error + gap_error, note)


def plan_gaps(segments: Segments, epsilon: float, tolerance: float) -> tuple[list[Gap], float]:
    """A path's Q + 1 gaps, and the error that they add to the evolution.

    Gap j follows hop j, so only the paths of j hops or more feel its error. Each gap takes an equal
    share, and so the late ones are coarse.
    """
    series, time_bits = segments.select.problem.series, segments.select.paths.time_bits
    gain = segments.count * bounds.amplification_factor(epsilon)
    weights = [gain * weight for weight in bounds.hop_weights(series.allowed_weights)]
    share = tolerance / len(weights) * (1 - 1e-9)
    gaps = [
        min(_gaps(series.diagonal, bits, share / weight), key=lambda gap: gap.t)
        for bits, weight in zip((time_bits[0], *time_bits), weights, strict=True)
    ]
    return gaps, math.fsum(weight * gap.error for weight, gap in zip(weights, gaps, strict=True))


def _gaps(diagonal: Diagonal, time_bits: int, tolerance: float) -> Iterator[Gap]:
    """With the energy rounded to binary digits, and as a multiple of its own unit if it has one."""
    largest = diagonal.spread / 2

    def gap(energy: DiagonalStep, unit: Fraction, width: int, tuning: Tuning | None) -> Gap:
        bound = math.ceil(largest / unit)
        product = narrowest(
            lambda bits: TimePhase(bound, unit, time_bits, bits, tuning=tuning), tolerance / 2
        )
        return Gap(energy, product, width)

    def summed(turns: Fraction) -> DiagonalStep:
        """The energy as an angle, of which a whole turn stands for `turns`."""
        allowed = tolerance / 2 / float(turns)
        angles = diagonal.scaled(1 / turns)
        return DiagonalStep.within(angles, allowed, Kickback(), False, use_exact=False)

    turns = Fraction(2) ** math.ceil(math.log2(2 * largest))
    energy = summed(turns)
    yield gap(energy, turns / 2**energy.bits, energy.bits, None)
    if multiple := common_unit({abs(value) for _, value in diagonal.terms}):
        unit = multiple * diagonal.unit
        width = math.ceil(2 * largest / unit).bit_length()
        bits = fewest_bits(lambda b: math.ldexp(math.tau * 2**width, -b), tolerance / 8)
        yield gap(summed(unit * 2**width), unit, width, Tuning.near(unit, bits))


def _workspace(bloq: TracedBloq) -> int:
    return total(breakdown(bloq.routine)).qubits - len(bloq.routine.shared_wires)
