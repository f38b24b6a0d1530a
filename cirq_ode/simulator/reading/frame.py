"""What surrounds every method's gates: the controls, the gradients and the count of ones."""

import functools
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from cirq_ode.simulator.program import Program
from cirq_ode.simulator.reading.calls import Reader, registers
from cirq_ode.simulator.symbolic import Diagrams, Machine, Value
from cirq_ode.simulator.wiring import require
from cirq_ode.tracing import Op, Routine, Step
from cirq_ode.tracing.routine import inverted

Loads = Mapping[tuple[int, ...], NDArray | int]


class Frame:
    """An evolution's circuit as a setup, a body, and the setup undone.

    Attributes:
        making: The calls that make the gradients.
        gradients: Each gradient's frequency, by its wires.
        setup: The rest of the setup, which is classical.
        enabled: The wire that says whether the controls are met, if there are any.
        tags: A number for each qubit. Their sums are masks if those fit a word, and else hashes.
    """

    def __init__(self, routine: Routine, program: Program, rng: np.random.Generator) -> None:
        self.program, self.rng, self.reader = program, rng, Reader()
        program.wiring.workspace(routine)
        self.control, self.system = routine.shared.get("control", ()), routine.shared["system"]
        self.readout = routine.shared.get("readout", ())
        size = len(self.system)
        hashes = rng.integers(1 << 64, size=size, dtype=np.uint64).tolist()
        self.tags = [1 << k for k in range(size)] if size <= 64 else hashes
        calls = [step[0] for step in routine.steps] == [Op.CALL]
        require(calls, "The evolution is not one call of its circuit.")
        steps = self.reader.inside(routine.steps[0])
        middle = len(steps) // 2
        undone = steps[middle + 1 :] == list(inverted(steps[:middle]))
        require(
            undone and len(steps) % 2 and "system" in registers(steps[middle]),
            "The circuit is not a setup, a body, and that setup undone.",
        )
        self.body = steps[middle]
        self.enabled = registers(self.body).get("control", ())
        self.making = [step for step in steps[:middle] if _frequency(step)]
        self.gradients = {step[2]: _frequency(step) for step in self.making}
        self.setup = [
            (Op.ALLOC, *step[1:]) if step[0] is Op.BORROW else step
            for step in steps[:middle]
            if not _frequency(step)
        ]

    def machine(self, loads: Loads, diagrams: Diagrams | None = None) -> Machine:
        """One with these wires and the gradients. Each array has a row of bits for each lane."""
        lanes = max((len(bits) for bits in loads.values() if not isinstance(bits, int)), default=1)
        machine = Machine(lanes, self.program, diagrams)
        for wires, bits in loads.items():
            machine.load(wires, bits)
        machine.hold_gradients(self.gradients, self.rng)
        return machine

    def set_up(self, states: NDArray, on: bool, diagrams: Diagrams | None = None) -> Machine:
        """One whose system holds these states as the body starts, with the controls met or not."""
        machine = self.machine({self.control: 0, self.system: states}, diagrams)
        machine.run(self.setup)
        machine.load(self.enabled, int(on))
        return machine

    @functools.cached_property
    def derived(self) -> dict[int, int]:
        """A random number for each wire that the setup works out, such as the count of ones."""
        given = {*self.control, *self.system, *(wire for g in self.gradients for wire in g)}
        wires = self.set_up(np.zeros((1, len(self.system)), np.uint8), True).wires.keys() - given
        tags = self.rng.integers(1 << 64, size=len(wires), dtype=np.uint64).tolist()
        return dict(zip(sorted(wires), tags, strict=True))

    def digest(self, machine: Machine) -> Value:
        """The sum of those numbers, over the wires that are one."""
        return machine.table((machine.wires[wire], tag) for wire, tag in self.derived.items())

    def digests(self, states: NDArray) -> NDArray[np.uint64]:
        """The same as the setup leaves it, for each of these states."""
        return self.digest(self.set_up(states, True)).rows[0, : len(states)]

    def meets(self, controls: NDArray) -> NDArray[np.bool_]:
        """Whether each row of bits meets the controls."""
        if not self.enabled:
            return np.ones(len(controls), bool)
        machine = self.machine({self.control: controls, self.system: 0})
        machine.run(self.setup)
        return machine.bits(self.enabled)[:, 0] == 1

    def phases(self, steps: Sequence[Step], machine: Machine, name: str) -> NDArray[np.uint64]:
        """Each lane's phase under steps that must change no wire."""
        before = dict(machine.wires)
        machine.run(steps)
        require(not machine.changed_since(before), f"{name} changes a wire that it should not.")
        return machine.whole_phase().rows[0, : machine.lanes]

    def diagonal(self, steps: Sequence[Step], states: NDArray, on: bool) -> NDArray[np.uint64]:
        """The same for steps on the system."""
        return self.phases(steps, self.set_up(states, on), "A diagonal step")

    def random_bits(self, rows: int, width: int) -> NDArray[np.uint8]:
        return self.rng.integers(2, size=(rows, width), dtype=np.uint8)


def _frequency(step: Step) -> int:
    return getattr(step[3].bloq, "frequency", 0) if step[0] is Op.CALL else 0
