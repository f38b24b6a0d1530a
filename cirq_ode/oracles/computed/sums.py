"""Rounds computed terms to whole numbers of one unit."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from cirq_ode.fixed_point.tables import LARGEST_ENTRY, RoundedTable
from cirq_ode.hamiltonian.integers import atoms
from cirq_ode.hamiltonian.integers.atoms import Applied, Monomial, Variable
from cirq_ode.hamiltonian.integers.computed import ComputedTerm
from cirq_ode.maths.exact import as_integers, power_of_two
from cirq_ode.maths.polynomials import common_unit
from cirq_ode.oracles.computed.forms import RoundedForm, TermValue
from cirq_ode.tracing import Builder, Wires

# The part of epsilon for this rounding. A bit of it widens every look-up, and the time's phase.
COMPUTED_SHARE = 0.3
# Coefficients that are multiples this small of one number are multiplied in as integers.
_SMALL_MULTIPLE = 1024
_DUST, _MOST_HALVINGS = 2**-48, 16


class RoundedTerm(NamedTuple):
    """A term as `value` works it out, within `error` units."""

    term: ComputedTerm
    value: TermValue
    error: float


@attrs.frozen(slots=False, cache_hash=True)
class ComputedSum:
    """Computed terms as `unit` times integers."""

    terms: tuple[RoundedTerm, ...] = attrs.field(repr=lambda terms: f"<{len(terms)} terms>")
    unit: Fraction

    @classmethod
    def within(
        cls, terms: Sequence[ComputedTerm], tolerance: float, base: Fraction | None = None
    ) -> ComputedSum:
        """With the coarsest unit that is found. Any `base` is that unit times a binary fraction."""
        unit = base or Fraction(1)
        unit *= power_of_two(math.floor(math.log2(tolerance / len(terms) / unit)))
        exact = _exact_unit(terms)
        fits = exact and (not base or (exact / base).denominator.bit_count() == 1)
        if exact and fits and exact > unit and (found := _rounded(terms, exact)).error <= tolerance:
            return found
        while (found := _rounded(terms, unit)).error > tolerance:
            unit /= 2
        return found

    @property
    def error(self) -> float:
        """In norm."""
        return float(self.unit) * math.fsum(each.error for each in self.terms)

    @property
    def bounds(self) -> tuple[int, int]:
        """On the sum of the integers."""
        ends = [each.value.form.bounds(each.value.multiplier) for each in self.terms]
        return sum(low for low, _ in ends), sum(high for _, high in ends)

    def each_value(self, c: Builder, system: Wires) -> Iterator[tuple[Wires, int]]:
        """Each term as wires plus a constant. They are cleared once the caller has used them."""
        for term, value, _ in self.terms:
            with c.recording() as computing:
                wires = c.call(value, inputs=c.copy([system[k] for k in term.inputs]))["value"]
            yield wires, value.low
            c.undo(computing)


def _exact_unit(terms: Sequence[ComputedTerm]) -> Fraction | None:
    """One that every value of every term is a multiple of, up to dust."""
    steps = {form: math.prod(map(_step, _tables(form))) for form in {term.form for term in terms}}
    if not all(steps.values()):
        return None
    integers, unit = as_integers({abs(term.coefficient) * steps[term.form] for term in terms})
    return (common := common_unit(integers)) and common * unit


def _tables(form: Monomial) -> list[NDArray]:
    return [atom.values for atom, _ in form if isinstance(atom, Applied)]


def _step(values: NDArray) -> float:
    """The entries' greatest common divisor if they are short binary fractions, or else zero."""
    scaled = np.ldexp(values, _MOST_HALVINGS)
    if (scaled % 1).any() or np.abs(scaled).max() > 2**62:
        return 0.0
    return math.ldexp(np.gcd.reduce(scaled.astype(np.int64)), -_MOST_HALVINGS)


def _rounded(terms: Sequence[ComputedTerm], unit: Fraction) -> ComputedSum:
    alike = defaultdict(list)
    for term in terms:
        alike[term.form].append(term)
    return ComputedSum(tuple(each for own in alike.values() for each in _one_form(own, unit)), unit)


def _one_form(terms: Sequence[ComputedTerm], unit: Fraction) -> Iterator[RoundedTerm]:
    """What the coefficients share goes into the first table, and the rest into a multiplier.

    Each of those factors that is no integer is rounded so finely that, times all the others, it is
    off by less than a unit.
    """
    form, tables = terms[0].form, _tables(terms[0].form)
    shared = _shared([abs(term.coefficient) for term in terms]) if tables else unit
    multipliers = [Fraction(term.coefficient) / shared for term in terms]
    gains = [shared / unit, *[Fraction(1)] * len(tables)]
    factors = [x * float(gain) for x, gain in zip(tables, gains, strict=False)]
    factors.append(np.array([*map(float, multipliers)]))
    powers = atoms.monomial_bounds(tuple(pair for pair in form if isinstance(pair[0], Variable)))
    sizes = [*(float(np.abs(x).max()) for x in factors), max(map(abs, powers))]
    inexact = [k for k, x in enumerate(factors) if not _is_whole(x)]
    bits = [
        max(0, math.ceil(math.log2(_others(sizes, k) * len(inexact) or 1))) * (k in inexact)
        for k in range(len(factors))
    ]
    scaled = [_scaled(x, gain * 2**b) for x, gain, b in zip(tables, gains, bits, strict=False)]
    rounded = RoundedForm(form, tuple(table for table, _ in scaled), sum(bits))
    for term, multiplier in zip(terms, multipliers, strict=True):
        whole = round(exact := multiplier * 2 ** bits[-1])
        misses = [*(miss for _, miss in scaled), abs(exact - whole)]
        errors = [math.ldexp(miss, -b) for miss, b in zip(misses, bits, strict=True)]
        loose = [size + error for size, error in zip(sizes, [*errors, 0], strict=True)]
        error = sum(own * _others(loose, k) for k, own in enumerate(errors))
        yield RoundedTerm(term, TermValue(rounded, whole), error + bool(rounded.shift) / 2)


def _others(factors: list[float], k: int) -> float:
    return math.prod(factors[:k] + factors[k + 1 :])


def _is_whole(values: NDArray) -> bool:
    size = np.abs(values).max()
    return size <= LARGEST_ENTRY and np.abs(values - values.round()).max() <= _DUST * size


def _scaled(values: NDArray, gain: Fraction) -> tuple[RoundedTable, float]:
    """The table of the values times the gain, and how far its integers are from those."""
    scaled = values * float(gain)
    if (size := np.abs(scaled).max()) > LARGEST_ENTRY:
        return RoundedTable.of_integers([round(Fraction(x) * gain) for x in values.tolist()]), 0.5
    # A product of doubles is rounded, unless by a power of two.
    slop = 2**-51 * size * ((gain.numerator * gain.denominator).bit_count() > 1)
    if _is_whole(scaled):
        return RoundedTable(atoms.packed(scaled.round())), np.abs(
            scaled - scaled.round()
        ).max() + slop
    return RoundedTable(atoms.packed(scaled)), 1 + slop


def _shared(sizes: Sequence[float]) -> Fraction:
    integers, unit = as_integers(set(sizes))
    common = common_unit(integers)
    return unit * (
        common if common and max(integers) <= _SMALL_MULTIPLE * common else max(integers)
    )
