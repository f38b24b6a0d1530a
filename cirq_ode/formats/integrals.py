"""Real, spin-restricted molecular integrals under Jordan-Wigner.

With E_pq the sum over spin of a_p† a_q, the Hamiltonian is

    core + sum h_pq E_pq + (1/2) sum (pq|rs) (E_pq E_rs - delta_qr E_ps).

Taking E_pq + E_qp as one operator costs 16 Pauli products for each class of eight equal integrals,
where expanding every ladder product would cost 512.
"""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import TypeAlias

from cirq_ode.formats import limits
from cirq_ode.formats.errors import FormatError
from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.hamiltonian.masks import letters

# Integrals that symmetry makes equal may differ by this much, relative to the largest one.
ONE_BODY_TOLERANCE = 1e-10
# Four transformations by large orbital coefficients magnify rounding. With diffuse basis sets,
# PySCF's (pq|rs) and (rs|pq) can differ in the seventh digit.
TWO_BODY_TOLERANCE = 1e-5
_STRINGS_PER_INTEGRAL = 12

Pair: TypeAlias = tuple[int, int]
_String: TypeAlias = tuple[int, int, float]


def check_integral_count(classes: int) -> None:
    limits.check_terms(_STRINGS_PER_INTEGRAL * classes, "terms under Jordan-Wigner")


def molecular_hamiltonian(
    orbitals: int,
    core: float,
    one_body: Mapping[Pair, float],
    two_body: Mapping[tuple[Pair, Pair], float],
) -> Hamiltonian:
    """Takes one entry per symmetry class, from 0, with p <= q in a pair and in chemists' order."""
    check_integral_count(len(two_body))
    qubits = 2 * orbitals
    excitation = functools.cache(functools.partial(_excitation, qubits))
    parts = defaultdict(list, {(0, 0): [core]})
    for pair, value in itertools.chain(one_body.items(), _contractions(two_body)):
        for x, z, weight in excitation(pair):
            parts[x, z].append(value * weight)
    for (left, right), value in two_body.items():
        scale = value / 2 if left == right else value
        for x, z, weight in _symmetric_product(excitation(left), excitation(right)):
            parts[x, z].append(scale * weight)
    try:
        # Each part is an integral times a power of two, so what should cancel does so exactly.
        terms = ((letters(x, z, qubits), math.fsum(values)) for (x, z), values in parts.items())
        return Hamiltonian.from_terms(terms, qubits)
    except (ValueError, OverflowError):
        raise FormatError("The integrals are so large that their sum is not finite.") from None


def _contractions(two_body: Mapping[tuple[Pair, Pair], float]) -> Iterator[tuple[Pair, float]]:
    """The one-body terms -(1/2) (pq|qs) E_ps."""
    for (left, right), value in two_body.items():
        for first, second in {(left, right), (right, left)}:
            for (p, q), (r, s) in itertools.product({first, first[::-1]}, {second, second[::-1]}):
                if q == r and p <= s:
                    yield (p, s), -value / 2


def _excitation(qubits: int, pair: Pair) -> list[_String]:
    """E_pq + E_qp, or E_pp, as (X mask, Z mask, weight). Orbital p is qubits 2p and 2p + 1."""
    strings = []
    for spin in (0, 1):
        high, low = (1 << (qubits - 1 - 2 * orbital - spin) for orbital in pair)
        if high == low:
            strings += [(0, 0, 0.5), (0, high, -0.5)]
        else:
            ends, between = high | low, high - 2 * low
            strings += [(ends, between, 0.5), (ends, between | ends, 0.5)]
    return strings


def _symmetric_product(left: list[_String], right: list[_String]) -> Iterator[_String]:
    """(AB + BA) / 2, in which strings that anticommute drop out."""
    for (x1, z1, w1), (x2, z2, w2) in itertools.product(left, right):
        x, z = x1 ^ x2, z1 ^ z2
        y_change = (x1 & z1).bit_count() + (x2 & z2).bit_count() - (x & z).bit_count()
        quarter_turns = (y_change + 2 * (z1 & x2).bit_count()) % 4
        if quarter_turns % 2 == 0:
            yield x, z, (1 - quarter_turns) * w1 * w2
