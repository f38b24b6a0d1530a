"""Diagonal operators with exact integer coefficients, and what a move changes in them."""

from __future__ import annotations

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

import attrs
import scipy.cluster.hierarchy

from cirq_ode.hamiltonian.masks import mask_key, set_bits
from cirq_ode.maths.exact import as_integers, nearest, power_of_two
from cirq_ode.maths.moves import Move

# The sum of coefficient times Z^mask.
Polynomial: TypeAlias = dict[int, int]
# The same as (mask, coefficient) pairs, for a whole diagonal.
Terms: TypeAlias = Sequence[tuple[int, int]]

# Coefficients that were summed in floating point miss their common unit by about 2^-50.
DUST_BITS = 42
_MAX_MULTIPLE = 1 << 20
_MAX_SUBDIVISION = 64
# Diagonals are added up on a grid this far below their largest term, where no register reaches.
_GRID_BITS = 200


@attrs.frozen(slots=False, cache_hash=True)
class Diagonal:
    """unit times the sum of coefficient times Z^mask, on `num_qubits` qubits."""

    num_qubits: int
    terms: tuple[tuple[int, int], ...] = attrs.field(repr=lambda terms: f"<{len(terms)} terms>")
    unit: Fraction

    @classmethod
    def from_floats(cls, num_qubits: int, terms: Sequence[tuple[int, float]]) -> Diagonal:
        integers, unit = as_integers(value for _, value in terms)
        return cls(num_qubits, tuple(zip((m for m, _ in terms), integers, strict=True)), unit)

    def scaled(self, factor: Fraction) -> Diagonal:
        return attrs.evolve(self, unit=self.unit * factor)

    def plus(self, other: Diagonal) -> Diagonal:
        ours, theirs = (self.unit / other.unit).as_integer_ratio()
        terms = [(m, a * ours) for m, a in self.terms] + [(m, a * theirs) for m, a in other.terms]
        if other.unit < 0:
            terms = [(mask, -value) for mask, value in terms]
        return Diagonal(self.num_qubits, merged(terms), abs(other.unit) / theirs)

    def value(self, state: int) -> Fraction:
        return self.unit * sum(
            -a if (mask & state).bit_count() & 1 else a for mask, a in self.terms
        )

    @property
    def spread(self) -> Fraction:
        """A bound on the difference between two energies."""
        return 2 * self.unit * sum(abs(value) for mask, value in self.terms if mask)

    @cached_property
    def _terms_on_qubit(self) -> dict[int, list[tuple[int, int]]]:
        index = defaultdict(list)
        for term in self.terms:
            for qubit in set_bits(term[0]):
                index[qubit].append(term)
        return index

    def change(self, flip: int) -> Polynomial:
        """E(z xor flip) - E(z), in units."""
        return {
            mask: -2 * value
            for qubit in set_bits(flip)
            for mask, value in self._terms_on_qubit.get(qubit, ())
            if (mask & flip).bit_count() & 1
        }

    def split_constant(self) -> tuple[Diagonal, Diagonal]:
        """(the rest, the term on no qubit)."""
        rest, constant = (tuple(t for t in self.terms if bool(t[0]) == on) for on in (True, False))
        return attrs.evolve(self, terms=rest), attrs.evolve(self, terms=constant)

    def split_commuting(self, moves: Sequence[Move]) -> tuple[Diagonal, Diagonal]:
        """(the rest, a part that commutes with every move and so can be applied once)."""
        # A term changes under a move if an odd number of its qubits flip.
        flipped_by: dict[int, int] = defaultdict(int)
        for k, move in enumerate(moves):
            for qubit in set_bits(move.flip):
                flipped_by[qubit] |= 1 << k
        fields = {mask.bit_length() - 1: v for mask, v in self.terms if mask.bit_count() == 1}
        shifts = []
        for qubits in _conserved_numbers(moves):
            field = _typical([fields.get(qubit, 0) for qubit in qubits])
            shifts += [(1 << qubit, field) for qubit in qubits]
        changing, once = [(mask, -field) for mask, field in shifts], shifts
        for term in self.terms:
            changed_by = 0
            for qubit in set_bits(term[0]):
                changed_by ^= flipped_by[qubit]
            (changing if changed_by else once).append(term)
        return attrs.evolve(self, terms=merged(changing)), attrs.evolve(self, terms=merged(once))


def sum_of_diagonals(num_qubits: int, parts: Sequence[tuple[Diagonal, Fraction]]) -> Diagonal:
    """The sum of diagonal times factor."""
    parts = [(diagonal, factor) for diagonal, factor in parts if factor and diagonal.terms]
    if not parts:
        return Diagonal.from_floats(num_qubits, [])
    if len(parts) == 1:
        ((diagonal, factor),) = parts
        terms = tuple((mask, value if factor > 0 else -value) for mask, value in diagonal.terms)
        return Diagonal(num_qubits, terms, diagonal.unit * abs(factor))
    largest = max(abs(factor) * d.unit * max(abs(a) for _, a in d.terms) for d, factor in parts)
    exponent = largest.numerator.bit_length() - largest.denominator.bit_length()
    unit = power_of_two(exponent - _GRID_BITS)
    totals: dict[tuple[int, int], int] = defaultdict(int)
    for diagonal, factor in parts:
        ratio = factor * diagonal.unit / unit
        rounded = {value: round(value * ratio) for value in {value for _, value in diagonal.terms}}
        for mask, value in diagonal.terms:
            totals[mask_key(mask)] += rounded[value]
    return Diagonal(num_qubits, tuple((m, a) for (m, _), a in sorted(totals.items()) if a), unit)


def merged(terms: Iterable[tuple[int, int]]) -> tuple[tuple[int, int], ...]:
    """The sum of terms, sorted by mask. A dict would be slow, as wide masks' hashes collide."""
    total: list[tuple[int, int]] = []
    for term in sorted(terms):
        if total and total[-1][0] == term[0]:
            term = (term[0], term[1] + total.pop()[1])
        if term[1]:
            total.append(term)
    return tuple(total)


class MaskNumbers:
    """Numbers masks in the order in which they first come."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[int, int], int] = {}

    def __call__(self, mask: int) -> int:
        return self._numbers.setdefault(mask_key(mask), len(self._numbers))

    @property
    def masks(self) -> list[int]:
        return [key[0] for key in self._numbers]


def _typical(values: Sequence[int]) -> int:
    """The commonest value, which leaves the fewest terms, or else the median, the smallest."""
    ((commonest, number),) = Counter(values).most_common(1)
    return commonest if number > 1 else statistics.median_low(values)


def on_allowed_states(polynomial: Polynomial, move: Move, spare: int = 0) -> Polynomial:
    """A polynomial that agrees wherever the move's constraints hold, with a qubit less for each.

    Flipped qubits are eliminated first, and among them those outside the mask `spare`.
    """
    constraints = list(move.constraints)
    while constraints:
        mask, parity = constraints.pop()
        choices = mask & move.flip & ~spare or mask & move.flip or mask
        qubit = choices & -choices
        constraints = [(m ^ mask, p ^ parity) if m & qubit else (m, p) for m, p in constraints]
        reduced: Polynomial = defaultdict(int)
        for string, value in polynomial.items():
            if string & qubit:
                reduced[string ^ mask] += -value if parity else value
            else:
                reduced[string] += value
        polynomial = {string: value for string, value in reduced.items() if value}
    return polynomial


def conserves_ones(move: Move) -> bool:
    return not on_allowed_states({1 << qubit: 1 for qubit in set_bits(move.flip)}, move)


def _conserved_numbers(moves: Sequence[Move]) -> Iterable[list[int]]:
    """The connected sets of qubits whose number of ones no move changes."""
    flipped = [set_bits(move.flip) for move in moves]
    groups = scipy.cluster.hierarchy.DisjointSet(qubit for qubits in flipped for qubit in qubits)
    for qubits in flipped:
        for qubit in qubits[1:]:
            groups.merge(qubits[0], qubit)
    broken = {
        groups[qubits[0]]
        for move, qubits in zip(moves, flipped, strict=True)
        if not conserves_ones(move)
    }
    return [sorted(group) for group in groups.subsets() if groups[min(group)] not in broken]


def common_unit(magnitudes: Collection[int]) -> Fraction | None:
    """A unit of which every magnitude is a small multiple, up to rounding dust."""
    largest = max(magnitudes, default=0)
    dust = largest >> DUST_BITS
    values = sorted(value for value in magnitudes if value > dust)
    if not values:
        return None
    unit = Fraction(values[0])
    for value in values:
        if largest > _MAX_MULTIPLE * unit:
            return None
        unit /= (value / unit).limit_denominator(_MAX_SUBDIVISION).denominator
        multiple = nearest(value, unit)
        if abs(value - multiple * unit) > dust:
            return None
        # The largest value so far fixes the unit most precisely.
        unit = Fraction(value, multiple)
    return unit if largest <= _MAX_MULTIPLE * unit else None


def misfit(magnitude: int, unit: Fraction) -> float:
    """How far a magnitude is from a multiple of the unit, in units."""
    scaled = magnitude * unit.denominator
    return math.fabs((scaled - nearest(magnitude, unit) * unit.numerator) / unit.numerator)
