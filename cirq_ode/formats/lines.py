"""A text's numbered lines, without blanks and comments."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from cirq_ode.formats.errors import FormatError

# A spreadsheet's error value stands where a coefficient was, so it must not pass for a comment.
_HASH = r"#(?!N/A|NAME\?|(?:VALUE|REF|NUM|DIV/0)!)"
_COMMENT_LINE = re.compile(rf"^[^\S\n]*(?:{_HASH}|//|!|%|```).*", re.MULTILINE)
_TRAILING_COMMENT = re.compile(rf"\s(?:{_HASH}|//|!)")


class Line(NamedTuple):
    number: int
    text: str
    offset: int

    def error(self, cause: str) -> FormatError:
        return FormatError(cause, self.number)


def blank_comment_lines(text: str) -> str:
    """Empties each line that holds only a comment, which keeps the others' numbers."""
    return _COMMENT_LINE.sub("", text)


def content_lines(text: str) -> Iterator[Line]:
    """Each line that is not blank, trimmed, and cut before a comment that follows a space."""
    number, previous = 1, 0
    for match in re.finditer(r"\S.*", text):
        number += text.count("\n", previous, match.start())
        previous = match.start()
        yield Line(number, _TRAILING_COMMENT.split(match[0], maxsplit=1)[0].rstrip(), previous)
