"""Draws one of many things from uniform bits, with odds that are powers of two."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from cirq_ode.tracing import ZERO, Bit, Builder, Wires, bit

# No leaf is rarer than this share of an average one, so that the draw stays short.
_RAREST = 1 / 16


@attrs.frozen(slots=False)
class DyadicTree:
    """Leaf k has probability 2^-depths[k]. A spare leaf takes any probability that is left."""

    depths: tuple[int, ...]

    @classmethod
    def covering(cls, weights: Sequence[float]) -> DyadicTree:
        """The tree whose largest weight over probability is least. That is about their sum."""
        sizes = np.array(weights) / np.mean(weights)
        sizes = np.maximum(sizes, _RAREST)

        def depths(scale: float) -> np.ndarray:
            return np.floor(np.log2(scale / sizes) + 1e-9).clip(min=0)

        low, high = 0.0, 2 * sizes.sum()
        for _ in range(24):
            middle = (low + high) / 2
            fits = np.exp2(-depths(middle)).sum() <= 1
            low, high = (low, middle) if fits else (middle, high)
        return cls(tuple(depths(high).astype(int).tolist()))

    @cached_property
    def bits(self) -> int:
        return max(self.depths)

    @cached_property
    def size(self) -> int:
        """The number of leaves, with the spare one if there is one."""
        bits = self.bits
        return len(self.depths) + (sum(1 << bits - depth for depth in self.depths) < 1 << bits)

    @cached_property
    def _leaves(self) -> dict[tuple[int, int], int]:
        """The leaf for each (depth, first bits of the draw)."""
        leaves = {}
        position = 0
        for leaf, depth in sorted(enumerate(self.depths), key=lambda entry: entry[1]):
            # The draw is read from its low end, so positions are mirrored.
            path = int(f"{position:0{self.bits}b}"[::-1], 2)
            leaves[depth, path] = leaf
            position += 1 << self.bits - depth
        return leaves

    def decode(self, c: Builder, draw: Wires, active: Bit) -> list[int]:
        """One wire for each leaf, one-hot if `active`. It takes about one And a leaf."""
        wires: dict[int, int] = {}
        unused = ZERO
        nodes = [(0, 0, *c.store([active]))]
        while nodes:
            depth, path, wire = nodes.pop()
            if len(wires) == len(self.depths):
                unused ^= bit(wire)
            elif (depth, path) in self._leaves:
                wires[self._leaves[depth, path]] = wire
            else:
                (upper,) = c.and_(bit(wire), bit(draw[depth]))
                c.xor(bit(upper), wire)
                nodes += [(depth + 1, path | 1 << depth, upper), (depth + 1, path, wire)]
        return [*(wires[leaf] for leaf in range(len(wires))), *c.store([unused] if unused else [])]
