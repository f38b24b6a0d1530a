"""OpenFermion's text for qubit and fermion operators: `0.5 [X0 Z1] +`, or `0.5 [1^ 0] +`."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cirq_ode.formats import limits, tokens
from cirq_ode.formats.errors import FormatError, excerpt
from cirq_ode.formats.lines import Line
from cirq_ode.formats.pauli_terms import FoundTerm, sum_terms
from cirq_ode.hamiltonian import Hamiltonian

HEADER = re.compile(r"(qubit|fermion|boson|quad|majorana|ising)operator\s*:?", re.IGNORECASE)
_TERM = re.compile(r"([^\[\]]*)\[([^\[\]]*)\]\s*(\+?)")


class _WrittenTerm(NamedTuple):
    coefficient: complex
    factors: str
    line: Line


def read(lines: Sequence[Line], titles: Sequence[Line] = ()) -> Hamiltonian:
    kind = None
    if header := HEADER.fullmatch(lines[0].text):
        kind = header[1].lower()
        if kind not in ("qubit", "fermion"):
            raise lines[0].error(f"Only qubit and fermion operators are read, not {header[0]!r}.")
        if len(lines) == 1:
            raise lines[0].error("No terms follow the header. The file may be cut short.")
        lines = lines[1:]
    if len(lines) == 1 and lines[0].text == "0":
        return Hamiltonian.from_terms([])
    terms = list(_written_terms(lines))
    if kind is None and next((t.factors[0].isdigit() for t in terms if t.factors), False):
        kind = "fermion"
        for title in titles:
            # Bosons are written exactly as fermions are.
            if re.search("bos[eo]", title.text, re.IGNORECASE):
                raise title.error(
                    "The title suggests bosons, which are not read. If these are fermions, put "
                    "'FermionOperator:' above the first term."
                )
    if kind == "fermion":
        return _sum_fermion_terms(terms)
    return sum_terms(
        FoundTerm(tokens.pauli_factors(factors, line), value, line)
        for value, factors, line in terms
    )


def _written_terms(lines: Sequence[Line]) -> Iterator[_WrittenTerm]:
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
            yield _WrittenTerm(value, match[2].strip(), line)
            start, expects_term = match.end(), bool(match[3])
    if expects_term:
        raise lines[-1].error("No term follows the last '+'. The file may be cut short.")


def _sum_fermion_terms(terms: Sequence[_WrittenTerm]) -> Hamiltonian:
    parts = defaultdict(list)
    expanded = 0
    for value, factors, line in terms:
        ladder = tuple(
            (tokens.position(token.removesuffix("^"), line), int(token.endswith("^")))
            for token in factors.split()
        )
        expanded += 1 << len({mode for mode, _ in ladder})
        limits.check_terms(expanded, "terms under Jordan-Wigner")
        parts[ladder].append(value)

    from openfermion import FermionOperator  # Slow to import.

    # Setting the terms directly avoids OpenFermion's sum, which drops the small ones.
    operator = FermionOperator()
    try:
        operator.terms = {
            ladder: complex(math.fsum(v.real for v in values), math.fsum(v.imag for v in values))
            for ladder, values in parts.items()
        }
        return Hamiltonian.from_openfermion(operator)
    except (ValueError, OverflowError) as error:
        raise FormatError(f"Under Jordan-Wigner: {error}") from None
