"""Tells a title above the data from a damaged first line of data, which must not be skipped."""

import re
from collections.abc import Iterable

from cirq_ode.formats.errors import excerpt
from cirq_ode.formats.lines import Line

HINT = "If this line is a title, start it with #."

_STARTS_LIKE_DATA = re.compile(r"""(?![1-4]-?[Dd]\s+[A-Za-z]{3})[-+−(.\s]{0,3}\d|["'\[{&$#]""")
_HOLDS_A_TERM = re.compile(
    r"""
    [\s\])]\+$                                # OpenFermion's joining plus
    | \[\s*(?:\]|[XYZxyz]\d|\d+[\^\s\]])      # its factors, from either end
    | [\s\[][XYZxyz]?\d+\^?\s*\]
    | \s\d+\s+[XYZxyz0-3]$ | \s\d+\s+[XYZ]\s  # a PMRQMC factor
    """,
    re.VERBOSE,
)
# An underline, or the empty row that a spreadsheet leaves below a title.
_RULE = re.compile(r'[-=*_~]{3,}|[,;]+|""')
_NOT_A_WORD = re.compile(r"nan|inf|infinity|none|null|[ixyz]+", re.IGNORECASE)
_NAMED_NUMBER = re.compile(r"\w+[\s=:]+[-+]?\d*\.\d\S*")


def could_be_title(text: str) -> bool:
    if _RULE.fullmatch(text):
        return True
    if _STARTS_LIKE_DATA.match(text) or _HOLDS_A_TERM.search(text):
        return False
    return any(character.isalpha() for character in text)


def could_be_constant(text: str) -> bool:
    """Whether a would-be title might be a damaged lone number, such as `O.5` or `shift 0.5`."""
    if _RULE.fullmatch(text):
        return False
    if _NAMED_NUMBER.fullmatch(text) or (len(text.split()) == 1 and re.search(r"\d", text)):
        return True
    return not has_a_word(text)


def check_above_numbers(headings: Iterable[Line]) -> None:
    for title in headings:
        if could_be_constant(title.text):
            raise title.error(f"{excerpt(title.text)} may be a damaged term. {HINT}")


def has_a_word(text: str) -> bool:
    return not all(_NOT_A_WORD.fullmatch(word) for word in re.findall(r"[^\W\d_]{3,}", text))
