"""Lists with a fixed place for each part: `ZX 0.5` on one line, or `ZX` and `0.5` on two."""

import re
from collections.abc import Iterable, Iterator

from cirq_ode.formats import tokens
from cirq_ode.formats.errors import excerpt
from cirq_ode.formats.lines import Line
from cirq_ode.formats.pauli_terms import WrittenTerm
from cirq_ode.formats.pauli_words import WORD
from cirq_ode.formats.tokens import NUMBER

# A last zero is an imaginary part. Any other number there could be a qubit's index.
ROW = re.compile(rf"({WORD})(?:\s*[:=]\s*|\s+)({NUMBER})(?:\s+[-+]?0(?:\.0*)?(?:[eE][-+]?0+)?)?,?")


def one_line_terms(lines: Iterable[Line]) -> Iterator[WrittenTerm]:
    for line in lines:
        if not (row := ROW.fullmatch(line.text)):
            advice = " Write decimals with a point." if re.search(r"\d,\d", line.text) else ""
            raise line.error(
                "Expected an operator and then its coefficient, as in 'ZX 0.5', but found "
                f"{excerpt(line.text)}.{advice}"
            )
        yield row[1], tokens.coefficient(row[2], line), line


def two_line_terms(lines: Iterable[Line], word_first: bool) -> Iterator[WrittenTerm]:
    rest = iter(lines)
    for first in rest:
        if (second := next(rest, None)) is None:
            raise first.error("The term's second line is missing. The file may be cut short.")
        word, number = (first, second) if word_first else (second, first)
        yield word.text, tokens.coefficient(number.text, number), word
