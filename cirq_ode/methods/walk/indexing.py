"""Ways to choose a move with odds in proportion to its weight."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TypeAlias

import attrs

from cirq_ode.fixed_point.bit_heap import add_bits, digit_count
from cirq_ode.fixed_point.logic import any_of, less_than, one_hot
from cirq_ode.fixed_point.registers import constant_bits
from cirq_ode.oracles.samplers import Sampler, index_bits, random_bit_sampler
from cirq_ode.tracing import ONE, ZERO, Bit, Builder, TracedBloq, Wires, bit

# More random bits than these cannot waste fewer ticks than they cost.
_MOST_SPARE_BITS = 10
# The ticks grow about as this power of Gamma.
TICKS_EXPONENT = 0.8


@attrs.frozen
class EvenOdds:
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
        """All values over those that are not rejected."""
        return Fraction(1 << self.bits, self.size * ((1 << self._high_bits) // self.odd))

    @property
    def ands(self) -> int:
        """About what decoding and testing the bits takes."""
        product = self._high_bits * digit_count(self.odd) * (self.odd > 1)
        return self.bits + product + index_bits(self.size) * (self.odd << self.shift > self.size)

    def decode(self, c: Builder, register: Sequence[Bit]) -> tuple[Sequence[Bit], Bit]:
        """The move's number, and whether it is rejected."""
        high, width = register[self.shift :], self._high_bits
        terms = [(value, self.odd << k) for k, value in enumerate(high)]
        product = add_bits(c, terms, width + index_bits(self.odd))
        number = [*register[: self.shift], *product[width:]]
        uneven = less_than(c, product[:width], constant_bits((1 << width) % self.odd, width))
        beyond = ZERO
        if self.odd << self.shift > self.size:
            beyond = less_than(c, number, constant_bits(self.size, len(number))) ^ ONE
        return number, any_of(c, [uneven, beyond])


@attrs.frozen(cache_hash=True)
class PreparedOdds:
    """The index holds the move's number itself, so a simulation has one branch for each move."""

    weights: tuple[Fraction, ...] = attrs.field(repr=False)

    @property
    def bits(self) -> int:
        return index_bits(len(self.weights))

    def amplitudes(self, digits: int) -> tuple[int, ...]:
        total = sum(self.weights)
        return tuple(math.isqrt(math.floor(w / total * 4**digits)) for w in self.weights)

    def decode(self, c: Builder, register: Sequence[Bit]) -> Sequence[Bit]:
        return register


Odds: TypeAlias = EvenOdds | PreparedOdds | Sampler


def random_odds(weights: tuple[Fraction, ...], tolerance: float, tick: float) -> tuple[Odds, float]:
    """The cheapest odds that need only Hadamards, in a tick of `tick` Ands, and their error."""
    unevenness = float(max(weights) / min(weights) - 1)
    if unevenness > tolerance:
        return random_bit_sampler(weights, tolerance)
    size, options = len(weights), []
    for shift in range(index_bits(size) + 1):
        if (odd := -(-size >> shift)) % 2:
            spare = range(_MOST_SPARE_BITS if odd > 1 else 1)
            options += [EvenOdds(size, odd, shift, shift + index_bits(odd) + k) for k in spare]
    cheapest = min(options, key=lambda odds: (tick + odds.ands) * odds.waste**TICKS_EXPONENT)
    return cheapest, unevenness


@attrs.frozen
class ChooseMove(TracedBloq):
    """|active>|index> -> |active>|index>|hop>|rejected>.

    Registers:
        active: Whether to choose at all.
        index: The prepared bits.
        hop: Produced. One wire for each move, of which one is set if `active`.
        rejected: Produced, if the odds reject some values. The move must then count as forbidden.
        junk: Produced. The Ands, which the adjoint clears.

    Cost:
        One And for each move, and those that decode the index.
    """

    label = "select hop"

    odds: Odds
    num_moves: int

    @property
    def registers(self) -> dict[str, int]:
        return {"active": 1, "index": self.odds.bits}

    @property
    def rejects(self) -> bool:
        return isinstance(self.odds, EvenOdds) and self.odds.waste > 1

    def trace(self, c: Builder, active: Wires, index: Wires) -> dict[str, Wires]:
        bits = [*map(bit, index)]
        if isinstance(self.odds, EvenOdds):
            number, rejected = self.odds.decode(c, bits)
        else:
            number, rejected = self.odds.decode(c, bits), ZERO
        hop = one_hot(c, number, self.num_moves, bit(*active))
        return {"hop": hop, "rejected": c.store([rejected] if rejected else [])}
