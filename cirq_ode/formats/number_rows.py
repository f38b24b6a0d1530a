"""Rows of numbers alone, which do not show their own format: PMRQMC's, QuEST's or a matrix's."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from cirq_ode.formats import arrays, labels, pauli_tables, titles, tokens
from cirq_ode.formats.errors import excerpt
from cirq_ode.formats.lines import Line, Lines
from cirq_ode.formats.pauli_terms import WrittenTerm
from cirq_ode.formats.reading import Reading
from cirq_ode.hamiltonian import Hamiltonian

_ROW = re.compile(r'[-+−(."\s]*[0-9][-+−().,;"0-9deijDEJ\s]*')
ADVICE = (
    'Numbers alone are taken for PMRQMC text. Pass numbers="quest" for QuEST\'s rows, or '
    'numbers="matrix" for a matrix\'s (--numbers).'
)

_CODES = re.compile(r"([0-3]+)|([0-3])\.0*(?:[eE][-+]?0+)?")
_LETTERS = str.maketrans("0123", "IXYZ")


def are_numbers(lines: Sequence[Line]) -> list[bool]:
    return [bool(_ROW.fullmatch(line.text)) for line in lines]


def read(lines: Lines, headings: Sequence[Line], reading: Reading) -> Hamiltonian:
    """As the format that `reading.numbers` names, which is not PMRQMC's."""
    reading.used.add("numbers")
    titles.check_above_numbers(headings)
    lines.check_count()
    if reading.numbers == "quest":
        reading.format = "QuEST text"
        # QuEST 3 has qubit 0 on the left, and QuEST 4 on the right.
        return labels.sum_labels(_quest_terms(lines), reading, None)
    reading.format = "a matrix as text"
    return arrays.from_matrix(_matrix(lines))


def _rows(lines: Lines) -> Iterator[tuple[Line, list[str]]]:
    first = lines.first.text
    mark = next((mark for mark in (";\t," if '"' in first else ";,") if mark in first), None)
    for line in lines:
        cells = pauli_tables.cells(line, mark) if mark else line.text.split()
        # A spreadsheet may leave empty rows, and empty cells after the last.
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield line, cells


def _quest_terms(lines: Lines) -> Iterator[WrittenTerm]:
    for line, (written, *cells) in _rows(lines):
        codes = [*map(_CODES.fullmatch, cells)]
        if not codes or not all(codes):
            raise line.error(
                "Expected a coefficient and then 0, 1, 2 or 3 for each qubit, as in '0.5 1 0 3', "
                f"but found {excerpt(line.text)}."
            )
        label = "".join(code[1] or code[2] for code in codes if code)
        yield label.translate(_LETTERS), tokens.cell(written, line), line


def _matrix(lines: Lines) -> np.ndarray:
    rows: list[np.ndarray] = []
    for line, cells in _rows(lines):
        if rows and len(cells) != len(rows[0]):
            raise line.error(f"The row has {len(cells)} entries, and the first has {len(rows[0])}.")
        rows.append(np.array([tokens.cell(cell, line) for cell in cells]))
    return np.array(rows)


def other_readings(lines: Lines) -> list[str]:
    """What else the rows of a valid PMRQMC file could be."""
    widths, are_codes = set(), True
    for line in lines:
        _, *fields = line.text.split()
        if not all(map(str.isdigit, fields)):
            return []
        widths.add(len(fields))
        are_codes &= all(len(field) == 1 and field < "4" for field in fields)
    # A line with one number may be a count of the rows.
    fits = {
        'QuEST\'s rows, with a Pauli for each qubit (numbers="quest")': are_codes,
        "a graph's edges, or a matrix's entries (which need their %%MatrixMarket line)": (
            widths <= {0, 2}
        ),
    }
    return [name for name, could in fits.items() if could and len(widths - {0}) == 1]
