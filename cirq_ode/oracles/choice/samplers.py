"""Ways to choose a hop with probability Gamma_i / Gamma.

A sampler's register is prepared first, and `decode` reads the hop's number from it. `error` is the
sum over hops of the error in their probabilities.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias

import attrs

from cirq_ode.fixed_point.bit_heap import add_bits, digit_count
from cirq_ode.fixed_point.logic import any_of, choose, less_than
from cirq_ode.fixed_point.look_up import look_up
from cirq_ode.fixed_point.registers import constant_bits
from cirq_ode.maths.budget import narrowest
from cirq_ode.tracing import ONE, ZERO, Bit, Builder

# Gives the addressed word of a table, of so many bits.
Table: TypeAlias = Callable[[Builder, Sequence[Bit], Sequence[int], int], Sequence[Bit]]
# A hop's number, and whether the draw is rejected, so that the hop must count as forbidden.
Drawn: TypeAlias = tuple[Sequence[Bit], Bit]


def _short_table(c: Builder, address: Sequence[Bit], words: Sequence[int], width: int) -> list[Bit]:
    return look_up(c, address, {tuple(words): ONE}, ONE, width)


class Sampler:
    if TYPE_CHECKING:

        @property
        def bits(self) -> int: ...
        @property
        def error(self) -> float: ...

    @property
    def waste(self) -> Fraction:
        """All values over those that are not rejected."""
        return Fraction(1)

    def decode(self, c: Builder, register: Sequence[Bit], table: Table = _short_table) -> Drawn:
        return register, ZERO


def index_bits(size: int) -> int:
    return (size - 1).bit_length()


@attrs.frozen(cache_hash=True)
class RotationTree(Sampler):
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


@attrs.frozen
class ScaledBits(Sampler):
    """For equal weights: floor(size u) for a uniformly random fraction u of `bits` bits."""

    size: int
    bits: int

    @property
    def error(self) -> float:
        spare = (1 << self.bits) % self.size
        return math.ldexp(2 * spare * (self.size - spare) / self.size, -self.bits)

    def decode(self, c: Builder, register: Sequence[Bit], table: Table = _short_table) -> Drawn:
        terms = [(value, self.size << k) for k, value in enumerate(register)]
        return add_bits(c, terms, self.bits + index_bits(self.size))[self.bits :], ZERO


@attrs.frozen
class EvenOdds(Sampler):
    """Exactly equal odds for `size` moves, from random bits of which a few values are rejected.

    There are odd 2^shift >= size numbers. The lowest `shift` bits are the number's own. The other
    bits u give floor(odd u), for u as a fraction, unless the rest of that product is so small that
    it would make the number likelier than others (Lemire, arXiv:1805.10941).
    """

    size: int
    odd: int
    shift: int
    bits: int

    @property
    def _high_bits(self) -> int:
        return self.bits - self.shift

    @property
    def waste(self) -> Fraction:
        return Fraction(1 << self.bits, self.size * ((1 << self._high_bits) // self.odd))

    @property
    def ands(self) -> int:
        """About what decoding and testing the bits takes."""
        product = self._high_bits * digit_count(self.odd) * (self.odd > 1)
        return self.bits + product + index_bits(self.size) * (self.odd << self.shift > self.size)

    def decode(self, c: Builder, register: Sequence[Bit], table: Table = _short_table) -> Drawn:
        high, width = register[self.shift :], self._high_bits
        terms = [(value, self.odd << k) for k, value in enumerate(high)]
        product = add_bits(c, terms, width + index_bits(self.odd))
        number = [*register[: self.shift], *product[width:]]
        uneven = less_than(c, product[:width], constant_bits((1 << width) % self.odd, width))
        beyond = ZERO
        if self.odd << self.shift > self.size:
            beyond = less_than(c, number, constant_bits(self.size, len(number))) ^ ONE
        return number, any_of(c, [uneven, beyond])


@attrs.frozen(slots=False, cache_hash=True)
class AliasTable(Sampler):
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

    def decode(self, c: Builder, register: Sequence[Bit], table: Table = _short_table) -> Drawn:
        bucket, draw = register[: self._bucket_bits], register[self._bucket_bits :]
        words = [threshold | other << len(draw) for threshold, other in self.buckets]
        word = table(c, bucket, words, self.bits)
        keep = less_than(c, draw, word[: len(draw)])
        pairs = zip(word[len(draw) :], bucket, strict=True)
        return [choose(c, keep, *pair) for pair in pairs], ZERO


def random_bit_sampler(weights: tuple[Fraction, ...], tolerance: float) -> tuple[Sampler, float]:
    """The cheapest sampler that needs only Hadamards, and its error."""
    least = index_bits(len(weights))
    unevenness = float(max(weights) / min(weights) - 1)
    if unevenness <= tolerance / 2:
        even = narrowest(lambda bits: ScaledBits(len(weights), bits), tolerance - unevenness, least)
        return even, even.error + unevenness
    alias = narrowest(lambda bits: AliasTable(weights, bits), tolerance, least)
    return alias, alias.error
