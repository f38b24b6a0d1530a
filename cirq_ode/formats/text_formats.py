"""Recognises a text's format from its first line of data."""

import itertools
import re

from cirq_ode.formats import (
    cirq_json,
    fcidump,
    json_values,
    limits,
    openfermion_text,
    pauli_json,
    pmrqmc,
    titles,
)
from cirq_ode.formats.errors import FormatError
from cirq_ode.formats.lines import Line, blank_comment_lines, content_lines
from cirq_ode.hamiltonian import Hamiltonian

_KNOWN = "OpenFermion text, PMRQMC text, FCIDUMP, Qiskit, HamLib or Cirq JSON, or HDF5"
_MAX_TITLES = 100
_JSON_START = re.compile(r'\{|\[\s*(?:$|[\[{"]|\]$)')


def read(text: str) -> Hamiltonian:
    text = blank_comment_lines(text)
    headings, first = _first_data_line(text)
    if _JSON_START.match(first.text):
        line_start = text.rfind("\n", 0, first.offset) + 1
        root = json_values.parse("\n" * (first.number - 1) + text[line_start:])
        return cirq_json.read(root) if cirq_json.is_cirq_object(root) else pauli_json.read(root)

    _check_size(text, first)
    lines = list(content_lines(text))[len(headings) :]
    if fcidump.HEADER.match(first.text):
        return fcidump.read(lines)
    has_header = openfermion_text.HEADER.fullmatch(first.text)
    is_zero = len(lines) == 1 and first.text == "0" and not headings
    try:
        if has_header or is_zero or any("[" in line.text for line in lines[:2]):
            return openfermion_text.read(lines, headings)
        return pmrqmc.read(lines, headings)
    except FormatError as error:
        if error.line != first.number or has_header or not titles.has_a_word(first.text):
            raise
        advice = f"{titles.HINT} The formats read are {_KNOWN}."
        raise first.error(f"{error.cause} {advice}") from None


def _first_data_line(text: str) -> tuple[list[Line], Line]:
    headings: list[Line] = []
    for line in itertools.islice(content_lines(text), _MAX_TITLES + 1):
        if openfermion_text.HEADER.fullmatch(line.text) or not titles.could_be_title(line.text):
            return headings, line
        headings.append(line)
    if not headings:
        raise FormatError("The file is empty, or holds only comments.")
    raise headings[0].error(f"No Hamiltonian was recognised. The formats read are {_KNOWN}.")


def _check_size(text: str, first: Line) -> None:
    """Counts terms without parsing them, so that a file past the limit is refused at once."""
    rows = re.compile(r"\S.*").finditer(text, first.offset)
    limits.check_terms(sum(1 for _ in itertools.islice(rows, limits.MAX_TERMS + 1)))
    limits.check_terms(text.count("[", first.offset))
