"""FCIDUMP: a Fortran namelist, then rows `value i j k l` of integrals in chemists' order."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import TypeVar

from cirq_ode.formats import tokens
from cirq_ode.formats.errors import excerpt
from cirq_ode.formats.integrals import (
    ONE_BODY_TOLERANCE,
    TWO_BODY_TOLERANCE,
    Pair,
    check_integral_count,
    molecular_hamiltonian,
)
from cirq_ode.formats.lines import Line
from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.hamiltonian.conversions import MAX_QUBITS

HEADER = re.compile(r"[&$]\s*FCI\b", re.IGNORECASE)
_HEADER_END = re.compile(r"/|[&$]\s*END\b|[&$]$", re.IGNORECASE)
_SETTING = re.compile(r"\b([A-Z]\w*)\s*=\s*([^\s,]*)")
_UNSUPPORTED_FLAGS = {"UHF": "unrestricted", "IUHF": "unrestricted", "TREL": "relativistic"}
_ANGULAR_MOMENTA = re.compile(r"\bSYMLZ\s*=([-+*,\d\s]*)")
_FALSE = re.compile(r"0+|\.?F[A-Z]*\.?")

_Key = TypeVar("_Key")
_Row = tuple[float, Line]


def read(lines: Sequence[Line]) -> Hamiltonian:
    orbitals, header_length = _header(lines)
    core = None
    one_body: dict[Pair, list[_Row]] = defaultdict(list)
    two_body: dict[tuple[Pair, Pair], list[_Row]] = defaultdict(list)
    for line in lines[header_length:]:
        value, (p, q, r, s) = _row(line, orbitals)
        if p and q and r and s:
            left, right = sorted([_pair(p, q), _pair(r, s)])
            check_integral_count(len(two_body))
            two_body[left, right].append((value, line))
        elif p and q and not (r or s):
            one_body[_pair(p, q)].append((value, line))
        elif q or r or s:
            raise line.error(f"The indices {p} {q} {r} {s} name no integral.")
        elif not p:  # With p alone, the row is an orbital energy, which is no part of H.
            if core is not None:
                raise line.error(
                    "A second row with indices 0 0 0 0. Unrestricted files separate their spin "
                    "blocks this way, and they are not read."
                )
            core = value
    if core is None:
        # Writers put this row last, so it is the only sign that the file is whole.
        raise lines[-1].error(
            "The core energy's row is missing, so the file may be cut short. If it is whole, add "
            "the row '0.0 0 0 0 0'."
        )
    return molecular_hamiltonian(
        orbitals, core, _agreed(one_body, ONE_BODY_TOLERANCE), _agreed(two_body, TWO_BODY_TOLERANCE)
    )


def _header(lines: Sequence[Line]) -> tuple[int, int]:
    """NORB, and how many of `lines` the header takes."""
    ends = (k for k, line in enumerate(lines) if _HEADER_END.search(line.text))
    if (last := next(ends, None)) is None:
        raise lines[0].error("The header never ends with '/' or '&END'.")
    body, rest = _HEADER_END.split(" ".join(line.text for line in lines[: last + 1]), maxsplit=1)
    if rest.strip(" \t,/"):
        raise lines[last].error(f"{excerpt(rest.strip())} follows the end of the header.")
    for line in lines[1 : last + 1]:
        if "=" not in line.text and re.search(r"\d\.\d", line.text):
            raise line.error("A row of integrals comes before the header's '/' or '&END'.")
    settings = _SETTING.findall(body.upper())
    for name, value in settings:
        if name in _UNSUPPORTED_FLAGS and not _FALSE.fullmatch(value):
            raise lines[0].error(
                f"The header sets {name}, but {_UNSUPPORTED_FLAGS[name]} integrals are not read."
            )
    _check_real_orbitals(body.upper(), lines[0])
    declared = {value for name, value in settings if name == "NORB"}
    if len(declared) != 1:
        raise lines[0].error("The header must give NORB one value.")
    orbitals = tokens.whole_number(declared.pop(), lines[0], "NORB value")
    if not 0 < 2 * orbitals <= MAX_QUBITS:
        raise lines[0].error(f"NORB is {orbitals}, outside the limits of 1 and {MAX_QUBITS // 2}.")
    return orbitals, last + 1


def _check_real_orbitals(header: str, line: Line) -> None:
    """Eigenstates of Lz give real rows in which (pq|rs) is not (qp|rs), and zeros are left out."""
    for listed in _ANGULAR_MOMENTA.findall(header):
        # In a namelist, 3*0 is three zeros.
        if re.search("[1-9]", re.sub(r"\d+\*", "", listed)):
            raise line.error(
                "SYMLZ is not all zero, so the orbitals are complex, and those are not read."
            )


def _row(line: Line, orbitals: int) -> tuple[float, list[int]]:
    written, *fields = line.text.split()
    if written.startswith("(") or written[-1] in "jJ":
        raise line.error("Complex integrals are not read.")
    if len(fields) != 4:
        raise line.error(f"Expected a value and four indices, but found {excerpt(line.text)}.")
    indices = [tokens.whole_number(field, line, "orbital index") for field in fields]
    if max(indices) > orbitals:
        raise line.error(
            f"The orbital index {max(indices)} is above NORB = {orbitals}. Unrestricted files "
            "number their beta orbitals this way, and they are not read."
        )
    return tokens.coefficient(written, line).real, indices


def _pair(p: int, q: int) -> Pair:
    return min(p, q) - 1, max(p, q) - 1


def _agreed(classes: dict[_Key, list[_Row]], tolerance: float) -> dict[_Key, float]:
    """One value for each symmetry class. Some writers list a class more than once."""
    largest = max((abs(value) for rows in classes.values() for value, _ in rows), default=0.0)
    values = {}
    for key, rows in classes.items():
        (low, _), (high, _) = extremes = min(rows), max(rows)
        if high - low > tolerance * largest:
            (first, earlier), (second, later) = sorted(extremes, key=lambda row: row[1].number)
            raise later.error(
                f"The value {second} conflicts with {first} on line {earlier.number}, which "
                "symmetry makes the same integral."
            )
        if middle := low + (high - low) / 2:
            values[key] = middle
    return values
