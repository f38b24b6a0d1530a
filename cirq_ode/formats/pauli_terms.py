"""Sums the Pauli terms that a reader finds, and blames a bad one on its place in the file."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

import cirq

from cirq_ode.formats import limits
from cirq_ode.formats.errors import FormatError, Place
from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.hamiltonian.terms import DUST, MaskedFactors, Term

FoundTerm: TypeAlias = tuple[list[tuple[int, str]] | MaskedFactors, complex, Place]
# A term whose operator is still text, such as `ZX` or `Z0 X1`.
WrittenTerm: TypeAlias = tuple[str, complex, Place]


def first_word(terms: Iterable[WrittenTerm]) -> tuple[str, Iterator[WrittenTerm]]:
    """The first operator that is not a bare identity, and all the terms again."""
    rest, seen = iter(terms), []
    for term in rest:
        seen.append(term)
        if term[0] not in ("", "I", "i"):
            break
    return seen[-1][0], itertools.chain(seen, rest)


def sum_terms(
    found: Iterable[FoundTerm], qubits: Sequence[cirq.Qid] | int | None = None
) -> Hamiltonian:
    complex_terms: list[FoundTerm] = []

    def checked() -> Iterator[Term]:
        for count, (factors, value, place) in enumerate(found, 1):
            if count > limits.MAX_TERMS:
                limits.check_terms(count)
            # No writer repeats a qubit, so it is likelier a slip than a product.
            if isinstance(factors, list) and len(dict(factors)) < len(factors):
                raise place.error("The term names one qubit twice.")
            if value.imag and abs(value.imag) > DUST * abs(value.real):
                complex_terms.append((factors, value, place))
            yield factors, value

    try:
        return Hamiltonian.from_terms(checked(), qubits)
    except FormatError:
        raise
    except ValueError as error:
        raise _blame(complex_terms, str(error)) from None


def _blame(terms: Sequence[FoundTerm], cause: str) -> FormatError:
    if "not Hermitian" not in cause or not terms:
        return FormatError(cause)
    by_string = defaultdict(list)
    for factors, value, place in terms:
        by_string[frozenset(f for f in factors if f[1] != "I")].append((value, place))
    worst = max(by_string.values(), key=lambda same: abs(sum(value.imag for value, _ in same)))
    value, place = max(worst, key=lambda term: abs(term[0].imag))
    return place.error(f"The operator is not Hermitian: the coefficient {value} is not real.")
