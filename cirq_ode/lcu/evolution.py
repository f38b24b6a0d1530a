"""The whole circuit for exp(-iHt)."""

import attrs

from cirq_ode.arithmetic.logic import matches_any
from cirq_ode.arithmetic.phase import (
    GRADIENT,
    TUNED_GRADIENT,
    PreparePhaseGradient,
    PrepareTunedGradient,
)
from cirq_ode.lcu.prepare import Prepare
from cirq_ode.lcu.segments import Segments
from cirq_ode.oracles.diagonal_step import DiagonalStep
from cirq_ode.oracles.ones import ONES, CountOnes
from cirq_ode.series.budget import narrowest
from cirq_ode.tracing import Builder, Op, TracedBloq, Wires


@attrs.frozen
class SeriesSteps(TracedBloq):
    """The part of D0 that commutes with H, once, and then the segments, if there are any hops."""

    once: DiagonalStep
    segments: Segments | None

    @property
    def registers(self) -> dict[str, int]:
        return self.once.registers

    def trace(self, c: Builder, control: Wires, system: Wires) -> None:
        c.call(self.once, control=control, system=system)
        if self.segments:
            paths = self.segments.select.paths
            with c.recording() as preparing:
                ancillas = {name: c.alloc(n, Op.BORROW) for name, n in paths.registers.items()}
                c.call(Prepare(paths), **ancillas)
            c.call(self.segments, control=control, system=system, **ancillas)
            c.undo(preparing)


@attrs.frozen
class SeriesCircuit(TracedBloq):
    """`steps`, with the ambient registers that they need, where `control` is among `patterns`.

    Attributes:
        gradient_tolerance: For making the phase gradients and unmaking them, in all.
        patterns: The accepted values of the controls, first control first, or none for no control.
    """

    steps: SeriesSteps
    gradient_tolerance: float
    patterns: tuple[tuple[int, ...], ...] = ()

    @property
    def registers(self) -> dict[str, int]:
        controls = len(self.patterns[0]) if self.patterns else 0
        return {"control": controls, "system": self.steps.registers["system"]}

    @property
    def gradients(self) -> dict[str, PreparePhaseGradient | PrepareTunedGradient]:
        """The bloq that makes each gradient register, in the order of their making."""
        routine, each = self.steps.routine, self.gradient_tolerance / 2
        bits = len(routine.shared.get(GRADIENT, ()))
        if TUNED_GRADIENT not in routine.ambient:
            return {GRADIENT: PreparePhaseGradient(bits, each)} if bits else {}
        size, frequency = len(routine.shared[TUNED_GRADIENT]), routine.ambient[TUNED_GRADIENT]
        tuned = narrowest(lambda trial: PrepareTunedGradient(size, frequency, trial), each / 8)
        bits = max(bits, len(tuned.routine.shared.get(GRADIENT, ())))
        plain = {GRADIENT: PreparePhaseGradient(bits, each - tuned.error)} if bits else {}
        return {**plain, TUNED_GRADIENT: tuned}

    @property
    def gradient_error(self) -> float:
        return 2 * sum(gradient.error for gradient in self.gradients.values())

    def trace(self, c: Builder, control: Wires, system: Wires) -> None:
        ambient: dict[str, Wires] = {}

        def needed_by(callee: TracedBloq) -> dict[str, Wires]:
            routine = callee.routine
            return {name: ambient[name][-len(routine.shared[name]) :] for name in routine.ambient}

        with c.recording() as setting_up:
            enabled = self._match(c, control)
            for name, gradient in self.gradients.items():
                ambient[name] = c.call(gradient, **needed_by(gradient))["state"]
            if ONES in self.steps.routine.ambient:
                # H conserves the count, so it is taken here and cleared after the last segment.
                ambient[ONES] = c.alloc(len(system).bit_length(), Op.BORROW)
                c.call(CountOnes(len(system)), system=system, count=ambient[ONES])
        c.call(self.steps, control=enabled, system=system, **needed_by(self.steps))
        c.undo(setting_up)

    def _match(self, c: Builder, control: Wires) -> Wires:
        """One wire that says whether the controls are among the patterns, if there are any."""
        patterns = [zip(reversed(control), pattern, strict=True) for pattern in self.patterns]
        return (matches_any(c, patterns),) if patterns else ()
