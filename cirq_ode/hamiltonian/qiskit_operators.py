"""Reads Qiskit's operators without importing Qiskit. Its rightmost letter is qubit 0."""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any

from cirq_ode.hamiltonian.terms import MAX_TERMS, Term, label_factors

CLASSES = {"SparsePauliOp", "SparseObservable", "Pauli"}

_PHASES = {"": 1, "i": 1j, "-": -1, "-i": -1j}
# A SparseObservable's letters: the Paulis, and the projectors (I ± P) / 2 onto their eigenstates.
_LETTERS = {letter: [(letter, 1.0)] for letter in "XYZ"} | {
    name: [("I", 0.5), (letter, weight)]
    for letter, names in (("X", "+-"), ("Y", "rl"), ("Z", "01"))
    for name, weight in zip(names, (0.5, -0.5), strict=True)
}


def qiskit_terms(source: Any) -> tuple[Iterable[Term], int]:
    """The terms and width of one of `CLASSES`."""
    if hasattr(source, "to_list"):
        return itertools.starmap(_listed_term, source.to_list()), source.num_qubits
    if hasattr(source, "to_sparse_list"):
        return _observable_terms(source.to_sparse_list()), source.num_qubits
    written = source.to_label()
    label = written.lstrip("-i")
    return [_listed_term(label, _PHASES[written.removesuffix(label)])], source.num_qubits


def _listed_term(label: str, value: complex) -> Term:
    # The constructor moves phases to the coefficients. One that gets past it is ambiguous:
    # Qiskit's to_matrix applies it, and its simplify and expectation values do not.
    if label.startswith(("-", "i")):
        raise ValueError(
            f"The label {label!r} has a phase, which Qiskit applies only in some operations. "
            "To apply it, pass SparsePauliOp(op.paulis, op.coeffs)."
        )
    return label_factors(label[::-1]), value


def _observable_terms(listed: list[tuple[str, list[int], complex]]) -> Iterator[Term]:
    expanded = sum(math.prod(len(_LETTERS[name]) for name in names) for names, _, _ in listed)
    if expanded > max(MAX_TERMS, len(listed)):
        raise ValueError(f"The projectors expand past the limit of {MAX_TERMS:,} Pauli terms.")
    for names, positions, value in listed:
        for choice in itertools.product(*[_LETTERS[name] for name in names]):
            factors = [(k, letter) for k, (letter, _) in zip(positions, choice, strict=True)]
            yield factors, value * math.prod([weight for _, weight in choice])
