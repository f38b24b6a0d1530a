"""Reads a count of the ones before the chosen move, and the qubits at it, by halving a chain.

In a gauge theory on a chain, a hop's energy change holds the sum of Z over all earlier qubits.
Reading that and the hop's own qubits takes two Ands a qubit. But if the number of ones is known,
the shorter side will do. So the chain is folded in two, and then halved again and again: each
step keeps the half with the hop in it, and counts the first half if it is passed over. That takes
one and a half Ands a qubit.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import attrs

from cirq_ode.fixed_point.bit_heap import WeightedBits, add_bits, unsigned
from cirq_ode.fixed_point.logic import Selections, choose
from cirq_ode.hamiltonian.masks import mask_of, set_bits, union
from cirq_ode.maths.moves import Move
from cirq_ode.maths.polynomials import Polynomial
from cirq_ode.oracles.energy.ones import ONES
from cirq_ode.tracing import Builder, Wires, bit

# On fewer qubits the counts cost more than they save.
_FEWEST_QUBITS, _WIDEST_WINDOW = 64, 6


@attrs.frozen(eq=False)
class Halving:
    """A view of the system: a window of qubits, the count of ones before it, and that of all.

    Attributes:
        starts: For each move, where its window starts.
        backwards: For each move, whether it counts from the chain's far end.
    """

    size: int
    window: int
    starts: Sequence[int]
    backwards: Sequence[bool]

    @classmethod
    def around(cls, moves: Sequence[Move], size: int, margin: int) -> Halving | None:
        """With windows that hold each move's flips and constraints, and `margin` qubits more."""
        masks = [union([move.flip, *dict(move.constraints)]) for move in moves]
        lows = [(mask & -mask).bit_length() - 1 for mask in masks]
        gaps = [size - mask.bit_length() for mask in masks]
        pairs = list(zip(lows, gaps, strict=True))
        window = max(size - low - gap for low, gap in pairs) + 2 * margin
        if size < _FEWEST_QUBITS or window > _WIDEST_WINDOW:
            return None
        starts = [max(0, min(pair) - margin) for pair in pairs]
        return cls(size, window, starts, [gap < low for low, gap in pairs])

    @property
    def _count_bits(self) -> int:
        return max(self.starts).bit_length()

    def _place(self, move: int, qubit: int) -> int:
        """From the start of the move's window."""
        return (self.size - 1 - qubit if self.backwards[move] else qubit) - self.starts[move]

    def _inside(self, move: int, mask: int) -> int:
        return sum(1 << self._place(move, qubit) for qubit in set_bits(mask))

    def move(self, number: int, move: Move) -> Move:
        """With its flip and its constraints in the window, and nothing else."""
        constraints = tuple((self._inside(number, mask), odd) for mask, odd in move.constraints)
        return Move(self._inside(number, move.flip), move.weight, 0, 0, (), constraints)

    def polynomial(self, move: int, polynomial: Polynomial) -> Polynomial | None:
        """The same on the view, unless it tells apart two qubits on one side of the window."""
        start, result = self.starts[move], defaultdict[int, int](int)
        lengths = start, self.size - start - self.window
        window = (1 << self.window) - 1 << lengths[self.backwards[move]]
        sides: dict[int, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for mask, value in polynomial.items():
            near, far = self._inside(move, mask & window), mask & ~window
            if far.bit_count() > 1:
                return None
            if far:
                sides[near][self._place(move, far.bit_length() - 1) > 0].append(value)
            else:
                result[near] += value
        for near, values in sides.items():
            pairs = zip(values, lengths, strict=True)
            if any(side and side != side[:1] * length for side, length in pairs):
                return None
            before, after = (side[0] if side else 0 for side in values)
            # The qubits after the window are all of them, less those before it and those in it.
            for k in range(self.window):
                result[near ^ 1 << k] -= after
            counts = self.window, self.window + self._count_bits
            for first, bits, length, value in (
                (counts[0], self._count_bits, start, before - after),
                (counts[1], self.size.bit_length(), self.size, after),
            ):
                # Those Zs add up to length - 2 n, and 2 n is the sum of 2^k (1 - Z of its bit k).
                result[near] += value * (length + 1 - (1 << bits))
                for k in range(bits):
                    result[near | 1 << first + k] += value << k
        return {mask: value for mask, value in result.items() if value}

    def fetch(self, c: Builder, hops: Selections, system: Wires) -> Wires:
        """The view's wires, and after them some that stand in for the rest of the system's."""
        places, starts, far = (
            max(self.starts) + 1,
            self.starts,
            hops.any_in(mask_of(self.backwards)),
        )
        folded = range(places + self.window - 1)
        chain = [choose(c, far, bit(system[k]), bit(system[-1 - k])) for k in folded]
        passed: WeightedBits = []
        while places > 1:
            places = (places + 1) // 2
            later = hops.any_in(mask_of(start >= places for start in starts))
            starts = [start % places for start in starts]
            count = add_bits(c, [(value, 1) for value in chain[:places]], places.bit_length())
            passed += unsigned([c.and_(later, digit) for digit in count])
            pairs = zip(chain, chain[places:], strict=False)
            chosen = [choose(c, later, *pair) for pair in pairs]
            chain = [*chosen, *chain[len(chosen) :]][: places + self.window - 1]
        view = c.store([*chain, *add_bits(c, passed, self._count_bits)])
        return (*view, *c.ambient(ONES, self.size.bit_length()), *system)[: self.size]
