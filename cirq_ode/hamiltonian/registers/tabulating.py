"""Tabulates a Python function over the values of a diagonal expression."""

import math
import numbers
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from cirq_ode.hamiltonian.integers import atoms
from cirq_ode.hamiltonian.integers.atoms import Applied, Polynomial
from cirq_ode.hamiltonian.integers.ranges import MAX_TABLE, TooWide, range_of
from cirq_ode.hamiltonian.registers.products import Operator, Terms
from cirq_ode.hamiltonian.terms import DUST

_LARGEST_DENOMINATOR = 1 << 20


def applied(terms: Terms, function: Callable[[int], Any]) -> dict[Operator, complex]:
    """The terms of `function` of the sum of `terms`."""
    if not callable(function):
        raise TypeError(f"apply takes a function of one integer, not {type(function).__name__}.")
    if stray := next((operator for operator in terms if not operator.is_diagonal), None):
        raise ValueError(f"apply needs a diagonal expression, and the term {stray} is not.")
    ordered = sorted((operator.monomial, value) for operator, value in terms.items())
    name = atoms.describe_sum(ordered)
    argument, scale, constant = _as_integers(ordered, name)
    try:
        lowest, shift, taken, is_exact = range_of(argument)
    except TooWide as wide:
        raise ValueError(
            f"The range of {name} needs a table of {wide.args[0]:,.0f} entries, past the limit of "
            f"{MAX_TABLE:,}."
        ) from None
    first, step = constant + scale * lowest, scale * 2**shift
    denominator = math.lcm(first.denominator, step.denominator)
    start, stride = int(first * denominator), int(step * denominator)
    table = np.full(len(taken), math.nan)
    for k, is_needed in enumerate(taken.tolist()):
        number, rest = divmod(start + stride * k, denominator)
        if rest and is_needed:
            raise ValueError(
                f"apply needs integers, but {name} can be {float(first + step * k):g}."
            )
        try:
            table[k] = math.nan if rest else _real(function(number))
        except Exception as error:
            # A value between those that occur only keeps the table smooth.
            if is_needed:
                doubt = "" if is_exact else " That value may not occur, but cannot be ruled out."
                raise ValueError(
                    f"The function applied to {name} fails at {number}: "
                    f"{type(error).__name__}: {str(error).rstrip('.')}.{doubt}"
                ) from error
    known = np.flatnonzero(~np.isnan(table))
    table = np.interp(np.arange(len(table)), known, table[known])
    if (table == table[0]).all():
        return {Operator(): complex(table[0])} if table[0] else {}
    atom = Applied(1, argument, lowest, shift, atoms.packed(table))
    return {Operator(monomial=((atom, 1),)): 1 + 0j}


def _real(value: Any) -> float:
    is_number = isinstance(value, numbers.Number | np.bool_) or hasattr(value, "__float__")
    if not is_number or complex(value).imag or not math.isfinite(complex(value).real):
        raise ValueError(f"it gives {value!r}, which is not a finite real number")
    return complex(value).real


def _as_integers(
    terms: list[tuple[atoms.Monomial, complex]], name: str
) -> tuple[Polynomial, Fraction, Fraction]:
    """A polynomial with no common factor, what multiplies it, and what is added to that."""
    exact = {}
    for monomial, value in terms:
        fraction = Fraction(value.real).limit_denominator(_LARGEST_DENOMINATOR)
        tables = (atom.values for atom, _ in monomial if isinstance(atom, Applied))
        if abs(value - fraction) > DUST * abs(value) or any((x != x.round()).any() for x in tables):
            term = atoms.describe_sum([(monomial, value)])
            raise ValueError(f"apply needs integers, and in {name} the term {term} is not one.")
        exact[monomial] = fraction
    constant = exact.pop((), Fraction(0))
    scale = Fraction(
        math.gcd(*(x.numerator for x in exact.values())) or 1,
        math.lcm(*(x.denominator for x in exact.values())),
    )
    return tuple((monomial, int(x / scale)) for monomial, x in exact.items()), scale, constant
