"""The segments, one after another."""

import attrs

from cirq_ode.methods.segments.amplify import Amplify, Reflections
from cirq_ode.methods.segments.prepare import Prepare
from cirq_ode.methods.segments.select import Select
from cirq_ode.oracles.diagonal.step import DiagonalStep
from cirq_ode.tracing import Builder, Op, TracedBloq, Wires
from cirq_ode.tracing.repeat import Repeat, call_each


@attrs.frozen
class Segments(TracedBloq):
    """(U_od exp(-i dt D0))^count, on ancillas that start and end in B's state.

    Registers:
        control, system, order, index, times, coins, pad: As in `Select`.

    Cost:
        `count` times that of the diagonal step and `Amplify`, less what each `seam` saves.
    """

    step: DiagonalStep
    select: Select
    count: int = 1

    @property
    def registers(self) -> dict[str, int]:
        return self.select.registers

    @property
    def seam(self) -> TracedBloq | None:
        """One segment's last U_C with the next one's first, if that is cheaper than the two."""
        return self.select.around(self.step) if self.count > 1 else None

    def trace(self, c: Builder, **wires: Wires) -> None:
        if self.seam is None:
            c.call(Repeat((self.step, Amplify(self.select)), self.count), **wires)
            return
        reflections = Reflections(self.select)
        inner = Repeat((reflections, self.seam), self.count - 1)
        call_each(c, (self.step, self.select, inner, reflections, self.select), wires)


@attrs.frozen
class SegmentedSteps(TracedBloq):
    """exp(-iHt): the part of D0 that commutes with H, once, and then the segments, if any.

    It makes the segments' ancillas, and clears them up to the algorithm's leakage.

    Registers:
        control: One qubit, if the evolution is controlled.
        system: The Hamiltonian's qubits.

    Cost:
        That of `once`, the segments and two B.
    """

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
