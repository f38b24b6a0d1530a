"""Ways to choose a hop with probability Gamma_i / Gamma.

A sampler's register is prepared by B, and `decode` reads the hop's number from it. `error` is the
sum over hops of the error in their probabilities.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

import attrs

from cirq_ode.fixed_point.bit_heap import add_bits
from cirq_ode.fixed_point.logic import Selections, choose, less_than, one_hot
from cirq_ode.maths.budget import narrowest
from cirq_ode.tracing import ONE, Bit, Builder


def index_bits(size: int) -> int:
    return (size - 1).bit_length()


@attrs.frozen(cache_hash=True)
class RotationTree:
    """The register holds the hop's number itself, so it has one branch a hop and no junk."""

    weights: tuple[Fraction, ...] = attrs.field(repr=False)
    tolerance: float

    @property
    def size(self) -> int:
        return len(self.weights)

    @property
    def bits(self) -> int:
        return index_bits(self.size)

    @property
    def error(self) -> float:
        """Each level turns a branch by two rotations, and leaves the others exactly alone."""
        return 4 * self.bits * self.tolerance

    def decode(self, c: Builder, register: Sequence[Bit]) -> Sequence[Bit]:
        return register


@attrs.frozen
class ScaledBits:
    """For equal weights: floor(size u) for a uniformly random fraction u of `bits` bits."""

    size: int
    bits: int

    @property
    def error(self) -> float:
        spare = (1 << self.bits) % self.size
        return math.ldexp(2 * spare * (self.size - spare) / self.size, -self.bits)

    def decode(self, c: Builder, register: Sequence[Bit]) -> Sequence[Bit]:
        terms = [(value, self.size << k) for k, value in enumerate(register)]
        return add_bits(c, terms, self.bits + index_bits(self.size))[self.bits :]


@attrs.frozen(slots=False, cache_hash=True)
class AliasTable:
    """Walker's alias method: low random bits pick a bucket, and the rest one of its two hops."""

    weights: tuple[Fraction, ...] = attrs.field(repr=False)
    bits: int

    @property
    def size(self) -> int:
        return len(self.weights)

    @property
    def error(self) -> float:
        return math.ldexp(self.size, -self.bits)

    @property
    def ands(self) -> int:
        """About what decoding takes."""
        buckets = 1 << self._bucket_bits
        lows = range(self._bucket_bits + 1)
        return min((buckets >> low) + (self.bits << low) for low in lows)

    @property
    def _bucket_bits(self) -> int:
        return index_bits(self.size)

    @cached_property
    def buckets(self) -> list[tuple[int, int]]:
        """For each bucket, the draw below which it keeps its own hop, and the other hop."""
        scale = (1 << self.bits) / sum(self.weights)
        edges = [0]
        running = Fraction(0)
        for weight in self.weights:
            running += weight
            edges.append(math.floor(running * scale))
        counts = [high - low for low, high in zip(edges, edges[1:], strict=False)]
        counts += [0] * ((1 << self._bucket_bits) - len(counts))
        capacity = 1 << self.bits - self._bucket_bits
        buckets = [(0, hop) for hop in range(len(counts))]
        short = [hop for hop, count in enumerate(counts) if count < capacity]
        spare = [hop for hop, count in enumerate(counts) if count > capacity]
        while short:
            hop, donor = short.pop(), spare.pop()
            buckets[hop] = (counts[hop], donor)
            counts[donor] -= capacity - counts[hop]
            if counts[donor] != capacity:
                (short if counts[donor] < capacity else spare).append(donor)
        return buckets

    def decode(self, c: Builder, register: Sequence[Bit]) -> Sequence[Bit]:
        bucket, draw = register[: self._bucket_bits], register[self._bucket_bits :]
        words = [threshold | other << len(draw) for threshold, other in self.buckets]
        word = _look_up(c, bucket, words, self.bits)
        keep = less_than(c, draw, word[: len(draw)])
        return [choose(c, keep, *pair) for pair in zip(word[len(draw) :], bucket, strict=True)]


def _look_up(c: Builder, address: Sequence[Bit], words: Sequence[int], width: int) -> list[Bit]:
    """Loads several words by the high bits, and picks one by the low: 2 sqrt(size width) Ands."""
    low = min(range(len(address) + 1), key=lambda k: (len(words) >> k) + (width << k))
    rows = Selections(c, one_hot(c, address[low:], len(words) >> low, ONE), ONE)
    loaded = [
        rows.load(((word, 1 << row) for row, word in enumerate(words[k :: 1 << low])), width)
        for k in range(1 << low)
    ]
    for selector in address[:low]:
        loaded = [
            [choose(c, selector, *pair) for pair in zip(even, odd, strict=True)]
            for even, odd in zip(loaded[::2], loaded[1::2], strict=True)
        ]
    return loaded[0]


Sampler: TypeAlias = RotationTree | ScaledBits | AliasTable


def random_bit_sampler(weights: tuple[Fraction, ...], tolerance: float) -> tuple[Sampler, float]:
    """The cheapest sampler that needs only Hadamards, and its error."""
    least = index_bits(len(weights))
    unevenness = float(max(weights) / min(weights) - 1)
    if unevenness <= tolerance / 2:
        even = narrowest(lambda bits: ScaledBits(len(weights), bits), tolerance - unevenness, least)
        return even, even.error + unevenness
    alias = narrowest(lambda bits: AliasTable(weights, bits), tolerance, least)
    return alias, alias.error
