"""Reads PennyLane's operators without importing PennyLane."""

import numbers
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import cirq

from cirq_ode.hamiltonian.conversions import class_names, refuse_bosons
from cirq_ode.hamiltonian.fermions import jordan_wigner
from cirq_ode.hamiltonian.matrices import matrix_terms
from cirq_ode.hamiltonian.terms import Term, checked_index

# An operator with no Pauli form of its own is read from its matrix, on at most this many wires.
_MAX_MATRIX_WIRES = 12


def pennylane_terms(source: Any) -> tuple[Iterable[Term], int | list[cirq.Qid]]:
    """The terms, and either how many numbered wires they span or the qubit of each named wire."""
    kinds = class_names(source)
    if kinds & {"FermiWord", "FermiSentence"}:
        ladders = ladder_words(source)
        return jordan_wigner(ladders), _span(mode for ladder, _ in ladders for mode, _ in ladder)
    refuse_bosons(source)
    if not kinds & {"Operator", "PauliWord", "PauliSentence"}:
        raise TypeError(
            f"{type(source).__name__} is not a PennyLane operator on qubits or fermions."
        )
    wires = list(source.wires)
    if all(map(_is_numbered, wires)):
        return _terms(source, {wire: wire for wire in wires}), _span(wires)
    qubits: list[cirq.Qid] = [
        cirq.LineQubit(wire) if _is_numbered(wire) else cirq.NamedQubit(str(wire)) for wire in wires
    ]
    return _terms(source, {wire: k for k, wire in enumerate(wires)}), qubits


def ladder_words(source: Any) -> list[tuple[list[tuple[int, int]], Any]]:
    """A word or a sentence of fermions or bosons, in the form of OpenFermion's terms."""
    is_word = class_names(source) & {"FermiWord", "BoseWord"}
    return [
        ([(mode, int(sign == "+")) for (_, mode), sign in sorted(word.items())], value)
        for word, value in ([(source, 1)] if is_word else source.items())
    ]


def _is_numbered(wire: Any) -> bool:
    return isinstance(wire, numbers.Integral) and int(wire) >= 0


def _span(indices: Iterable[int]) -> int:
    return max((checked_index(index) + 1 for index in indices), default=0)


def _terms(source: Any, position: Mapping[Any, int]) -> Iterator[Term]:
    kinds = class_names(source)
    if source.pauli_rep is not None:
        for word, value in source.pauli_rep.items():
            yield [(position[wire], letter) for wire, letter in word.items()], value
    elif "Sum" in kinds:
        for operand in source.operands:
            yield from _terms(operand, position)
    elif "SProd" in kinds:
        for factors, value in _terms(source.base, position):
            yield factors, source.scalar * value
    else:
        own = [position[wire] for wire in source.wires]
        terms: Any = matrix_terms(_matrix(source))[0]
        for factors, value in terms:
            yield [(own[k], letter) for k, letter in factors], value


def _matrix(source: Any) -> Any:
    if source.has_matrix and len(source.wires) <= _MAX_MATRIX_WIRES:
        return source.matrix()
    if source.has_sparse_matrix:
        return source.sparse_matrix()
    raise ValueError(
        f"PennyLane's {source.name} is no sum of Paulis, and has no matrix on at most "
        f"{_MAX_MATRIX_WIRES} wires."
    )
