"""The simulator's Cirq face."""

import copy
import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import attrs
import cirq
import numpy as np
from numpy.typing import NDArray

from cirq_ode.compiler.ancillas import is_ancilla
from cirq_ode.compiler.cirq_gates import (
    bloq_routine,
    gate_routine,
    plain_operation,
    states_its_matrix,
)
from cirq_ode.compiler.source import check_runnable, unrolled
from cirq_ode.simulator.program import Program
from cirq_ode.simulator.scheduling import hadamards_last, readout_last
from cirq_ode.simulator.state import MAX_BRANCHES, BranchLimitError, SparseState
from cirq_ode.tracing import Op, Rotation

# Four gigabytes.
_MAX_VECTOR_QUBITS = 28
_MAX_MATRIX_QUBITS = 6
_COLLAPSING = (cirq.MeasurementGate, cirq.ResetChannel)
_CLASSICAL_GATES = {cirq.X: Op.X, cirq.CNOT: Op.CX, cirq.TOFFOLI: Op.CCX, cirq.CZ: Op.CZ}


@attrs.frozen(eq=False)
class SimulationResult:
    """What `Simulator.simulate` returns.

    Attributes:
        qubits: The circuit's own qubits, in the order of the state vector.
        final_state_vector: Their state with the ancillas projected on zero, not renormalised.
        leakage: The norm, not the probability, of the part that was projected away.
        measurements: The last outcome under each key.
    """

    qubits: tuple[cirq.Qid, ...]
    final_state_vector: NDArray[np.complex128]
    leakage: float
    measurements: dict[str, NDArray[np.int8]]


class Simulator(cirq.Sampler):
    """Runs circuits gate by gate, evolutions in their Toffoli form, thousands of qubits wide.

    An evolution's ancillas are projected on zero when it ends, so samples are drawn given that
    nothing leaked.

    Args:
        seed: For measurements.
        max_branches: A state with more nonzero amplitudes is refused.
    """

    def __init__(
        self, seed: cirq.RANDOM_STATE_OR_SEED_LIKE = None, max_branches: int = MAX_BRANCHES
    ) -> None:
        self._rng = cirq.value.parse_random_state(seed)
        self._max_branches = max_branches

    def simulate(
        self,
        program: cirq.AbstractCircuit | cirq.OP_TREE,
        param_resolver: cirq.ParamResolverOrSimilarType = None,
        qubit_order: cirq.QubitOrderOrList = cirq.QubitOrder.DEFAULT,
        initial_state: Any = None,
    ) -> SimulationResult:
        """Runs the circuit once, from a basis state's index or a vector over its own qubits.

        A list as `qubit_order` names the circuit's own qubits, and makes the rest ancillas.
        Otherwise the ancillas are those that `decompose` or `cirq.SimpleQubitManager` made.
        """
        circuit = self._resolved(program, param_resolver)
        used = circuit.all_qubits()
        if isinstance(qubit_order, cirq.QubitOrder):
            own = qubit_order.order_for(qubit for qubit in used if not is_ancilla(qubit))
        else:
            own = cirq.QubitOrder.explicit(qubit_order).order_for(())
        if len(own) > _MAX_VECTOR_QUBITS:
            raise ValueError(
                f"A state vector on {len(own)} qubits is past the limit of {_MAX_VECTOR_QUBITS}. "
                "Sample the circuit with run()."
            )
        run = self._start([*own, *sorted(used.difference(own))], Program())
        start = 0 if initial_state is None else initial_state
        vector = cirq.to_valid_state_vector(start, len(own), dtype=np.complex128, atol=1e-6)
        places = np.arange(len(own))[::-1]
        occupied = np.flatnonzero(vector)
        run.state.load(range(len(own)), occupied[:, None] >> places & 1, vector[occupied])
        for scheduled in hadamards_last([op for op, _ in unrolled(circuit.all_operations())]):
            if (op := run.due(scheduled)) is not None:
                run.apply(op)
        run.state.project_on_zero(range(len(own), run.state.pool.size))
        final = np.zeros(len(vector), complex)
        final[run.state.bits(range(len(own))) @ (1 << places)] = run.state.amplitudes
        last = {str(key): np.array(rows[-1], np.int8) for key, rows in run.data.records.items()}
        return SimulationResult(tuple(own), final, math.sqrt(run.state.lost), last)

    def run_sweep(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> Sequence[cirq.Result]:
        if repetitions < 0:
            raise ValueError(f"repetitions must not be negative, but is {repetitions}.")
        results = []
        for resolver in cirq.to_resolvers(params):
            records = self._records(self._resolved(program, resolver), repetitions)
            results.append(cirq.ResultDict(params=resolver, records=records))
        return results

    def _records(self, circuit: cirq.AbstractCircuit, repetitions: int) -> dict[str, NDArray]:
        operations = [op for op, _ in unrolled(circuit.all_operations())]
        records = _empty_records(operations, repetitions)
        body, readout = readout_last(operations)
        body = list(hadamards_last(body))
        # Repetitions share a run until their outcomes differ.
        first = self._start(sorted(circuit.all_qubits()), Program())
        waiting = [(first, 0, np.arange(repetitions))] if repetitions else []
        while waiting:
            run, start, rows = waiting.pop()
            for position in range(start, len(body)):
                if (op := run.due(body[position])) is None:
                    continue
                if len(rows) > 1 and isinstance(op.gate, _COLLAPSING):
                    waiting += ((fork, position + 1, part) for fork, part in run.forks(op, rows))
                    break
                run.apply(op)
            else:
                for key, outcomes in run.read_out(readout, len(rows)).items():
                    records[key][rows] = np.stack(outcomes, axis=1)
        return records

    def _resolved(
        self,
        program: cirq.AbstractCircuit | cirq.OP_TREE,
        resolver: cirq.ParamResolverOrSimilarType,
    ) -> cirq.AbstractCircuit:
        circuit = program if isinstance(program, cirq.AbstractCircuit) else cirq.Circuit(program)
        circuit = cirq.resolve_parameters(circuit, resolver)
        check_runnable(circuit)
        return circuit

    def _start(self, qubits: Sequence[cirq.Qid], program: Program) -> "_Run":
        state = SparseState(len(qubits), program, self._max_branches)
        index = {qubit: k for k, qubit in enumerate(qubits)}
        return _Run(state, program, index, self._rng, self._max_branches)


def _empty_records(operations: Iterable[cirq.Operation], repetitions: int) -> dict[str, NDArray]:
    widths: dict[str, list[int]] = {}
    for op in operations:
        if isinstance(op.gate, cirq.MeasurementGate):
            widths.setdefault(op.gate.key, []).append(len(op.qubits))
    if not widths:
        raise ValueError("The circuit has no measurements to sample.")
    for key, sizes in widths.items():
        if len(set(sizes)) > 1:
            raise ValueError(f"The measurements under key {key!r} differ in size: {sizes}.")
    # Signed, so that 1 - 2 * bits gives spins.
    return {
        key: np.zeros((repetitions, len(sizes), sizes[0]), np.int8) for key, sizes in widths.items()
    }


@attrs.define
class _Run:
    """One pass through a circuit."""

    state: SparseState
    program: Program
    index: dict[cirq.Qid, int]
    rng: np.random.RandomState
    max_branches: int
    data: cirq.ClassicalDataDictionaryStore = attrs.field(factory=cirq.ClassicalDataDictionaryStore)

    def numbers(self, qubits: Iterable[cirq.Qid]) -> list[int]:
        return [self.index[qubit] for qubit in qubits]

    def due(self, op: cirq.Operation) -> cirq.Operation | None:
        """The bare operation, if its classical controls let it run."""
        runs = all(condition.resolve(self.data) for condition in op.classical_controls)
        return plain_operation(op.without_classical_controls()) if runs else None

    def forks(self, op: cirq.Operation, rows: NDArray) -> Iterator[tuple["_Run", NDArray]]:
        """A run past a measurement or reset for each outcome drawn, and the rows that drew it."""
        qubits, everything = self.numbers(op.qubits), range(len(self.index))
        bits, amplitudes = self.state.bits(everything), self.state.amplitudes
        found = bits[:, qubits][self.state.sample(len(rows), self.rng)]
        drawn = np.hstack([found, self._reported(op, found)])
        outcomes, which = np.unique(drawn, axis=0, return_inverse=True)
        for k, outcome in enumerate(outcomes):
            actual, reported = np.split(outcome, 2)
            kept = (bits[:, qubits] == actual).all(axis=1)
            state = SparseState(len(everything), self.program, self.max_branches)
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
        if isinstance(gate, cirq.EigenGate) and gate in _CLASSICAL_GATES:
            self.state.apply_step((_CLASSICAL_GATES[gate], qubits[:-1], qubits[-1:], None))
        elif isinstance(gate, cirq.ZPowGate) and gate.global_shift == 0:
            turns = Fraction(float(gate.exponent)) / 2
            self.state.apply_step((Op.PHASE, (), qubits, Rotation(turns, 0)))
        elif isinstance(gate, _COLLAPSING):
            outcome = np.array([self.state.measure(qubits, self.rng)], np.uint8)
            self._conclude(op, self._reported(op, outcome)[0].tolist())
        elif found := bloq_routine(op):
            routine, ordered = found
            branches = getattr(routine.bloq, "branches", 1) * len(self.state.amplitudes)
            if branches > self.max_branches:
                raise BranchLimitError(branches, self.max_branches)
            self.state.apply_routine(routine, self.numbers(ordered))
        elif len(qubits) <= _MAX_MATRIX_QUBITS and states_its_matrix(op) and cirq.has_unitary(op):
            self.state.apply_matrix(cirq.unitary(op), qubits)
        else:
            self.state.apply_routine(gate_routine(op), qubits)
