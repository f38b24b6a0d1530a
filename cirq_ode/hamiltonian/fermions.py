"""The Jordan-Wigner transform, in exact arithmetic.

OpenFermion's own transform drops whatever falls below 1e-8 as it sums.

A ladder is a product of (mode, 1 to create or 0 to annihilate). Its pattern is the same product
with the modes renumbered from 0, in their own order: 7† 2 and 5† 4 both have the pattern 1† 0.
Each pattern is expanded once, and then spread over a ladder's modes with runs of Z between them.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

from cirq_ode._support.progress import tracked
from cirq_ode.hamiltonian.masks import POWERS_OF_I, set_bits
from cirq_ode.hamiltonian.terms import MaskedFactors, Term, checked_index, finite

Ladder: TypeAlias = Sequence[tuple[int, int]]
# Strings as (X mask, Z mask) with mode k at bit k, and their weights: the real, then the imaginary.
_Weights: TypeAlias = list[tuple[tuple[int, int], float]]
_Expansion: TypeAlias = tuple[_Weights, _Weights]


def jordan_wigner(
    ladders: Iterable[tuple[Ladder, complex]], *, hermitian_part: bool = False
) -> Iterator[Term]:
    """The Pauli terms of a sum A of ladders, or of (A + A†) / 2. A string may recur."""
    expand = functools.cache(_expansion)
    by_modes: dict[tuple[int, ...], list[tuple[_Expansion, complex]]] = defaultdict(list)
    for ladder, coefficient in ladders:
        if (value := finite(coefficient)) is None:
            name = " ".join(f"{mode}{'^' if creates else ''}" for mode, creates in ladder)
            raise ValueError(f"The coefficient of [{name}] is {coefficient}, not a finite number.")
        modes = tuple(sorted({mode for mode, _ in ladder}))
        pattern = tuple([(modes.index(mode), creates) for mode, creates in ladder])
        by_modes[modes].append((expand(pattern), value))
    for _ in tracked(range(len(by_modes)), "Jordan-Wigner"):
        modes, products = by_modes.popitem()
        positions = [checked_index(mode) for mode in modes]
        # The imaginary part of a sum is the real part of -i times it.
        for unit in (1,) if hermitian_part else (1, 1j):
            for (x, z), values in _real_parts(products, unit.conjugate()).items():
                for part in _exact_sum(values):
                    yield _spread(x, z, positions), unit * part


def _expansion(pattern: Ladder) -> _Expansion:
    # Keys are X^x Z^z. The weights are exact dyadic numbers.
    product = {(0, 0): 1.0}
    for mode, creates in pattern:
        bit = 1 << mode
        grown: dict[tuple[int, int], float] = {}
        for (x, z), weight in product.items():
            half = -weight / 2 if z & bit else weight / 2
            for string, sign in ((bit - 1, 1), (2 * bit - 1, 1 if creates else -1)):
                key = (x ^ bit, z ^ string)
                grown[key] = grown.get(key, 0.0) + sign * half
        product = {key: weight for key, weight in grown.items() if weight}
    weights = {(x, z): w * POWERS_OF_I[-(x & z).bit_count() % 4] for (x, z), w in product.items()}
    return (
        [(string, weight.real) for string, weight in weights.items() if weight.real],
        [(string, weight.imag) for string, weight in weights.items() if weight.imag],
    )


def _real_parts(
    products: Iterable[tuple[_Expansion, complex]], factor: complex
) -> dict[tuple[int, int], list[float]]:
    parts = defaultdict(list)
    for (real, imaginary), coefficient in products:
        value = coefficient * factor
        for weights, scale in ((real, value.real), (imaginary, -value.imag)):
            if scale:
                for string, weight in weights:
                    parts[string].append(weight * scale)
    return parts


def _exact_sum(values: list[float]) -> Iterator[float]:
    """A float or two whose sum is exactly that of `values`, so that later terms can cancel it."""
    try:
        while part := math.fsum(values):
            yield part
            values.append(-part)
    except OverflowError:
        raise ValueError("The coefficients are so large that their sum is not finite.") from None


def _spread(x: int, z: int, positions: Sequence[int]) -> MaskedFactors:
    width = positions[-1] + 1 if positions else 0
    wide_x = wide_z = 0
    # Each flipped mode has a Z on every position before it. Those on the pattern's modes are in z.
    for k in set_bits(x):
        bit = 1 << width - 1 - positions[k]
        wide_x |= bit
        wide_z ^= (1 << width) - 2 * bit
    for k, position in enumerate(positions):
        bit = 1 << width - 1 - position
        wide_z = wide_z | bit if z >> k & 1 else wide_z & ~bit
    return MaskedFactors(wide_x, wide_z, width)
