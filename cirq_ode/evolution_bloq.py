"""The Qualtran face."""

from functools import cached_property

import attrs

from cirq_ode.planner import Design, Request, design
from cirq_ode.tracing import Builder, TracedBloq, Wires


@attrs.frozen(slots=False)
class EvolutionBloq(TracedBloq):
    """exp(-iHt) as a bloq. Get one from `EvolutionGate.bloq`.

    Registers:
        control: The controls, if there are any.
        system: The Hamiltonian's qubits, the first one most significant.
    """

    request: Request

    @cached_property
    def design(self) -> Design:
        return design(self.request)

    @property
    def branches(self) -> int:
        """How many branches its ancillas spread one basis state over."""
        segments = self.design.circuit.steps.segments
        return segments.select.paths.branches if segments else 1

    @property
    def registers(self) -> dict[str, int]:
        return self.design.circuit.registers

    def trace(self, c: Builder, control: Wires, system: Wires) -> None:
        c.call(self.design.circuit, control=control, system=system)
