"""Atoms, and polynomials in them. All are plain tuples, so that they hash and sort."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

# A qubit, or its number.
Site: TypeAlias = Any
Bounds: TypeAlias = tuple[Any, Any]


def packed(values: ArrayLike) -> bytes:
    """Doubles as bytes, which compare and hash by content."""
    return (np.asarray(values, "<f8") + 0.0).tobytes()


def unpacked(data: bytes) -> NDArray[np.float64]:
    return np.frombuffer(data, "<f8")


class Variable(NamedTuple):
    """`lowest` plus the number on `sites`, the most significant first. On one site, that site's Z.

    Attributes:
        rank: Always zero, which sorts variables before tables.
    """

    rank: int
    sites: tuple[Site, ...]
    lowest: int = 0

    @property
    def is_sign(self) -> bool:
        return len(self.sites) == 1

    @property
    def values(self) -> NDArray[np.int64]:
        """By the number on its sites."""
        return np.array([1, -1]) if self.is_sign else self.lowest + np.arange(1 << len(self.sites))


class Applied(NamedTuple):
    """Entry (argument - lowest) / 2^shift of a table.

    Attributes:
        rank: Always one.
    """

    rank: int
    argument: Polynomial
    lowest: int
    shift: int
    table: bytes

    @property
    def values(self) -> NDArray[np.float64]:
        return unpacked(self.table)


Atom: TypeAlias = Variable | Applied
# Sorted (atom, power) pairs, and sorted (monomial, coefficient) pairs.
Monomial: TypeAlias = tuple[tuple[Atom, int], ...]
Polynomial: TypeAlias = tuple[tuple[Monomial, int], ...]
# Gives a variable's values on some states.
Reader: TypeAlias = Callable[[Variable], NDArray]


def sign(site: Site) -> Variable:
    return Variable(0, (site,))


def table_of(variable: Variable, values: ArrayLike) -> Applied:
    """A function of one register, given by the number on its sites."""
    return Applied(1, ((((variable, 1),), 1),), variable.lowest, 0, packed(values))


def variables(monomial: Monomial) -> Iterator[Variable]:
    """At every depth, and as often as each occurs."""
    for atom, _ in monomial:
        if isinstance(atom, Variable):
            yield atom
        else:
            yield from (each for inner, _ in atom.argument for each in variables(inner))


def product(a: Monomial, b: Monomial) -> Monomial:
    """Two Zs on one qubit cancel, and two tables of one argument become one."""
    if not a or not b:
        return a or b
    factors: dict[tuple, tuple[Atom, int]] = {}
    for atom, power in a + b:
        if (key := atom[:4]) not in factors:
            factors[key] = atom, power
            continue
        other, earlier = factors.pop(key)
        if isinstance(atom, Applied):
            with np.errstate(over="ignore", invalid="ignore"):
                factors[key] = atom._replace(table=packed(atom.values * other.values)), 1
        elif not atom.is_sign:
            factors[key] = atom, power + earlier
    return tuple(sorted(factors.values()))


def renamed(monomial: Monomial, rename: Callable[[Variable], Variable]) -> Monomial:
    def own(atom: Atom) -> Atom:
        if isinstance(atom, Variable):
            return rename(atom)
        argument = sorted((renamed(inner, rename), value) for inner, value in atom.argument)
        return atom._replace(argument=tuple(argument))

    return tuple(sorted((own(atom), power) for atom, power in monomial))


def atom_values(atom: Atom, read: Reader) -> NDArray:
    if isinstance(atom, Variable):
        return read(atom)
    return atom.values[polynomial_values(atom.argument, read) - atom.lowest >> atom.shift]


def polynomial_values(polynomial: Polynomial, read: Reader) -> NDArray[np.int64]:
    total: Any = 0
    for monomial, value in polynomial:
        powers = (atom_values(atom, read).astype(np.int64) ** power for atom, power in monomial)
        total = total + value * math.prod(powers)
    return total


def atom_bounds(atom: Atom) -> Bounds:
    if isinstance(atom, Applied):
        return float(atom.values.min()), float(atom.values.max())
    return (-1, 1) if atom.is_sign else (atom.lowest, atom.lowest + (1 << len(atom.sites)) - 1)


def power_bounds(bounds: Bounds, power: int) -> Bounds:
    low, high = sorted(end**power for end in bounds)
    return 0 if power % 2 == 0 and bounds[0] < 0 < bounds[1] else low, high


def product_bounds(factors: Iterable[Bounds]) -> Bounds:
    low = high = 1
    for ends in factors:
        low, *_, high = sorted(a * b for a in (low, high) for b in ends)
    return low, high


def monomial_bounds(monomial: Monomial) -> Bounds:
    return product_bounds(power_bounds(atom_bounds(atom), power) for atom, power in monomial)


def describe(monomial: Monomial) -> str:
    """For errors. A register is named by its first and last qubits."""

    def name(atom: Atom) -> str:
        if isinstance(atom, Applied):
            return f"f({describe_sum(atom.argument)})"
        return f"Z({atom.sites[0]})" if atom.is_sign else register_name(atom.sites)

    return "*".join(name(atom) + f"**{power}" * (power > 1) for atom, power in monomial)


def describe_sum(terms: Iterable[tuple[Monomial, Any]], most: int = 6) -> str:
    parts = [scaled_name(value, describe(monomial)) for monomial, value in terms]
    return " + ".join(parts[:most] + ["..."] * (len(parts) > most)) or "0"


def scaled_name(value: complex, name: str) -> str:
    number = f"({value:g})" if value.imag else f"{value.real:g}"
    return name if value == 1 and name else "*".join(filter(None, (number, name)))


def register_name(sites: tuple[Site, ...]) -> str:
    return f"Register({sites[0]}{f'..{sites[-1]}' * (len(sites) > 1)})"
