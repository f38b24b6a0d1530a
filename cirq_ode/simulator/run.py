"""One pass through a Cirq circuit, with its measurements."""

import copy
from collections.abc import Iterable, Iterator
from fractions import Fraction

import attrs
import cirq
import numpy as np
from numpy.typing import NDArray

from cirq_ode.compiler.cirq_gates import (
    bloq_routine,
    gate_routine,
    plain_operation,
    states_its_matrix,
)
from cirq_ode.simulator.evolving import EvolvingState
from cirq_ode.tracing import Op, Rotation

COLLAPSING = (cirq.MeasurementGate, cirq.ResetChannel)

_MAX_MATRIX_QUBITS = 6
_STEPS = {cirq.X: Op.X, cirq.H: Op.H, cirq.CNOT: Op.CX, cirq.TOFFOLI: Op.CCX, cirq.CZ: Op.CZ}


@attrs.define
class Run:
    """One pass through a circuit."""

    state: EvolvingState
    index: dict[cirq.Qid, int]
    rng: np.random.RandomState
    data: cirq.ClassicalDataDictionaryStore = attrs.field(factory=cirq.ClassicalDataDictionaryStore)

    def numbers(self, qubits: Iterable[cirq.Qid]) -> list[int]:
        return [self.index[qubit] for qubit in qubits]

    def due(self, op: cirq.Operation) -> cirq.Operation | None:
        """The bare operation, if its classical controls let it run."""
        runs = all(condition.resolve(self.data) for condition in op.classical_controls)
        return plain_operation(op.without_classical_controls()) if runs else None

    def forks(self, op: cirq.Operation, rows: NDArray) -> Iterator[tuple["Run", NDArray]]:
        """A run past a measurement or reset for each outcome drawn, and the rows that drew it."""
        qubits, everything = self.numbers(op.qubits), range(len(self.index))
        bits, amplitudes = self.state.bits(everything), self.state.amplitudes
        found = bits[:, qubits][self.state.sample(len(rows), self.rng)]
        drawn = np.hstack([found, self._reported(op, found)])
        outcomes, which = np.unique(drawn, axis=0, return_inverse=True)
        for k, outcome in enumerate(outcomes):
            actual, reported = np.split(outcome, 2)
            kept = (bits[:, qubits] == actual).all(axis=1)
            state = self.state.fresh(len(everything))
            state.load(everything, bits[kept], amplitudes[kept] / np.linalg.norm(amplitudes[kept]))
            # The store's own `copy` shares each key's list. The last fork needs no copy.
            data = self.data if k == len(outcomes) - 1 else copy.deepcopy(self.data)
            fork = attrs.evolve(self, state=state, data=data)
            fork._conclude(op, reported.tolist())
            yield fork, rows[which.ravel() == k]

    def read_out(self, readout: Iterable[cirq.Operation], number: int) -> dict[str, list[NDArray]]:
        """Each key's outcomes in `number` repetitions that end in these measurements."""
        outcomes = {
            str(key): [np.tile(row, (number, 1)) for row in rows]
            for key, rows in self.data.records.items()
        }
        branches = self.state.sample(number, self.rng)
        for op in readout:
            found = self.state.bits(self.numbers(op.qubits))[branches]
            outcomes.setdefault(cirq.measurement_key_name(op), []).append(self._reported(op, found))
        return outcomes

    def _reported(self, op: cirq.Operation, found: NDArray) -> NDArray:
        """Rows of outcomes after a measurement's confusion, and then its inversion."""
        if not isinstance(gate := op.gate, cirq.MeasurementGate):
            return found
        reported = found.copy()
        for positions, confusion in gate.confusion_map.items():
            places = np.arange(len(positions))[::-1]
            odds = np.cumsum(confusion, axis=1)[found[:, positions] @ (1 << places), :-1]
            values = (self.rng.random((len(found), 1)) >= odds).sum(axis=1)
            reported[:, positions] = values[:, None] >> places & 1
        return reported ^ np.array(gate.full_invert_mask(), np.uint8)

    def _conclude(self, op: cirq.Operation, outcome: list[int]) -> None:
        """Finishes a measurement or a reset whose qubits have collapsed."""
        if isinstance(op.gate, cirq.MeasurementGate):
            self.data.record_measurement(op.gate.mkey, outcome, op.qubits)
        elif outcome == [1]:
            self.state.apply_step((Op.X, (), tuple(self.numbers(op.qubits)), None))

    def apply(self, op: cirq.Operation) -> None:
        gate, qubits = op.gate, tuple(self.numbers(op.qubits))
        if isinstance(gate, cirq.EigenGate) and gate in _STEPS:
            self.state.apply_step((_STEPS[gate], qubits[:-1], qubits[-1:], None))
        elif isinstance(gate, cirq.ZPowGate) and gate.global_shift == 0:
            turns = Fraction(float(gate.exponent)) / 2
            self.state.apply_step((Op.PHASE, (), qubits, Rotation(turns, 0)))
        elif isinstance(gate, COLLAPSING):
            outcome = np.array([self.state.measure(qubits, self.rng)], np.uint8)
            self._conclude(op, self._reported(op, outcome)[0].tolist())
        elif found := bloq_routine(op):
            routine, ordered = found
            self.state.apply_routine(routine, self.numbers(ordered))
        elif len(qubits) <= _MAX_MATRIX_QUBITS and states_its_matrix(op) and cirq.has_unitary(op):
            self.state.apply_matrix(cirq.unitary(op), qubits)
        else:
            self.state.apply_routine(gate_routine(op), qubits)
