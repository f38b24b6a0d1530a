"""Sums as they are printed or typed: `0.5 * ZX`, `0.5 Z0 X1` or `0.5 * (Z(0) @ X(1)) + X(0)`.

A term is a coefficient and then words or bracketed sums, any of which may be missing. Terms are
joined by a sign, or start a line with their coefficient.
"""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from cirq_ode.formats import limits, tokens
from cirq_ode.formats.errors import FormatError, excerpt
from cirq_ode.formats.lines import Line
from cirq_ode.formats.pauli_terms import WrittenTerm
from cirq_ode.formats.pauli_words import WORD
from cirq_ode.formats.tokens import NUMBER

# The name in `H = 0.5 ZX`.
NAME = r"[A-Za-z]\w*\s*=\s*"
_TOKEN = re.compile(rf"\s*(?:(?P<number>{NUMBER})|(?P<word>{WORD})|([-+−*@()])|(?P<other>\S+))")
# Long sums have a whole term on each line, and are read much faster for taking it as one token.
_WHOLE_LINE = re.compile(rf"(?:\+\s*|(-)\s+)?({NUMBER})\s*\*?\s*(\()?({WORD})(?(3)\))\s*(\+)?")
_SIGNS = {"+": 1, "-": -1, "−": -1}
_MAX_DEPTH = 50


def written_terms(lines: Iterable[Line]) -> Iterator[WrittenTerm]:
    parser = _Parser(lines)
    yield from parser.sum(0)
    if parser.kind != "end":
        raise parser.unexpected()


def _tokens(lines: Iterable[Line]) -> Iterator[tuple[str, Any, Line, bool]]:
    """Each token's kind, text and line, and whether it starts that line.

    A token of the kind "term" holds the term itself in place of its text.
    """
    owes_a_plus = False
    for count, line in enumerate(lines):
        if whole := _WHOLE_LINE.fullmatch(line.text):
            minus, number, _, word, plus = whole.groups()
            value = tokens.coefficient(number, line)
            yield "term", (word, -value if minus else value, line), line, True
            owes_a_plus = bool(plus)
            continue
        if owes_a_plus:
            yield "+", "+", line, False
            owes_a_plus = False
        name = None if count else re.match(NAME, line.text)
        starts = True
        for match in _TOKEN.finditer(line.text, name.end() if name else 0):
            text = match[match.lastindex or 0]
            yield match.lastgroup or text, text, line, starts
            starts = False
    if owes_a_plus:
        yield "+", "+", line, False
    yield "end", "", line, True


class _Parser:
    def __init__(self, lines: Iterable[Line]) -> None:
        self._tokens = _tokens(lines)
        self.kind, self.text, self.line, self.starts_line = next(self._tokens)

    def unexpected(self) -> FormatError:
        if self.kind == "end":
            return self.line.error(
                "The sum ends in the middle of a term. The file may be cut short."
            )
        advice = " Write decimals with a point." if re.search(r"\d,\d", self.line.text) else ""
        found = self.line.text if self.kind == "term" else self.text
        return self.line.error(
            f"Expected terms such as '0.5 ZX' or '0.5 Z0 X1', but found {excerpt(found)} in "
            f"{excerpt(self.line.text)}.{advice}"
        )

    def sum(self, depth: int) -> Iterator[WrittenTerm]:
        if depth > _MAX_DEPTH:
            raise self.line.error("The brackets are nested too deeply.")
        is_first, had_word = True, False
        while is_first or self.kind not in ("end", ")"):
            if self.kind == "term":
                yield self._take()
                is_first, had_word = False, True
                continue
            sign, is_joined = 1, is_first
            while self.kind in _SIGNS:
                sign, is_joined = sign * _SIGNS[self._take()], True
            runs_on = not (is_joined or self.starts_line)
            # Cirq prints `X(a)-0.5*Z(b)`. Beside a lone number, such a sign is likelier a column.
            if runs_on and not (had_word and self.text[0] in _SIGNS):
                raise self.unexpected()
            if not is_joined and self.kind == "word":
                raise self.line.error(
                    f"{excerpt(self.text)} has no coefficient, or no '+' before it."
                )
            if not is_joined and self.kind != "number":
                raise self.unexpected()
            terms = self._term(sign, depth)
            is_first, had_word = False, bool(terms[0][0])
            if runs_on and not had_word:
                raise terms[0][2].error("A number follows the term, with no operator of its own.")
            yield from terms

    def _take(self) -> Any:
        text = self.text
        self.kind, self.text, self.line, self.starts_line = next(self._tokens)
        return text

    def _term(self, sign: int, depth: int) -> list[WrittenTerm]:
        line = self.line
        if self.kind == "term":
            word, value, _ = self._take()
            return [(word, sign * value, line)]
        if self.kind == "number":
            terms: list[WrittenTerm] = [("", sign * tokens.coefficient(self._take(), line), line)]
        else:
            terms = self._times([("", sign, line)], depth)
        while True:
            if self.kind in ("*", "@"):
                self._take()
            elif self.starts_line or self.kind not in ("word", "(", "other"):
                return terms
            terms = self._times(terms, depth)

    def _times(self, terms: list[WrittenTerm], depth: int) -> list[WrittenTerm]:
        """`terms`, multiplied by the word or the bracketed sum that comes next."""
        if self.kind == "word":
            word = self._take()
            return [(f"{own} {word}".lstrip(), value, line) for own, value, line in terms]
        if self.kind != "(":
            raise self.unexpected()
        self._take()
        products: list[WrittenTerm] = []
        for word, scale, line in self.sum(depth + 1):
            products += [(f"{own} {word}".strip(), value * scale, line) for own, value, _ in terms]
            limits.check_terms(len(products))
        if self.kind != ")":
            raise self.unexpected()
        self._take()
        return products
