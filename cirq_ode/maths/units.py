"""Writes many coefficients as small whole multiples of a few units, such as U and V."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from cirq_ode.maths.exact import nearest
from cirq_ode.maths.polynomials import DUST_BITS, Diagonal, common_unit

_MAX_UNITS = 4
_MAX_EXACT_MULTIPLE = 1 << 32
# A size joins a unit if both are multiples this small of a finer one. Each limit is tried.
_JOINING_LIMITS = (16, 1024)
# Only this many of the commonest sizes may refine a unit.
_MAX_JOINING = 32
_MANY_SIZES, _SIZES_A_QUBIT = 256, 8
# Sizes are scaled up by this, so that integer division loses nothing that matters.
_FINE = 1 << 64


class Measure(NamedTuple):
    """One unit, and how many of it go into each size. That number may be zero or negative."""

    unit: Fraction
    multiples: Mapping[int, int]


def exact_unit(sizes: Collection[int]) -> int | None:
    """The greatest common divisor, unless it is so fine that it is only the floats' last bit."""
    divisor = math.gcd(*sizes)
    return divisor if divisor and max(sizes) <= divisor * _MAX_EXACT_MULTIPLE else None


def is_scattered(diagonal: Diagonal) -> bool:
    """Whether it has far more distinct sizes than a few units or a lattice could explain."""
    sizes = {abs(value) for _, value in diagonal.terms}
    return len(sizes) > _SIZES_A_QUBIT * diagonal.num_qubits and not exact_unit(sizes)


def decompositions(counts: Mapping[int, int]) -> Iterator[list[Measure]]:
    """Lists of measures that add up to every size, apart from rounding dust.

    `counts` says how often each positive size occurs. Units are taken from the commonest first.
    """
    if not counts:
        yield []
        return
    dust = max(counts) * _FINE >> DUST_BITS
    whole = {size: size * _FINE for size in counts}
    if only := _one_measure(whole):
        yield [only]
        # So many sizes fill the unit's range, and a second unit would take nothing from it.
        if len(counts) > _MANY_SIZES:
            return
    for limit in _JOINING_LIMITS:
        measures: list[Measure] = []
        left = whole
        while left and len(measures) < _MAX_UNITS:
            measure, rest = _take_commonest(left, counts, limit, dust)
            measures.append(measure)
            if not rest:
                yield measures
            elif len(measures) < _MAX_UNITS and (last := _one_measure(rest)):
                yield [*measures, last]
            if _num_classes(rest.values(), dust) > _MAX_JOINING:
                break
            left = rest


def by_divisor(counts: Mapping[int, int]) -> Iterator[list[Measure]]:
    """The one list that is always exact."""
    unit = math.gcd(*counts)
    yield [Measure(Fraction(unit), {size: size // unit for size in counts})]


def _one_measure(left: Mapping[int, int]) -> Measure | None:
    sizes = {abs(value) for value in left.values()}
    unit = exact_unit(sizes) or common_unit(sizes)
    if not unit:
        return None
    unit = Fraction(unit)
    return Measure(unit / _FINE, {size: nearest(value, unit) for size, value in left.items()})


def _take_commonest(
    left: Mapping[int, int], counts: Mapping[int, int], limit: int, dust: int
) -> tuple[Measure, dict[int, int]]:
    """A measure for the commonest of what is left of each size, and what is left after it."""
    popularity: Counter[int] = Counter()
    for size, value in left.items():
        popularity[abs(value)] += counts[size]
    unit, *others = (value for value, _ in popularity.most_common(_MAX_JOINING))
    largest = unit
    for value in others:
        ratio = Fraction(value, unit).limit_denominator(limit)
        finer = unit // ratio.denominator
        if abs(value - ratio.numerator * finer) <= dust and max(largest, value) <= limit * finer:
            unit, largest = finer, max(largest, value)
    multiples = {size: (2 * value + unit) // (2 * unit) for size, value in left.items()}
    residues = {size: value - multiples[size] * unit for size, value in left.items()}
    misfits = {size: value for size, value in residues.items() if abs(value) > dust}
    untouched = {size: left[size] for size in misfits}
    # Integers plus one irrational number have many sizes, but only one residue.
    if _num_classes(misfits.values(), dust) < _num_classes(untouched.values(), dust):
        return Measure(Fraction(unit, _FINE), multiples), misfits
    fitted = {size: multiple for size, multiple in multiples.items() if size not in misfits}
    return Measure(Fraction(unit, _FINE), fitted), untouched


def _num_classes(values: Collection[int], dust: int) -> int:
    sizes = sorted(map(abs, values))
    return sum(b - a > dust for a, b in zip([0, *sizes], sizes, strict=False))
