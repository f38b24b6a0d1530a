"""Streams a decomposed evolution as OpenQASM 2. Cirq's writer would hold it all in memory."""

from collections.abc import Iterable, Iterator, Sequence

import cirq

_NAMES: dict[cirq.Gate | None, str] = {
    cirq.I: "id",
    cirq.X: "x",
    cirq.Z: "z",
    cirq.H: "h",
    cirq.S: "s",
    cirq.S**-1: "sdg",
    cirq.T: "t",
    cirq.T**-1: "tdg",
    cirq.CNOT: "cx",
    cirq.CZ: "cz",
    cirq.TOFFOLI: "ccx",
    cirq.ResetChannel(): "reset",
}
_MAX_REMEMBERED_LINES = 1 << 17


def qasm_lines(
    operations: Iterable[cirq.Operation], system: Sequence[cirq.Qid], width: int, title: str
) -> Iterator[str]:
    """The file's lines, for a circuit on `width` qubits, the system's included."""
    yield f"// {title}"
    yield "// OpenQASM has no global phase, so this is exp(-iHt) only up to one. Do not control it."
    yield "// sys[k] is the Hamiltonian's qubit k. The register anc starts and ends in zero."
    yield "OPENQASM 2.0;"
    yield 'include "qelib1.inc";'
    for register, size in (("sys", len(system)), ("anc", width - len(system))):
        if size:
            yield f"qreg {register}[{size}];"
    yield "creg m[1];"
    places = {qubit: f"sys[{k}]" for k, qubit in enumerate(system)}

    def place(qubit: cirq.Qid) -> str:
        return places.setdefault(qubit, f"anc[{len(places) - len(system)}]")

    def statement(op: cirq.Operation) -> str:
        qubits = ",".join(map(place, op.qubits))
        if isinstance(op.gate, cirq.MeasurementGate):
            return f"measure {qubits} -> m[0];"
        # A condition is always on the measurement just before it, so one bit serves them all.
        if isinstance(op, cirq.ClassicallyControlledOperation):
            return f"if(m==1) {statement(op.without_classical_controls())}"
        return f"{_instruction(op.gate)} {qubits};"

    # The stream repeats its operation objects, and Cirq is slow to hash or compare them.
    remembered: dict[int, tuple[cirq.Operation, str]] = {}
    for op in operations:
        if id(op) not in remembered:
            if not op.qubits:
                continue
            if len(remembered) >= _MAX_REMEMBERED_LINES:
                remembered.clear()
            remembered[id(op)] = op, statement(op)
        yield remembered[id(op)][1]


def _instruction(gate: cirq.Gate | None) -> str:
    if gate in _NAMES:
        return _NAMES[gate]
    if isinstance(gate, cirq.ZPowGate | cirq.YPowGate):
        name = "rz" if isinstance(gate, cirq.ZPowGate) else "ry"
        # OpenQASM's grammar wants a decimal point in every real.
        return f"{name}({float(gate.exponent):.17e}*pi)"
    raise ValueError(f"{gate!r} has no OpenQASM form.")
