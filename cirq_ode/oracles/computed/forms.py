"""Works out a computed term as an integer."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence
from fractions import Fraction

import attrs

from cirq_ode.fixed_point.signs import SignSum
from cirq_ode.fixed_point.tables import RoundedTable
from cirq_ode.hamiltonian.integers import atoms
from cirq_ode.hamiltonian.integers.atoms import Applied, Atom, Monomial, Polynomial, Variable
from cirq_ode.tracing import Bit, Builder, TracedBloq, Wires, bit


@attrs.frozen(slots=False, cache_hash=True)
class RoundedForm:
    """The nearest integer to a multiplier, times the form, over 2^shift.

    Attributes:
        tables: They take the place of those of the form's own atoms, in order.
    """

    form: Monomial = attrs.field(repr=False)
    tables: tuple[RoundedTable, ...]
    shift: int

    @functools.cached_property
    def num_inputs(self) -> int:
        return 1 + max(site for each in atoms.variables(self.form) for site in each.sites)

    def bounds(self, multiplier: int) -> tuple[int, int]:
        powers = tuple(pair for pair in self.form if isinstance(pair[0], Variable))
        factors = [atoms.monomial_bounds(powers), (multiplier, multiplier)]
        low, high = atoms.product_bounds([*factors, *(table.bounds for table in self.tables)])
        half = 1 << self.shift >> 1
        return low + half >> self.shift, high + half >> self.shift

    def value(self, work: Evaluator, inputs: Sequence[Bit], multiplier: SignSum) -> SignSum:
        product = work.monomial(self.form, inputs, self.tables)
        return product.times(work.c, multiplier).rounded(work.c, self.shift)


class Evaluator:
    """Evaluates atoms on bits, and never the same one twice. Its Ands are left standing."""

    def __init__(self, c: Builder) -> None:
        self.c = c
        self._known: dict[tuple, SignSum] = {}

    def monomial(
        self, monomial: Monomial, inputs: Sequence[Bit], tables: Sequence[RoundedTable] = ()
    ) -> SignSum:
        given, product = iter(tables), SignSum.constant(1)
        for atom, power in monomial:
            table = next(given, RoundedTable(atom.table)) if isinstance(atom, Applied) else None
            read = (inputs[site] for each in atoms.variables(((atom, 1),)) for site in each.sites)
            if (key := (atom, power, table, *read)) not in self._known:
                self._known[key] = self._atom(atom, inputs, table).power(self.c, power)
            product = product.times(self.c, self._known[key])
        return product

    def _atom(self, atom: Atom, inputs: Sequence[Bit], table: RoundedTable | None) -> SignSum:
        if isinstance(atom, Applied):
            assert table is not None
            argument = self._polynomial(atom.argument, inputs)
            index = argument.mapped(-atom.lowest, atom.shift, 0, len(table.values) - 1)
            return table.read(self.c, index)
        if atom.is_sign:
            return SignSum.of([(inputs[atom.sites[0]], 1)], -1, 1)
        return SignSum.of_bits([inputs[site] for site in reversed(atom.sites)], atom.lowest)

    def _polynomial(self, polynomial: Polynomial, inputs: Sequence[Bit]) -> SignSum:
        squares, rest = _with_squares_completed(polynomial)
        parts = [(self._polynomial(line, inputs).power(self.c, 2), k) for line, k in squares]
        return SignSum.total([*parts, *((self.monomial(m, inputs), k) for m, k in rest)])


@functools.lru_cache(maxsize=256)
def _with_squares_completed(
    polynomial: Polynomial,
) -> tuple[list[tuple[Polynomial, int]], Polynomial]:
    """Multiples of squares of sums of registers, such as (x - y)^2, and the rest."""
    terms, squares = dict(polynomial), []
    for monomial, factor in polynomial:
        (pivot, power), *others = monomial
        if others or power != 2 or monomial not in terms:
            continue
        line: dict[Monomial, Fraction] = {((pivot, 1),): Fraction(1)}
        for pair, value in terms.items():
            if len(pair) == 2 and (pivot, 1) in pair:
                line[tuple(x for x in pair if x != (pivot, 1))] = Fraction(value, 2 * factor)
        square = {
            atoms.product(a, b): factor * line[a] * line[b] * (2 - (a == b))
            for a, b in itertools.combinations_with_replacement(line, 2)
        }
        is_whole = len(line) > 1 and all(x.denominator == 1 for x in line.values())
        is_distinct = 2 * len(square) == len(line) * (len(line) + 1)
        if is_whole and is_distinct and square.items() <= terms.items():
            squares.append((tuple((m, int(x)) for m, x in line.items()), factor))
            terms = {m: value for m, value in terms.items() if m not in square}
    return squares, tuple(terms.items())


@attrs.frozen
class TermValue(TracedBloq):
    """|inputs> -> |inputs>|value>, where the rounded term is `low` plus the value.

    Registers:
        inputs: The form's sites, the first one lowest.
        value, junk: Produced. An unsigned integer, and the Ands that the adjoint clears.

    Cost:
        An And for each pair of bits that are multiplied, and those of the look-ups.
    """

    form: RoundedForm
    multiplier: int

    @property
    def registers(self) -> dict[str, int]:
        return {"inputs": self.form.num_inputs}

    @property
    def low(self) -> int:
        return self.form.bounds(self.multiplier)[0]

    @property
    def width(self) -> int:
        return (self.form.bounds(self.multiplier)[1] - self.low).bit_length()

    def trace(self, c: Builder, inputs: Wires) -> dict[str, Wires]:
        number = self.form.value(
            Evaluator(c), [*map(bit, inputs)], SignSum.constant(self.multiplier)
        )
        return {"value": c.store(number.bits(c, self.width, -self.low))}
