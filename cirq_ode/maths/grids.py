"""Rounds a diagonal so that all of its energies are whole numbers of one step."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import attrs

from cirq_ode.hamiltonian.masks import set_bits
from cirq_ode.maths.exact import nearest, power_of_two
from cirq_ode.maths.lowest import lower_bound
from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.maths.units import Measure, decompositions

_MOST_DECOMPOSITIONS = 3
# A step that keeps a few units is taken unless it is this many times finer than one that does not.
_STRUCTURE_WORTH = 64


@attrs.frozen(slots=False)
class Levels:
    """A diagonal whose every energy is `lowest` plus a whole number of `step`s, below `size`.

    Attributes:
        diagonal: With no constant term, and with coefficients that share no factor.
        constant: The term on no qubit.
        finer: How many times the diagonal's own step is halved, for the sake of further terms.
        further: Bounds on those terms, in steps.
    """

    diagonal: Diagonal
    constant: Fraction
    finer: int = 0
    further: tuple[int, int] = (0, 0)

    @cached_property
    def spare_bits(self) -> int:
        """One if all energies differ by multiples of four of the diagonal's units, and not two."""
        odd = 0
        for mask, value in self.diagonal.terms:
            odd ^= mask * (value & 1)
        return int(bool(self.diagonal.terms) and not odd)

    @property
    def step(self) -> Fraction:
        return self.diagonal.unit * (2 << self.spare_bits) / 2**self.finer

    @cached_property
    def bounds(self) -> tuple[int, int]:
        """On the diagonal, in its units. Each is a whole number of its steps from every energy."""
        terms, step = self.diagonal.terms, 2 << self.spare_bits
        # Written in products of bits, a sum of occupations shows that it is never negative.
        linear: dict[int, int] = defaultdict(int)
        others = []
        for mask, value in terms:
            if mask.bit_count() > 2:
                others.append(-2 * value)
                continue
            others += [4 * value] * (mask.bit_count() - 1)
            for qubit in set_bits(mask):
                linear[qubit] -= 2 * value
        at_zero, reach = sum(a for _, a in terms), sum(abs(a) for _, a in terms)
        parts = [*linear.values(), *others]
        above = min(reach - at_zero, sum(x for x in parts if x > 0))
        below = min(-sum(x for x in parts if x < 0), at_zero - lower_bound(self.diagonal))
        return at_zero - below // step * step, at_zero + above // step * step

    @property
    def lowest(self) -> Fraction:
        return self.constant + self.bounds[0] * self.diagonal.unit + self.further[0] * self.step

    @property
    def size(self) -> int:
        own = self.bounds[1] - self.bounds[0] >> 1 + self.spare_bits
        return (own << self.finer) + self.further[1] - self.further[0] + 1


def on_levels(diagonal: Diagonal, tolerance: float) -> tuple[Levels, float]:
    """The coarsest levels that are found within the tolerance in norm, and their error.

    Coefficients that are sums of a few units stay so, as their energy change is then cheap.
    """
    varying, constant = diagonal.split_constant()
    counts = Counter(abs(value) for _, value in varying.terms)
    allowed = Fraction(tolerance) / diagonal.unit
    tried = itertools.islice(decompositions(counts), _MOST_DECOMPOSITIONS)
    grids = [_coarsest(measures, counts, allowed) for measures in tried]
    best = max(filter(None, grids), key=lambda grid: grid.step, default=None)
    # Rounding each size alone loses a quarter of a step on average.
    usual = 4 * allowed / max(1, counts.total())
    if best is None or best.step * _STRUCTURE_WORTH < usual:
        each_alone = [Measure(Fraction(size), {size: 1}) for size in counts]
        start = power_of_two(usual.numerator.bit_length() - usual.denominator.bit_length() + 2)
        best = _coarsest([Measure(start, {}), *each_alone], counts, allowed)
    assert best is not None
    step, error, multiples = best
    factor = math.gcd(*multiples.values()) or 1
    signed = ((m, multiples[abs(a)] // factor * (1 if a > 0 else -1)) for m, a in varying.terms)
    terms = tuple(term for term in signed if term[1])
    rounded = Diagonal(diagonal.num_qubits, terms, diagonal.unit * step * factor)
    return Levels(rounded, constant.value(0)), float(error * diagonal.unit)


class _Grid(NamedTuple):
    step: Fraction
    error: Fraction
    multiples: Mapping[int, int]


def _coarsest(
    measures: Sequence[Measure], counts: Mapping[int, int], allowed: Fraction
) -> _Grid | None:
    """The first unit, halved until the others round well enough."""
    step = abs(measures[0].unit) if measures else Fraction(1)
    roundings = sum(abs(n) * counts[size] for _, each in measures for size, n in each.items())
    while True:
        multiples = dict.fromkeys(counts, 0)
        for unit, numbers in measures:
            rounded = nearest(unit.numerator, step * unit.denominator)
            for size, number in numbers.items():
                multiples[size] += number * rounded
        top, bottom = step.as_integer_ratio()
        missed = sum(n * abs(size * bottom - multiples[size] * top) for size, n in counts.items())
        if (error := Fraction(missed, bottom)) <= allowed:
            return _Grid(step, error, multiples)
        # Past here it is the measures themselves that miss.
        if step * roundings <= allowed:
            return None
        step /= 2
