"""Words: operators that add a fixed number to one mode, with an amplitude for each occupation.

A register's word is a `Band`, which lists its amplitudes. A boson's is a product of ladder
operators, with "+" for b† and "-" for b, of which the last acts first. Each is cut to 2^bits
levels before they are multiplied, as in OpenFermion's `boson_operator_sparse`. So b b† is zero on
the top level, and not 2^bits.
"""

import functools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cirq_ode.hamiltonian.integers.atoms import unpacked
from cirq_ode.hamiltonian.masks import POWERS_OF_I, walsh_transform

_SWAPPED = str.maketrans("+-", "-+")


class Band(NamedTuple):
    """Adds `step`, modulo the mode's size. `data` packs `elements`, with those that wrap on top."""

    step: int
    data: bytes


Word: TypeAlias = str | Band


def shift(word: Word) -> int:
    """What the word adds to the occupation."""
    return word.step if isinstance(word, Band) else word.count("+") - word.count("-")


def adjoint(word: Word) -> Word:
    return Band(-word.step, word.data) if isinstance(word, Band) else word[::-1].translate(_SWAPPED)


def wraps(word: Word, bits: int) -> bool:
    """Whether it joins the top occupations to the lowest."""
    return bool(elements(word, bits)[(1 << bits) - abs(shift(word)) :].any())


def is_plain(word: Word, bits: int) -> bool:
    """Whether it is a band whose elements are all one, unless none of them wraps."""
    if not isinstance(word, Band):
        return False
    inside = (1 << bits) - abs(word.step) * (not wraps(word, bits))
    return bool((elements(word, bits)[:inside] == 1).all())


def signed_squares(word: Word, bits: int) -> Sequence[Fraction | int]:
    """Each element times its modulus, exactly."""
    if isinstance(word, Band):
        return [Fraction(x) * abs(Fraction(x)) for x in elements(word, bits).tolist()]
    return squared_elements(word, bits)


def largest_square(word: Word, bits: int) -> Fraction | int:
    if isinstance(word, Band):
        return Fraction(np.abs(elements(word, bits)).max()) ** 2
    return max(squared_elements(word, bits))


@functools.lru_cache(maxsize=256)
def squared_elements(word: str, bits: int) -> tuple[int, ...]:
    """The squares of a boson's `elements`."""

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
def elements(word: Word, bits: int) -> NDArray[np.float64]:
    """The matrix elements, by the lower of the two occupations that each joins."""
    if isinstance(word, Band):
        return unpacked(word.data)
    return np.array([math.sqrt(square) for square in squared_elements(word, bits)])


@functools.lru_cache(maxsize=256)
def z_expansion(word: Word, bits: int) -> tuple[tuple[int, int], ...]:
    """2^bits times a diagonal term's word, exactly, as (Z mask, coefficient) pairs."""
    is_band = isinstance(word, Band)
    whole = (
        map(int, elements(word, bits)) if is_band else map(math.isqrt, squared_elements(word, bits))
    )
    values = np.array(list(whole), object)
    return tuple((mask, value) for mask, value in enumerate(walsh_transform(values)) if value)


@functools.lru_cache(maxsize=256)
def pauli_expansion(word: Word, bits: int) -> tuple[tuple[int, int, complex], ...]:
    """The word as (X mask, Z mask, coefficient) triples."""
    size, step = 1 << bits, shift(word)
    if not step and (not isinstance(word, Band) or not (elements(word, bits) % 1).any()):
        return tuple((0, z, value / size) for z, value in z_expansion(word, bits))
    if step > 0:
        return tuple((x, z, c.conjugate()) for x, z, c in pauli_expansion(adjoint(word), bits))
    lower = np.flatnonzero(elements(word, bits))
    upper = (lower - step) % size
    flips = lower ^ upper
    triples = []
    for x in np.unique(flips).tolist():
        outgoing = np.zeros(size)
        outgoing[upper[flips == x]] = elements(word, bits)[lower[flips == x]]
        spectrum = walsh_transform(outgoing) / size
        triples += [
            (x, z, complex(spectrum[z] * POWERS_OF_I[-(x & z).bit_count() % 4]))
            for z in np.flatnonzero(spectrum).tolist()
        ]
    return tuple(triples)
