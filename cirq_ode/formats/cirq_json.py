"""Cirq's JSON for Pauli sums, Pauli strings and `Hamiltonian`.

`cirq.read_json` constructs any type that a file names, SymPy expressions among them. This reader
knows a fixed list of types, and builds each from checked fields.
"""

from collections.abc import Callable, Sequence

import cirq

from cirq_ode.formats import limits, tokens
from cirq_ode.formats.errors import excerpt
from cirq_ode.formats.json_values import Value
from cirq_ode.formats.pauli_terms import FoundTerm, sum_terms
from cirq_ode.hamiltonian import Hamiltonian

_QUBITS: dict[str, tuple[Callable[..., cirq.Qid], tuple[str, ...]]] = {
    "LineQubit": (cirq.LineQubit, ("x",)),
    "GridQubit": (cirq.GridQubit, ("row", "col")),
    "NamedQubit": (cirq.NamedQubit, ("name",)),
    "LineQid": (cirq.LineQid, ("x", "dimension")),
    "GridQid": (cirq.GridQid, ("row", "col", "dimension")),
    "NamedQid": (cirq.NamedQid, ("name", "dimension")),
}
_PAULIS = ("_PauliX", "_PauliY", "_PauliZ")
_OPERATORS = (
    "cirq_ode.Hamiltonian",
    "PauliSum",
    "PauliString",
    "SingleQubitPauliStringGateOperation",
)


def is_cirq_object(value: Value) -> bool:
    return value.is_object and any(name == "cirq_type" for name, _ in value.data)


def read(root: Value) -> Hamiltonian:
    kind = _kind(root, _OPERATORS)
    if kind == "cirq_ode.Hamiltonian":
        return _stored_hamiltonian(root)
    if kind == "PauliSum":
        _, items = root.fields("cirq_type", "items")
        limits.check_terms(len(items.elements()))
        strings = [_string(*item.pair()) for item in items.elements()]
    elif kind == "PauliString":
        _, factors, coefficient = root.fields("cirq_type", "qubit_pauli_map", "coefficient")
        strings = [_string(factors, coefficient)]
    else:
        _, pauli, qubit = root.fields("cirq_type", "pauli", "qubit")
        strings = [([(_qubit(qubit), _letter(pauli))], 1, root)]
    qubits = sorted({qubit for factors, *_ in strings for qubit, _ in factors})
    position = {qubit: k for k, qubit in enumerate(qubits)}
    terms = [
        FoundTerm([(position[qubit], letter) for qubit, letter in factors], value, place)
        for factors, value, place in strings
    ]
    return sum_terms(terms, qubits)


def _kind(value: Value, allowed: Sequence[str]) -> str:
    if not is_cirq_object(value):
        raise value.error(f"Expected an object whose cirq_type is one of {', '.join(allowed)}.")
    member = value.members()["cirq_type"]
    if (kind := member.string()) not in allowed:
        raise member.error(
            f"The cirq_type {excerpt(kind)} is not read here. Expected one of {', '.join(allowed)}."
        )
    return kind


def _string(
    factors: Value, coefficient: Value
) -> tuple[list[tuple[cirq.Qid, str]], complex, Value]:
    pairs = [factor.pair() for factor in factors.elements()]
    return [(_qubit(q), _letter(p)) for q, p in pairs], _coefficient(coefficient), coefficient


def _qubit(value: Value) -> cirq.Qid:
    construct, names = _QUBITS[_kind(value, tuple(_QUBITS))]
    _, *fields = value.fields("cirq_type", *names)
    arguments = {
        name: field.string() if name == "name" else field.integer()
        for name, field in zip(names, fields, strict=True)
    }
    if arguments.get("dimension", 2) != 2:
        raise value.error(f"This is a qudit of dimension {arguments['dimension']}, not a qubit.")
    return construct(**arguments)


def _letter(value: Value) -> str:
    kind = _kind(value, _PAULIS)
    _, exponent, shift = value.fields("cirq_type", "exponent", "global_shift")
    if (exponent.number(), shift.number()) != (1, 0):
        raise value.error("A Pauli operator has exponent 1 and global_shift 0.")
    return kind[-1]


def _coefficient(value: Value) -> complex:
    if not value.is_object:
        return value.number()
    _kind(value, ("complex",))
    _, real, imaginary = value.fields("cirq_type", "real", "imag")
    return real.number() + 1j * imaginary.number()


def _stored_hamiltonian(root: Value) -> Hamiltonian:
    _, version, qubits, terms = root.fields("cirq_type", "version", "qubits", "terms")
    register = [_qubit(qubit) for qubit in qubits.elements()]
    limits.check_terms(len(terms.elements()))
    checked = [_stored_term(*term.pair(), len(register)) for term in terms.elements()]
    number = version.integer()
    try:
        return Hamiltonian._from_json_dict_(version=number, qubits=register, terms=checked)
    except ValueError as error:
        raise root.error(str(error)) from None


def _stored_term(label: Value, coefficient: Value, width: int) -> tuple[str, float]:
    factors = tokens.pauli_factors(label.string(), label)
    positions = {position for position, _ in factors}
    if len(positions) < len(factors):
        raise label.error("The term names one qubit twice.")
    if max(positions, default=-1) >= width:
        raise label.error(f"The term acts on position {max(positions)}, of {width} qubits.")
    if (value := coefficient.number()).imag:
        raise coefficient.error(f"The operator is not Hermitian: {value} is not real.")
    return " ".join(f"{letter}{position}" for position, letter in factors), value.real
