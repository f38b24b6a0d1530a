"""Flat Cirq circuits."""

import cmath
import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Literal, TypeAlias

import cirq

from cirq_ode.compiler import synthesis
from cirq_ode.compiler.ancillas import new_ancillas
from cirq_ode.compiler.counting import clifford_t_size, count_source, toffoli_form_size
from cirq_ode.compiler.source import Call, Compilable, Source
from cirq_ode.compiler.unroll import QubitPool, unroll
from cirq_ode.tracing import Op, Step
from cirq_ode.tracing.tally import total

Gateset: TypeAlias = Literal["toffoli", "clifford_t"]

# About a minute and a gigabyte.
MAX_OPERATIONS = 5_000_000
KEY_PREFIX = "ode_and_"

_GATES = {
    Op.X: cirq.X,
    Op.CX: cirq.CNOT,
    Op.CCX: cirq.TOFFOLI,
    Op.AND: cirq.TOFFOLI,
    Op.UNAND: cirq.TOFFOLI,
    Op.Z: cirq.Z,
    Op.CZ: cirq.CZ,
    Op.S: cirq.S,
    Op.S_INVERSE: cirq.S**-1,
    Op.T: cirq.T,
    Op.T_INVERSE: cirq.T**-1,
    Op.H: cirq.H,
}
_MAX_CACHED_OPERATIONS = 1 << 17


def decompose(
    x: Compilable,
    gateset: Gateset = "clifford_t",
    *,
    unitary: bool = False,
    rotation_epsilon: float | None = None,
    qubit_manager: cirq.QubitManager | None = None,
    key_prefix: str = KEY_PREFIX,
    max_operations: int = MAX_OPERATIONS,
) -> cirq.Circuit:
    """`x` as a flat circuit, with its ancillas reused.

    Args:
        x: A circuit, an operation, a gate or a bloq.
        gateset: "toffoli" for Cliffords, T, Toffoli, one-qubit rotations and global phase.
            "clifford_t" for Cliffords, T and global phase, and a measurement, a conditional CZ and
            a reset to undo each And.
        unitary: Whether "clifford_t" undoes an And by four T gates instead.
        rotation_epsilon: As in `count`.
        qubit_manager: Where ancillas come from. By default they are named `ode_ancilla_<k>`.
        key_prefix: Each And's measurement has a key of its own: this prefix and a number.
        max_operations: A circuit with more gates is refused at once.
    """
    source = Source(x, rotation_epsilon)
    lowering = Lowering(source, gateset, unitary, key_prefix)
    lowering.check_size(max_operations)
    return cirq.Circuit(lowering.operations(qubit_manager))


def stream(
    x: Compilable,
    gateset: Gateset = "clifford_t",
    *,
    unitary: bool = False,
    rotation_epsilon: float | None = None,
    qubit_manager: cirq.QubitManager | None = None,
    key_prefix: str = KEY_PREFIX,
) -> Iterator[cirq.Operation]:
    """The operations of `decompose`, one at a time and at any size."""
    source = Source(x, rotation_epsilon)
    return Lowering(source, gateset, unitary, key_prefix).operations(qubit_manager)


def toffoli_operations(
    op: cirq.Operation, context: cirq.DecompositionContext | None
) -> Iterator[cirq.Operation]:
    """What `cirq.decompose` gets: the unitary form, on ancillas from its qubit manager."""
    lowering = Lowering(Source(op), "toffoli")
    lowering.check_size(MAX_OPERATIONS)
    return lowering.operations(context.qubit_manager if context else None)


class Lowering:
    """Writes one source out in one gateset.

    With `expand_ands`, the Toffoli gateset too spells each And in T gates and three CNOTs.
    """

    def __init__(
        self,
        source: Source,
        gateset: Gateset,
        unitary: bool = False,
        key_prefix: str = KEY_PREFIX,
        expand_ands: bool = False,
    ) -> None:
        if gateset not in ("toffoli", "clifford_t"):
            raise ValueError(f"gateset must be 'toffoli' or 'clifford_t', not {gateset!r}.")
        self._source = source
        self._clifford_t = gateset == "clifford_t"
        self._unitary = unitary
        self._expand_ands = expand_ands
        self._tally = total(source.breakdown)
        taken = source.circuit.all_measurement_key_names()
        names = (f"{key_prefix}{k}" for k in itertools.count())
        self._keys = (cirq.MeasurementKey(name) for name in names if name not in taken)
        self._qubits: list[cirq.Qid] = []
        self._cache: dict[tuple[Op, tuple[int, ...]], cirq.Operation] = {}
        self._touched: set[int] = set()
        self._turns = Fraction(0)

    def check_size(self, limit: int) -> None:
        size, exact = toffoli_form_size(self._tally), not self._clifford_t
        if size <= limit and self._clifford_t:
            size, exact = clifford_t_size(count_source(self._source, self._unitary)), True
        if size > limit:
            raise ValueError(
                f"The circuit has {'' if exact else 'over '}{size:,} gates, past the limit of "
                f"{limit:,}. Use cirq_ode.count for its exact costs, cirq_ode.stream for its "
                "operations one at a time, cirq_ode.Simulator to run it, or raise max_operations "
                "in cirq_ode.decompose."
            )

    def operations(self, manager: cirq.QubitManager | None) -> Iterator[cirq.Operation]:
        own, outputs = self._source.qubits, self._source.outputs
        number = max(0, self._tally.qubits - len(own) - len(outputs))
        ancillas = manager.qalloc(number) if manager else new_ancillas(number, set(own))
        if clash := set(own).intersection(ancillas):
            raise ValueError(f"The qubit manager gave out {min(clash)}, which is already in use.")
        self._qubits = [*own, *ancillas]
        for place, qubit in sorted(outputs.items()):
            self._qubits.insert(place, qubit)
        index = {qubit: k for k, qubit in enumerate(own)}
        pool = QubitPool(len(own))
        for item, _ in self._source.items():
            if not isinstance(item, Call):
                self._touched.update(index[qubit] for qubit in item.qubits)
                yield item
                continue
            operations = self._call(item, [index[qubit] for qubit in item.qubits], pool)
            if item.conditions:
                conditions = sorted(item.conditions, key=str)
                operations = (op.with_classical_controls(*conditions) for op in operations)
            yield from operations
        # Keep idle qubits in the circuit, so that its width is the one counted.
        yield from (cirq.I(q) for k, q in enumerate(self._qubits) if k not in self._touched)
        if manager:
            manager.qfree(ancillas)

    def _call(self, call: Call, qubits: list[int], pool: QubitPool) -> Iterator[cirq.Operation]:
        measure = self._clifford_t and not self._unitary and not call.conditions
        for op, controls, targets, payload in unroll(call.routine, qubits, pool):
            if op is Op.CX or op is Op.CZ:
                for pair in itertools.product(controls, targets):
                    yield self._operation(op, pair)
            elif op is Op.UNAND and measure:
                yield from self._measure_away(controls, targets[0])
            elif op in synthesis.EXPANSIONS:
                if self._clifford_t or (self._expand_ands and op is not Op.CCX):
                    yield from self._expand(synthesis.EXPANSIONS[op], controls + targets)
                else:
                    yield self._operation(op, controls + targets)
            elif op in _GATES:
                for target in targets:
                    yield self._operation(op, (target,))
            elif op is Op.GLOBAL_PHASE:
                self._turns += payload.turns
            elif payload is not None and self._clifford_t:
                rotation = self._source.with_tolerance(payload)
                yield from self._expand(synthesis.synthesise(op, rotation), targets)
            elif payload is not None:
                turns = float(payload.turns)
                gate = cirq.Z ** (2 * turns) if op is Op.PHASE else cirq.ry(math.tau * turns)
                self._touched.update(targets)
                yield gate.on(self._qubits[targets[0]])
        if self._turns % 1:
            yield cirq.global_phase_operation(cmath.exp(1j * math.tau * float(self._turns % 1)))
        self._turns = Fraction(0)

    def _expand(self, steps: Sequence[Step], qubits: Sequence[int]) -> Iterator[cirq.Operation]:
        for op, controls, targets, payload in steps:
            if op is Op.GLOBAL_PHASE:
                self._turns += payload.turns
            else:
                yield self._operation(op, tuple([qubits[wire] for wire in controls + targets]))

    def _measure_away(self, controls: tuple[int, ...], target: int) -> Iterator[cirq.Operation]:
        key = next(self._keys)
        yield self._operation(Op.H, (target,))
        yield cirq.MeasurementGate(1, key).on(self._qubits[target])
        yield self._operation(Op.CZ, controls).with_classical_controls(key)
        yield cirq.reset(self._qubits[target])

    def _operation(self, op: Op, qubits: tuple[int, ...]) -> cirq.Operation:
        operation = self._cache.get((op, qubits))
        if operation is None:
            if len(self._cache) >= _MAX_CACHED_OPERATIONS:
                self._cache.clear()
            operation = _GATES[op].on(*(self._qubits[qubit] for qubit in qubits))
            self._cache[op, qubits] = operation
            self._touched.update(qubits)
        return operation
