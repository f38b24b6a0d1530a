"""What surrounds every method's gates: the controls, the gradients and the count of ones."""

from functools import partial

import attrs

from cirq_ode.fixed_point.logic import matches_any
from cirq_ode.fixed_point.phase import (
    GRADIENT,
    PreparePhaseGradient,
    PrepareTunedGradient,
)
from cirq_ode.maths.budget import narrowest
from cirq_ode.oracles.diagonal.level import LEVEL, AddLevel
from cirq_ode.oracles.energy.ones import ONES, CountOnes
from cirq_ode.tracing import Builder, Op, TracedBloq, Wires


@attrs.frozen
class EvolutionCircuit(TracedBloq):
    """`steps`, with the ambient registers that they need, where `control` is among `patterns`.

    Attributes:
        steps: A bloq on `control`, which is one wire or none, `system`, and perhaps `readout`.
        gradient_tolerance: For making the phase gradients and unmaking them, in all.
        patterns: The accepted values of the controls, first control first, or none for no control.
        level: What fills the ambient register of D0's level, if the steps use one.

    Registers:
        control: All the controls.
        readout: That of the steps, if they have one.
        system: The Hamiltonian's qubits.

    Cost:
        That of the steps, and twice that of the gradients, the count of ones and the level.
    """

    steps: TracedBloq
    gradient_tolerance: float
    patterns: tuple[tuple[int, ...], ...] = ()
    level: AddLevel | None = None

    @property
    def registers(self) -> dict[str, int]:
        controls = len(self.patterns[0]) if self.patterns else 0
        inner = self.steps.registers
        return {"control": controls} | {k: inner[k] for k in ("readout", "system") if k in inner}

    @property
    def gradients(self) -> dict[str, PreparePhaseGradient | PrepareTunedGradient]:
        """The bloq that makes each gradient register, in the order of their making."""
        routine, each = self.steps.routine, self.gradient_tolerance / 2
        bits = len(routine.shared.get(GRADIENT, ()))
        names = [name for name, frequency in routine.ambient.items() if frequency]
        tuned = {}
        for name in sorted(set(names) - {GRADIENT}):
            make = partial(PrepareTunedGradient, len(routine.shared[name]), routine.ambient[name])
            tuned[name] = narrowest(make, each / 4 / len(names))
            bits = max(bits, len(tuned[name].routine.shared.get(GRADIENT, ())))
        left = each - sum(gradient.error for gradient in tuned.values())
        return {GRADIENT: PreparePhaseGradient(bits, left), **tuned} if bits else {**tuned}

    @property
    def gradient_error(self) -> float:
        return 2 * sum(gradient.error for gradient in self.gradients.values())

    def trace(self, c: Builder, control: Wires, system: Wires, **readout: Wires) -> None:
        ambient: dict[str, Wires] = {}

        def needed_by(callee: TracedBloq) -> dict[str, Wires]:
            routine = callee.routine
            return {name: ambient[name][-len(routine.shared[name]) :] for name in routine.ambient}

        with c.recording() as setting_up:
            enabled = self._match(c, control)
            for name, gradient in self.gradients.items():
                ambient[name] = c.call(gradient, **needed_by(gradient))["state"]
            if ONES in self.steps.routine.ambient:
                # H conserves the count, so it is taken here and cleared at the end.
                ambient[ONES] = c.alloc(len(system).bit_length(), Op.BORROW)
                c.call(CountOnes(len(system)), system=system, count=ambient[ONES])
            if self.level:
                ambient[LEVEL] = c.alloc(self.level.registers["total"], Op.BORROW)
                c.call(self.level, system=system, total=ambient[LEVEL])
        c.call(self.steps, control=enabled, system=system, **readout, **needed_by(self.steps))
        c.undo(setting_up)

    def _match(self, c: Builder, control: Wires) -> Wires:
        """One wire that says whether the controls are among the patterns, if there are any."""
        patterns = [zip(reversed(control), pattern, strict=True) for pattern in self.patterns]
        return (matches_any(c, patterns),) if patterns else ()
