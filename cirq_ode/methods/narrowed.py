"""A design whose circuit `compiler.narrow` has fitted into fewer qubits."""

from __future__ import annotations

from collections.abc import Iterator

import attrs
from numpy.typing import NDArray
from qualtran import Bloq

from cirq_ode.compiler.narrow.fitting import Narrowed, NarrowGradient, trace_within
from cirq_ode.methods.circuit import EvolutionCircuit
from cirq_ode.methods.interface import Design, WholeRun
from cirq_ode.tracing import Builder, Routine, Wires
from cirq_ode.tracing.routine import CALLS


@attrs.frozen
class NarrowCircuit(EvolutionCircuit):
    """The same circuit in `width` qubits if that can be done, and else in the fewest found."""

    width: int = attrs.field(kw_only=True)

    def trace(self, c: Builder, control: Wires, system: Wires, **readout: Wires) -> None:
        wide = EvolutionCircuit(self.steps, self.gradient_tolerance, self.patterns, self.level)
        trace_within(c, wide, self.width, {"control": control, "system": system, **readout}, False)

    @classmethod
    def of(cls, wide: EvolutionCircuit, width: int) -> NarrowCircuit:
        return cls(wide.steps, wide.gradient_tolerance, wide.patterns, wide.level, width=width)


@attrs.frozen(eq=False, slots=False)
class NarrowDesign(Design):
    wide: Design

    @property
    def whole_run(self) -> WholeRun:
        return self.wide.whole_run

    def apply_dense(self, states: NDArray) -> NDArray:
        return self.wide.apply_dense(states)

    def parts(self) -> dict[str, Bloq]:
        narrow = {bloq.wide: bloq for bloq in _narrowed_in(self.circuit.routine, set())}
        return {name: narrow.get(part, part) for name, part in self.wide.parts().items()}


def narrowed(design: Design, width: int) -> Design:
    """The design in `width` qubits. If none is found, the narrowest, whatever `width`."""
    if design.qubits <= width:
        return design
    if isinstance(design, NarrowDesign):
        design = design.wide
    return NarrowDesign(design.plan, NarrowCircuit.of(design.circuit, width), design)


def _narrowed_in(routine: Routine, seen: set[Routine]) -> Iterator[Narrowed | NarrowGradient]:
    for op, _, _, callee in routine.steps:
        if op in CALLS and callee not in seen:
            seen.add(callee)
            if isinstance(callee.bloq, Narrowed | NarrowGradient):
                yield callee.bloq
                yield from _narrowed_in(callee, seen)
