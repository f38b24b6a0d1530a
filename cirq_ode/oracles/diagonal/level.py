"""The level of D0 that the system is on, as an ambient register that each hop keeps up to date.

As with the count of ones, a forbidden hop leaves the register stale on a path that cancels.
"""

import attrs
from qualtran import QUInt

from cirq_ode.fixed_point.bit_heap import add_bits
from cirq_ode.fixed_point.registers import add_wires
from cirq_ode.maths.grids import Levels
from cirq_ode.oracles.diagonal.plan import plan_diagonal
from cirq_ode.oracles.diagonal.sums import each_batch
from cirq_ode.tracing import ONE, Builder, DType, TracedBloq, Wires

LEVEL = "level"


def level_bits(levels: Levels) -> int:
    return (levels.size - 1).bit_length()


@attrs.frozen
class AddLevel(TracedBloq):
    """|z>|0> -> |z>|n>, where the diagonal's energy on z is `levels.lowest` plus n steps.

    Attributes:
        workspace: As in `DiagonalStep`.

    Registers:
        system: The Hamiltonian's qubits, z.
        total: n, above `levels.spare_bits` wires that end at zero.

    Cost:
        About one And for each term, and an addition for each batch of terms.
    """

    label = "diagonal sum"

    levels: Levels
    workspace: int

    @property
    def registers(self) -> dict[str, int]:
        width = level_bits(self.levels) + self.levels.spare_bits
        return {"system": self.levels.diagonal.num_qubits, "total": width}

    @property
    def dtypes(self) -> dict[str, DType]:
        return {"total": QUInt}

    def trace(self, c: Builder, system: Wires, total: Wires) -> None:
        plan = plan_diagonal(self.levels.diagonal, True, self.workspace)
        if plan.misfit:
            plan = plan_diagonal(self.levels.diagonal, False, self.workspace)
        offset = (plan.constant - self.levels.bounds[0]) // 2
        for batch in each_batch(c, plan, system, self.workspace):
            with c.recording() as summing:
                terms = [(ONE, offset), *((y, -int(size)) for y, size in batch)]
                addend, offset = c.store(add_bits(c, terms, len(total))), 0
            add_wires(c, total, addend)
            c.undo(summing)
