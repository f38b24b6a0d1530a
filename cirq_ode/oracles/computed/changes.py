"""Bounds on how far a form moves, when each of its variables moves by at most so much."""

import functools
import math
from collections.abc import Mapping

import scipy.ndimage

from cirq_ode.hamiltonian.integers import atoms
from cirq_ode.hamiltonian.integers.atoms import Atom, Monomial, Variable


def largest_change(monomial: Monomial, steps: Mapping[Variable, int]) -> float:
    if not any(changes := [_atom_change(atom, steps) for atom, _ in monomial]):
        return 0.0
    # One factor changes at a time, while the others are within their bounds.
    sizes = [max(map(abs, atoms.atom_bounds(atom))) for atom, _ in monomial]
    powers = [size**power for size, (_, power) in zip(sizes, monomial, strict=True)]
    total = sum(
        power * size ** (power - 1) * change * math.prod(powers[:k] + powers[k + 1 :])
        for k, ((_, power), size, change) in enumerate(zip(monomial, sizes, changes, strict=True))
    )
    low, high = atoms.monomial_bounds(monomial)
    return min(total, high - low)


def _atom_change(atom: Atom, steps: Mapping[Variable, int]) -> float:
    if isinstance(atom, Variable):
        return steps.get(atom, 0)
    reach = sum(abs(value) * largest_change(inner, steps) for inner, value in atom.argument)
    return _widest_gap(atom.table, min(int(reach) >> atom.shift, len(atom.values)))


@functools.lru_cache(maxsize=1024)
def _widest_gap(table: bytes, reach: int) -> float:
    """Between two entries that are at most so far apart."""
    values = atoms.unpacked(table)
    highest = scipy.ndimage.maximum_filter1d(values, 2 * reach + 1, mode="nearest")
    return float((highest - values).max())
