"""Pauli strings as bit masks, and linear algebra over GF(2) on them.

Qubit k of n is bit n - 1 - k, so a mask lines up with Cirq's basis-state index. The pair (x, z)
stands for the Hermitian string i^|x & z| X^x Z^z.
"""

import functools
import operator
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

POWERS_OF_I = (1, 1j, -1, -1j)

# Up to this many, a loop beats a call to NumPy.
_FEW_BITS = 24
# The powers of two repeat modulo this prime only after 500 million.
_SPREADING_PRIME = 1_000_000_007


def mask_key(mask: int) -> tuple[int, int]:
    """What to put in a dict or a set in place of `mask`. Keys sort as their masks do.

    Python hashes an integer modulo 2^61 - 1, so bits 61 apart hash alike, and all the masks with
    two bits share under 2,000 hashes. The key's first item is the mask itself, not a copy.
    """
    return mask, mask % _SPREADING_PRIME


def set_bits(mask: int) -> list[int]:
    """The positions of the ones in `mask`, lowest first."""
    if mask.bit_count() > _FEW_BITS:
        packed = np.frombuffer(mask.to_bytes(mask.bit_length() // 8 + 1, "little"), np.uint8)
        return np.flatnonzero(np.unpackbits(packed, bitorder="little")).tolist()
    positions = []
    while mask:
        positions.append(mask.bit_length() - 1)
        mask ^= 1 << positions[-1]
    return positions[::-1]


def to_bits(values: Sequence[int], width: int) -> NDArray[np.uint8]:
    """One row of `width` bits for each value, the least significant first."""
    size = width // 8 + 1
    packed = b"".join((int(value) % (1 << width)).to_bytes(size, "little") for value in values)
    rows = np.frombuffer(packed, np.uint8).reshape(len(values), size)
    return np.unpackbits(rows, axis=1, count=width, bitorder="little") if width else rows[:, :0]


def from_bits(bits: NDArray[np.uint8]) -> list[int]:
    rows = np.packbits(bits, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in rows]


def union(masks: Iterable[int]) -> int:
    return functools.reduce(operator.or_, masks, 0)


def mask_of(flags: Iterable[int]) -> int:
    return sum(flag << position for position, flag in enumerate(flags))


def parity_sign(mask: int) -> int:
    """(-1) to the number of ones in `mask`."""
    return -1 if mask.bit_count() & 1 else 1


def letters(x: int, z: int, num_qubits: int) -> tuple[tuple[int, str], ...]:
    """A string's factors as (qubit position, letter), in rising position."""
    return tuple(
        (num_qubits - 1 - bit, "IXZY"[(x >> bit & 1) + 2 * (z >> bit & 1)])
        for bit in reversed(set_bits(x | z))
    )


def express_in_basis(
    masks: Iterable[int], stop_past: int | None = None
) -> tuple[list[int], list[int]]:
    """Picks a basis from among `masks`, and gives each mask's coordinates in it, as a mask.

    The remaining masks are left out once the basis has more than `stop_past` members.
    """
    basis: list[int] = []
    coordinates = []
    echelon: dict[int, tuple[int, int]] = {}
    for mask in masks:
        rest, combination = mask, 0
        while rest and rest.bit_length() in echelon:
            row, row_combination = echelon[rest.bit_length()]
            rest ^= row
            combination ^= row_combination
        if rest:
            own = 1 << len(basis)
            echelon[rest.bit_length()] = (rest, combination ^ own)
            basis.append(mask)
            combination = own
        coordinates.append(combination)
        if stop_past is not None and len(basis) > stop_past:
            break
    return basis, coordinates


def walsh_transform(values: NDArray) -> NDArray:
    """result[s] = sum over z of (-1)^(s.z) values[z], for a length that is a power of two."""
    result = np.array(values)
    stride = 1
    while stride < len(result):
        pairs = result.reshape(-1, 2, stride)
        low, high = pairs[:, 0], pairs[:, 1]
        difference = low - high
        low += high
        high[:] = difference
        stride *= 2
    return result


def diagonal_values(terms: Iterable[tuple[int, complex]], num_bits: int) -> NDArray:
    """The diagonal of a sum of (Z mask, coefficient) terms."""
    spectrum = np.zeros(1 << num_bits, dtype=complex)
    for mask, coefficient in terms:
        spectrum[mask] += coefficient
    return walsh_transform(spectrum)
