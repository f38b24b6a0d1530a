"""Orders of a circuit's operations that make it cheap to simulate."""

from collections.abc import Hashable, Iterator, Sequence

import cirq


def hadamards_last(operations: Sequence[cirq.Operation]) -> Iterator[cirq.Operation]:
    """The same circuit, each gate held until a closing Hadamard or a measurement needs it.

    Cirq packs each gate into its earliest moment. That lifts the opening Hadamard of every
    Clifford+T And far ahead of the closing one, and each that is open doubles the branches.
    """
    latest: dict[Hashable, int] = {}
    last_hadamard: dict[cirq.Qid, int] = {}
    # The operations not yet given out, each with those that it follows.
    waiting: dict[int, list[int]] = {}
    for k, op in enumerate(operations):
        gate, wires = op.gate, _wires(op)
        waiting[k] = [latest[wire] for wire in wires if wire in latest]
        latest.update(dict.fromkeys(wires, k))
        closes = False
        if isinstance(gate, cirq.HPowGate):
            closes = last_hadamard.get(op.qubits[0]) in waiting
            last_hadamard[op.qubits[0]] = k
        if closes or isinstance(gate, cirq.MeasurementGate):
            needed, frontier = [], [k]
            while frontier:
                if (earlier := frontier.pop()) in waiting:
                    needed.append(earlier)
                    frontier += waiting.pop(earlier)
            yield from (operations[j] for j in sorted(needed))
    yield from (operations[j] for j in waiting)


def readout_last(
    operations: Sequence[cirq.Operation],
) -> tuple[list[cirq.Operation], list[cirq.Operation]]:
    """Sets apart the measurements that nothing but such measurements follows, by qubit or key."""
    body: list[cirq.Operation] = []
    readout: list[cirq.Operation] = []
    needed: set[Hashable] = set()
    for op in reversed(operations):
        wires = _wires(op)
        if isinstance(op.gate, cirq.MeasurementGate) and needed.isdisjoint(wires):
            readout.append(op)
        else:
            body.append(op)
            needed.update(wires)
    return body[::-1], readout[::-1]


def _wires(op: cirq.Operation) -> list[Hashable]:
    """The qubits and the keys that order `op` among the others."""
    keyed = op.gate is None or isinstance(op.gate, cirq.MeasurementGate)
    return [*op.qubits, *(cirq.measurement_keys_touched(op) if keyed else ())]
