"""Numbers, qubit indices and Pauli factors as files spell them."""

import cmath
import functools
import re

from cirq_ode.formats.errors import NOWHERE, FormatError, Place, excerpt
from cirq_ode.hamiltonian.terms import MAX_QUBITS

_UNSIGNED = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_NUMBER = re.compile(rf"[-+]?{_UNSIGNED}(?:j|[-+]{_UNSIGNED}j)?")
# Fortran leaves out the exponent's letter when the exponent has three digits.
_BARE_EXPONENT = re.compile(r"([-+]?[0-9]*\.[0-9]+)([-+][0-9]{3})")
_PLAIN = re.compile(r"\(?[-+.0-9e]*[0-9]j?\)?")
_SPACED_SIGN = re.compile(r" ?([-+]) ?")
_SPELLINGS = str.maketrans({"d": "e", "−": "-"})
_NUMPY = r"np\.(?:float|complex)[0-9]+"
_NUMPY_SCALAR = re.compile(rf"{_NUMPY}(?=\()")

_DIGITS = r"(?:[0-9]++(?:\.[0-9]*+)?+|\.[0-9]++)(?:[eEdD][-+−]?[0-9]++)?+"
_SIGNED = rf"[-+−]?{_DIGITS}(?:[jJ]|\s*+[-+−]\s*+{_DIGITS}[jJ])?+"
# Finds a coefficient among other text. An `i` after it may be the imaginary unit, or the identity.
NUMBER = rf"(?:{_SIGNED}(?![.i])|(?:{_NUMPY})?\(\s*+{_SIGNED}\s*+\))"
# Python never prints a positive real number in brackets, and an accountant means a negative one.
BRACKETED = rf"\([^\S\n]*+(?=[0.]*+[1-9]){_DIGITS}[^\S\n]*+\)"
_BRACKETED = re.compile(BRACKETED)


def cell(token: str, place: Place) -> complex:
    """A `coefficient` that a spreadsheet may have written."""
    if _BRACKETED.fullmatch(token.strip()):
        raise place.error(bracket_doubt(token))
    return coefficient(token, place)


def bracket_doubt(token: str) -> str:
    return (
        f"{excerpt(token)} is ambiguous, since a spreadsheet's brackets mean a negative number. "
        "Write it with its sign, and no brackets."
    )


def coefficient(token: str, place: Place) -> complex:
    """A finite real or complex number, in Python's or Fortran's notation."""
    # Python's own reading is quick, but it also takes `1_0`, `j` and the digits of other scripts.
    if _PLAIN.fullmatch(token):
        try:
            if cmath.isfinite(value := complex(token)):
                return value
        except ValueError:
            pass
    text = " ".join(_NUMPY_SCALAR.sub("", token).lower().translate(_SPELLINGS).split())
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1].strip()
    text = _SPACED_SIGN.sub(r"\1", text)
    if bare := _BARE_EXPONENT.fullmatch(text):
        text = "e".join(bare.groups())
    if not _NUMBER.fullmatch(text) or not cmath.isfinite(value := complex(text)):
        advice = " Write decimals with a point." if re.search(r"\d,\d", text) else ""
        raise place.error(f"The coefficient {excerpt(token)} is not a finite number.{advice}")
    return value


def whole_number(token: str, place: Place, what: str) -> int:
    if not (token.isascii() and token.isdigit()):
        raise place.error(f"The {what} {excerpt(token)} is not a whole number.")
    if len(token) > 18:
        raise place.error(
            f"The {what} {excerpt(token)} is past the limit of {MAX_QUBITS:,} qubits."
        )
    return int(token)


def position(token: str, place: Place, first: int = 0) -> int:
    """A qubit's position from 0, in a format that counts from `first`."""
    index = whole_number(token, place, "qubit index")
    if index < first:
        raise place.error(f"The qubit index is {index}, but this format counts from {first}.")
    if index - first >= MAX_QUBITS:
        raise place.error(f"The qubit index {index} is past the limit of {MAX_QUBITS:,} qubits.")
    return index - first


def pauli_letter(token: str, place: Place) -> str:
    if token not in ("I", "X", "Y", "Z", "i", "x", "y", "z"):
        raise place.error(f"{excerpt(token)} is not one of I, X, Y, Z.")
    return token.upper()


def pauli_factors(text: str, place: Place) -> list[tuple[int, str]]:
    """Factors written as `X0 Z2`."""
    try:
        return list(map(pauli_factor, text.split()))
    except FormatError as error:
        raise place.error(error.cause) from None


@functools.lru_cache(maxsize=4 * MAX_QUBITS)
def pauli_factor(token: str) -> tuple[int, str]:
    if token[0] not in "IXYZixyz":
        raise FormatError(f"{excerpt(token)} is not a Pauli factor such as X0.")
    return position(token[1:], NOWHERE), token[0].upper()
