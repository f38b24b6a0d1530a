"""JSON lists of Pauli terms: Qiskit's labels, and HamLib's export."""

import re
from collections.abc import Iterator, Sequence

from cirq_ode.formats import limits, tokens
from cirq_ode.formats.errors import excerpt
from cirq_ode.formats.json_values import Value
from cirq_ode.formats.pauli_terms import FoundTerm, sum_terms
from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.hamiltonian.conversions import MAX_QUBITS


def read(root: Value) -> Hamiltonian:
    limits.check_terms(len(root.data))
    if not root.data:
        raise root.error("The JSON holds no terms.")
    if root.is_object:
        return _sum_labels(list(_distinct_labels(root)))
    pairs = [element.pair() for element in root.elements()]
    if pairs[0][0].is_object:
        return sum_terms(_hamlib_term(factors, value) for factors, value in pairs)
    return _sum_labels([(_label(label.string(), label), value) for label, value in pairs])


def _hamlib_term(factors: Value, value: Value) -> FoundTerm:
    letters = [
        (tokens.position(qubit, letter), tokens.pauli_letter(letter.string(), letter))
        for qubit, letter in factors.members().items()
    ]
    return FoundTerm(letters, value.number(), factors)


def _label(written: str, place: Value) -> str:
    label = written.strip()
    if re.fullmatch(r"[-+][ij]?[IXYZ]+|[ij][IXYZ]+", label):
        raise place.error(f"The label {excerpt(label)} has a phase. Move it to the coefficient.")
    if not re.fullmatch(r"[IXYZixyz]+", label):
        raise place.error(f"{excerpt(written)} is not a Pauli label such as 'IXZ'.")
    if len(label) > MAX_QUBITS:
        raise place.error(f"The label is past the limit of {MAX_QUBITS:,} qubits.")
    return label.upper()


def _distinct_labels(root: Value) -> Iterator[tuple[str, Value]]:
    seen = set()
    for written, value in root.members().items():
        label = _label(written, value)
        if label in seen:
            raise value.error(f"The key {excerpt(label)} appears twice, in two spellings.")
        seen.add(label)
        yield label, value


def _sum_labels(labelled: Sequence[tuple[str, Value]]) -> Hamiltonian:
    width = len(labelled[0][0])
    terms = []
    for label, value in labelled:
        if len(label) != width:
            raise value.error(
                f"The label {excerpt(label)} has {len(label)} letters, but the first has {width}."
            )
        # Qiskit's rightmost letter is qubit 0.
        factors = [(k, letter) for k, letter in enumerate(reversed(label)) if letter != "I"]
        terms.append(FoundTerm(factors, value.number(), value))
    return sum_terms(terms, width)
