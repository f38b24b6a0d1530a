"""What compilation needs to know of a device."""

from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import cirq
import networkx as nx

_TWO_QUBIT_METRICS = {
    cirq.CZTargetGateset: "two_qubit_parallel_cz_gate_xeb_pauli_error_per_cycle",
    cirq.SqrtIswapTargetGateset: "two_qubit_parallel_sqrt_iswap_gate_xeb_pauli_error_per_cycle",
}
# The specifications of weber and rainbow say 4 ms, which is a slip: their noise models say this.
_SYCAMORE_READOUT = cirq.Duration(micros=4)


@attrs.frozen(eq=False)
class Processor:
    """A device and the part of it that may be used.

    Attributes:
        name: For messages.
        graph: The usable qubits. Each edge has its two-qubit gate's `error`.
        gateset: The one to compile to.
    """

    name: str
    device: cirq.Device
    graph: nx.Graph
    gateset: cirq.CompilationTargetGateset

    @property
    def capacity(self) -> int:
        """The most qubits that are connected to one another."""
        return max(map(len, nx.connected_components(self.graph)), default=0)

    def has_gate(self, gate: cirq.Gate) -> bool:
        metadata: Any = self.device.metadata
        return gate in metadata.gateset

    def gate_duration(self, gate: cirq.Gate) -> cirq.Duration | None:
        """As the device's specification gives it, if it does."""
        metadata: Any = self.device.metadata
        listed = (metadata.gate_durations or {}).items()
        time = max((time for family, time in listed if gate in family), default=None)
        return _SYCAMORE_READOUT if time == 1000 * _SYCAMORE_READOUT else time


def load_processor(
    device: str | cirq.Device, qubits: Iterable[cirq.Qid] | None, calibration: Mapping | None
) -> Processor:
    name = "the device"
    if isinstance(device, str):
        name, (device, median) = device, _virtual_processor(device)
        calibration = median if calibration is None else calibration
    metadata = getattr(device, "metadata", None)
    if not isinstance(metadata, cirq.GridDeviceMetadata):
        raise TypeError(
            "device must be a processor's name, or a device with cirq.GridDeviceMetadata, not "
            f"{type(device).__name__}."
        )
    gateset, errors = _calibrated_gateset(metadata, calibration)
    graph = nx.Graph()
    graph.add_nodes_from(sorted(metadata.qubit_set))
    worst = max(errors.values(), default=0.0)
    for pair in sorted(map(sorted, metadata.qubit_pairs)):
        graph.add_edge(*pair, error=errors.get(frozenset(pair), worst))
    if qubits is not None:
        chosen = set(qubits)
        if foreign := chosen.difference(graph):
            raise ValueError(f"{min(foreign)!r} is not a qubit of {name}.")
        graph.remove_nodes_from(set(graph) - chosen)
        name = f"the chosen part of {name}"
    return Processor(name, device, graph, gateset)


def _virtual_processor(name: str) -> tuple[cirq.Device, Mapping]:
    try:
        from cirq_google import engine
    except ImportError as error:
        raise ImportError(
            f"Processor {name!r} needs cirq-google: pip install cirq-google."
        ) from error
    if name not in (known := engine.list_virtual_processors()):
        raise ValueError(f"No virtual processor is named {name!r}. There are {', '.join(known)}.")
    return (
        engine.create_device_from_processor_id(name),
        engine.load_median_device_calibration(name),
    )


def _calibrated_gateset(
    metadata: cirq.GridDeviceMetadata, calibration: Mapping | None
) -> tuple[cirq.CompilationTargetGateset, dict[frozenset[cirq.Qid], float]]:
    """A gateset and its errors. A noise model would take an uncalibrated gate for a perfect one."""
    gatesets = metadata.compilation_target_gatesets
    if not gatesets:
        raise ValueError("The device's metadata has no compilation_target_gatesets.")
    if calibration is None:
        return gatesets[0], {}
    for kind, metric in _TWO_QUBIT_METRICS.items():
        if metric in calibration and any(isinstance(gateset, kind) for gateset in gatesets):
            # The device's own instance would let its other two-qubit gates through.
            return kind(), {frozenset(pair): e for pair, (e,) in calibration[metric].items()}
    raise ValueError(
        "The calibration has no errors for a two-qubit gate of the device. It needs "
        f"{' or '.join(_TWO_QUBIT_METRICS.values())}."
    )
