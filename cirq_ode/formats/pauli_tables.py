"""Tables from a spreadsheet: a column of operators, and one or two of coefficients."""

import csv
import re
from collections.abc import Iterator, Sequence

from cirq_ode.formats import tokens
from cirq_ode.formats.errors import FormatError, excerpt
from cirq_ode.formats.lines import Line, Lines
from cirq_ode.formats.pauli_terms import WrittenTerm
from cirq_ode.formats.pauli_words import WORD
from cirq_ode.formats.tokens import NUMBER

_WORD = re.compile(WORD)
_DECIMAL_COMMA = re.compile(r"[-+−]?[0-9]+,[0-9]+(?:[eE][-+]?[0-9]+)?")
_THOUSANDS = re.compile(r"[-+−]?[1-9][0-9]{0,2},[0-9]{3}")
_NUMBER = re.compile(rf"{NUMBER}|{_DECIMAL_COMMA.pattern}")
_ASIDE = re.compile(r"index|idx|id|no\.?|row|term|notes?|comments?|remarks?|description|unnamed: 0")
_COEFFICIENT = re.compile(r"coef\w*|real", re.IGNORECASE)
_IMAGINARY = re.compile(r"imag|(?<![a-z])im(?![a-z])")


def delimiter(head: Sequence[Line]) -> str | None:
    """What separates the cells, if the first of these lines is a table's row of data."""
    for mark in ",;|\t":
        if mark not in head[0].text or not _holds_a_term(cells(head[0], mark)):
            continue
        # Tabs may also stand for spaces, as in a sum or between the factors of one term.
        if mark != "\t" or all(_is_tabular(cells(line, mark)) for line in head):
            return mark
    return None


def cells(line: Line, mark: str) -> list[str]:
    if '"' not in line.text:
        return [cell.strip() for cell in line.text.split(mark)]
    try:
        row = next(csv.reader([line.text], delimiter=mark, skipinitialspace=True))
    except csv.Error as error:
        raise line.error(f"The row is not valid CSV: {error}.") from None
    return [cell.strip() for cell in row]


def is_header(line: Line, mark: str) -> bool:
    names = [name for name in cells(line, mark) if name]
    # pandas numbers the columns that have no names.
    return names == ["0", "1"] or (len(names) > 1 and not any(map(_NUMBER.fullmatch, names)))


def names_the_coefficient(line: Line, mark: str) -> bool:
    return is_header(line, mark) and any(map(_COEFFICIENT.fullmatch, cells(line, mark)))


def has_a_number(line: Line, mark: str) -> bool:
    return any(map(_NUMBER.fullmatch, cells(line, mark)))


def has_an_operator(line: Line, sample: Line, mark: str) -> bool:
    """Whether it has one like that of the row `sample`, and so is no header or title."""
    row, own = cells(sample, mark), cells(line, mark)
    word = next(filter(_WORD.fullmatch, row))
    # Lines come trimmed, so an empty cell before a tab moves the rest.
    places = own if mark == "\t" else own[row.index(word) :][:1]
    return len(own) > 1 and any(
        cell.isalpha() and len(cell) == len(word) if word.isalpha() else not cell.isalpha()
        for cell in filter(_WORD.fullmatch, places)
    )


def written_terms(
    lines: Lines, mark: str, header: Line | None, sample: Line
) -> Iterator[WrittenTerm]:
    """`sample` is a whole row, which shows what each column holds."""

    def row(line: Line) -> list[str]:
        # Lines come trimmed, but a leading tab is an empty cell.
        if mark != "\t":
            return cells(line, mark)
        start = lines.text.rfind("\n", 0, line.offset) + 1
        return [""] * lines.text.count(mark, start, line.offset) + cells(line, mark)

    names = row(header) if header else []
    word, real, imaginary, aside = _columns(row(sample), names, sample)
    known = {word, real, imaginary, *aside}
    number = _Numbers()
    for line in lines:
        found = dict(enumerate(row(line)))
        if not any(found.values()):
            continue
        if line.text.count('"') % 2:
            raise line.error("A quote is never closed. The file may be cut short.")
        if extra := [cell for k, cell in found.items() if cell and k not in known]:
            raise line.error(
                f"{excerpt(extra[0])} is in a column that the first row does not have."
            )
        if not found.get(word):
            raise line.error("The row has no operator. The file may be cut short.")
        if not found.get(real):
            raise line.error("The row's coefficient is empty. Write 0, or delete the row.")
        value = number(found[real], line)
        if imaginary is not None and found.get(imaginary):
            part = number(found[imaginary], line)
            if part and not names:
                raise _unnamed_columns(line)
            value += 1j * part
        yield found[word], value, line
    number.check_commas()


def _holds_a_term(row: Sequence[str]) -> bool:
    return any(map(_WORD.fullmatch, row)) and any(map(_NUMBER.fullmatch, row))


def _is_tabular(row: Sequence[str]) -> bool:
    words = sum(1 for cell in row if _WORD.fullmatch(cell))
    return words == 1 and not {"+", "-", "−", "*", "@"}.intersection(row)


def _columns(
    row: Sequence[str], names: Sequence[str], line: Line
) -> tuple[int, int, int | None, list[int]]:
    """The columns of the operator, the real part and the imaginary part, and those to pass over."""
    name = {k: "" for k, cell in enumerate(row) if cell}
    name |= {k: written.lower() for k, written in enumerate(names) if written}
    word = next(k for k, cell in enumerate(row) if _WORD.fullmatch(cell))
    others = sorted(name.keys() - {word})
    aside = [k for k in others if _ASIDE.fullmatch(name[k]) or (names and not k and not name[k])]
    numbers = [k for k in others if k not in aside]
    if not names and len(numbers) == 2 and (numbers[0] > word or numbers[1] < word):
        return word, numbers[0], numbers[1], []
    imaginary = [k for k in numbers if _IMAGINARY.search(name[k])]
    real = [k for k in numbers if k not in imaginary]
    if len(real) != 1 or len(imaginary) > 1:
        raise _unnamed_columns(line)
    return word, real[0], imaginary[0] if imaginary else None, aside


def _unnamed_columns(line: Line) -> FormatError:
    return line.error(
        f"Cannot tell what each column of {excerpt(line.text)} holds. Give the table a header that "
        "names only these: label, coefficient (or real and imag), index and note. Write decimals "
        "with a point."
    )


class _Numbers:
    """Reads a table's numbers, whose decimal mark is a point or a comma throughout."""

    def __init__(self) -> None:
        self._marks: set[str] = set()
        self._doubt: FormatError | None = None

    def __call__(self, cell: str, line: Line) -> complex:
        if "." in cell:
            self._marks.add(".")
        elif _THOUSANDS.fullmatch(cell):
            self._doubt = self._doubt or line.error(
                f"The comma in {excerpt(cell)} may mark thousands. Write decimals with a point."
            )
        elif "," in cell:
            self._marks.add(",")
        if len(self._marks) > 1:
            raise line.error("The table has both points and commas. Write decimals with a point.")
        is_comma = _DECIMAL_COMMA.fullmatch(cell)
        return tokens.cell(cell.replace(",", ".") if is_comma else cell, line)

    def check_commas(self) -> None:
        if self._doubt and "," not in self._marks:
            raise self._doubt
