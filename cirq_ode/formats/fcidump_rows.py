"""An FCIDUMP file's rows, `value p q r s`, in the blocks that rows with indices 0 0 0 0 close."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from cirq_ode.formats import tokens
from cirq_ode.formats.errors import FormatError, excerpt
from cirq_ode.formats.lines import Line

_BRACKETED = re.compile(r"\(([^(),]*),([^(),]*)\)")


class IntegralRow(NamedTuple):
    """An integral. Its orbitals count from 0: two for one electron, and four for two."""

    orbitals: tuple[int, ...]
    value: complex
    line: int

    def error(self, cause: str) -> FormatError:
        return FormatError(cause, self.line)


class Rows(NamedTuple):
    """`blocks[k]` holds the rows between `constants[k - 1]` and `constants[k]`."""

    blocks: list[list[IntegralRow]]
    constants: list[IntegralRow]
    written_as_complex: bool


def read(lines: Iterable[Line]) -> Rows:
    blocks: list[list[IntegralRow]] = [[]]
    constants = []
    has_two_columns, written_as_complex = None, False
    for line in lines:
        if pair := _BRACKETED.match(line.text):
            parts, fields = list(pair.groups()), line.text[pair.end() :].split()
        else:
            fields = line.text.split()
            if has_two_columns is None:
                has_two_columns = len(fields) == 6 and not re.fullmatch("[1-9][0-9]*", fields[1])
            count = 2 if has_two_columns and fields[1:] != ["0"] * 4 else 1
            parts, fields = fields[:count], fields[count:]
        if len(fields) != 4:
            raise line.error(f"Expected a value and four indices, but found {excerpt(line.text)}.")
        p, q, r, s = (tokens.whole_number(field, line, "orbital index") for field in fields)
        value = tokens.coefficient(parts[0], line)
        if len(parts) == 2:
            value += 1j * tokens.coefficient(parts[1], line)
        written_as_complex |= len(parts) == 2 or "j" in parts[0].lower()
        if p and q and r and s:
            blocks[-1].append(IntegralRow((p - 1, q - 1, r - 1, s - 1), value, line.number))
        elif p and q and not (r or s):
            blocks[-1].append(IntegralRow((p - 1, q - 1), value, line.number))
        elif q or r or s:
            raise line.error(f"The indices {p} {q} {r} {s} name no integral.")
        elif not p:  # With p alone, the row is an orbital energy, which is no part of H.
            constants.append(IntegralRow((), value, line.number))
            blocks.append([])
    return Rows(blocks, constants, written_as_complex)
