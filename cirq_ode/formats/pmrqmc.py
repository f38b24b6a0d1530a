"""PMRQMC's text: one `J q1 P1 q2 P2 ...` a line, with qubits counted from 1."""

from collections.abc import Sequence

from cirq_ode.formats import titles as title_rules
from cirq_ode.formats import tokens
from cirq_ode.formats.errors import FormatError, excerpt
from cirq_ode.formats.lines import Line
from cirq_ode.formats.pauli_terms import FoundTerm, sum_terms
from cirq_ode.hamiltonian import Hamiltonian

_NUMBERED_PAULIS = dict(zip("0123", "IXYZ", strict=True))


def read(lines: Sequence[Line], titles: Sequence[Line] = ()) -> Hamiltonian:
    for title in titles:
        if title_rules.could_be_constant(title.text):
            raise title.error(f"{excerpt(title.text)} may be a damaged term. {title_rules.HINT}")
    terms = [_term(line) for line in lines]
    if not any(term.factors for term in terms):
        raise FormatError("The file holds only numbers, with no term that acts on a qubit.")
    return sum_terms(terms)


def _term(line: Line) -> FoundTerm:
    written, *fields = line.text.split()
    value = tokens.coefficient(written, line)
    if len(fields) % 2:
        raise line.error(
            "Expected a coefficient and then whole pairs of qubit and Pauli, as in '0.5 1 X 2 Z', "
            f"but found {excerpt(line.text)}."
        )
    factors = [
        (tokens.position(qubit, line, 1), _NUMBERED_PAULIS.get(p) or tokens.pauli_letter(p, line))
        for qubit, p in zip(fields[::2], fields[1::2], strict=True)
    ]
    return FoundTerm(factors, value, line)
