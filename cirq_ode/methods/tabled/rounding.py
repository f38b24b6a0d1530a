"""Rounds D0 to a few bits, and leaves the rest to a sign in V, where that takes fewer T gates.

`oracles.energy_split` does the same from a table by move, which is too large here.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

import attrs

from cirq_ode.maths.exact import nearest
from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.oracles.remainder import RemainderSign

# The largest coefficient keeps up to this many bits, or none.
_MOST_BITS = 18
# A sign's weight is about this many times the sum of its terms.
_SLACK = 2


class Rounding(NamedTuple):
    """A diagonal as `coarse` plus the operator of `remainder`, within `error` in norm."""

    coarse: Diagonal
    remainder: RemainderSign | None
    error: float


def roundings(
    diagonal: Diagonal, tolerance: float, cost: Callable[[Diagonal, float, float], float]
) -> Iterator[tuple[float, Rounding]]:
    """Roundings to the grid that looks best, each with its cost.

    `cost` takes the coarse part, and the remainder's Ands and weight.
    """
    largest = max((abs(value) for mask, value in diagonal.terms if mask), default=0)
    if not largest:
        return
    # A step of over twice the largest coefficient leaves no coarse part at all.
    steps = {max(1, 4 * largest >> bits) for bits in range(_MOST_BITS + 2)}
    coarse, rest = min(
        (_split(diagonal, step) for step in sorted(steps)),
        key=lambda parts: cost(parts[0], 0, _SLACK * float(parts[1].spread) / 2),
    )
    signs, dropped = RemainderSign.options(rest, tolerance)
    if not signs:
        yield cost(coarse, 0, 0), Rounding(coarse, None, dropped)
    for sign in signs:
        yield cost(coarse, sign.cost, float(sign.weight)), Rounding(coarse, sign, sign.error)


def _split(diagonal: Diagonal, step: int) -> tuple[Diagonal, Diagonal]:
    """The multiples of the step, with the constant, and what they leave."""
    rounded = [(m, a, step * nearest(a, Fraction(step)) if m else a) for m, a in diagonal.terms]
    coarse = tuple((mask, near) for mask, _, near in rounded if near)
    rest = tuple((mask, value - near) for mask, value, near in rounded if value != near)
    return attrs.evolve(diagonal, terms=coarse), attrs.evolve(diagonal, terms=rest)
