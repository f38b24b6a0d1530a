"""The whole circuit for exp(-iHt)."""

import attrs

from cirq_ode.arithmetic import PreparePhaseGradient
from cirq_ode.arithmetic.logic import all_of
from cirq_ode.lcu.amplify import Segments
from cirq_ode.lcu.prepare import Prepare
from cirq_ode.oracles.diagonal_step import DiagonalStep
from cirq_ode.tracing import ONE, ZERO, Builder, Op, TracedBloq, Wires, bit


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
    """`steps`, with the phase gradient that they need, where `control` is among `patterns`.

    Attributes:
        gradient_tolerance: For preparing the gradient, and again for undoing it.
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
    def gradient(self) -> PreparePhaseGradient:
        bits = len(self.steps.routine.shared.get("gradient", ()))
        return PreparePhaseGradient(bits, self.gradient_tolerance)

    def trace(self, c: Builder, control: Wires, system: Wires) -> None:
        with c.recording() as setting_up:
            accepted = ZERO
            for pattern in self.patterns:
                values = zip(reversed(control), pattern, strict=True)
                accepted ^= all_of(c, (bit(wire) ^ (ZERO if one else ONE) for wire, one in values))
            if self.patterns and (len(accepted) != 1 or accepted == ONE):
                accepted = bit(*c.store([accepted]))
            gradient = c.call(self.gradient)["state"] if self.gradient.bits else ()
        c.call(self.steps, control=tuple(accepted), system=system, gradient=gradient)
        c.undo(setting_up)
