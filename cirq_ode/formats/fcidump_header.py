"""The Fortran namelist that opens an FCIDUMP file."""

import re
from collections.abc import Iterator

import attrs

from cirq_ode.formats import tokens
from cirq_ode.formats.errors import excerpt
from cirq_ode.formats.lines import Line
from cirq_ode.hamiltonian.terms import MAX_QUBITS

START = re.compile(r"[&$]\s*FCI\b", re.IGNORECASE)
_END = re.compile(r"/|[&$]\s*END\b|[&$]$", re.IGNORECASE)
_NAME = re.compile(r"\b([A-Z]\w*)\s*=")
_FALSE = re.compile(r"0+|\.?F[A-Z]*\.?")
# An array that wraps has reals alone, or commas.
_INTEGRAL = re.compile(r"[^\s=,]*\d\.\d[^\s=,]*(?:\s+\d+){4}")
# In a namelist, 3*0 is three zeros.
_INTEGERS = re.compile(r"(?:([0-9]{1,5})\*)?([-+]?[0-9]{1,9})")


@attrs.frozen
class Header:
    """Each setting's values as written, in upper case, and the line that errors are blamed on."""

    settings: dict[str, list[str]]
    orbitals: int
    line: Line

    def is_set(self, *names: str) -> bool:
        """Whether any of these flags is true."""
        return any(
            not _FALSE.fullmatch("".join(self.settings[name][:1]))
            for name in names
            if name in self.settings
        )

    def integers(self, name: str) -> list[int]:
        numbers: list[int] = []
        for written in self.settings.get(name, []):
            if not (match := _INTEGERS.fullmatch(written)):
                raise self.line.error(f"{name} holds {excerpt(written)}, which is not an integer.")
            numbers += [int(match[2])] * min(int(match[1] or 1), MAX_QUBITS - len(numbers))
        return numbers


def read(lines: Iterator[Line]) -> Header:
    """Takes the header's lines, and leaves the rows."""
    own = []
    for line in lines:
        own.append(line)
        if _END.search(line.text):
            break
    else:
        raise own[0].error("The header never ends with '/' or '&END'.")
    body, rest = _END.split(" ".join(line.text for line in own), maxsplit=1)
    if rest.strip(" \t,/"):
        raise own[-1].error(f"{excerpt(rest.strip())} follows the end of the header.")
    for line in own[1:]:
        if _INTEGRAL.match(line.text):
            raise line.error("A row of integrals comes before the header's '/' or '&END'.")
    _, *parts = _NAME.split(body.upper())
    settings: dict[str, list[str]] = {}
    declared = set()
    for name, values in zip(parts[::2], parts[1::2], strict=True):
        settings[name] = values.replace(",", " ").split()
        if name == "NORB":
            declared.add("".join(settings[name][:1]))
    if len(declared) != 1:
        raise own[0].error("The header must give NORB one value.")
    orbitals = tokens.whole_number(declared.pop(), own[0], "NORB value")
    if not 0 < orbitals <= MAX_QUBITS:
        raise own[0].error(f"NORB is {orbitals}, outside the limits of 1 and {MAX_QUBITS}.")
    return Header(settings, orbitals, own[0])
