"""The segments' answer to a task."""

import attrs
from numpy.typing import NDArray
from qualtran import Bloq

from cirq_ode.methods.interface import Design, WholeRun
from cirq_ode.methods.segments.amplify import Amplify, BlockEncoding, Reflect
from cirq_ode.methods.segments.prepare import Prepare
from cirq_ode.methods.segments.sequence import SegmentedSteps, Segments
from cirq_ode.series.truncated import TruncatedSeries, diagonal_phases
from cirq_ode.tracing import Routine, TracedBloq
from cirq_ode.tracing.routine import CALLS

# Between B* and B a state spreads over about this many times its paths.
_SPREAD = 8
_SPLITS_A_SEGMENT = 30
# The paper's parts that have others among them inside.
_OUTER_SYMBOLS = ("U_CP", "U_Delta")


@attrs.frozen(eq=False, slots=False)
class SegmentedDesign(Design):
    steps: SegmentedSteps

    @property
    def whole_run(self) -> WholeRun:
        if not (segments := self.steps.segments):
            return WholeRun()
        paths = segments.select.paths.branches
        return WholeRun(paths, _SPREAD * paths, _SPLITS_A_SEGMENT * segments.count, segments.count)

    def apply_dense(self, states: NDArray) -> NDArray:
        """The truncated, amplified series."""
        states = diagonal_phases(self.steps.once.diagonal)[:, None] * states
        if not (segments := self.steps.segments):
            return states
        series = TruncatedSeries(segments.select.problem.series)
        return series.apply_amplified(states, segments.count)

    def parts(self) -> dict[str, Bloq]:
        if not (segments := self.steps.segments):
            return {"diagonal": self.steps.once}
        select = segments.select
        return {
            "segment": Segments(segments.step, select),
            "diagonal": segments.step,
            "A": Amplify(select),
            "W": BlockEncoding(select),
            "R": Reflect(sum(select.paths.registers.values())),
            "B": Prepare(select.paths),
            "U_C": select,
            **named_parts(select),
        }


def named_parts(outer: TracedBloq) -> dict[str, Bloq]:
    """The first bloq inside `outer` for each of the paper's symbols."""
    found: dict[str, Bloq] = {}
    seen: set[Routine] = set()

    def visit(routine: Routine) -> None:
        seen.add(routine)
        if isinstance(routine.bloq, TracedBloq) and (symbol := routine.bloq.symbol):
            found.setdefault(symbol, routine.bloq)
            if symbol not in _OUTER_SYMBOLS:
                return
        for op, _, _, callee in routine.steps:
            if op in CALLS and callee not in seen:
                visit(callee)

    visit(outer.routine)
    return found
