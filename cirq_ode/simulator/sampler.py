"""The simulator's Cirq face."""

import math
import numbers
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import attrs
import cirq
import numpy as np
from numpy.typing import NDArray

from cirq_ode._support.progress import bars
from cirq_ode.compiler.ancillas import is_ancilla
from cirq_ode.compiler.source import check_runnable, unrolled
from cirq_ode.hamiltonian.masks import to_bits
from cirq_ode.simulator.evolving import EvolvingState
from cirq_ode.simulator.expectation import expectation_values, pauli_sums
from cirq_ode.simulator.program import Program
from cirq_ode.simulator.run import COLLAPSING, Run
from cirq_ode.simulator.scheduling import hadamards_last, readout_last
from cirq_ode.simulator.state import MAX_BRANCHES

# Four gigabytes.
_MAX_VECTOR_QUBITS = 28


@attrs.frozen(eq=False)
class SimulationResult:
    """What `Simulator.simulate` returns.

    Attributes:
        qubits: The circuit's own qubits, in the order of the state vector.
        final_state_vector: Their state with the ancillas projected on zero, not renormalised.
        leakage: The norm, not the probability, of the part that was projected away.
        measurements: The last outcome under each key.
        params: The values that the symbols had.
    """

    qubits: tuple[cirq.Qid, ...]
    final_state_vector: NDArray[np.complex128]
    leakage: float
    measurements: dict[str, NDArray[np.int8]]
    params: cirq.ParamResolver = attrs.field(factory=cirq.ParamResolver)


class Simulator(cirq.Sampler, cirq.SimulatesExpectationValues):
    """Runs circuits gate by gate, evolutions in their Toffoli form, thousands of qubits wide.

    A walk that spreads over too many branches is run part by part. An evolution's ancillas are
    projected on zero when it ends, so samples and expectation values are those given that nothing
    leaked. Only the samples of an energy's readout count what leaks too, as that can be most of it.

    Args:
        seed: For measurements.
        max_branches: A state with more nonzero amplitudes is refused.
        progress: Whether long runs draw a bar on stderr. None draws one only on a terminal.
    """

    def __init__(
        self,
        seed: cirq.RANDOM_STATE_OR_SEED_LIKE = None,
        max_branches: int = MAX_BRANCHES,
        *,
        progress: bool | None = None,
    ) -> None:
        self._rng = cirq.value.parse_random_state(seed)
        self._max_branches, self._progress = max_branches, progress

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
        own = _own_qubits(circuit, qubit_order)
        if len(own) > _MAX_VECTOR_QUBITS:
            raise ValueError(
                f"A state vector on {len(own)} qubits is past the limit of {_MAX_VECTOR_QUBITS}. "
                "Use run() or simulate_expectation_values()."
            )
        run = self._run_once(circuit, own, initial_state)
        places = np.arange(len(own))[::-1]
        final = np.zeros(1 << len(own), complex)
        final[run.state.bits(range(len(own))) @ (1 << places)] = run.state.amplitudes
        last = {str(key): np.array(rows[-1], np.int8) for key, rows in run.data.records.items()}
        params = cirq.ParamResolver(param_resolver)
        return SimulationResult(own, final, math.sqrt(run.state.lost), last, params)

    def simulate_sweep(
        self,
        program: cirq.AbstractCircuit | cirq.OP_TREE,
        params: cirq.Sweepable,
        qubit_order: cirq.QubitOrderOrList = cirq.QubitOrder.DEFAULT,
        initial_state: Any = None,
    ) -> list[SimulationResult]:
        """`simulate` at each point of a sweep."""
        return list(self.simulate_sweep_iter(program, params, qubit_order, initial_state))

    def simulate_sweep_iter(
        self,
        program: cirq.AbstractCircuit | cirq.OP_TREE,
        params: cirq.Sweepable,
        qubit_order: cirq.QubitOrderOrList = cirq.QubitOrder.DEFAULT,
        initial_state: Any = None,
    ) -> Iterator[SimulationResult]:
        """The results of `simulate_sweep`, one at a time."""
        circuit, order = _as_circuit(program), _as_reusable(qubit_order)
        for resolver in cirq.to_resolvers(params):
            yield self.simulate(circuit, resolver, order, initial_state)

    def simulate_expectation_values_sweep_iter(
        self,
        program: cirq.AbstractCircuit | cirq.OP_TREE,
        observables: Any,
        params: cirq.Sweepable,
        qubit_order: cirq.QubitOrderOrList = cirq.QubitOrder.DEFAULT,
        initial_state: Any = None,
        permit_terminal_measurements: bool = False,
    ) -> Iterator[list[Any]]:
        """For each point of a sweep, the mean of each Pauli sum or `Hamiltonian`.

        No state vector is formed, so from a basis state this works on any number of qubits.
        """
        circuit, sums = _as_circuit(program), pauli_sums(observables)
        own = _own_qubits(circuit, qubit_order)
        if missing := {qubit for each in sums for qubit in each.qubits}.difference(own):
            raise ValueError(
                f"An observable acts on {min(missing)}, which is not one of the circuit's own "
                "qubits. Name it in qubit_order."
            )
        if not permit_terminal_measurements and circuit.are_any_measurements_terminal():
            raise ValueError(
                "The circuit has terminal measurements, which would collapse the state first. "
                "If that is meant, pass permit_terminal_measurements=True."
            )
        for resolver in cirq.to_resolvers(params):
            state = self._run_once(self._resolved(circuit, resolver), own, initial_state).state
            yield expectation_values(state, own, sums)

    def run_sweep(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> Sequence[cirq.Result]:
        if repetitions < 0:
            raise ValueError(f"repetitions must not be negative, but is {repetitions}.")
        results = []
        for resolver in cirq.to_resolvers(params):
            with bars(self._progress):
                records = self._records(self._resolved(program, resolver), repetitions)
            results.append(cirq.ResultDict(params=resolver, records=records))
        return results

    def _run_once(
        self, circuit: cirq.AbstractCircuit, own: Sequence[cirq.Qid], initial_state: Any
    ) -> Run:
        """The finished run, with `own` as its first qubits and all others projected on zero."""
        run = self._start([*own, *sorted(circuit.all_qubits().difference(own))])
        run.state.load(range(len(own)), *_branches(initial_state, len(own)))
        with bars(self._progress):
            for scheduled in hadamards_last([op for op, _ in unrolled(circuit.all_operations())]):
                if (op := run.due(scheduled)) is not None:
                    run.apply(op)
        run.state.project_on_zero(range(len(own), run.state.pool.size))
        return run

    def _records(self, circuit: cirq.AbstractCircuit, repetitions: int) -> dict[str, NDArray]:
        operations = [op for op, _ in unrolled(circuit.all_operations())]
        records = _empty_records(operations, repetitions)
        body, readout = readout_last(operations)
        body = list(hadamards_last(body))
        # Repetitions share a run until their outcomes differ.
        first = self._start(sorted(circuit.all_qubits()))
        first.state.true_odds = True
        waiting = [(first, 0, np.arange(repetitions))] if repetitions else []
        while waiting:
            run, start, rows = waiting.pop()
            for position in range(start, len(body)):
                if (op := run.due(body[position])) is None:
                    continue
                if len(rows) > 1 and isinstance(op.gate, COLLAPSING):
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
        circuit = cirq.resolve_parameters(_as_circuit(program), resolver)
        check_runnable(circuit)
        return circuit

    def _start(self, qubits: Sequence[cirq.Qid]) -> Run:
        state = EvolvingState(len(qubits), Program(), self._max_branches)
        return Run(state, {qubit: k for k, qubit in enumerate(qubits)}, self._rng)


def _as_circuit(program: cirq.AbstractCircuit | cirq.OP_TREE) -> cirq.AbstractCircuit:
    return program if isinstance(program, cirq.AbstractCircuit) else cirq.Circuit(program)


def _as_reusable(order: cirq.QubitOrderOrList) -> cirq.QubitOrderOrList:
    return order if isinstance(order, cirq.QubitOrder) else list(order)


def _own_qubits(
    circuit: cirq.AbstractCircuit, order: cirq.QubitOrderOrList
) -> tuple[cirq.Qid, ...]:
    if isinstance(order, cirq.QubitOrder):
        return order.order_for(qubit for qubit in circuit.all_qubits() if not is_ancilla(qubit))
    return cirq.QubitOrder.explicit(order).order_for(())


def _branches(state: Any, num_qubits: int) -> tuple[NDArray, NDArray]:
    """The bits and amplitudes of an initial state. A basis state needs no vector."""
    if state is None or isinstance(state, numbers.Integral):
        if not 0 <= (index := int(state or 0)) < 1 << num_qubits:
            raise ValueError(f"initial_state {index} is out of range for {num_qubits} qubits.")
        return to_bits([index], num_qubits)[:, ::-1], np.ones(1)
    if num_qubits > _MAX_VECTOR_QUBITS:
        raise ValueError(f"On {num_qubits} qubits, initial_state must be a basis state's index.")
    vector = cirq.to_valid_state_vector(state, num_qubits, dtype=np.complex128, atol=1e-6)
    occupied = np.flatnonzero(vector)
    return occupied[:, None] >> np.arange(num_qubits)[::-1] & 1, vector[occupied]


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
