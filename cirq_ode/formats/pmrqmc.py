"""PMRQMC's text: one `J q1 P1 q2 P2 ...` a line, with qubits counted from 1."""

import re
from collections.abc import Iterator, Sequence

from cirq_ode.formats import number_rows, titles, tokens
from cirq_ode.formats.errors import KNOWN_FORMATS, FormatError, excerpt
from cirq_ode.formats.lines import Line, Lines
from cirq_ode.formats.pauli_terms import FoundTerm, sum_terms
from cirq_ode.formats.reading import Reading
from cirq_ode.hamiltonian import Hamiltonian

TERM = re.compile(r"[^\sA-Za-z]\S*(?:\s+[0-9]+\s+[0-3IXYZixyz])+")
# A line that was meant as a term, and is better served by its own error than by a list of formats.
ROUGH_TERM = re.compile(r"[-+−(.]*[0-9]\S*\s+[0-9]+\s+(?:[A-Za-z]|[0-3])(?:\s|$)")
_NUMBERED_PAULIS = dict(zip("0123", "IXYZ", strict=True))


def read(lines: Lines, headings: Sequence[Line], reading: Reading) -> Hamiltonian:
    reading.format = "PMRQMC text"
    titles.check_above_numbers(headings)
    lines.check_count()
    h = sum_terms(_terms(lines))
    reading.warnings += lines.bracket_warnings()
    if reading.numbers == "pmrqmc":
        reading.used.add("numbers")
    elif others := number_rows.other_readings(lines):
        line = next(line for line in lines if _term(line)[0])
        factors = " ".join(f"{letter}{qubit}" for qubit, letter in _term(line)[0])
        reading.warnings.append(
            f"The file holds only numbers. They were read as PMRQMC text, in which "
            f"{excerpt(line.text)} is {line.text.split()[0]} {factors}. They could also be "
            f'{", or ".join(others)}. To settle it, pass numbers="pmrqmc" (--numbers).'
        )
    return h


def _terms(lines: Lines) -> Iterator[FoundTerm]:
    acts_on_a_qubit = False
    for term in map(_term, lines):
        acts_on_a_qubit |= bool(term[0])
        yield term
    if not acts_on_a_qubit:
        raise FormatError(
            f"The file holds only numbers, with no term that acts on a qubit. {KNOWN_FORMATS}"
        )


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
    return factors, value, line
