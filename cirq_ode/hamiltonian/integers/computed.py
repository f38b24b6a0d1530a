"""Computed terms, their values on basis states, and their Z strings."""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cirq_ode.hamiltonian.integers import atoms
from cirq_ode.hamiltonian.integers.atoms import Applied, Monomial, Variable
from cirq_ode.hamiltonian.masks import set_bits, walsh_transform

# A Z string this far below the largest of its table is only the transform's own rounding.
_NOISE = 2**-51


class ComputedTerm(NamedTuple):
    """The coefficient times a form, whose site k is the bit `inputs[k]` of a basis state."""

    form: Monomial
    inputs: tuple[int, ...]
    coefficient: float

    @classmethod
    def of(cls, monomial: Monomial, coefficient: float) -> ComputedTerm:
        """From a monomial whose sites are those bits.

        Variables are numbered by the part that they play, so that a bond has one form whichever
        way it points.
        """
        roles: dict[Variable, list] = defaultdict(list)
        for variable, role in _roles(monomial, ()):
            roles[variable].append(role)
        inputs, local = list[int](), {}
        for variable in sorted(roles, key=lambda v: (sorted(roles[v]), [-k for k in v.sites])):
            sites = tuple(range(len(inputs), len(inputs) + len(variable.sites)))
            local[variable] = variable._replace(sites=sites)
            inputs += variable.sites
        return cls(atoms.renamed(monomial, local.__getitem__), tuple(inputs), coefficient)

    @property
    def size(self) -> float:
        """A bound on its modulus."""
        return abs(self.coefficient) * _largest(self.form)

    @property
    def num_strings(self) -> int:
        """A bound on the length of `z_strings`."""
        return num_strings(self.form)

    def factors(self, bit: Callable[[int], NDArray]) -> list[tuple[NDArray, int]]:
        """Each atom's values and its power, given each bit of some basis states."""
        read = _reader(lambda site: bit(self.inputs[site]))
        return [(atoms.atom_values(atom, read), power) for atom, power in self.form]

    def values(self, states: NDArray) -> NDArray[np.float64]:
        factors = self.factors(lambda position: states >> position & 1)
        return self.coefficient * np.prod(
            [x.astype(float) ** power for x, power in factors], axis=0
        )

    def z_strings(self) -> Iterator[tuple[int, float]]:
        """(mask, coefficient) pairs, in which a mask may recur."""
        for local, value in _z_strings(self.form):
            mask = 0
            for site in set_bits(local):
                mask ^= 1 << self.inputs[site]
            yield mask, self.coefficient * value


def _roles(monomial: Monomial, outer: tuple) -> Iterator[tuple[Variable, tuple]]:
    for atom, power in monomial:
        if isinstance(atom, Variable):
            yield atom, (*outer, -power, len(atom.sites), atom.lowest)
            continue
        for inner, value in atom.argument:
            yield from _roles(inner, (*outer, len(inner), value))


def _reader(bit: Callable[[int], NDArray]) -> atoms.Reader:
    @functools.cache
    def read(variable: Variable) -> NDArray:
        digits = enumerate(reversed(variable.sites))
        number: Any = sum(bit(site).astype(np.int64) << k for k, site in digits)
        return 1 - 2 * number if variable.is_sign else variable.lowest + number

    return read


@functools.lru_cache(maxsize=256)
def _largest(form: Monomial) -> float:
    return float(max(map(abs, atoms.monomial_bounds(form))))


def _sites(factor: Monomial) -> list[int]:
    return sorted({site for variable in atoms.variables(factor) for site in variable.sites})


def num_strings(monomial: Monomial) -> int:
    """A power p of a register has the strings on up to p of its qubits, and a table has all."""
    count = 1
    for atom, power in monomial:
        if isinstance(atom, Applied):
            count <<= len(_sites(((atom, 1),)))
        elif not atom.is_sign:
            count *= sum(math.comb(len(atom.sites), k) for k in range(power + 1))
    return count


@functools.lru_cache(maxsize=16)
def _z_strings(form: Monomial) -> list[tuple[int, float]]:
    strings = [(0, 1.0)]
    for atom, power in form:
        sites = _sites(((atom, 1),))
        states = np.arange(1 << len(sites))
        bits = {site: (states >> k & 1).astype(np.uint8) for k, site in enumerate(sites)}
        values = atoms.atom_values(atom, _reader(bits.__getitem__))
        # Whole numbers are transformed exactly.
        exact = values.astype(object) ** power if isinstance(atom, Variable) else values
        spectrum = walsh_transform(exact).astype(float) / len(states)
        floor = _NOISE * np.abs(spectrum).max() * isinstance(atom, Applied)
        own = [
            (sum(1 << sites[k] for k in set_bits(mask)), float(spectrum[mask]))
            for mask in np.flatnonzero(np.abs(spectrum) > floor).tolist()
        ]
        strings = [(a ^ b, x * y) for a, x in strings for b, y in own]
    return strings
