"""Finds where a text's list of Pauli terms starts, and how it is laid out."""

import re
from collections.abc import Sequence

from cirq_ode.formats import labels, pauli_rows, pauli_sums, pauli_tables, pauli_words, titles
from cirq_ode.formats.errors import FormatError, excerpt
from cirq_ode.formats.lines import Line, Lines
from cirq_ode.formats.pauli_terms import first_word
from cirq_ode.formats.pauli_words import CALL, FACTORS, WORD
from cirq_ode.formats.reading import LabelOrder, Reading
from cirq_ode.formats.tokens import NUMBER
from cirq_ode.hamiltonian import Hamiltonian

_WORD, _NUMBER = re.compile(WORD), re.compile(NUMBER)
_OPENING = r"[-+−(\s]*?"
_STARTS_A_SUM = re.compile(
    rf"""(?:{pauli_sums.NAME})?{_OPENING}
    (?: {NUMBER} (?:\s*[-+−*]{_OPENING}{NUMBER}){{0,3}} [-+−(*\s]* {WORD} \s* (?:$|[-+−*@)])
      | {WORD} \s* [-+−] {_OPENING} (?:$|{NUMBER}\s*(?:$|[-+−*(]|{WORD})|{WORD})
      | (?={CALL.pattern}) {WORD} \s* (?:$|[*@)]) )""",
    re.VERBOSE,
)
# What may stand above a sum's first operator: a constant, or the bracket around the whole.
_OPENS_A_SUM = re.compile(rf"(?:{pauli_sums.NAME})?(?:\(|{NUMBER}\s*[-+−]?)")
_QISKIT_TERM = rf"{NUMBER} \* [IXYZ]+"
_QISKIT_SUM = re.compile(rf"{_QISKIT_TERM}(?:\n[-+] {_QISKIT_TERM})+")
# In a sum that is written out, brackets are the mathematician's.
_HAS_A_JOIN = re.compile(r"\*|(?<!\S)[-+−](?!\S)")
_HAS_A_FACTOR = re.compile(rf"^\W*{FACTORS}(?:\W+\S+$|\W.*[\d)]\W*$)|(?<!\w){FACTORS}[\W]*$")


def read(text: str, head: Sequence[Line], reading: Reading) -> Hamiltonian | None:
    """The list that starts among the text's first lines, `head`, or None if none does."""
    for k, line in enumerate(head):
        above, following = list(head[:k]), "".join(after.text for after in head[k + 1 : k + 2])
        lines, header, order = Lines(text, line), None, None
        if mark := pauli_tables.delimiter(head[k:]):
            reading.format = "Pauli table"
            start = _first_row(above, line, mark)
            above, header = _above_a_table(above[:start], mark)
            lines = Lines(text, head[start])
            terms = pauli_tables.written_terms(lines, mark, header, line)
        elif pauli_rows.ROW.fullmatch(line.text):
            reading.format = "Pauli list"
            terms = pauli_rows.one_line_terms(lines)
        elif _is_pair(line.text, following) or _is_pair(following, line.text):
            reading.format = "Pauli list on alternate lines"
            terms = pauli_rows.two_line_terms(lines, bool(_WORD.fullmatch(line.text)))
        elif _STARTS_A_SUM.match(line.text) or (
            following[:1] in ("+", "-", "−") and _STARTS_A_SUM.match(f"{line.text} {following}")
        ):
            while above and _OPENS_A_SUM.fullmatch(above[-1].text):
                lines = Lines(text, above.pop())
            order = _name_the_sum(head[len(above) :], reading)
            terms = pauli_sums.written_terms(lines)
        else:
            continue
        if not mark and not _HAS_A_JOIN.search(text, lines.first.offset):
            reading.warnings += lines.bracket_warnings()
        lines.check_count(2 if "alternate" in reading.format else 1, spare=2)
        word, terms = first_word(terms)
        _check_titles(above, header, word)
        if CALL.match(word):
            return pauli_words.sum_calls(terms, (line.text for line in lines))
        if labels.LABEL.fullmatch(word):
            return labels.sum_labels(terms, reading, order)
        return pauli_words.sum_indexed(terms)
    return None


def _is_pair(word: str, number: str) -> bool:
    return bool(_WORD.fullmatch(word) and _NUMBER.fullmatch(number))


def _first_row(above: Sequence[Line], sample: Line, mark: str) -> int:
    """The place among `above` at which the rows start. Those before `sample` lack a number."""
    first = len(above)
    for k, line in reversed(list(enumerate(above))):
        if pauli_tables.has_an_operator(line, sample, mark):
            first = k
        elif pauli_tables.is_header(line, mark):
            break
    return first


def _above_a_table(above: Sequence[Line], mark: str) -> tuple[list[Line], Line | None]:
    """The titles, as the plain text of their cells, and the header."""
    filled = [line for line in above if any(pauli_tables.cells(line, mark))]
    # A row of units may stand between the header and the data.
    headers = [line for line in filled if pauli_tables.names_the_coefficient(line, mark)]
    headers = headers or [line for line in filled[-1:] if pauli_tables.is_header(line, mark)]
    header = headers[-1] if headers else None
    filled = [line for line in filled if line is not header]
    for line in filled:
        if pauli_tables.has_a_number(line, mark):
            raise _maybe_damaged(line)
    texts = [" ".join(pauli_tables.cells(line, mark)).strip() for line in filled]
    return [line._replace(text=text) for line, text in zip(filled, texts, strict=True)], header


def _name_the_sum(head: Sequence[Line], reading: Reading) -> LabelOrder | None:
    """Notes which library printed the sum, and gives the end of its labels that is qubit 0."""
    text = "\n".join(line.text for line in head)
    if _QISKIT_SUM.fullmatch(re.sub(r"[^\S\n]+", " ", text)):
        reading.format = "Qiskit's printed sum"
        return "right"
    calls = CALL.findall(text)
    if not any(map(pauli_words.is_cirq_call, calls)):
        reading.format = "PennyLane's printed sum" if calls else "Pauli sum"
        return None
    reading.format = "Cirq's printed sum"
    if {len(decimals) for decimals in re.findall(r"\d\.(\d+)", text)} == {3}:
        reading.warnings.append(
            "Cirq prints a sum to three decimals, and leaves out the terms that round to zero. To "
            "keep every digit, save f'{h:.17g}' or cirq.to_json(h)."
        )
    return None


def _check_titles(above: Sequence[Line], header: Line | None, word: str) -> None:
    for line in [*above, *([header] if header else [])]:
        is_title = line is header or titles.could_be_title(line.text)
        if not is_title or _resembles_a_term(line.text, word):
            raise _maybe_damaged(line)


def _maybe_damaged(line: Line) -> FormatError:
    return line.error(f"{excerpt(line.text)} may be a damaged term. {titles.HINT}")


def _resembles_a_term(text: str, word: str) -> bool:
    """Whether a line above the data could be a damaged term of a list that has `word` in it."""
    parts = re.findall(r"[^\s,;:|*\"]+", text)
    if 0 < len(parts) <= 3 and _NUMBER.fullmatch(parts[-1]) and not parts[-1].isdigit():
        return True
    if not labels.LABEL.fullmatch(word):
        return bool(_HAS_A_FACTOR.search(text)) or titles.could_be_constant(text)
    has_number = any(_NUMBER.fullmatch(part) for part in parts)
    for part in parts:
        letters = sum(map(part.upper().count, "IXYZ"))
        is_whole = letters == len(part) == len(word)
        if is_whole and (len(parts) <= 2 or part == parts[-1] or _NUMBER.fullmatch(parts[-1])):
            return True
        if has_number and len(parts) <= 3 and letters >= max(len(part), len(word)) - 1 > 0:
            return True
    return False
