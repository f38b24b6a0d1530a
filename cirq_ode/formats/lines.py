"""A text's numbered lines, without blanks and comments."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from cirq_ode._support.progress import tracked
from cirq_ode.formats import limits, tokens
from cirq_ode.formats.errors import FormatError

# A spreadsheet's error value stands where a coefficient was, so it must not pass for a comment.
_HASH = r"#(?!N/A|NAME\?|(?:VALUE|REF|NUM|DIV/0)!)"
_COMMENT_LINE = re.compile(rf"^[^\S\n]*(?:{_HASH}|//|!|%|```).*", re.MULTILINE)
_TRAILING_COMMENT = re.compile(rf"\s(?:{_HASH}|//|!)")
_BRACKETED_FIELD = re.compile(rf"(?<![^\s:=]){tokens.BRACKETED}(?![^\s,])")
_CONTENT = re.compile(r"\S.*")


class Line(NamedTuple):
    number: int
    text: str
    offset: int

    def error(self, cause: str) -> FormatError:
        return FormatError(cause, self.number)


class Lines:
    """The lines of `text` from `first` on. They are split anew on each pass, and never all held."""

    def __init__(self, text: str, first: Line) -> None:
        self.text, self.first = text, first

    def __iter__(self) -> Iterator[Line]:
        total = self.text.count("\n", self.first.offset) + 1
        return iter(tracked(self._lines(), "lines", total))

    def head(self, count: int) -> list[Line]:
        return list(itertools.islice(self._lines(), count))

    def check_count(self, lines_per_term: int = 1, spare: int = 0) -> None:
        """Counts terms without parsing them, so that a file past the limit is refused at once."""
        most = lines_per_term * (limits.MAX_TERMS + 1) + spare
        if self.text.count("\n", self.first.offset) >= limits.MAX_TERMS:
            rows = itertools.islice(_CONTENT.finditer(self.text, self.first.offset), most)
            limits.check_terms((sum(1 for _ in rows) - spare) // lines_per_term)

    def bracket_warnings(self) -> list[str]:
        """For columns that are set apart by spaces, and so may or may not be a spreadsheet's."""
        if not _BRACKETED_FIELD.search(self.text, self.first.offset):
            return []
        found = ((line, _BRACKETED_FIELD.search(line.text)) for line in self._lines())
        doubts = (
            f"On line {line.number}, {tokens.bracket_doubt(match[0])} It was read as positive."
            for line, match in found
            if match
        )
        return list(itertools.islice(doubts, 1))

    def _lines(self) -> Iterator[Line]:
        return content_lines(self.text, self.first.offset, self.first.number)


def blank_comment_lines(text: str) -> str:
    """Empties each line that holds only a comment, which keeps the others' numbers."""
    return _COMMENT_LINE.sub("", text)


def content_lines(text: str, offset: int = 0, number: int = 1) -> Iterator[Line]:
    """Each line that is not blank, trimmed, and cut before a comment that follows a space."""
    for match in _CONTENT.finditer(text, offset):
        start, content = match.start(), match[0]
        number += text.count("\n", offset, start)
        offset = start
        if "#" in content or "/" in content or "!" in content:
            content = _TRAILING_COMMENT.split(content, maxsplit=1)[0]
        yield Line(number, content.rstrip(), offset)
