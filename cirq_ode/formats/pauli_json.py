"""JSON lists of Pauli terms: Qiskit's labels, Aqua's and Symmer's files, and HamLib's export."""

import itertools
from collections.abc import Iterator

from cirq_ode.formats import limits, tokens
from cirq_ode.formats.errors import KNOWN_FORMATS, excerpt
from cirq_ode.formats.json_values import JsonValue
from cirq_ode.formats.labels import LABEL, checked_label, sum_labels
from cirq_ode.formats.pauli_terms import FoundTerm, WrittenTerm, sum_terms
from cirq_ode.formats.reading import LabelOrder, Reading
from cirq_ode.hamiltonian import Hamiltonian


def read(root: JsonValue, reading: Reading) -> Hamiltonian:
    names = [name for name, _ in root.data] if root.is_object else []
    if "paulis" in names:
        reading.format = "Aqua JSON"
        listed = _counted(_member(root, "paulis", reading))
        return sum_labels(map(_aqua_term, listed.each_element()), reading, "right")
    if "hamiltonian" in names:
        listed = _member(root, "hamiltonian", reading)
        is_symmer = "data" in names and _has_paired_values(listed)
        reading.format = "Symmer JSON" if is_symmer else "JSON labels"
        return read_terms(listed, reading, "left" if is_symmer else None)
    if root.data and not _looks_like_terms(root):
        raise root.error(f"The JSON holds no Pauli terms in a known layout. {KNOWN_FORMATS}")
    # Symmer writes coefficients as pairs, and counts from the other end than Qiskit.
    is_qiskit = not _has_paired_values(root)
    reading.format = "Qiskit JSON" if is_qiskit else "JSON labels"
    return read_terms(root, reading, "right" if is_qiskit else None)


def read_terms(listed: JsonValue, reading: Reading, order: LabelOrder | None) -> Hamiltonian:
    """An object or a list of terms, in a format whose labels have qubit 0 at the end `order`."""
    if _counted(listed).is_object:
        return sum_labels(_keyed_terms(listed), reading, order)
    first = next(listed.each_element()).elements()
    if len(first) == 3 and isinstance(first[1].data, list):
        reading.format = "Qiskit's sparse list"
        return sum_terms(map(_sparse_term, listed.each_element()))
    pairs = (element.pair() for element in listed.each_element())
    if first and first[0].is_object:
        reading.format = "HamLib JSON"
        return sum_terms(itertools.starmap(_hamlib_term, pairs))
    if len(first) == 2 and LABEL.fullmatch(str(first[1].data)):
        reading.format = "list of coefficients and labels"
        pairs, order = ((label, value) for value, label in pairs), None
    terms = ((label.string(), _coefficient(value), label) for label, value in pairs)
    return sum_labels(terms, reading, order)


def _counted(listed: JsonValue) -> JsonValue:
    if not isinstance(listed.data, list | tuple) or not listed.data:
        raise listed.error("The JSON holds no terms.")
    limits.check_terms(len(listed.data))
    return listed


def _looks_like_terms(root: JsonValue) -> bool:
    if root.is_object:
        return any(LABEL.fullmatch(name.strip(" +-j")) for name, _ in root.data)
    first = root.data[0]
    return isinstance(first, list) and any(isinstance(item, str | tuple) for item in first)


def _has_paired_values(listed: JsonValue) -> bool:
    return listed.is_object and any(isinstance(value, list | tuple) for _, value in listed.data)


def _member(root: JsonValue, name: str, reading: Reading) -> JsonValue:
    members = root.members()
    # Symmer describes its molecule under `data`.
    if others := [other for other in members if other not in (name, "data")]:
        reading.warnings.append(f"Only {name!r} was read, and not {excerpt(', '.join(others))}.")
    return members[name]


def _coefficient(value: JsonValue) -> complex:
    """A number, a pair [real, imaginary], or an object with `real` and perhaps `imag`."""
    if isinstance(value.data, list):
        real, imaginary = value.pair()
    elif not value.is_object:
        return value.number()
    elif len(value.data) == 1:
        return value.fields("real")[0].number()
    else:
        real, imaginary = value.fields("real", "imag")
    return real.number() + 1j * imaginary.number()


def _aqua_term(term: JsonValue) -> WrittenTerm:
    label, value = term.fields("label", "coeff")
    return label.string(), _coefficient(value), label


def _keyed_terms(listed: JsonValue) -> Iterator[WrittenTerm]:
    spellings: dict[str, str] = {}
    for written, value in listed.each_member():
        label = checked_label(written, value)
        if label in spellings:
            how = "" if spellings[label] == written else ", in two spellings"
            raise value.error(f"The key {excerpt(label)} appears twice{how}.")
        spellings[label] = written
        yield label, _coefficient(value), value


def _hamlib_term(factors: JsonValue, value: JsonValue) -> FoundTerm:
    letters = [
        (tokens.position(qubit, letter), tokens.pauli_letter(letter.string(), letter))
        for qubit, letter in factors.members().items()
    ]
    return letters, value.number(), factors


def _sparse_term(term: JsonValue) -> FoundTerm:
    parts = term.elements()
    if len(parts) != 3 or len(parts[0].string()) != len(parts[1].elements()):
        raise term.error("Expected letters, as many qubits, and a coefficient.")
    factors = [
        (tokens.position(str(qubit.data), qubit), tokens.pauli_letter(letter, term))
        for letter, qubit in zip(parts[0].string(), parts[1].elements(), strict=True)
    ]
    return factors, _coefficient(parts[2]), term
