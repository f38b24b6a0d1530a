"""Numbers, and operators on qubits, fermions or bosons, as the terms of an expression."""

from collections.abc import Iterable, Sequence
from typing import Any

import cirq
import numpy as np
import sympy

from cirq_ode.hamiltonian.bosons import BosonHamiltonian, words
from cirq_ode.hamiltonian.bosons.operators import qubit_terms
from cirq_ode.hamiltonian.hamiltonian import Hamiltonian, is_operator
from cirq_ode.hamiltonian.integers import atoms
from cirq_ode.hamiltonian.integers.atoms import Variable
from cirq_ode.hamiltonian.masks import POWERS_OF_I, letters
from cirq_ode.hamiltonian.registers.products import Operator, multiplied, shifted, summed
from cirq_ode.hamiltonian.terms import finite

Found = tuple[dict[Operator, complex], list[cirq.Qid]]


def read_operand(value: Any) -> Found | None:
    """Its terms and its qubits, idle ones included. None if it is no kind of operator."""
    if isinstance(value, int | float | complex | np.number | sympy.Expr) or hasattr(
        value, "numerator"
    ):
        if (number := finite(value)) is None:
            raise ValueError(
                f"The coefficient {value} is not a finite number. To scale an expression by a "
                "symbol, pass cirq_ode.Driven([(expression, symbol), ...])."
            )
        return summed([(Operator(), number)]), []
    if isinstance(value, BosonHamiltonian):
        return _bosons(value), list(value.qubits)
    if not is_operator(value):
        return None
    listed = [
        ([(q if isinstance(q, cirq.Qid) else cirq.LineQubit(q), p) for q, p in factors], number)
        for factors, number in qubit_terms(value)
    ]
    qubits = (
        value.qubits if isinstance(value, Hamiltonian) else {q for f, _ in listed for q, _ in f}
    )
    return summed(_string(*term) for term in listed), list(qubits)


def _string(factors: Iterable[tuple[cirq.Qid, str]], value: complex) -> tuple[Operator, complex]:
    """Y is i X Z, and each X is brought to the left of the Zs before it."""
    flips, signs = set[cirq.Qid](), set[cirq.Qid]()
    for qubit, letter in factors:
        if letter in "XY":
            value *= POWERS_OF_I[(letter == "Y") + 2 * (qubit in signs)]
            flips ^= {qubit}
        if letter in "YZ":
            signs ^= {qubit}
    monomial = tuple((atoms.sign(qubit), 1) for qubit in sorted(signs))
    return Operator(tuple(sorted(flips)), (), monomial), value


def _bosons(h: BosonHamiltonian) -> dict[Operator, complex]:
    total: list[tuple[Operator, complex]] = []
    for x, z, spelled, value in h.ladders.hermitian_terms():
        paulis = ((h.qubits[k], letter) for k, letter in letters(x, z, len(h.qubits)))
        terms = dict([_string(paulis, value)])
        for number, word in spelled:
            terms = multiplied(terms, _word(h.modes[number], word))
        total += terms.items()
    return summed(total)


def _word(mode: Sequence[cirq.Qid], word: words.Word) -> dict[Operator, complex]:
    step = words.shift(word)
    amplitudes = np.roll(words.elements(word, len(mode)), max(0, -step))
    return summed(shifted(Variable(0, tuple(mode)), step, amplitudes))
