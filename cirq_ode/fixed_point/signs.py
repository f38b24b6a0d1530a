"""Integers as sums of weighted signs, which add and multiply with no gate until they are settled.

The product of two signs is the sign of an XOR. So settling a product of two numbers takes one And
for each pair of their bits, where a product of the bits themselves would take two.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from cirq_ode.fixed_point.bit_heap import add_bits
from cirq_ode.hamiltonian.integers.atoms import product_bounds
from cirq_ode.tracing import ONE, ZERO, Bit, Builder


class SignSum(NamedTuple):
    """The sum of weight times (1 - 2 bit), which is an integer from `low` to `high`.

    Every weight's denominator is a power of two.
    """

    weights: dict[Bit, Fraction]
    low: int
    high: int

    @classmethod
    def of(cls, terms: Iterable[tuple[Bit, Fraction | int]], low: int, high: int) -> SignSum:
        weights: dict[Bit, Fraction] = defaultdict(Fraction)
        for value, weight in terms:
            weights[value - ONE] += -weight if value >= ONE else weight
        return cls({value: weight for value, weight in weights.items() if weight}, low, high)

    @classmethod
    def constant(cls, value: int) -> SignSum:
        return cls.of([(ZERO, value)], value, value)

    @classmethod
    def of_bits(cls, bits: Sequence[Bit], low: int = 0, high: int | None = None) -> SignSum:
        """`low` plus an unsigned number."""
        largest = (1 << len(bits)) - 1
        terms = [(value, Fraction(-1 << k, 2)) for k, value in enumerate(bits)]
        high = low + largest if high is None else high
        return cls.of([*terms, (ZERO, low + Fraction(largest, 2))], low, high)

    @classmethod
    def total(cls, parts: Iterable[tuple[SignSum, int]]) -> SignSum:
        """The sum of part times factor."""
        parts = list(parts)
        ends = [sorted((part.low * k, part.high * k)) for part, k in parts]
        terms = ((value, weight * k) for part, k in parts for value, weight in part.weights.items())
        return cls.of(terms, sum(low for low, _ in ends), sum(high for _, high in ends))

    def mapped(self, offset: int, shift: int, low: int, high: int) -> SignSum:
        """(This + offset) / 2^shift, which the caller knows to be an integer within the bounds."""
        terms = [*self.weights.items(), (ZERO, Fraction(offset))]
        return self.of(((value, weight / 2**shift) for value, weight in terms), low, high)

    def bits(self, c: Builder, width: int, offset: int = 0) -> list[Bit]:
        """Those of this plus the offset, modulo 2^width. The Ands are left standing."""
        terms = [(value, -2 * weight) for value, weight in self.weights.items() if value]
        terms.append((ONE, sum(self.weights.values(), Fraction(offset))))
        scale = math.lcm(*(weight.denominator for _, weight in terms))
        spare = scale.bit_length() - 1
        return add_bits(c, [(y, int(weight * scale)) for y, weight in terms], width + spare)[spare:]

    def settled(self, c: Builder) -> SignSum:
        """The same with a sign for each bit, if that is fewer."""
        if len(self.weights) <= (width := (self.high - self.low).bit_length()) + 1:
            return self
        return self.of_bits(self.bits(c, width, -self.low), self.low, self.high)

    def times(self, c: Builder, other: SignSum) -> SignSum:
        if other is self:
            a = b = self.settled(c)
        elif self._only_shifts or other._only_shifts:
            a, b = self, other
        else:
            a, b = self.settled(c), other.settled(c)
        low, high = product_bounds([(a.low, a.high), (b.low, b.high)])
        terms = ((x ^ y, u * v) for x, u in a.weights.items() for y, v in b.weights.items())
        return self.of(terms, max(low, 0) if other is self else low, high)

    def power(self, c: Builder, exponent: int) -> SignSum:
        if exponent == 1:
            return self
        half = self.power(c, exponent // 2)
        square = half.times(c, half)
        return square.times(c, self) if exponent % 2 else square

    def rounded(self, c: Builder, shift: int) -> SignSum:
        """The nearest integer to this over 2^shift."""
        if not shift:
            return self
        low, high = ((end + (1 << shift - 1)) >> shift for end in (self.low, self.high))
        width, offset = (high - low).bit_length(), (1 << shift - 1) - (low << shift)
        return self.of_bits(self.bits(c, width + shift, offset)[shift:], low, high)

    @property
    def _only_shifts(self) -> bool:
        """Whether it is one sign times a power of two."""
        return [abs(weight.numerator).bit_count() for weight in self.weights.values()] == [1]
