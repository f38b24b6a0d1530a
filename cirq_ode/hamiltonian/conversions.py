"""Reads other libraries' operators as indexed Pauli terms, without importing those libraries."""

import operator
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse

from cirq_ode.hamiltonian.masks import POWERS_OF_I, letters, walsh_transform

MAX_QUBITS = 10_000
# Every entry of a dense matrix on ten qubits.
MAX_MATRIX_TERMS = 1 << 20

Factors: TypeAlias = Mapping[int, str] | Iterable[tuple[int, str]]
Term: TypeAlias = tuple[Factors, complex]


def checked_index(index: Any) -> int:
    """`index` as a qubit position, refused before it can size a mask."""
    position = operator.index(index)
    if not 0 <= position < MAX_QUBITS:
        raise ValueError(f"Qubit index {position} is outside the range 0 to {MAX_QUBITS - 1}.")
    return position


def class_names(value: Any) -> set[str]:
    return {cls.__name__ for cls in type(value).__mro__}


def _jordan_wigner(ladder: Iterable[tuple[int, int]], coefficient: complex) -> Iterator[Term]:
    """A product of (mode, 1 to create or 0 to annihilate) as Pauli terms.

    OpenFermion's own transform drops whatever falls below 1e-8 as it sums.
    """
    # Keys are X^x Z^z with mode k at bit k. The weights are exact dyadic numbers.
    product = {(0, 0): 1.0}
    for mode, creates in ladder:
        bit = 1 << checked_index(mode)
        grown: dict[tuple[int, int], float] = {}
        for (x, z), weight in product.items():
            half = -weight / 2 if z & bit else weight / 2
            for string, sign in ((bit - 1, 1), (2 * bit - 1, 1 if creates else -1)):
                key = (x ^ bit, z ^ string)
                grown[key] = grown.get(key, 0.0) + sign * half
        product = {key: weight for key, weight in grown.items() if weight}
    for (x, z), weight in product.items():
        width = (x | z).bit_length()
        factors = [(width - 1 - position, letter) for position, letter in letters(x, z, width)]
        yield factors, coefficient * weight * POWERS_OF_I[-(x & z).bit_count() % 4]


def _majorana(indices: Iterable[int], coefficient: complex) -> Term:
    factors = []
    for index in indices:
        mode = checked_index(index // 2)
        factors += [(k, "Z") for k in range(mode)] + [(mode, "XY"[index % 2])]
    return factors, coefficient


def _fermion_terms(terms: Iterable[tuple[Any, complex]]) -> Iterator[Term]:
    for ladder, coefficient in terms:
        yield from _jordan_wigner(ladder, coefficient)


def _diagonal_coulomb_terms(source: Any) -> Iterator[tuple[Any, complex]]:
    yield (), source.constant
    for p, q in np.argwhere(source.one_body):
        yield ((p, 1), (q, 0)), source.one_body[p, q]
    for p, q in np.argwhere(source.two_body):
        yield ((p, 1), (p, 0), (q, 1), (q, 0)), source.two_body[p, q]


def _tensor_terms(source: Any) -> Iterator[tuple[Any, complex]]:
    for actions, tensor in source.n_body_tensors.items():
        if not actions:
            yield (), tensor
            continue
        for modes in np.argwhere(tensor):
            yield tuple(zip(modes, actions, strict=True)), tensor[tuple(modes)]


def _molecular_terms(source: Any) -> Iterator[tuple[Any, complex]]:
    """From the integrals, as `get_molecular_hamiltonian` zeroes those below 1e-8."""
    one_body, two_body = source.get_integrals()
    yield (), source.nuclear_repulsion
    for a in (0, 1):
        for p, q in np.argwhere(one_body):
            yield ((2 * p + a, 1), (2 * q + a, 0)), one_body[p, q]
        for b in (0, 1):
            for p, q, r, s in np.argwhere(two_body):
                ladder = ((2 * p + a, 1), (2 * q + b, 1), (2 * r + b, 0), (2 * s + a, 0))
                yield ladder, two_body[p, q, r, s] / 2


def openfermion_terms(source: Any) -> tuple[Iterable[Term], int]:
    """An OpenFermion operator's terms, and the fewest qubits that it is declared on."""
    kinds = class_names(source)
    if "MolecularData" in kinds:
        return _fermion_terms(_molecular_terms(source)), 2 * len(source.get_integrals()[0])
    if kinds & {"QubitOperator", "IsingOperator"}:
        return source.terms.items(), 0
    if "FermionOperator" in kinds:
        modes = max((checked_index(m) + 1 for term in source.terms for m, _ in term), default=0)
        return _fermion_terms(source.terms.items()), modes
    if "MajoranaOperator" in kinds:
        return (_majorana(*item) for item in source.terms.items()), 0
    if "PolynomialTensor" in kinds:
        return _fermion_terms(_tensor_terms(source)), source.n_qubits
    if "DiagonalCoulombHamiltonian" in kinds:
        return _fermion_terms(_diagonal_coulomb_terms(source)), len(source.one_body)
    raise TypeError(
        f"{type(source).__name__} is not an OpenFermion operator on qubits or fermions."
    )


def qiskit_terms(source: Any) -> tuple[Iterable[Term], int]:
    """A `SparsePauliOp`'s terms and width. Qiskit's rightmost letter is qubit 0."""
    terms = []
    for label, value in source.to_list():
        # The constructor moves phases to the coefficients. One that gets past it is ambiguous:
        # Qiskit's to_matrix applies it, and its simplify and expectation values do not.
        if label.startswith(("-", "i")):
            raise ValueError(
                f"The label {label!r} has a phase, which Qiskit applies only in some operations. "
                "To apply it, pass SparsePauliOp(op.paulis, op.coeffs)."
            )
        terms.append((list(enumerate(reversed(label))), value))
    return terms, source.num_qubits


def matrix_terms(matrix: Any) -> tuple[Iterable[Term], int]:
    """A matrix's Pauli expansion, one Walsh transform for each flip that occurs."""
    if not scipy.sparse.issparse(matrix):
        try:
            matrix = np.asarray(matrix, dtype=complex)
        except (TypeError, ValueError):
            raise ValueError(
                "A list or an array must be a matrix of numbers. Pass Pauli terms to "
                "Hamiltonian.from_terms, or Qiskit's labels to SparsePauliOp.from_list."
            ) from None
    shape = matrix.shape
    if len(shape) != 2 or shape[0] != shape[1] or shape[0].bit_count() != 1:
        raise ValueError(f"A qubit Hamiltonian is a 2^n by 2^n matrix, but the shape is {shape}.")
    size, num_qubits = shape[0], shape[0].bit_length() - 1
    entries = scipy.sparse.coo_array(matrix, dtype=complex, copy=True)
    entries.sum_duplicates()
    for k in np.flatnonzero(~np.isfinite(entries.data))[:1]:
        place = (int(entries.row[k]), int(entries.col[k]))
        raise ValueError(f"Matrix entry {place} is not finite: {entries.data[k]}.")
    flips = entries.row ^ entries.col
    distinct = np.unique(flips).tolist()
    if len(distinct) * size > MAX_MATRIX_TERMS:
        raise ValueError(
            f"This matrix may have {len(distinct) * size:,} Pauli terms, past the limit of "
            f"{MAX_MATRIX_TERMS:,}. Pass its terms instead."
        )
    terms: list[Term] = []
    for x in distinct:
        outgoing = np.zeros(size, complex)
        outgoing[entries.col[flips == x]] = entries.data[flips == x]
        spectrum = walsh_transform(outgoing) / size
        for z in np.flatnonzero(spectrum).tolist():
            value = spectrum[z] * POWERS_OF_I[-(x & z).bit_count() % 4]
            terms.append((letters(x, z, num_qubits), value))
    return terms, num_qubits
