"""An order of operations that keeps few branches alive.

Cirq packs each gate into its earliest moment. That lifts the opening Hadamard of every Clifford+T
And far ahead of the closing one, and each that is open doubles the branches.
"""

from collections.abc import Hashable, Iterator, Sequence

import cirq


def hadamards_last(operations: Sequence[cirq.Operation]) -> Iterator[cirq.Operation]:
    """The same circuit, each gate held until a closing Hadamard or a measurement needs it."""
    latest: dict[Hashable, int] = {}
    last_hadamard: dict[cirq.Qid, int] = {}
    # The operations not yet given out, each with those that it follows.
    waiting: dict[int, list[int]] = {}
    for k, op in enumerate(operations):
        gate = op.gate
        wires: list[Hashable] = [*op.qubits]
        is_measurement = isinstance(gate, cirq.MeasurementGate)
        if is_measurement or gate is None:
            wires += cirq.measurement_keys_touched(op)
        waiting[k] = [latest[wire] for wire in wires if wire in latest]
        latest.update(dict.fromkeys(wires, k))
        closes = False
        if isinstance(gate, cirq.HPowGate):
            closes = last_hadamard.get(op.qubits[0]) in waiting
            last_hadamard[op.qubits[0]] = k
        if closes or is_measurement:
            needed, frontier = [], [k]
            while frontier:
                if (earlier := frontier.pop()) in waiting:
                    needed.append(earlier)
                    frontier += waiting.pop(earlier)
            yield from (operations[j] for j in sorted(needed))
    yield from (operations[j] for j in waiting)
