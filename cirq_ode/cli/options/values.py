"""Reads the values of options."""

import argparse
import ast
from collections.abc import Sequence
from typing import Any


def _literal(text: str) -> Any:
    """A Python literal, or else the text itself."""
    try:
        return ast.literal_eval(text.strip())
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return text.strip()


def _assignment(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not (name.strip() and equals):
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    return name.strip().replace("-", "_"), _literal(value)


def by_name(flag: str, pairs: Sequence[tuple[str, Any]]) -> dict[str, Any]:
    names = [name for name, _ in pairs]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"{flag} {repeated[0]} is given twice.")
    return dict(pairs)


def listed_values(text: str) -> list[Any]:
    values = _literal(f"[{text}]")
    if not isinstance(values, list):
        raise argparse.ArgumentTypeError(f"expected values such as 1,2,4, not {text!r}")
    return values


def listed_names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected an integer of at least 1, not {text!r}")
    return int(text)


def add_assignments(group: Any, flag: str, text: str) -> None:
    group.add_argument(
        flag,
        action="append",
        default=[],
        type=_assignment,
        metavar="NAME=VALUE",
        help=f"{text}; repeatable",
    )
