"""A word is a term's operator: a label such as `ZX`, or factors that name their own qubits.

A factor is indexed, as in `Z0` and `Z_0`, or a call, as in PennyLane's `Z(0)` and Cirq's `Z(q(0))`.
"""

import functools
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import cirq

from cirq_ode.formats import tokens
from cirq_ode.formats.errors import NOWHERE, FormatError, excerpt
from cirq_ode.formats.pauli_terms import FoundTerm, WrittenTerm, sum_terms
from cirq_ode.hamiltonian import Hamiltonian

_CALL = r"(?:Identity|I|(?:Pauli)?[XYZ])\([^()]*+(?:\([^()]*+\)[^()]*+)*+\)"
_FACTOR = rf"(?:[IXYZixyz]_?[0-9]++|{_CALL})"
# Patterns for the readers of lists to build on.
FACTORS = rf"{_FACTOR}(?:[\s*@]*+{_FACTOR})*+"
WORD = rf"(?:{FACTORS}|[IXYZixyz]++)(?![\w(.])"

CALL = re.compile(_CALL)
_ONE_FACTOR = re.compile(_FACTOR)
_EACH_FACTOR = re.compile(rf"{_FACTOR}|[^\s*@]+")
_WIRES = re.compile(r"(?:wires=)?\[(.*)\]")
_GRID = re.compile(r"q?\((-?[0-9]{1,9}),\s*(-?[0-9]{1,9})\)")
_LINE = re.compile(r"(?:q\()?(-?[0-9]{1,18})\)?")
_NAME = re.compile(r"'([^']+)'|\"([^\"]+)\"|(\w[\w.\[\]-]*)")


def sum_indexed(terms: Iterable[WrittenTerm]) -> Hamiltonian:
    def factors(written: str) -> list[tuple[int, str]]:
        return [tokens.pauli_factor(written.replace("_", ""))]

    return sum_terms(_found(terms, factors))


def sum_calls(terms: Iterable[WrittenTerm], texts: Iterable[str]) -> Hamiltonian:
    """`texts` are the lines that hold the terms, from which the qubits are gathered first."""
    calls = dict.fromkeys(call for text in texts for call in CALL.findall(text))
    named = list(dict.fromkeys(qubit for call in calls for qubit in _qubits(call) or ()))
    wires = {q: q.x for q in named if isinstance(q, cirq.LineQubit) and q.x >= 0}
    from_cirq = any(map(is_cirq_call, calls))
    # As in memory: Cirq's qubits are sorted, and PennyLane's numbered wires are positions.
    register = sorted(named) if from_cirq else None if len(wires) == len(named) else named
    position: dict[Any, int] = wires if register is None else {q: k for k, q in enumerate(register)}

    def factors(call: str) -> list[tuple[int, str]]:
        letter, qubits = call.removeprefix("Pauli")[0], _qubits(call)
        if qubits is None or (letter != "I" and len(qubits) != 1):
            raise FormatError(f"{excerpt(call)} is not a Pauli on one qubit, such as X(0).")
        return [(tokens.position(str(position[qubit]), NOWHERE), letter) for qubit in qubits]

    return sum_terms(_found(terms, factors), register)


def is_cirq_call(call: str) -> bool:
    """Cirq prints `X(q(0))` and `X(a)`, where PennyLane prints `X(0)` and `X('a')`."""
    return bool(re.match(r"[XYZ]\((?!wires=)[^\d'\"\[-]", call))


def _qubits(call: str) -> list[cirq.Qid] | None:
    """The qubits that a call names, or None if it is no call or they cannot be read."""
    if not CALL.fullmatch(call):
        return None
    argument = call[call.index("(") + 1 : -1].strip()
    wires = listed[1].split(",") if (listed := _WIRES.fullmatch(argument)) else [argument]
    qubits: list[cirq.Qid] = []
    for wire in filter(None, map(str.strip, wires)):
        if grid := _GRID.fullmatch(wire):
            qubits.append(cirq.GridQubit(int(grid[1]), int(grid[2])))
        elif line := _LINE.fullmatch(wire):
            qubits.append(cirq.LineQubit(int(line[1])))
        elif name := _NAME.fullmatch(wire):
            qubits.append(cirq.NamedQubit(name[1] or name[2] or name[3]))
        else:
            return None
    return qubits


def _found(
    terms: Iterable[WrittenTerm], read_factor: Callable[[str], list[tuple[int, str]]]
) -> Iterator[FoundTerm]:
    @functools.cache
    def read_once(written: str) -> list[tuple[int, str]]:
        if not _ONE_FACTOR.fullmatch(written):
            raise FormatError(f"{excerpt(written)} is not a Pauli factor such as X0 or X(0).")
        return read_factor(written)

    for word, value, place in terms:
        factors: list[tuple[int, str]] = []
        try:
            for written in () if word in ("I", "i") else _EACH_FACTOR.findall(word):
                factors += read_once(written)
        except FormatError as error:
            raise place.error(error.cause) from None
        yield factors, value, place
