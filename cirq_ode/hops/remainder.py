"""Rounds D0 to a coarse part, and has a hop apply the rest now and then, in place of a move.

Each bit of the energy change costs Ands in every tick, and the weight of V costs further ticks.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import attrs

from cirq_ode._support.progress import tracked
from cirq_ode.fixed_point.logic import less_than
from cirq_ode.fixed_point.registers import constant_bits
from cirq_ode.hops.energy import total_width
from cirq_ode.hops.hop import TimedHop
from cirq_ode.hops.parts import EnergyOracle, MoveSet
from cirq_ode.hops.prices import SHARE_BIT, Prices
from cirq_ode.maths.budget import fewest_bits
from cirq_ode.maths.ordering import lattice_order
from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.maths.units import is_scattered
from cirq_ode.oracles.diagonal.remainder import RemainderSign
from cirq_ode.tracing import ONE, Builder, Wires, bit

# The parts of epsilon for the remainder's precision, and for dust in the coarse part's units.
_REMAINDER_SHARE, _DUST_SHARE = 0.15, 0.02
# One exact integer of this many bits is not worth rounding, and several of this many in all are
# cheaper than one rounded number.
_NARROW, _SURELY_CHEAPER = 13, 28
_MAX_SHARE_BITS = 12


@attrs.frozen(cache_hash=True)
class RemainderHop(TimedHop):
    """The sign of `remainder` on a `share` of the index's values, and `moves` on the others.

    Its block is then (V(s) + R) / Gamma, where R is the remainder, whose weight is that share of
    Gamma. R commutes with D0, so it takes no phase from the time.

    Attributes:
        share: A fraction whose denominator is a power of two.

    Registers:
        control, active, coin, time, system: As in `TimedHop`.
        index: Bits that both draw on, then those that decide between the two, and any level.

    Cost:
        That of its parts, and an And for each deciding bit.
    """

    moves: TimedHop
    remainder: RemainderSign
    share: Fraction

    @property
    def level_bits(self) -> int:  # type: ignore[override]
        return self.moves.level_bits

    @property
    def _deciding(self) -> range:
        even = self.moves.registers["index"] - self.level_bits
        start = max(even, self.remainder.registers["draw"])
        return range(start, start + self.share.denominator.bit_length() - 1)

    @property
    def registers(self) -> dict[str, int]:
        return {**self.moves.registers, "index": self._deciding.stop + self.level_bits}

    def trace(self, c: Builder, active: Wires, index: Wires, **wires: Wires) -> None:
        with c.recording() as deciding:
            top = [bit(index[k]) for k in self._deciding]
            below = less_than(c, top, constant_bits(self.share.numerator, len(top)))
            staying = c.and_(bit(*active), below)
            stay, move = c.store([staying, staying ^ bit(*active)])
        even = index[: self.moves.registers["index"] - self.level_bits]
        c.call(self.moves, active=[move], index=(*even, *index[self._deciding.stop :]), **wires)
        draw = index[: self.remainder.registers["draw"]]
        c.call(self.remainder, active=[stay], draw=draw, system=wires["system"])
        if control := wires["control"]:
            with c.recording() as cancelling:
                off = c.and_(bit(stay), bit(*control) ^ ONE)
            c.negate_if(bit(*wires["coin"]), off)
            c.undo(cancelling)
        c.undo(deciding)


class Split(NamedTuple):
    """A diagonal as `coarse` plus the operator of `sign`, within `error` in norm.

    Attributes:
        energy: The change in `coarse`, unless that is to be one rounded number.
        cost: As `Prices.total` gives it.
        share: That of the index's values which go to `sign`.
    """

    coarse: Diagonal
    energy: EnergyOracle | None = None
    sign: RemainderSign | None = None
    error: float = 0.0
    cost: float = math.inf
    share: Fraction = Fraction(0)

    def beside(self, weight: Fraction, prices: Prices, tolerance: float) -> Split:
        """The same with its sign's share and bits, for moves of this weight."""
        if not self.sign:
            return self
        share = _share(self.sign.weight / weight, prices)
        sign = self.sign.within(share * weight / (1 - share), tolerance)
        return self._replace(sign=sign, error=sign.error, share=share)

    def around(self, hop: TimedHop) -> TimedHop:
        return RemainderHop(hop, self.sign, self.share) if self.sign else hop


def plan_split(moves: MoveSet, diagonal: Diagonal, weight: Fraction, prices: Prices) -> Split:
    """The cheapest that is found, beside moves of this weight."""
    task, chain = moves.task, lattice_order(diagonal)
    tolerance = _REMAINDER_SHARE * task.epsilon / task.time
    # An error in the energy change grows with the time from the middle, t / 4 on average.
    change_tolerance = 4 * task.epsilon / task.time / task.time / float(moves.gamma)

    def splits(coarse: Diagonal, rest: Diagonal) -> Iterator[Split]:
        if energy := moves.exact_energy(coarse, _DUST_SHARE * change_tolerance, prices):
            yield from with_signs(moves, Split(coarse, energy), rest, chain, prices, tolerance)

    nothing = Diagonal(diagonal.num_qubits, (), Fraction(1))
    found = [] if is_scattered(diagonal) else list(splits(diagonal, nothing))
    whole = found[0].energy if found else None
    if whole and len(whole.parts) < 2 and total_width(whole) <= _NARROW:
        return found[0]
    for rounding in tracked(moves.roundings(diagonal, tolerance, prices), "roundings"):
        found += splits(*rounding)
    best = min(found, key=lambda split: split.cost, default=Split(diagonal))
    surely = best.energy and not best.sign and total_width(best.energy) <= _SURELY_CHEAPER
    if not surely and not _beats_rounding(best, moves, diagonal, prices, change_tolerance):
        return Split(diagonal)
    return best.beside(weight, prices, tolerance)


def with_signs(
    moves: MoveSet,
    split: Split,
    rest: Diagonal,
    chain: Sequence[int],
    prices: Prices,
    tolerance: float,
) -> Iterator[Split]:
    """A coarse part and its oracle, with each way to apply the rest, and what that costs."""
    # Narrowed far below its own width, a remainder takes a hundred times its Ands.
    room = (moves.task.max_qubits or math.inf) - rest.num_qubits
    ands = split.energy.cost(prices.integers) if split.energy else 0.0
    signs, dropped = RemainderSign.options(rest, tolerance, chain)
    if not signs:
        yield split._replace(error=dropped, cost=prices.total(ands))
    for sign in (sign for sign in signs if sign.cost <= room):
        cost = prices.total(ands + sign.cost + sign.registers["draw"], float(sign.weight))
        yield split._replace(sign=sign, error=sign.error, cost=cost)


def _beats_rounding(
    split: Split, moves: MoveSet, whole: Diagonal, prices: Prices, tolerance: float
) -> bool:
    """Whether it is cheaper than computing the whole energy change as one wide number."""
    if not split.energy:
        return False
    terms = len(whole.change(1 << whole.num_qubits // 2)) + 1
    bits = fewest_bits(lambda trial: math.ldexp(terms, -trial), tolerance)
    # The product leaves out the bits above a turn and below the last, about a quarter of it.
    product = 0.75 * prices.integers.bit * int(whole.spread * 2**bits).bit_length()
    guesses = moves.least_summing_ands, moves.summing_ands
    return any(split.cost < prices.total(product + guess(whole, bits)) for guess in guesses)


def _share(ratio: Fraction, prices: Prices) -> Fraction:
    """A short binary fraction p with p / (1 - p) >= ratio."""
    least = ratio / (1 + ratio)
    shares = (
        Fraction(math.ceil(least * 2**bits), 2**bits)
        for bits in range(1, _MAX_SHARE_BITS + int(ratio).bit_length())
    )

    def cost(p: Fraction) -> float:
        return (prices.tick + SHARE_BIT * p.denominator.bit_length()) / (1 - p) ** prices.exponent

    return min((share for share in shares if share < 1), key=cost)
