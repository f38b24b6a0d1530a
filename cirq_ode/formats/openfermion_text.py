"""OpenFermion's text for qubits, fermions and bosons: `0.5 [X0 Z1] +`, or `0.5 [1^ 0] +`."""

import functools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

from cirq_ode.formats import limits, tokens
from cirq_ode.formats.errors import NOWHERE, FormatError, excerpt
from cirq_ode.formats.lines import Line, Lines
from cirq_ode.formats.pauli_terms import WrittenTerm, first_word, sum_terms
from cirq_ode.formats.reading import Reading
from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.hamiltonian.bosons import with_bits
from cirq_ode.hamiltonian.bosons.sources import quadrature_ladders
from cirq_ode.hamiltonian.fermions import Ladder, jordan_wigner

# Bosons that have no qubits yet, as the (coefficient, ladder operators) pairs that `evolve` takes.
Bosons: TypeAlias = list[tuple[complex, str]]

# In a drive's JSON string, the terms tend to follow on the header's own line.
HEADER = re.compile(
    r"(qubit|fermion|boson|quad|majorana|ising)operator\s*(?::?$|:\s*(?=[-+−(.0-9].*\[))",
    re.IGNORECASE,
)
_TERM = re.compile(r"([^\[\]]*)\[([^\[\]]*)\]\s*(\+?)")
# Brackets that hold factors, unlike those of PennyLane's `I([0, 1])` and `wires=[0]`.
FACTORS = re.compile(r"(?<![(=])\[\s*(?:[\]A-Za-z]\d|\]|\d+[\^\s\]])")
# A product on four modes expands into 16 strings, which it shares with the others on those modes.
_PRODUCTS_PER_TERM = 16
_BITS = "Bosons need a size: pass bits= (--bits), the qubits that each mode takes."


def read(lines: Lines, titles: Sequence[Line], reading: Reading) -> Hamiltonian | Bosons:
    kind, head = None, lines.head(3)
    if header := HEADER.match(head[0].text):
        kind = header[1].lower()
        if kind not in ("qubit", "fermion", "boson", "quad"):
            raise head[0].error(
                f"Only qubit, fermion and boson operators are read, not {header[0]!r}."
            )
        number, text, offset = head[0]
        if rest := text[header.end() :]:
            head.insert(1, Line(number, rest, offset + header.end()))
        if len(head) == 1:
            raise head[0].error("No terms follow the header. The file may be cut short.")
        head = head[1:]
        lines = Lines(lines.text, head[0])
    reading.format = "OpenFermion text"
    if [line.text for line in head] == ["0"]:
        return Hamiltonian.from_terms([])
    limits.check_terms(lines.text.count("[", lines.first.offset))
    first, terms = first_word(_written_terms(lines))
    if kind is None and first[:1] in ("q", "p"):
        kind = "quad"
    if kind is None and first[:1].isdigit():
        kind = "boson" if reading.bits is not None else "fermion"
        for title in titles if kind == "fermion" else ():
            # Bosons are written exactly as fermions are.
            if re.search("bos[eo]", title.text, re.IGNORECASE):
                raise title.error(
                    f"The title suggests bosons. {_BITS} If these are fermions, put "
                    "'FermionOperator:' above the first term."
                )
    reading.format = f"OpenFermion {kind or 'qubit'} text"
    if kind in ("boson", "quad"):
        reading.used.add("bits")
        if reading.bits is None:
            raise FormatError(_BITS)
        return list(_boson_terms(terms) if kind == "boson" else _quadrature_terms(terms))
    if kind == "fermion":
        return _sum_fermion_terms(terms)
    return sum_terms((tokens.pauli_factors(word, line), value, line) for word, value, line in terms)


def _written_terms(lines: Lines) -> Iterator[WrittenTerm]:
    # The plus between terms is the only sign that a file was cut short, or that two were joined.
    expects_term = True
    for line in lines:
        start = 0
        while start < len(line.text):
            match = _TERM.match(line.text, start)
            if not match or not (written := match[1].strip()):
                rest = excerpt(line.text[start:].strip())
                raise line.error(f"Expected a whole term such as '0.5 [X0 Z1]', but found {rest}.")
            if not expects_term and written[0] not in ("+-" if start else "+"):
                raise line.error("No '+' joins this term to the one before it.")
            value = tokens.coefficient(written.removeprefix("+"), line)
            yield match[2].strip(), value, line
            start, expects_term = match.end(), bool(match[3])
    if expects_term:
        raise line.error("No term follows the last '+'. The file may be cut short.")


def on_own_qubits(bosons: Bosons, reading: Reading) -> Hamiltonian:
    try:
        return with_bits(bosons, reading.bits)
    except ValueError as error:
        raise FormatError(str(error)) from None


def _boson_terms(terms: Iterable[WrittenTerm]) -> Iterator[tuple[complex, str]]:
    for word, value, place in terms:
        for token in word.split():
            tokens.position(token.removesuffix("^"), place)
        yield value, word


def _quadrature_terms(terms: Iterable[WrittenTerm]) -> Iterator[tuple[complex, str]]:
    count = 0
    for word, value, place in terms:
        if not all(token[0] in "qp" for token in word.lower().split()):
            raise place.error(f"{excerpt(word)} is not a product of quadratures, such as 'q0 p1'.")
        factors = [(tokens.position(token[1:], place), token[0]) for token in word.lower().split()]
        try:
            ladders = list(quadrature_ladders(factors))
        except ValueError as error:
            raise place.error(str(error)) from None
        limits.check_terms(count := count + len(ladders))
        yield from ((weight * value, ladder) for ladder, weight in ladders)


def _sum_fermion_terms(terms: Iterable[WrittenTerm]) -> Hamiltonian:
    ladders: list[tuple[Ladder, complex]] = []
    supports = set()
    strings = products = 0
    factor = functools.cache(_ladder_factor)
    for word, value, place in terms:
        try:
            ladder = tuple(map(factor, word.split()))
        except FormatError as error:
            raise place.error(error.cause) from None
        modes = tuple(sorted(dict(ladder)))
        products += 1 << len(modes)
        strings += 0 if modes in supports else 1 << len(modes)
        limits.check_terms(
            max(strings, products // _PRODUCTS_PER_TERM), "terms under Jordan-Wigner"
        )
        supports.add(modes)
        ladders.append((ladder, value))
    width = max((modes[-1] + 1 for modes in supports if modes), default=0)
    try:
        return Hamiltonian.from_terms(jordan_wigner(ladders), width)
    except ValueError as error:
        raise FormatError(f"Under Jordan-Wigner: {error}") from None


def _ladder_factor(token: str) -> tuple[int, int]:
    return tokens.position(token.removesuffix("^"), NOWHERE), int(token.endswith("^"))
