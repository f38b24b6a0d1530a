"""From a circuit with evolutions in it to one that a device accepts."""

import itertools
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import cirq

from cirq_ode.compiler.counting import toffoli_form_size
from cirq_ode.compiler.source import Call, Compilable, Source, unrolled
from cirq_ode.google.device_circuit import DeviceCircuit
from cirq_ode.google.embedding import swap_free_placement
from cirq_ode.google.limits import DeviceLimitWarning, broken_limits, duration
from cirq_ode.google.patches import candidate_patches
from cirq_ode.google.processor import Processor, load_processor
from cirq_ode.google.routing import Routed, route
from cirq_ode.google.two_qubit_form import is_two_qubit_gate, two_qubit_form
from cirq_ode.tracing.tally import total

# About a minute, and far past what today's error rates allow.
MAX_OPERATIONS = 10_000
_ANCILLA_KEY = "ode_ancillas"


def compile_for_device(
    circuit: Compilable,
    device: str | cirq.Device = "willow_pink",
    *,
    qubits: Iterable[cirq.Qid] | None = None,
    calibration: Mapping | None = None,
    max_operations: int = MAX_OPERATIONS,
) -> DeviceCircuit:
    """Lowers, places, routes and validates a circuit, and measures its ancillas at the end.

    Args:
        circuit: A circuit or an operation, on any qubits. Method "trotter" with
            rotations="direct" takes no ancilla, and is the one that fits a chip.
        device: A virtual processor's name, or a device such as a `cirq_google.GridDevice`.
        qubits: The device's qubits that may be used. By default, all.
        calibration: A `cirq_google.Calibration`, by which to choose among qubits. By default a
            named processor's median one.
        max_operations: A circuit with more gates in the Toffoli gateset is refused at once.

    Warns:
        DeviceLimitWarning: If the circuit lasts over 40 microseconds, or measures in mid-circuit.
    """
    processor = load_processor(device, qubits, calibration)
    source = Source(circuit)
    _check_operations(source, processor)
    _check_size(source, processor, max_operations)

    operations, ancillas = two_qubit_form(source)
    body, readout = _split_readout(operations)
    key = _unused_key(operations) if ancillas else None
    if key:
        readout.append(cirq.measure(*ancillas, key=key))

    routed = _place_and_route(body, [*source.qubits, *ancillas], processor)
    native = cirq.optimize_for_target_gateset(
        cirq.Circuit(routed.operations), gateset=processor.gateset
    )
    # A moment lasts as long as its slowest gate, so each holds one kind.
    native = cirq.stratified_circuit(native, categories=[cirq.PhasedXZGate, is_two_qubit_gate])
    if readout:
        native.append(cirq.Moment(op.transform_qubits(routed.final_map) for op in readout))
    processor.device.validate_circuit(native)
    length = duration(native, processor)
    broken = broken_limits(native, length)
    for message in broken:
        warnings.warn(message, DeviceLimitWarning, stacklevel=2)
    return DeviceCircuit(
        native.freeze(), routed.initial_map, routed.final_map, tuple(ancillas), key, length, broken
    )


def _place_and_route(
    operations: Sequence[cirq.Operation], qubits: Sequence[cirq.Qid], processor: Processor
) -> Routed:
    if place := swap_free_placement(operations, qubits, processor.graph):
        return Routed([op.transform_qubits(place) for op in operations], 0, place, dict(place))
    patches = candidate_patches(processor.graph, len(qubits))
    routes = (route(operations, qubits, patch) for patch in patches)
    return min(routes, key=lambda routed: routed.added_gates)


def _check_operations(source: Source, processor: Processor) -> None:
    for op, _ in unrolled(source.circuit.all_operations(), 1):
        if op.classical_controls:
            raise ValueError(
                f"{op} is classically controlled, which {processor.name} cannot run. If it came "
                "from cirq_ode.decompose, pass the circuit undecomposed."
            )
        if isinstance(op.gate, cirq.ResetChannel) and not processor.has_gate(op.gate):
            raise ValueError(f"{op} is a reset, which {processor.name} cannot run.")
        if isinstance(op.gate, cirq.WaitGate):
            raise ValueError(f"Compilation would lose {op}. Add waits to the compiled circuit.")


def _check_size(source: Source, processor: Processor, max_operations: int) -> None:
    tally = total(source.breakdown)
    width, gates = max(tally.qubits, len(source.qubits)), toffoli_form_size(tally)
    gates += sum(times for item, times in source.items(1) if not isinstance(item, Call))
    if not width:
        raise ValueError("The circuit has no qubits.")
    if width > processor.capacity:
        raise ValueError(
            f"The circuit takes {width:,} qubits and {gates:,} gates, but {processor.name} has "
            f"{processor.capacity:,} connected qubits. Method 'trotter' with "
            "rotations='direct' takes no ancilla."
        )
    if gates > max_operations:
        raise ValueError(
            f"The circuit's {width:,} qubits fit in the {processor.capacity:,} of "
            f"{processor.name}, but its {gates:,} gates are past max_operations = "
            f"{max_operations:,}."
        )


def _split_readout(
    operations: Sequence[cirq.Operation],
) -> tuple[list[cirq.Operation], list[cirq.Operation]]:
    """Sets apart the measurements that can wait until the end, so that no swap follows them."""
    uses = Counter(key for op in operations for key in cirq.measurement_key_names(op))
    last = {qubit: k for k, op in enumerate(operations) for qubit in op.qubits}
    body: list[cirq.Operation] = []
    readout: list[cirq.Operation] = []
    for k, op in enumerate(operations):
        alone = cirq.is_measurement(op) and uses[cirq.measurement_key_name(op)] == 1
        (readout if alone and all(last[qubit] == k for qubit in op.qubits) else body).append(op)
    return body, readout


def _unused_key(operations: Iterable[cirq.Operation]) -> str:
    taken = {key for op in operations for key in cirq.measurement_key_names(op)}
    keys = (_ANCILLA_KEY + "_" * k for k in itertools.count())
    return next(key for key in keys if key not in taken)
