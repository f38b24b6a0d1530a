"""Traces a bloq with each And, phase, sum and one-hot decoding as one step."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from cirq_ode.fixed_point.bit_heap import add_bits
from cirq_ode.fixed_point.logic import one_hot
from cirq_ode.tracing import ONE, Bit, Builder, Op, Routine, TracedBloq, Wires, bit


# These are the payloads of calls, so that `undo` marks their inverses as it does any call's.
class Product(NamedTuple):
    a: Bit
    b: Bit


class Turn(NamedTuple):
    value: Bit
    turns: Fraction
    tolerance: float


class Total(NamedTuple):
    """A sum modulo 2^width. The step's targets are its bits at `places`."""

    terms: Sequence[tuple[Bit, int]]
    width: int
    places: Sequence[int]


class Decoding(NamedTuple):
    number: Sequence[Bit]
    active: Bit


class _Outliner(Builder):
    def replace_since(self, start: int, targets: Wires, payload: object) -> None:
        self.steps[start:] = [(Op.CALL, (), tuple(targets), payload)]

    def and_(self, a: Bit, b: Bit) -> Bit:
        start, product = len(self.steps), super().and_(a, b)
        if len(self.steps) > start:
            self.replace_since(start, tuple(product), Product(a, b))
        return product

    def phase(self, value: Bit, turns: Fraction, tolerance: float) -> None:
        self.add(Op.CALL, (), (), Turn(value, turns, tolerance))


@add_bits.register(_Outliner)
def _outline_sum(c: _Outliner, terms: Iterable[tuple[Bit, int]], width: int) -> list[Bit]:
    terms, start = list(terms), len(c.steps)
    # Callers look at which bits are constant, so the sum is first traced as usual.
    total = add_bits.dispatch(Builder)(c, terms, width)
    if len(c.steps) > start:
        places = [k for k, digit in enumerate(total) if not digit <= ONE]
        wires = c.name_wires(len(places))
        c.replace_since(start, wires, Total(terms, width, places))
        for place, wire in zip(places, wires, strict=True):
            total[place] = bit(wire)
    return total


@one_hot.register(_Outliner)
def _outline_decoding(c: _Outliner, index: Sequence[Bit], size: int, active: Bit) -> list[int]:
    start, wires = len(c.steps), one_hot.dispatch(Builder)(c, index, size, active)
    c.replace_since(start, wires, Decoding(tuple(index), active))
    return wires


@functools.lru_cache(maxsize=64)
def outline(bloq: TracedBloq) -> Routine:
    c = _Outliner()
    shared = {name: c.name_wires(width) for name, width in bloq.registers.items()}
    return c.finish(bloq, shared, bloq.trace(c, **shared) or {})
