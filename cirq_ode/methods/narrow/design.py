"""A design whose circuit has been narrowed, and the checks that it is the same circuit."""

from __future__ import annotations

import random
from collections.abc import Iterator
from fractions import Fraction

import attrs
import numpy as np
from numpy.typing import NDArray
from qualtran import Bloq

from cirq_ode.methods.checks import FEWEST_SAMPLES, ROUNDING, Check, Sampled, gates_in, random_state
from cirq_ode.methods.circuit import EvolutionCircuit
from cirq_ode.methods.interface import Design, WholeRun
from cirq_ode.methods.narrow.fitting import Narrowed, NarrowGradient, trace_within
from cirq_ode.simulator import run_on_basis_states
from cirq_ode.tracing import Builder, Op, Rotation, Routine, Step, Wires
from cirq_ode.tracing.routine import CALLS

# Any angle will do that is no simple part of a turn.
_STAND_IN = Rotation(Fraction(1, 7), 0.0)


@attrs.frozen
class NarrowCircuit(EvolutionCircuit):
    """The same circuit in `width` qubits if that can be done, and else in the fewest found."""

    width: int = attrs.field(kw_only=True)

    def trace(self, c: Builder, control: Wires, system: Wires) -> None:
        wide = EvolutionCircuit(self.steps, self.gradient_tolerance, self.patterns)
        trace_within(c, wide, self.width, {"control": control, "system": system}, False)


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

    def check_parts(self, samples: int | None, seed: int) -> Sampled:
        """The wide parts' checks, and that each rescheduled part does just what it did."""
        checks, error, gates = self.wide.check_parts(samples, seed)
        found = _narrowed_in(self.circuit.routine, set())
        changed = [bloq for bloq in found if bloq.rescheduled]
        rng, worst = random.Random(seed), dict[str, float]()
        for bloq in changed:
            miss = difference(bloq.wide.routine, bloq.routine, samples or FEWEST_SAMPLES, rng)
            name = f"narrowed {bloq.wide}"
            worst[name] = max(worst.get(name, 0.0), miss)
        same = [Check(name, miss, 10 * ROUNDING) for name, miss in worst.items()]
        error = error if all(check.passed for check in same) else 2.0
        return Sampled([*checks, *same], error, gates + gates_in(changed))


def narrowed(design: Design, width: int) -> Design:
    """The design in `width` qubits. If none is found, the narrowest, whatever `width`."""
    if design.qubits <= width:
        return design
    if isinstance(design, NarrowDesign):
        design = design.wide
    wide = design.circuit
    circuit = NarrowCircuit(wide.steps, wide.gradient_tolerance, wide.patterns, width=width)
    return NarrowDesign(design.plan, circuit, design)


def difference(wide: Routine, narrow: Routine, samples: int, rng: random.Random) -> float:
    """How far two routines' phases differ on random basis states, or 2 if their registers do."""
    first, second = _classical(wide), _classical(narrow)
    inputs = {
        name: [random_state(len(wires), rng) for _ in range(samples)]
        for name, wires in first.shared.items()
        if not first.ambient.get(name)
    }
    (out, phases), (same, others) = (run_on_basis_states(x, inputs) for x in (first, second))
    return float(np.abs(phases - others).max()) if out == same else 2.0


def _classical(routine: Routine) -> Routine:
    """The routine with a flip and a phase for each gate that branches.

    A schedule knows nothing of such a gate but its place and its qubits, so two routines that are
    the same with the stand-ins are the same without. Qubits that it borrows become inputs.
    """
    steps: list[Step] = []
    for step in routine.steps:
        op, _, targets, payload = step
        if op in (Op.H, Op.RY):
            steps.append((Op.X, (), targets, None))
            steps += [(Op.PHASE, (), (wire,), payload or _STAND_IN) for wire in targets]
        elif op is not Op.BORROW:
            steps.append(step)
    return Routine(routine.bloq, routine.shared | routine.produced, {}, steps.copy, routine.ambient)


def _narrowed_in(routine: Routine, seen: set[Routine]) -> Iterator[Narrowed | NarrowGradient]:
    for op, _, _, callee in routine.steps:
        if op in CALLS and callee not in seen:
            seen.add(callee)
            if isinstance(callee.bloq, Narrowed | NarrowGradient):
                yield callee.bloq
                yield from _narrowed_in(callee, seen)
