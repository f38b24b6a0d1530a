"""The result of `compile_for_device`."""

from collections.abc import Mapping

import attrs
import cirq

from cirq_ode._support.tables import Tabular
from cirq_ode.google.two_qubit_form import is_two_qubit_gate


@attrs.frozen(eq=False)
class DeviceCircuit(Tabular):
    """A circuit that a device has validated, and where each qubit went.

    Attributes:
        circuit: Native gates on the device's qubits. It drops the global phase.
        initial_map: The device qubit on which each original qubit and each ancilla starts.
        final_map: The device qubit on which each ends, after routing's swaps.
        ancillas: The qubits that lowering added, as the two maps name them.
        ancilla_key: The key under which the circuit measures those last, or None if there are none.
        duration: Of one repetition, readout included, or None if the device lists no gate times.
        warnings: Each documented limit of Google's hardware that the circuit breaks.
    """

    circuit: cirq.FrozenCircuit = attrs.field(repr=False)
    initial_map: Mapping[cirq.Qid, cirq.Qid]
    final_map: Mapping[cirq.Qid, cirq.Qid]
    ancillas: tuple[cirq.Qid, ...]
    ancilla_key: str | None
    duration: cirq.Duration | None = None
    warnings: tuple[str, ...] = ()

    @property
    def two_qubit_gates(self) -> int:
        return sum(map(is_two_qubit_gate, self.circuit.all_operations()))

    def post_select(self, result: cirq.Result) -> cirq.Result:
        """The repetitions in which every ancilla read zero, under the original keys alone."""
        if not isinstance(result, cirq.Result):
            raise TypeError(
                f"post_select takes one cirq.Result, not a {type(result).__name__}. Pass a "
                "sweep's results one at a time."
            )
        records = dict(result.records)
        if missing := self.circuit.all_measurement_key_names().difference(records):
            raise ValueError(f"The result has no key {min(missing)!r}: it is not of this circuit.")
        if self.ancilla_key is None:
            return result
        kept = ~records.pop(self.ancilla_key).any(axis=(1, 2))
        return cirq.ResultDict(
            params=result.params, records={key: rows[kept] for key, rows in records.items()}
        )

    def _table(self) -> list[list[str]]:
        lasts = "unknown" if self.duration is None else f"{self.duration.total_micros():,.2f}"
        return [
            ["device circuit", ""],
            ["qubits", str(len(self.initial_map))],
            ["two-qubit gates", f"{self.two_qubit_gates:,}"],
            ["moments", f"{len(self.circuit):,}"],
            ["microseconds", lasts],
            *([str(q), f"{at} -> {self.final_map[q]}"] for q, at in self.initial_map.items()),
        ]

    def _remarks(self) -> list[str]:
        return list(self.warnings)
