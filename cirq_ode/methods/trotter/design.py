"""A product formula's answer to a task."""

from collections import Counter
from collections.abc import Mapping
from fractions import Fraction

import attrs
from numpy.typing import NDArray
from qualtran import Bloq

from cirq_ode.methods.interface import Design, WholeRun
from cirq_ode.methods.trotter.dense import apply_steps
from cirq_ode.methods.trotter.layers import Splitting
from cirq_ode.methods.trotter.sequence import (
    Exponential,
    LayerStep,
    ProductSteps,
    schedule_of,
    uses_in,
)
from cirq_ode.oracles.diagonal.step import DiagonalStep
from cirq_ode.series.truncated import diagonal_phases
from cirq_ode.tracing import Op
from cirq_ode.tracing.repeat import Repeat
from cirq_ode.tracing.tally import breakdown, total


@attrs.frozen(eq=False, slots=False)
class TrotterDesign(Design):
    """`plan.segments` times the exponentials in `step`, each step of duration `length`."""

    product: ProductSteps
    splitting: Splitting
    step: list[Exponential]
    length: Fraction
    bloqs: Mapping[Exponential, DiagonalStep | LayerStep]

    @property
    def uses(self) -> Counter[Exponential]:
        return uses_in(schedule_of(self.step, self.plan.segments))

    @property
    def whole_run(self) -> WholeRun:
        splits = total(breakdown(self.product.routine)).gates[Op.H]
        return WholeRun(splits=splits, rounds=sum(self.uses.values()))

    def apply_dense(self, states: NDArray) -> NDArray:
        """The formula, with exact angles."""
        states = diagonal_phases(self.product.once.diagonal)[:, None] * states
        return apply_steps(self.splitting, self.step, self.length, self.plan.segments, states)

    def parts(self) -> dict[str, Bloq]:
        """The repeated step, and the commonest exponential of each part."""
        found: dict[str, Bloq] = {}
        if self.product.runs:
            repeated = max(reversed(self.product.runs), key=lambda run: run.count)
            found["step"] = Repeat(repeated.parts, 1)
        for (part, length), _ in self.uses.most_common():
            found.setdefault(f"layer {part}" if part else "diagonal", self.bloqs[part, length])
        return {"diagonal": self.product.once} | found
