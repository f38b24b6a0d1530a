"""Printed Python lists and dictionaries of Pauli terms, respelled as JSON on the same lines."""

import re
from collections.abc import Iterator

from cirq_ode.formats import json_values, pauli_json
from cirq_ode.formats.json_values import JsonValue
from cirq_ode.formats.labels import sum_labels
from cirq_ode.formats.pauli_terms import WrittenTerm
from cirq_ode.formats.reading import Reading
from cirq_ode.formats.tokens import BRACKETED, NUMBER
from cirq_ode.hamiltonian import Hamiltonian

_QUOTED = r"""['"][IXYZixyz]*['"]"""
# Matched against the text from its first line of data on. JSON itself never matches.
START = re.compile(
    rf"""SparsePauliOp(?:\.from_list)?\(\s*(?:\[|$)
    | (?:\[\s*)? \(\s* (?:{NUMBER}\s*,\s*)? {_QUOTED}
    | (?:\[\s*\[|\{{)\s* (?:' | {_QUOTED}\s*[:,]\s*(?:\(|np\.))""",
    re.VERBOSE,
)
_TOKEN = re.compile(
    rf"""['"](?P<string>[^'"\\\n]*)['"] | (?P<number>{NUMBER}) | ,(?=\s*(?:[\])}}]|\Z))
    | SparsePauliOp(?:\.from_list)? | coeffs= | [()]""",
    re.VERBOSE,
)
# Pairs that were printed one a line have no commas between them.
_NEXT_PAIR = re.compile(r"\s*\(")


def read(text: str, reading: Reading) -> Hamiltonian:
    start = text.lstrip()[:20]
    respelled = _TOKEN.sub(_as_json, text)
    root = json_values.parse(f"[{respelled}]" if start[0] == "(" else respelled, "Python literal")
    if start.startswith("SparsePauliOp("):
        reading.format = "Qiskit's printed SparsePauliOp"
        reading.warnings.append(
            "Qiskit prints a SparsePauliOp to eight digits. To keep every digit, save to_list()."
        )
        return sum_labels(_columns(root), reading, "right")
    if start.startswith("SparsePauliOp") and len(arguments := root.elements()) == 1:
        root = arguments[0]
    reading.format = "Python dictionary" if root.is_object else "Python list"
    # A list of pairs is what Qiskit's to_list() gives. A dictionary could be anyone's.
    return pauli_json.read_terms(root, reading, None if root.is_object else "right")


def _as_json(token: re.Match[str]) -> str:
    if token["number"] and re.fullmatch(BRACKETED, token[0]):
        return f'"{token[0][1:-1]}"'
    if token.lastgroup:
        # As strings, numbers may be complex.
        return f'"{token[token.lastgroup]}"'
    if token[0] == ")":
        return "]," if _NEXT_PAIR.match(token.string, token.end()) else "]"
    return "[" if token[0] == "(" else ""


def _columns(root: JsonValue) -> Iterator[WrittenTerm]:
    words, numbers = (column.elements() for column in root.pair())
    if not words or len(words) != len(numbers):
        raise root.error(f"There are {len(words)} labels and {len(numbers)} coefficients.")
    for word, number in zip(words, numbers, strict=True):
        yield word.string(), number.number(), word
