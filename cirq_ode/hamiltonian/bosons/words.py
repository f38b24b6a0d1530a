"""Products of one mode's ladder operators, with "+" for b† and "-" for b. The last acts first.

Each operator is cut to 2^bits levels before they are multiplied, as in OpenFermion's
`boson_operator_sparse`. So b b† is zero on the top level, and not 2^bits.
"""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from cirq_ode.hamiltonian.masks import POWERS_OF_I, walsh_transform

_SWAPPED = str.maketrans("+-", "-+")


def shift(word: str) -> int:
    """What the word adds to the occupation."""
    return word.count("+") - word.count("-")


def adjoint(word: str) -> str:
    return word[::-1].translate(_SWAPPED)


@functools.lru_cache(maxsize=256)
def squared_elements(word: str, bits: int) -> tuple[int, ...]:
    """The square of each matrix element, by the lower of the two occupations that it joins."""

    def squared(n: int) -> int:
        product = 1
        for letter in reversed(word):
            following = n + 1 if letter == "+" else n - 1
            if max(n, following) >> bits or following < 0:
                return 0
            product *= max(n, following)
            n = following
        return product

    start = max(0, -shift(word))
    return tuple(squared(start + lower) for lower in range(1 << bits))


@functools.lru_cache(maxsize=256)
def elements(word: str, bits: int) -> NDArray[np.float64]:
    """The square roots of `squared_elements`."""
    return np.array([math.sqrt(square) for square in squared_elements(word, bits)])


@functools.lru_cache(maxsize=256)
def z_expansion(word: str, bits: int) -> tuple[tuple[int, int], ...]:
    """2^bits times a word that has no shift, exactly, as (Z mask, coefficient) pairs."""
    values = np.array([math.isqrt(square) for square in squared_elements(word, bits)], object)
    return tuple((mask, value) for mask, value in enumerate(walsh_transform(values)) if value)


@functools.lru_cache(maxsize=256)
def pauli_expansion(word: str, bits: int) -> tuple[tuple[int, int, complex], ...]:
    """The word as (X mask, Z mask, coefficient) triples."""
    size, step = 1 << bits, shift(word)
    if not step:
        return tuple((0, z, value / size) for z, value in z_expansion(word, bits))
    if step > 0:
        return tuple((x, z, c.conjugate()) for x, z, c in pauli_expansion(adjoint(word), bits))
    lower = np.arange(size + step)
    flips = lower ^ (lower - step)
    triples = []
    for x in np.unique(flips).tolist():
        outgoing = np.zeros(size)
        outgoing[lower[flips == x] - step] = elements(word, bits)[lower[flips == x]]
        spectrum = walsh_transform(outgoing) / size
        triples += [
            (x, z, complex(spectrum[z] * POWERS_OF_I[-(x & z).bit_count() % 4]))
            for z in np.flatnonzero(spectrum).tolist()
        ]
    return tuple(triples)
