"""Links classical routines into the arrays that the kernel interprets."""

import array
import itertools
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from cirq_ode.simulator.wiring import DirtyAncillaError, Wiring, name_of
from cirq_ode.tracing import Op, Routine, Step
from cirq_ode.tracing.routine import CALLS, inverted

# Phases are whole numbers of these parts of a turn, so that whole turns overflow without rounding.
TURN = 1 << 64


def as_phase(turns: Fraction) -> int:
    return (2 * TURN * turns.numerator // turns.denominator + 1) // 2 % TURN


class _Buffer:
    """A growing array. Unlike `array.array`, it can shrink while numba still holds a view of it."""

    def __init__(self, dtype: type) -> None:
        self._data: NDArray = np.empty(64, dtype)
        self.size = 0

    def extend(self, values: Sequence[int]) -> None:
        end = self.size + len(values)
        if end > len(self._data):
            self._data = np.resize(self._data, 2 * end)
        self._data[self.size : end] = values
        self.size = end

    @property
    def values(self) -> NDArray:
        return self._data[: self.size]


class Program:
    """Each distinct routine is compiled once, and called from wherever it is used."""

    def __init__(self) -> None:
        self.wiring = Wiring()
        self._code = _Buffer(np.int32)
        self._table = _Buffer(np.int64)
        self._ports = _Buffer(np.int32)
        self._angles = _Buffer(np.uint64)
        self._numbers: dict[Routine, int] = {}
        # The wires of each routine and of its deepest chain of callees.
        self._places: dict[int, int] = {}
        self._entries: dict[tuple[Routine, Op], int] = {}
        self._sizes: dict[Routine, tuple[int, bool]] = {}

    def run(self, steps: Sequence[Step], keys: NDArray, amplitudes: NDArray) -> None:
        """Runs classical steps, whose wires are the qubits of `keys`, on every branch in place."""
        from cirq_ode.simulator import kernels

        wire_of: dict[int, int] = {}
        for _, controls, targets, _ in steps:
            for qubit in controls + targets:
                wire_of.setdefault(qubit, len(wire_of))
        callees = dict.fromkeys(step[3] for step in steps if step[0] in CALLS)
        spare = max(map(self.wiring.workspace, callees), default=0)
        for callee in callees:
            self._link(callee)
        buffers = (self._code, self._table, self._ports, self._angles)
        sizes = [buffer.size for buffer in buffers]
        entry = self._compile(_on_existing_wires(steps, wire_of), range(len(wire_of)), ())
        qubits = np.array(list(wire_of), np.int64)
        status = kernels.run_classical(
            *self._arrays, entry, qubits, spare, self._places[entry], keys, amplitudes
        )
        # Only the callees are worth keeping.
        for buffer, size in zip(buffers, sizes, strict=True):
            buffer.size = size
        self._check(status)

    def run_planes(self, routine: Routine, op: Op, planes: NDArray) -> tuple[NDArray, ...]:
        """Runs a CALL or an UNCALL in place, on a row of words for each of the routine's ports.

        Returns which rows changed, the phase's eighths of a turn as three such rows, and the rest
        of the phase for each bit of a row, unless there is none.
        """
        from cirq_ode.simulator import kernels

        spare = self.wiring.workspace(routine)
        if (routine, op) not in self._entries:
            self._link(routine)
            wires, cut = tuple(range(len(planes))), len(routine.shared_wires)
            call = op, wires[:cut], wires[cut:], routine
            steps = _on_existing_wires([call], dict(enumerate(wires)))
            self._entries[routine, op] = self._compile(steps, wires, ())
        entry, rotates = self._entries[routine, op], self._measure(routine)[1]
        changed, eighths = np.zeros(len(planes), bool), np.zeros((3, planes.shape[1]), np.uint64)
        turns = np.zeros(64 * planes.shape[1] * rotates, np.uint64)
        results = planes, changed, eighths, turns
        self._check(kernels.run_planes(*self._arrays, entry, spare, self._places[entry], *results))
        return changed, eighths, turns

    def size(self, routine: Routine) -> int:
        """About how many gates it runs."""
        return self._measure(routine)[0]

    def _measure(self, routine: Routine) -> tuple[int, bool]:
        """That, and whether any of them is a rotation."""
        if routine not in self._sizes:
            size, rotates = 0, False
            for op, controls, targets, payload in routine.steps:
                own = max(len(controls), len(targets)), payload is not None
                gates, turns = self._measure(payload) if op in CALLS else own
                size, rotates = size + gates, rotates or turns
            self._sizes[routine] = size, rotates
        return self._sizes[routine]

    @property
    def _arrays(self) -> tuple[NDArray, ...]:
        code, table = self._code.values.reshape(-1, 4), self._table.values.reshape(-1, 6)
        return code, table, self._ports.values, self._angles.values

    def _check(self, status: int) -> None:
        """A status that is not negative is the number of the routine that freed a dirty wire."""
        if status >= 0:
            culprits = (name_of(r) for r, number in self._numbers.items() if number == status)
            raise DirtyAncillaError(f"{next(culprits, 'The circuit')} left an ancilla dirty.")

    def _link(self, routine: Routine) -> None:
        if routine in self._numbers:
            return
        for op, _, _, payload in routine.steps:
            if op in CALLS:
                self._link(payload)
        self._numbers[routine] = self._compile(
            routine.steps, routine.shared_wires, routine.produced_wires
        )

    def _compile(
        self, steps: Sequence[Step], shared: Sequence[int], produced: Sequence[int]
    ) -> int:
        code = array.array("i")
        highest, callee_places = max((*shared, *produced), default=0), 0
        for op, controls, targets, payload in steps:
            highest = max((highest, *controls, *targets))
            if op in CALLS:
                code.extend((op, self._numbers[payload], self._ports.size, 0))
                self._ports.extend(controls + targets)
                callee_places = max(callee_places, self._places[self._numbers[payload]])
            elif payload is not None:
                code.extend((op, self._angles.size, 0, targets[0] if targets else 0))
                self._angles.extend([as_phase(payload.turns)])
            elif op is Op.CX or op is Op.CZ:
                for control, target in itertools.product(controls, targets):
                    code.extend((op, control, 0, target))
            else:
                for target in targets:
                    code.extend((op, *(controls or (0, 0)), target))
        number, start = self._table.size // 6, self._code.size // 4
        self._code.extend(code)
        end = self._code.size // 4
        self._table.extend((start, end, highest + 1, self._ports.size, len(shared), len(produced)))
        self._ports.extend((*shared, *produced))
        self._places[number] = highest + 1 + callee_places
        return number


def _on_existing_wires(steps: Sequence[Step], wire_of: dict[int, int]) -> list[Step]:
    """Renumbers steps. All their wires exist throughout, so a fresh one is swapped for a zero."""
    result: list[Step] = []
    for op, controls, targets, payload in steps:
        controls = tuple([wire_of[qubit] for qubit in controls])
        targets = tuple([wire_of[qubit] for qubit in targets])
        if op in CALLS and targets:
            fresh = tuple(range(len(wire_of), len(wire_of) + len(targets)))
            call: list[Step] = [(Op.CALL, controls, fresh, payload)]
            for a, b in zip(fresh, targets, strict=True):
                call += [(Op.CX, (a,), (b,), None), (Op.CX, (b,), (a,), None)]
            call.append((Op.FREE, (), fresh, None))
            result += call if op is Op.CALL else inverted(call)
        elif op in (Op.AND, Op.UNAND, Op.FREE):
            if op is not Op.FREE:
                result.append((Op.CCX, controls, targets, None))
            # Freeing checks that the wire is zero, and its row comes straight back.
            for target in targets if op is not Op.AND else ():
                result += [(Op.FREE, (), (target,), None), (Op.ALLOC, (), (target,), None)]
        elif op is not Op.ALLOC:
            result.append((op, controls, targets, payload))
    return result
