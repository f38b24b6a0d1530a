"""Splits an operator with SymPy coefficients into numeric operators times expressions."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import cirq
import sympy

from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.hamiltonian.masks import mask_key


def has_symbols(operator: Any) -> bool:
    return any(isinstance(value, sympy.Expr) for value in _coefficients(operator))


def _coefficients(operator: Any) -> Iterable[Any]:
    if isinstance(operator, cirq.PauliSum):
        # Going through the strings themselves would build each of them.
        return operator._linear_dict.values()
    if isinstance(operator, cirq.PauliString | cirq.BaseDensePauliString):
        return [operator.coefficient]
    if any(cls.__name__ == "SymbolicOperator" for cls in type(operator).__mro__):
        return operator.terms.values()
    return ()


def numeric_parts(operator: Any) -> Iterator[tuple[Any, sympy.Expr]]:
    """Numeric Hermitian operators, and the factors with which they add up to `operator`."""
    if not has_symbols(operator):
        yield operator, sympy.S.One
    elif isinstance(operator, cirq.BaseDensePauliString):
        yield cirq.DensePauliString(operator.pauli_mask), sympy.sympify(operator.coefficient)
    elif isinstance(operator, cirq.PauliSum | cirq.PauliString):
        strings = defaultdict(list)
        for string in cirq.PauliSum.wrap(operator):
            for number, factor in _numbers_and_factors(string.coefficient):
                strings[factor].append(string.with_coefficient(number))
        for factor, members in strings.items():
            yield cirq.PauliSum.from_pauli_strings(members), factor
    else:
        terms: dict[sympy.Expr, dict[Any, float]] = defaultdict(dict)
        for term, value in operator.terms.items():
            for number, factor in _numbers_and_factors(value):
                terms[factor][term] = number
        for factor, numbers in terms.items():
            own, rest = (_hermitian_part(type(operator), numbers, phase) for phase in (1, -1j))
            # A zero part with an imaginary factor would turn ladder operators into Pauli strings.
            if any(own.terms.values()) or not any(rest.terms.values()):
                yield own, factor
            if any(rest.terms.values()):
                yield rest, sympy.I * factor


def _numbers_and_factors(value: Any) -> list[tuple[float, sympy.Expr]]:
    if isinstance(value, sympy.Expr) and value.free_symbols:
        number, factor = value.as_coeff_Mul()
        return [(float(number), factor)]
    parts = [(complex(value).real, sympy.S.One), (complex(value).imag, sympy.I)]
    return [(number, factor) for number, factor in parts if number]


def _hermitian_part(kind: type, terms: Mapping[Any, float], phase: complex) -> Any:
    """That of an OpenFermion operator times `phase`. OpenFermion's own sum drops small terms."""
    from openfermion import hermitian_conjugated

    half = kind()
    half.terms = {term: phase * number / 2 for term, number in terms.items()}
    for term, value in hermitian_conjugated(half).terms.items():
        half.terms[term] = half.terms.get(term, 0) + value
    return half


def with_real_factors(
    parts: Sequence[tuple[Hamiltonian, sympy.Expr]],
) -> Iterator[tuple[Hamiltonian, sympy.Expr]]:
    """The same sum, in parts whose factors are all real wherever the sum is Hermitian.

    In exp(i phi) A + exp(-i phi) A†, say, neither factor is real, but each Pauli string's is.
    """
    if not any(factor.has(sympy.I) for _, factor in parts):
        yield from parts
        return
    shares: dict[Any, list[tuple[sympy.Expr, float]]] = defaultdict(list)
    for operator, factor in parts:
        for x, z, value in operator.strings:
            shares[mask_key(x), mask_key(z)].append((factor, value))
    groups = defaultdict(list)
    for ((x, _), (z, _)), ((factor, value), *others) in shares.items():
        ratios = tuple((other, share / value) for other, share in others)
        groups[factor, ratios].append((x, z, value))
    for (factor, ratios), strings in groups.items():
        total = factor + sum(ratio * other for other, ratio in ratios)
        yield Hamiltonian(parts[0][0].qubits, tuple(sorted(strings))), total
