"""Splits a Hamiltonian into its diagonal and layers of hops that commute."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import attrs
import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from cirq_ode.hamiltonian import Hamiltonian, Hop
from cirq_ode.hamiltonian.masks import set_bits
from cirq_ode.maths.moves import Move, whole_move
from cirq_ode.maths.polynomials import Diagonal

# (X mask, Z mask, coefficient) triples, as in `Hamiltonian.strings`.
Strings: TypeAlias = tuple[tuple[int, int, float], ...]

# Past this many clashes the graph is not kept, and every pair is taken to clash.
_MAX_CLASHES = 4_000_000
_RECOLOURINGS = 3


@attrs.frozen(eq=False)
class Splitting:
    """H = once + diagonal + the hops, where `once` commutes with all the rest.

    Attributes:
        hops: The real and imaginary parts of H's hops, apart. The strings in each commute.
        strings: Each hop's strings.
        moves: Each hop's move.
        clashes: Which pairs of hops have strings that anticommute, or None if too many do.
        layers: Sets of hops with no clash among them, the largest last.
    """

    once: Diagonal
    diagonal: Diagonal
    hops: Sequence[Hop]
    strings: Sequence[Strings]
    moves: Sequence[Move]
    clashes: scipy.sparse.csr_array | None
    layers: Sequence[Sequence[int]]

    @property
    def parts(self) -> range:
        """What a ramp runs through: 0 for the diagonal, if there is one, and k for layer k - 1."""
        return range(0 if self.diagonal.terms else 1, len(self.layers) + 1)

    def layer_strings(self, part: int) -> Strings:
        return tuple(string for hop in self.layers[part - 1] for string in self.strings[hop])

    def size(self, part: int) -> int:
        """The Pauli strings in a part."""
        return len(self.layer_strings(part) if part else self.diagonal.terms)


@functools.lru_cache(maxsize=4)
def split(h: Hamiltonian) -> Splitting:
    grouped = defaultdict(list)
    for x, z, value in h.strings:
        if x:
            grouped[x, (x & z).bit_count() % 2].append((x, z, value))
    strings = [tuple(group) for group in grouped.values()]
    hops = [Hamiltonian(h.qubits, group).hops[0] for group in strings]
    moves = [whole_move(hop) for hop in hops]
    diagonal, once = Diagonal.from_floats(len(h.qubits), h.diagonal).split_commuting(moves)
    clashes = _Clashes(strings)
    layers = _fewest_layers(hops, clashes)
    layers.sort(key=lambda layer: sum(len(strings[hop]) for hop in layer))
    return Splitting(once, diagonal, hops, strings, moves, clashes.graph, layers)


def as_graph(neighbours: Sequence[Sequence[int] | NDArray], size: int) -> scipy.sparse.csr_array:
    """The matrix with `size` columns that has a one at each row's neighbours."""
    starts = np.cumsum([0, *map(len, neighbours)])
    columns = np.concatenate([np.asarray(row, int) for row in ([], *neighbours)])
    return scipy.sparse.csr_array((np.ones(len(columns)), columns, starts), (len(neighbours), size))


class _Clashes:
    """Finds the hops that clash with one, from masks over all the strings."""

    def __init__(self, strings: Sequence[Strings]) -> None:
        self._strings = strings
        self._owners = np.repeat(np.arange(len(strings)), [len(group) for group in strings])
        self._with_x: dict[int, int] = defaultdict(int)
        self._with_z: dict[int, int] = defaultdict(int)
        for k, (x, z, _) in enumerate(string for group in strings for string in group):
            for mask, holders in ((x, self._with_x), (z, self._with_z)):
                for qubit in set_bits(mask):
                    holders[qubit] |= 1 << k
        self._known: list[NDArray] = []
        room = _MAX_CLASHES
        while len(self._known) < len(strings) and room >= 0:
            self._known.append(self.of(len(self._known)))
            room -= len(self._known[-1])
        self.graph = as_graph(self._known, len(strings)) if room >= 0 else None

    def of(self, hop: int) -> NDArray:
        if hop < len(self._known):
            return self._known[hop]
        found = 0
        for x, z, _ in self._strings[hop]:
            odd = 0
            for mask, holders in ((x, self._with_z), (z, self._with_x)):
                for qubit in set_bits(mask):
                    odd ^= holders[qubit]
            found |= odd
        packed = np.frombuffer(found.to_bytes(len(self._owners) // 8 + 1, "little"), np.uint8)
        clashing = np.zeros(len(self._strings), bool)
        clashing[self._owners[np.flatnonzero(np.unpackbits(packed, bitorder="little"))]] = True
        return np.flatnonzero(clashing)


def _fewest_layers(hops: Sequence[Hop], clashes: _Clashes) -> list[list[int]]:
    def first_fit(order: Iterable[int]) -> list[list[int]]:
        layers: list[list[int]] = []
        placed = np.full(len(hops), -1)
        for hop in order:
            free = np.ones(len(layers) + 2, bool)
            free[placed[clashes.of(hop)]] = False
            placed[hop] = free.argmax()
            if placed[hop] == len(layers):
                layers.append([])
            layers[placed[hop]].append(hop)
        return layers

    def span(hop: int) -> int:
        flip = hops[hop].flip
        return flip.bit_length() - (flip & -flip).bit_length()

    # By span, a lattice's bonds come one direction at a time.
    best = first_fit(sorted(range(len(hops)), key=span))
    if clashes.graph is not None:
        for layers in (best, first_fit(range(len(hops)))):
            # Placing whole layers again never takes more of them.
            for _ in range(_RECOLOURINGS):
                layers = first_fit(hop for layer in reversed(layers) for hop in layer)
            best = min(best, layers, key=len)
    return [sorted(layer) for layer in best]
