"""The values that an integer polynomial takes."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.hierarchy import DisjointSet

from cirq_ode.hamiltonian.integers import atoms
from cirq_ode.hamiltonian.integers.atoms import Polynomial, Variable
from cirq_ode.hamiltonian.masks import express_in_basis

# The most entries in a table.
MAX_TABLE = 1 << 20
_MOST_ENUMERATED_QUBITS = 22
_LARGEST = 1 << 62


class TooWide(ValueError):
    """Its argument is about how many entries a table would need."""


class Range(NamedTuple):
    """Entry k of `taken` says whether the polynomial can be `lowest` + k 2^shift.

    Attributes:
        is_exact: If not, some of those values may never occur.
    """

    lowest: int
    shift: int
    taken: NDArray[np.bool_]
    is_exact: bool


def range_of(polynomial: Polynomial) -> Range:
    """Parts that share no qubit are looked at apart, and their values are then added."""
    reach = sum(abs(c) * max(map(abs, atoms.monomial_bounds(m))) for m, c in polynomial)
    if reach >= _LARGEST:
        raise TooWide(reach)
    found = [each for part in _independent_parts(polynomial) for each in _value_sets(part)]
    step = math.gcd(*(int(np.gcd.reduce(values - values[0])) for values, _ in found)) or 1
    shift = (step & -step).bit_length() - 1
    if (size := (sum(int(values[-1] - values[0]) for values, _ in found) >> shift) + 1) > MAX_TABLE:
        raise TooWide(size)
    taken = np.ones(1, bool)
    for values, _ in found:
        own = np.bincount(values - values[0] >> shift)
        length = len(taken) + len(own) - 1
        padded = 1 << length.bit_length()
        counts = np.fft.irfft(np.fft.rfft(taken, padded) * np.fft.rfft(own, padded))
        taken = counts[:length] > 0.5
    lowest = sum(int(values[0]) for values, _ in found)
    return Range(lowest, shift, taken, all(is_exact for _, is_exact in found))


def _independent_parts(polynomial: Polynomial) -> list[Polynomial]:
    linked, owners = DisjointSet(range(len(polynomial))), dict[object, int]()
    for k, (monomial, _) in enumerate(polynomial):
        for site in (site for variable in atoms.variables(monomial) for site in variable.sites):
            linked.merge(k, owners.setdefault(site, k))
    return [tuple(polynomial[k] for k in sorted(part)) for part in linked.subsets()]


def _value_sets(part: Polynomial) -> Iterator[tuple[NDArray[np.int64], bool]]:
    """Sorted sets whose sums hold all the part's values, and whether they hold no others."""
    used = sorted({variable for monomial, _ in part for variable in atoms.variables(monomial)})
    sites = [site for variable in used for site in variable.sites]
    are_signs = all(isinstance(a, Variable) and a.is_sign for m, _ in part for a, _ in m)
    are_free = are_signs and _are_independent(part, used)
    if not are_free and len(sites) <= _MOST_ENUMERATED_QUBITS:
        grids = dict(zip(used, np.ix_(*(variable.values for variable in used)), strict=True))
        yield (
            np.unique(atoms.polynomial_values(part, grids.__getitem__)),
            len({*sites}) == len(sites),
        )
    elif are_signs:
        yield from ((np.array([-abs(value), abs(value)]), are_free) for _, value in part)
    elif len(part) > 1:
        yield from ((values, False) for term in part for values, _ in _value_sets((term,)))
    elif isinstance(atom := part[0][0][0][0], atoms.Applied) and len(part[0][0]) == 1:
        yield np.unique(part[0][1] * atom.values.astype(np.int64)), False
    else:
        low, high = map(int, atoms.monomial_bounds(part[0][0]))
        if high - low >= MAX_TABLE:
            raise TooWide(high - low + 1)
        yield np.sort(part[0][1] * np.arange(low, high + 1)), False


def _are_independent(part: Polynomial, used: Sequence[Variable]) -> bool:
    """Whether its Z strings take their signs freely."""
    bits = {variable: 1 << k for k, variable in enumerate(used)}
    masks = [sum(bits[variable] for variable in atoms.variables(monomial)) for monomial, _ in part]
    return len(express_in_basis(masks)[0]) == len(masks)
