"""Finds parities of the qubits in which a set of Z strings is short.

An encoding such as Bravyi and Kitaev's spreads each occupation number over several qubits. CNOTs
undo that for free.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import attrs

from cirq_ode.hamiltonian.masks import set_bits
from cirq_ode.maths.moves import Move

# A new basis must shorten the strings to this share of their length, or it may only scramble them.
_WORTHWHILE = 0.7
# A qubit that is in most of another's strings is very likely in one of the first few.
_STRINGS_SEARCHED = 4


@attrs.frozen(eq=False, slots=False)
class ParityBasis:
    """New qubit k is the parity `parities[k]` of the old ones, and old qubit k is `inverse[k]`."""

    parities: Sequence[int]
    inverse: Sequence[int]

    @classmethod
    def shortening(cls, masks: Sequence[int], num_qubits: int) -> ParityBasis | None:
        """A basis made of CNOTs that each shorten the strings, if it is worth having."""
        lengths = [*map(int.bit_count, masks)]
        if max(lengths, default=0) <= 2:
            return None
        strings = list(masks)
        holders: list[set[int]] = [set() for _ in range(num_qubits)]
        for k, mask in enumerate(masks):
            for qubit in set_bits(mask):
                holders[qubit].add(k)
        parities = [1 << qubit for qubit in range(num_qubits)]
        cnots = []
        improved = True
        while improved:
            improved = False
            for target, own in enumerate(holders):
                searched = sorted(own)[:_STRINGS_SEARCHED]
                for source in sorted(
                    {q for k in searched for q in set_bits(strings[k])} - {target}
                ):
                    if 2 * len(own & holders[source]) > len(own):
                        # Z_target becomes Z_target Z_source, which cancels in most of its strings.
                        holders[source] ^= own
                        for k in own:
                            strings[k] ^= 1 << source
                        parities[target] ^= parities[source]
                        cnots.append((source, target))
                        improved = True
        if sum(map(int.bit_count, strings)) > _WORTHWHILE * sum(lengths):
            return None
        inverse = [1 << qubit for qubit in range(num_qubits)]
        for source, target in reversed(cnots):
            inverse[target] ^= inverse[source]
        return cls(parities, inverse)

    def string(self, mask: int) -> int:
        """A Z string on the old qubits, on the new ones."""
        return _combined(self.inverse, mask)

    @cached_property
    def _flipped_with(self) -> list[int]:
        """For each old qubit, the mask of the new ones that hold it."""
        masks = [0] * len(self.parities)
        for k, parity in enumerate(self.parities):
            for qubit in set_bits(parity):
                masks[qubit] |= 1 << k
        return masks

    def move(self, move: Move) -> Move:
        """The move with its flip and its constraints on the new qubits, and nothing else."""
        constraints = tuple((self.string(mask), odd) for mask, odd in move.constraints)
        return Move(_combined(self._flipped_with, move.flip), move.weight, 0, 0, (), constraints)


def _combined(masks: Sequence[int], chosen: int) -> int:
    result = 0
    for k in set_bits(chosen):
        result ^= masks[k]
    return result
