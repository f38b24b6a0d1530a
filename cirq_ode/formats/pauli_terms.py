"""Sums the Pauli terms that a reader found, and blames a bad one on its place in the file."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import cirq

from cirq_ode.formats.errors import FormatError, Place
from cirq_ode.hamiltonian import Hamiltonian


class FoundTerm(NamedTuple):
    factors: Sequence[tuple[int, str]]
    coefficient: complex
    place: Place


def sum_terms(
    found: Iterable[FoundTerm], qubits: Sequence[cirq.Qid] | int | None = None
) -> Hamiltonian:
    terms = list(found)
    for term in terms:
        # No writer repeats a qubit, so it is likelier a slip than a product.
        if len({position for position, _ in term.factors}) < len(term.factors):
            raise term.place.error("The term names one qubit twice.")
    try:
        return Hamiltonian.from_terms(((t.factors, t.coefficient) for t in terms), qubits)
    except ValueError as error:
        raise _blame(terms, str(error)) from None


def _blame(terms: Sequence[FoundTerm], cause: str) -> FormatError:
    if "not Hermitian" not in cause:
        return FormatError(cause)
    by_string = defaultdict(list)
    for term in terms:
        by_string[frozenset(factor for factor in term.factors if factor[1] != "I")].append(term)
    worst = max(by_string.values(), key=lambda same: abs(sum(t.coefficient.imag for t in same)))
    term = max(worst, key=lambda t: abs(t.coefficient.imag))
    return term.place.error(
        f"The operator is not Hermitian: the coefficient {term.coefficient} is not real."
    )
