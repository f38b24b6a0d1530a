"""The `BosonHamiltonian` value type."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

import attrs
import cirq
import numpy as np
import scipy.sparse

from cirq_ode._support.format_version import FORMAT_VERSION, check_format_version
from cirq_ode.hamiltonian.bosons.ladder_sum import LadderSum, LadderTerm, Strings
from cirq_ode.hamiltonian.bosons.reading import Product, read_sum
from cirq_ode.hamiltonian.hamiltonian import Hamiltonian, _checked_qubits
from cirq_ode.hamiltonian.masks import letters
from cirq_ode.hamiltonian.terms import MAX_TERMS, Term

# Up to this many are made in about a second, so JSON and summaries hold them unasked.
_FEW_PAULI_TERMS = 100_000
# JSON with no Pauli terms, which a reader that knows no bosons must refuse.
_LADDERS_ONLY_VERSION = 2


class LadderHamiltonian(Hamiltonian):
    """A Hamiltonian that is held as a ladder sum, and makes its Pauli strings on first use."""

    ladders: LadderSum

    @classmethod
    def from_terms(
        cls, terms: Iterable[Term], qubits: Iterable[cirq.Qid] | int | None = None
    ) -> Hamiltonian:
        """Pauli terms make a plain `Hamiltonian`, as every inherited `from_*` method does."""
        return Hamiltonian.from_terms(terms, qubits)

    @property
    def has_few_pauli_terms(self) -> bool:
        return self.ladders.num_pauli_terms <= _FEW_PAULI_TERMS

    @cached_property
    def strings(self) -> Strings:
        self._check_strings(self.ladders.num_pauli_terms)
        return self.ladders.pauli_strings(self.ladders.terms)

    @cached_property
    def diagonal(self) -> tuple[tuple[int, float], ...]:
        self._check_strings(sum(term.num_strings for term in self.ladders.computed))
        terms = (term for term in self.ladders.terms if term.is_diagonal)
        return tuple((z, value) for _, z, value in self.ladders.pauli_strings(terms))

    def sparse_matrix(self) -> scipy.sparse.csr_array:
        return self.ladders.sparse_matrix()

    @property
    def has_pauli_form(self) -> bool:
        """Whether its Pauli terms are within the limit, so that they can be made."""
        return self.ladders.num_pauli_terms <= MAX_TERMS

    @property
    def num_written_terms(self) -> int:
        return len([*self.ladders.hermitian_terms(), *self.ladders.computed])

    def energy(self, state: int) -> float:
        own = attrs.evolve(self.ladders, computed=())
        rest = own.pauli_strings(term for term in own.terms if term.is_diagonal)
        computed = (term.values(np.array([state], object)).item() for term in self.ladders.computed)
        return math.fsum([Hamiltonian(self.qubits, rest).energy(state), *computed])

    def relabelled(self, qubits: Iterable[cirq.Qid]) -> LadderHamiltonian:
        """The same matrix, on as many other qubits."""
        raise NotImplementedError

    def _as_many(self, qubits: Iterable[cirq.Qid]) -> tuple[cirq.Qid, ...]:
        register = _checked_qubits(qubits)
        if len(register) != len(self.qubits):
            raise ValueError(f"The operator is on {len(self.qubits)} qubits; got {len(register)}.")
        return register

    def _check_strings(self, count: int) -> None:
        if count > MAX_TERMS:
            raise ValueError(
                f"These bosons or registers make about {count:,} Pauli terms, past the limit of "
                f"{MAX_TERMS:,}. Method walk needs none."
            )


class BosonHamiltonian(LadderHamiltonian):
    """A Hamiltonian that keeps its bosonic modes as ladder operators.

    Method `walk` uses those. Every member of `Hamiltonian` describes the same operator as Pauli
    strings, which are made on first use, and it equals the `Hamiltonian` that has those strings.

    Args:
        products: (Pauli string, ladder operators, coefficient) triples to add up, such as
            `("Z0", "0^ 1", 0.5)`. The string counts qubit positions, and the operators modes.
        modes: For each mode, the positions of its qubits, the most significant first.
        qubits: The qubit at each position, or a number of `cirq.LineQubit`s.
    """

    def __init__(
        self,
        products: Iterable[Product],
        modes: Iterable[Iterable[int]],
        qubits: Iterable[cirq.Qid] | int,
    ) -> None:
        register = _checked_qubits(qubits)
        vars(self).update(qubits=register, ladders=read_sum(products, modes, len(register)))

    @classmethod
    def holding(cls, qubits: tuple[cirq.Qid, ...], ladders: LadderSum) -> BosonHamiltonian:
        """The Hamiltonian of a sum that is already checked."""
        result = cls.__new__(cls)
        vars(result).update(qubits=qubits, ladders=ladders)
        return result

    @property
    def modes(self) -> tuple[tuple[cirq.Qid, ...], ...]:
        """Each mode's qubits, the most significant first."""
        return tuple(tuple(self.qubits[k] for k in mode) for mode in self._positions)

    @property
    def products(self) -> list[tuple[str, str, complex]]:
        """The terms, in the form that the constructor takes."""
        return [
            (*self.ladders.labels(t), t.coefficient if t.coefficient.imag else t.coefficient.real)
            for t in self.ladders.hermitian_terms()
        ]

    def relabelled(self, qubits: Iterable[cirq.Qid]) -> BosonHamiltonian:
        return self.holding(self._as_many(qubits), self.ladders)

    def negated(self) -> BosonHamiltonian:
        return self.holding(self.qubits, -self.ladders)

    def with_qubits(self, qubits: Iterable[cirq.Qid]) -> Hamiltonian:
        register = _checked_qubits(qubits)
        if register == self.qubits:
            return self
        position = {qubit: k for k, qubit in enumerate(register)}
        if not all(qubit in position for qubit in self.qubits):
            return super().with_qubits(register)
        moved = [position[qubit] for qubit in self.qubits]
        products = (
            (
                [(moved[k], letter) for k, letter in letters(term.x, term.z, len(moved))],
                self.ladders.labels(term)[1],
                term.coefficient,
            )
            for term in self.ladders.hermitian_terms()
        )
        return BosonHamiltonian(
            products, ([moved[k] for k in m] for m in self._positions), register
        )

    @property
    def _positions(self) -> list[list[int]]:
        last = len(self.qubits) - 1
        return [[last - position for position in reversed(mode)] for mode in self.ladders.modes]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Hamiltonian):
            return NotImplemented
        if written_form(self) == written_form(other):
            return True
        if self.qubits != other.qubits or self.diagonal != other.diagonal:
            return False
        if not all(h.has_pauli_form for h in (self, other) if isinstance(h, BosonHamiltonian)):
            return False
        return self.strings == other.strings

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash(Hamiltonian(self.qubits, self.strings) if self.has_pauli_form else self.ladders)

    def __repr__(self) -> str:
        arguments = self.products, self._positions, list(self.qubits)
        return f"cirq_ode.BosonHamiltonian{arguments!r}"

    def __str__(self) -> str:
        if self.has_few_pauli_terms:
            return super().__str__()
        sizes = f"{len(self.ladders.modes)} modes, {len(self.products)} ladder terms"
        return f"Hamiltonian({len(self.qubits)} qubits, {sizes})"

    def _json_dict_(self) -> dict[str, Any]:
        terms = [[paulis, ladder, c.real, c.imag] for paulis, ladder, c in self.products]
        bosons = {"bosons": {"modes": self._positions, "terms": terms}}
        if self.has_few_pauli_terms:
            return super()._json_dict_() | bosons
        return {"version": _LADDERS_ONLY_VERSION, "qubits": list(self.qubits), **bosons}

    @classmethod
    def _from_json_dict_(
        cls,
        version: int,
        qubits: list[cirq.Qid],
        terms: list[tuple[str, float]] | None = None,
        bosons: Any = None,
        **_: Any,
    ) -> BosonHamiltonian:
        """From the fields of its JSON. Pauli `terms`, if stored too, must be the same operator."""
        expected = _LADDERS_ONLY_VERSION if terms is None else FORMAT_VERSION
        check_format_version(version, readable=expected)
        products = ((paulis, ladder, complex(*parts)) for paulis, ladder, *parts in bosons["terms"])
        result = cls(products, bosons["modes"], qubits)
        if terms is not None and result != Hamiltonian._from_json_dict_(version, qubits, terms):
            raise ValueError("`terms` and `bosons` are different operators. Remove one of them.")
        return result

    def __reduce__(self) -> tuple[Any, ...]:
        return self.holding, (self.qubits, self.ladders)


def ladder_forms(operators: Sequence[Hamiltonian]) -> list[LadderSum] | None:
    """Operators on one register as ladder sums, if there are bosons, and all in one layout."""
    layouts = {h.ladders.modes for h in operators if isinstance(h, BosonHamiltonian)}
    if len(layouts) != 1:
        return None
    (modes,) = layouts

    def as_sum(h: Hamiltonian) -> LadderSum:
        terms = tuple(LadderTerm(x, z, (), complex(value)) for x, z, value in h.strings)
        return LadderSum(len(h.qubits), modes, terms)

    return [h.ladders if isinstance(h, BosonHamiltonian) else as_sum(h) for h in operators]


def weighted_ladder_sum(parts: Sequence[tuple[Hamiltonian, float]]) -> BosonHamiltonian | None:
    """The sum of operator times number, if the operators have `ladder_forms`."""
    if (forms := ladder_forms([h for h, _ in parts])) is None:
        return None
    terms = (
        term._replace(coefficient=term.coefficient * number)
        for form, (_, number) in zip(forms, parts, strict=True)
        for term in form.hermitian_terms()
    )
    total = LadderSum.summing(forms[0].num_qubits, forms[0].modes, terms)
    return BosonHamiltonian.holding(parts[0][0].qubits, total)


def written_form(h: Any) -> Hashable:
    """A key that tells ladder operators from their Pauli strings, whose circuits differ."""
    if not isinstance(h, BosonHamiltonian):
        return h
    has_words = any(term.words for term in h.ladders.terms) or h.ladders.computed
    return (h.qubits, h.ladders) if has_words else Hamiltonian(h.qubits, h.strings)
