"""The level of D0 that the system is on, as an ambient register that each hop keeps up to date.

As with the count of ones, a forbidden hop leaves the register stale on a path that cancels.
"""

from collections.abc import Sequence

import attrs
from qualtran import QUInt

from cirq_ode.fixed_point.bit_heap import WeightedBits, add_bits, unsigned
from cirq_ode.fixed_point.registers import add_wires
from cirq_ode.hamiltonian.integers.computed import ComputedTerm
from cirq_ode.maths.grids import Levels
from cirq_ode.oracles.computed.sums import ComputedSum
from cirq_ode.oracles.diagonal.plan import plan_diagonal
from cirq_ode.oracles.diagonal.sums import each_batch
from cirq_ode.tracing import ONE, Builder, DType, TracedBloq, Wires, bit

LEVEL = "level"


def level_bits(levels: Levels) -> int:
    return (levels.size - 1).bit_length()


def with_computed(
    levels: Levels, terms: Sequence[ComputedTerm], tolerance: float
) -> tuple[Levels, ComputedSum | None]:
    """Levels that hold these terms too, and the terms as they are rounded for that."""
    if not terms:
        return levels, None
    computed = ComputedSum.within(terms, tolerance, levels.step if levels.diagonal.terms else None)
    if not levels.diagonal.terms:
        levels = attrs.evolve(
            levels, diagonal=attrs.evolve(levels.diagonal, unit=computed.unit / 2)
        )
    (steps, halving), (low, high) = (
        (computed.unit / levels.step).as_integer_ratio(),
        computed.bounds,
    )
    further = low * steps, high * steps
    return attrs.evolve(levels, finer=halving.bit_length() - 1, further=further), computed


@attrs.frozen
class AddLevel(TracedBloq):
    """|z>|0> -> |z>|n>, where the diagonal's energy on z is `levels.lowest` plus n steps.

    Attributes:
        workspace: As in `DiagonalStep`.
        computed: The further terms of the levels.

    Registers:
        system: The Hamiltonian's qubits, z.
        total: n, above `levels.spare_bits` wires that end at zero.

    Cost:
        About one And for each term, and an addition for each batch of terms.
    """

    label = "diagonal sum"

    levels: Levels
    workspace: int
    computed: ComputedSum | None = None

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
            terms = [(ONE, offset), *((y, -int(size)) for y, size in batch)]
            _add(c, total, terms, 1 << self.levels.finer)
            offset = 0
        for wires, _ in self.computed.each_value(c, system) if self.computed else ():
            steps = int(self.computed.unit / self.levels.step)  # type: ignore[union-attr]
            _add(c, total, unsigned([*map(bit, wires)]), steps << self.levels.spare_bits)


def _add(c: Builder, total: Wires, terms: WeightedBits, factor: int) -> None:
    with c.recording() as summing:
        addend = c.store(add_bits(c, [(y, weight * factor) for y, weight in terms], len(total)))
    add_wires(c, total, addend)
    c.undo(summing)
