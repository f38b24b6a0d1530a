"""Reads OpenFermion's operators as indexed Pauli terms, without importing OpenFermion."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from cirq_ode.hamiltonian.fermions import jordan_wigner
from cirq_ode.hamiltonian.matrices import matrix_terms
from cirq_ode.hamiltonian.terms import MAX_QUBITS, Factors, Term, checked_index

__all__ = ["MAX_QUBITS", "Factors", "Term", "class_names", "matrix_terms", "openfermion_terms"]

BOSON_CLASSES = {"BosonOperator", "QuadOperator", "BoseSentence", "BoseWord"}


def class_names(value: Any) -> set[str]:
    return {cls.__name__ for cls in type(value).__mro__}


def library_names(value: Any) -> set[str]:
    """The packages that define its class and that class's bases."""
    return {cls.__module__.partition(".")[0] for cls in type(value).__mro__}


def refuse_bosons(source: Any) -> None:
    if BOSON_CLASSES & class_names(source):
        raise TypeError(
            f"Bosons need a size: pass a {type(source).__name__} to evolve with bits=, the qubits "
            "that a mode takes."
        )


def _majorana(indices: Iterable[int], coefficient: complex) -> Term:
    factors = []
    for index in indices:
        mode = checked_index(index // 2)
        factors += [(k, "Z") for k in range(mode)] + [(mode, "XY"[index % 2])]
    return factors, coefficient


def _diagonal_coulomb_terms(source: Any) -> Iterator[tuple[Any, complex]]:
    yield (), source.constant
    for p, q in np.argwhere(source.one_body).tolist():
        yield ((p, 1), (q, 0)), source.one_body[p, q]
    for p, q in np.argwhere(source.two_body).tolist():
        yield ((p, 1), (p, 0), (q, 1), (q, 0)), source.two_body[p, q]


def _tensor_terms(source: Any) -> Iterator[tuple[Any, complex]]:
    for actions, tensor in source.n_body_tensors.items():
        if not actions:
            yield (), tensor
            continue
        for modes in np.argwhere(tensor).tolist():
            yield tuple(zip(modes, actions, strict=True)), tensor[tuple(modes)]


def _molecular_terms(source: Any) -> Iterator[tuple[Any, complex]]:
    """From the integrals, as `get_molecular_hamiltonian` zeroes those below 1e-8."""
    one_body, two_body = source.get_integrals()
    yield (), source.nuclear_repulsion
    for a in (0, 1):
        for p, q in np.argwhere(one_body).tolist():
            yield ((2 * p + a, 1), (2 * q + a, 0)), one_body[p, q]
        for b in (0, 1):
            for p, q, r, s in np.argwhere(two_body).tolist():
                ladder = ((2 * p + a, 1), (2 * q + b, 1), (2 * r + b, 0), (2 * s + a, 0))
                yield ladder, two_body[p, q, r, s] / 2


def openfermion_terms(source: Any) -> tuple[Iterable[Term], int]:
    """An OpenFermion operator's terms, and the fewest qubits that it is declared on."""
    kinds = class_names(source)
    if "MolecularData" in kinds:
        return jordan_wigner(_molecular_terms(source)), 2 * len(source.get_integrals()[0])
    if kinds & {"QubitOperator", "IsingOperator"}:
        return source.terms.items(), 0
    if "FermionOperator" in kinds:
        modes = max((checked_index(m) + 1 for term in source.terms for m, _ in term), default=0)
        return jordan_wigner(source.terms.items()), modes
    if "MajoranaOperator" in kinds:
        return (_majorana(*item) for item in source.terms.items()), 0
    if "PolynomialTensor" in kinds:
        return jordan_wigner(_tensor_terms(source)), source.n_qubits
    if "DiagonalCoulombHamiltonian" in kinds:
        return jordan_wigner(_diagonal_coulomb_terms(source)), len(source.one_body)
    refuse_bosons(source)
    raise TypeError(
        f"{type(source).__name__} is not an OpenFermion operator on qubits or fermions."
    )
