"""The states that preparations make, from their gates."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.hierarchy import DisjointSet

from cirq_ode.simulator.reading.frame import Frame
from cirq_ode.simulator.state import SparseState
from cirq_ode.simulator.wiring import require
from cirq_ode.tracing import Routine, Step
from cirq_ode.tracing.routine import CALLS

# Rounding leaves smaller amplitudes where there should be none, and they have no odds to speak of.
_SPECK = 1e-13


class Component(NamedTuple):
    """Wires that are prepared apart from all others: their steps, and each content's amplitude."""

    wires: tuple[int, ...]
    steps: Sequence[Step]
    bits: NDArray[np.uint8]
    amplitudes: NDArray[np.complex128]

    @property
    def odds(self) -> NDArray[np.float64]:
        weights = np.abs(self.amplitudes) ** 2
        return weights / weights.sum()

    @property
    def is_even(self) -> bool:
        """Whether it is one wire in |+>, which stays so if it is flipped."""
        return self.bits.shape == (2, 1) and abs(np.diff(self.amplitudes)[0]) < 1e-15


def components(frame: Frame, steps: Iterable[Step], wires: Sequence[int]) -> list[Component]:
    """What the steps make of zeros on these wires, up to a global phase."""
    gates = list(_one_target_each(frame.reader.opened(steps)))
    linked = DisjointSet(wires)
    for _, controls, targets, _ in gates:
        for wire in controls + targets:
            linked.add(wire)
            linked.merge(wire, (controls + targets)[0])
    own_steps, own_wires = defaultdict(list), defaultdict(list)
    for step in gates:
        own_steps[linked[(step[1] + step[2])[0]]].append(step)
    for wire in wires:
        own_wires[linked[wire]].append(wire)
    require(own_steps.keys() <= own_wires.keys(), "A preparation acts outside of its register.")
    zeros = (
        Component(
            tuple(own), own_steps[root], np.zeros((1, len(own)), np.uint8), np.ones(1, complex)
        )
        for root, own in own_wires.items()
    )
    return [run_from(frame, start) for start in zeros]


def run_from(frame: Frame, start: Component) -> Component:
    """A component after its steps have run on the contents that it holds."""
    held = [wire for gradient in frame.gradients for wire in gradient]
    # The kernels want small numbers for wires.
    number = defaultdict[int, int](itertools.count().__next__).__getitem__
    shared = tuple(map(number, (*start.wires, *held)))
    steps = [(op, tuple(map(number, a)), tuple(map(number, b)), x) for op, a, b, x in start.steps]
    routine = Routine(None, {"all": shared}, {}, lambda: steps)
    frame.program.wiring.workspace(routine)
    state, own = _StirredState(frame, len(start.wires)), range(len(start.wires))
    state.load(own, start.bits, start.amplitudes)
    state.apply_routine(routine, range(len(routine.shared_wires)))
    kept = np.abs(state.amplitudes) > _SPECK
    lost = abs(np.linalg.norm(state.amplitudes) - 1)
    require(lost < 1e-12, "A preparation does not leave the phase gradient as it was.")
    return start._replace(bits=state.bits(own)[kept], amplitudes=state.amplitudes[kept])


def _one_target_each(steps: Iterable[Step]) -> Iterator[Step]:
    for op, controls, targets, payload in steps:
        if controls or (targets and op in CALLS):
            yield op, controls, targets, payload
        else:
            yield from ((op, (), (target,), payload) for target in targets)


class _StirredState(SparseState):
    """Runs its adders on random contents of the gradients, as on zeros no carry would be tried."""

    def __init__(self, frame: Frame, size: int) -> None:
        super().__init__(size + sum(map(len, frame.gradients)), frame.program)
        self._rng = frame.rng
        for wires, frequency in frame.gradients.items():
            self._gradients[tuple(range(size, size + len(wires)))] = frequency
            size += len(wires)

    def _run_classical(self, steps: Sequence[Step]) -> None:
        touched = {wire for _, controls, targets, _ in steps for wire in controls + targets}
        used = {g: f for g, f in self._gradients.items() if not touched.isdisjoint(g)}
        for gradient, frequency in used.items():
            mask, size = sum(1 << qubit for qubit in gradient), self._keys.shape[1]
            contents = self._rng.integers(1 << 64, size=self._keys.shape, dtype=np.uint64)
            contents &= np.frombuffer(mask.to_bytes(8 * size, "little"), "<u8")
            # Folding the contents backwards takes from each branch the phase that they will add.
            self._keys |= contents
            self.fold_gradient(gradient, -frequency)
            self._keys |= contents
        self._program.run(steps, self._keys, self._amplitudes)
        for gradient, frequency in used.items():
            self.fold_gradient(gradient, frequency)
