"""Molecular integrals under Jordan-Wigner. Over spin orbitals, the Hamiltonian is

    core + sum h_pq a_p† a_q + (1/2) sum (pq|rs) a_p† a_r† a_s a_q.

A class is the integrals that are equal or conjugate over any orbitals: h_pq = h_qp*, and
(pq|rs) = (rs|pq) = (qp|sr)* = (sr|qp)*. Its terms are the Hermitian part of a multiple of one.
"""

import itertools
from collections.abc import Iterator
from typing import TypeAlias

from cirq_ode._support.progress import tracked
from cirq_ode.formats import limits
from cirq_ode.formats.errors import FormatError
from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.hamiltonian.fermions import Ladder, jordan_wigner

# Integrals that symmetry makes equal may differ by this much, relative to the largest one.
ONE_BODY_TOLERANCE = 1e-10
# Four transformations by large orbital coefficients magnify rounding. With diffuse basis sets,
# PySCF's (pq|rs) and (rs|pq) can differ in the seventh digit.
TWO_BODY_TOLERANCE = 1e-5
# About how many Pauli terms a real class and its partner give, over spatial and spin orbitals.
_TERMS_PER_INTEGRAL = {True: 12, False: 3}

# No orbitals for the core energy, two for h_pq and four for (pq|rs), counted from 0.
Orbitals: TypeAlias = tuple[int, ...]
# The value of each class's least member.
Integrals: TypeAlias = dict[Orbitals, complex]


def images(orbitals: Orbitals) -> tuple[tuple[Orbitals, ...], tuple[Orbitals, ...]]:
    """The members of a class that are equal to this one, and those that are its conjugate."""
    if len(orbitals) < 4:
        return (orbitals,), (orbitals[::-1],)
    p, q, r, s = orbitals
    return (orbitals, (r, s, p, q)), ((q, p, s, r), (s, r, q, p))


def partner(orbitals: Orbitals) -> Orbitals:
    """The class of (qp|rs), which equals (pq|rs) over real orbitals."""
    p, q, r, s = orbitals
    return min((q, p, r, s), (r, s, q, p), (p, q, s, r), (s, r, p, q))


def check_integral_count(count: int, restricted: bool = True) -> None:
    limits.check_terms(_TERMS_PER_INTEGRAL[restricted] * count, "terms under Jordan-Wigner")


def molecular_hamiltonian(qubits: int, integrals: Integrals, restricted: bool) -> Hamiltonian:
    """Restricted orbital p is qubits 2p and 2p + 1. A spin orbital is a qubit."""
    nonzero = {key: value for key, value in integrals.items() if value}
    parts = {
        (min(key, partner(key)), is_real)
        for key, value in nonzero.items()
        if len(key) == 4
        for is_real in ((True, False) if value.imag else (True,))
    }
    check_integral_count(len(parts), restricted)
    try:
        terms = jordan_wigner(_ladders(nonzero, restricted), hermitian_part=True)
        return Hamiltonian.from_terms(terms, qubits)
    except ValueError:
        raise FormatError("The integrals are so large that their sum is not finite.") from None


def _ladders(integrals: Integrals, restricted: bool) -> Iterator[tuple[Ladder, complex]]:
    stride, spins = (2, (0, 1)) if restricted else (1, (0,))
    for orbitals, value in tracked(integrals.items(), "integrals"):
        # Each weight is a power of two, so what should cancel does so exactly.
        members = len(set(itertools.chain(*images(orbitals))))
        modes = [stride * orbital for orbital in orbitals]
        if not modes:
            yield (), value
        elif len(modes) == 2:
            for a in spins:
                yield ((modes[0] + a, 1), (modes[1] + a, 0)), members * value
        else:
            p, q, r, s = modes
            for a, b in itertools.product(spins, spins):
                yield ((p + a, 1), (r + b, 1), (s + b, 0), (q + a, 0)), members / 2 * value
