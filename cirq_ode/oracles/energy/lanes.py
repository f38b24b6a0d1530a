"""Brings all the qubits that the chosen move reads onto a few wires, at one And a qubit.

Those wires are lanes. Each qubit has one lane, which it shares only with qubits that no move
reads beside it. That is a graph colouring, so it needs no order of the qubits and no lattice.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

import attrs

from cirq_ode.fixed_point.logic import Selections, parity
from cirq_ode.hamiltonian.masks import set_bits
from cirq_ode.maths.colouring import colours
from cirq_ode.tracing import ZERO, Builder, Wires, bit


@attrs.frozen(eq=False)
class Lanes:
    """Each qubit's lane, and the mask of the moves that read it.

    Attributes:
        first: The lanes follow this many other wires, in the masks that `narrow` gives.
        strings: If given, "qubit" k is the parity of the mask strings[k].
    """

    lane_of: Mapping[int, int]
    readers: Mapping[int, int]
    first: int
    strings: Sequence[int] = ()

    @classmethod
    def for_reads(cls, reads: Sequence[int], first: int, strings: Sequence[int] = ()) -> Lanes:
        """Lanes for moves that read these masks of qubits."""
        readers: dict[int, int] = defaultdict(int)
        for move, mask in enumerate(reads):
            for qubit in set_bits(mask):
                readers[qubit] |= 1 << move
        return cls(colours(reads), dict(readers), first, strings)

    @property
    def count(self) -> int:
        return max(self.lane_of.values(), default=-1) + 1

    @property
    def cost(self) -> int:
        return len(self.lane_of)

    def narrow(self, mask: int) -> int:
        """A parity of qubits that one move reads, as a parity of lanes."""
        return sum(1 << self.lane_of[qubit] for qubit in set_bits(mask)) << self.first

    def fetch(self, c: Builder, hops: Selections, system: Wires) -> Wires:
        """Each lane holds the qubit that the chosen move reads there, or else zero."""
        lanes = [ZERO] * self.count
        for qubit, lane in self.lane_of.items():
            value = parity(system, self.strings[qubit]) if self.strings else bit(system[qubit])
            lanes[lane] ^= c.and_(hops.any_in(self.readers[qubit]), value)
        return c.store(lanes)
