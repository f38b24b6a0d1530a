"""A listed function of an integer, rounded to an integer, by the cheapest way that is found."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np
from numpy.typing import NDArray

from cirq_ode.fixed_point.bit_heap import add_bits
from cirq_ode.fixed_point.piecewise import Expansion, Piecewise
from cirq_ode.fixed_point.signs import SignSum
from cirq_ode.hamiltonian.integers.atoms import packed, unpacked
from cirq_ode.hamiltonian.masks import walsh_transform
from cirq_ode.tracing import ONE, Builder

# A larger entry would leave doubles too few bits for its fraction.
LARGEST_ENTRY, _LIMB = 1 << 40, 1 << 32
# Anything nearer than a half rounds to an integer entry exactly.
_TOLERANCE = 0.49
# Coefficients below this are too small to load at any precision that pays.
_SPECK = 2**-11


@attrs.frozen(slots=False, cache_hash=True)
class RoundedTable:
    """Entry k as an integer. That is exact if all entries are integers, and otherwise within one.

    Attributes:
        upper: For integers that are too long for doubles, their bits above those in `data`.
    """

    data: bytes = attrs.field(repr=False)
    upper: RoundedTable | None = None

    @classmethod
    def of_integers(cls, entries: Sequence[int]) -> RoundedTable:
        if max(map(abs, entries)) <= LARGEST_ENTRY:
            return cls(packed(entries))
        upper, lower = zip(*(divmod(entry, _LIMB) for entry in entries), strict=True)
        return cls(packed(lower), cls.of_integers(upper))

    @property
    def values(self) -> NDArray[np.float64]:
        return unpacked(self.data)

    @cached_property
    def bounds(self) -> tuple[int, int]:
        low, high = self.upper.bounds if self.upper else (0, 0)
        return _LIMB * low + math.floor(self.values.min()), _LIMB * high + math.ceil(
            self.values.max()
        )

    def read(self, c: Builder, index: SignSum) -> SignSum:
        """The entry at `index`. The Ands are left standing."""
        if self.upper:
            index, limbs = index.settled(c), ((self.upper, _LIMB), (RoundedTable(self.data), 1))
            return SignSum.total((limb.read(c, index), weight) for limb, weight in limbs)
        values, size = self.values, len(self.values)
        slope = values[min(1, size - 1)] - values[0]
        if not values[0] % 1 and not slope % 1 and (np.diff(values) == slope).all():
            line = [(index, int(slope)), (SignSum.constant(int(values[0])), 1)]
            return SignSum.total(line)._replace(low=self.bounds[0], high=self.bounds[1])
        if size > 4 and (values == values[::-1]).all():
            return RoundedTable(packed(values[size // 2 :])).read(c, _from_middle(c, index, size))
        fit, (low, high) = _fitted(self.data), self.bounds
        terms = fit.terms(c, c.store(index.bits(c, (size - 1).bit_length())), ONE)
        terms.append((ONE, (1 << fit.bits - 1) - (low << fit.bits)))
        digits = add_bits(c, terms, fit.bits + (high - low).bit_length())
        return SignSum.of_bits(digits[fit.bits :], low, high)


def _from_middle(c: Builder, index: SignSum, size: int) -> SignSum:
    """The place of the index or of its mirror image, in the upper half."""
    *digits, below = index.bits(c, (size // 2).bit_length() + 1, -(size // 2))
    parts = [(SignSum.of_bits([digit ^ below for digit in digits]), 1)]
    distance = SignSum.total([*parts, (SignSum.of_bits([below]), size % 2)])
    return distance._replace(high=(size - 1) // 2)


@functools.lru_cache(maxsize=64)
def _fitted(data: bytes) -> Piecewise:
    return Piecewise.cheapest(_Listed(unpacked(data)), bit_price=0.5)


class _Listed:
    least_tolerance = _TOLERANCE

    def __init__(self, values: NDArray) -> None:
        self.size = len(values)
        # Reflecting the end through its last point keeps the slope of a cell that runs past it.
        spare = (1 << (self.size - 1).bit_length()) - self.size
        self._values = np.pad(values, (0, spare), "reflect", reflect_type="odd")

    def tolerance(self, start: int, level: int) -> float:
        return _TOLERANCE

    def expansion(self, start: int, level: int) -> Expansion:
        # Reversing the axes makes a mask's lowest bit the cell's highest.
        values = self._values[start : start + (1 << level)].reshape((2,) * level).T.ravel()
        spectrum = walsh_transform(values) / len(values)
        masks = np.flatnonzero(np.abs(spectrum) >= _SPECK)
        kept = np.zeros(len(values))
        kept[masks] = spectrum[masks]
        # The transform in doubles may be off by about an ulp of the largest value for each bit.
        rest = np.abs(walsh_transform(kept) - values).max() + level * 2**-52 * np.abs(values).max()
        return Expansion(masks, spectrum[masks], rest)
