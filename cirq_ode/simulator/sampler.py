"""The simulator's Cirq face."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, cast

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
from cirq_ode.simulator.scheduling import hadamards_last
from cirq_ode.simulator.state import MAX_BRANCHES, BranchLimitError, SparseState
from cirq_ode.tracing import Op, Rotation

# Four gigabytes.
_MAX_VECTOR_QUBITS = 28
_MAX_MATRIX_QUBITS = 6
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
    measurements: dict[str, NDArray[np.uint8]]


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
        run.apply(op for op, _ in unrolled(circuit.all_operations()))
        run.state.project_on_zero(range(len(own), run.state.pool.size))
        final = np.zeros(len(vector), complex)
        final[run.state.bits(range(len(own))) @ (1 << places)] = run.state.amplitudes
        last = {str(key): np.array(rows[-1], np.uint8) for key, rows in run.data.records.items()}
        return SimulationResult(tuple(own), final, math.sqrt(run.state.lost), last)

    def run_sweep(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> Sequence[cirq.Result]:
        results = []
        for resolver in cirq.to_resolvers(params):
            records = self._records(self._resolved(program, resolver), repetitions)
            results.append(cirq.ResultDict(params=resolver, records=records))
        return results

    def _records(self, circuit: cirq.AbstractCircuit, repetitions: int) -> dict[str, NDArray]:
        flat = cirq.Circuit(op for op, _ in unrolled(circuit.all_operations()))
        operations = list(flat.all_operations())
        measurements = [op for op in operations if isinstance(op.gate, cirq.MeasurementGate)]
        if not measurements:
            raise ValueError("The circuit has no measurements to sample.")
        qubits, program = sorted(flat.all_qubits()), Program()
        one_run_serves = flat.are_all_measurements_terminal() and not any(
            op.classical_controls or isinstance(op.gate, cirq.ResetChannel) for op in operations
        )
        rows: dict[str, list[Any]] = {cirq.measurement_key_name(op): [] for op in measurements}
        if one_run_serves:
            run = self._start(qubits, program)
            run.apply(op for op in operations if not isinstance(op.gate, cirq.MeasurementGate))
            samples = run.state.bits(range(len(qubits)))[run.state.sample(repetitions, self._rng)]
        for repetition in range(repetitions):
            if one_run_serves:
                run.data = cirq.ClassicalDataDictionaryStore()
                for op in measurements:
                    run.record(op, samples[repetition, run.numbers(op.qubits)].tolist())
            else:
                run = self._start(qubits, program)
                run.apply(operations)
            for key, outcomes in run.data.records.items():
                rows[str(key)].append(outcomes)
        return {
            key: np.array(values, np.uint8) if values else np.zeros((0, 1, 1), np.uint8)
            for key, values in rows.items()
        }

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
        return _Run(state, index, self._rng, self._max_branches)


@attrs.define
class _Run:
    """One pass through a circuit."""

    state: SparseState
    index: dict[cirq.Qid, int]
    rng: np.random.RandomState
    max_branches: int
    data: cirq.ClassicalDataDictionaryStore = attrs.field(factory=cirq.ClassicalDataDictionaryStore)

    def numbers(self, qubits: Iterable[cirq.Qid]) -> list[int]:
        return [self.index[qubit] for qubit in qubits]

    def apply(self, operations: Iterable[cirq.Operation]) -> None:
        for op in hadamards_last(list(operations)):
            if all(condition.resolve(self.data) for condition in op.classical_controls):
                self._apply(plain_operation(op.without_classical_controls()))

    def record(self, op: cirq.Operation, outcome: list[int]) -> None:
        gate = cast(cirq.MeasurementGate, op.gate)
        for positions, confusion in gate.confusion_map.items():
            row = confusion[cirq.big_endian_bits_to_int(outcome[k] for k in positions)]
            reported = self.rng.choice(len(row), p=row)
            for shift, k in enumerate(reversed(positions)):
                outcome[k] = reported >> shift & 1
        inverted = [a ^ b for a, b in zip(outcome, gate.full_invert_mask(), strict=True)]
        self.data.record_measurement(gate.mkey, inverted, op.qubits)

    def _apply(self, op: cirq.Operation) -> None:
        gate, qubits = op.gate, tuple(self.numbers(op.qubits))
        if isinstance(gate, cirq.EigenGate) and gate in _CLASSICAL_GATES:
            self.state.apply_step((_CLASSICAL_GATES[gate], qubits[:-1], qubits[-1:], None))
        elif isinstance(gate, cirq.ZPowGate) and gate.global_shift == 0:
            turns = Fraction(float(gate.exponent)) / 2
            self.state.apply_step((Op.PHASE, (), qubits, Rotation(turns, 0)))
        elif isinstance(gate, cirq.MeasurementGate):
            self.record(op, self.state.measure(qubits, self.rng))
        elif isinstance(gate, cirq.ResetChannel):
            if self.state.measure(qubits, self.rng) == [1]:
                self.state.apply_step((Op.X, (), qubits, None))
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
