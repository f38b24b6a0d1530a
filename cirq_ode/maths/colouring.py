"""Colours qubits so that no set holds two of one colour."""

import heapq
from collections import defaultdict
from collections.abc import Sequence

from cirq_ode.hamiltonian.masks import set_bits, union

# Brélaz's rule visits each pair of qubits that share a set, and past this many that takes seconds.
_MOST_PAIRS = 5_000_000


def colours(masks: Sequence[int]) -> dict[int, int]:
    if sum(mask.bit_count() ** 2 for mask in masks) > _MOST_PAIRS:
        return _first_that_fits(masks)
    return _most_hemmed_in_first(masks)


def _first_that_fits(masks: Sequence[int]) -> dict[int, int]:
    """The qubits that are in the most sets go first."""
    sets, taken, found = defaultdict(list), [0] * len(masks), {}
    for k, mask in enumerate(masks):
        for qubit in set_bits(mask):
            sets[qubit].append(k)
    for qubit, own in sorted(sets.items(), key=lambda item: -len(item[1])):
        used = union(taken[k] for k in own)
        found[qubit] = (~used & used + 1).bit_length() - 1
        for k in own:
            taken[k] |= 1 << found[qubit]
    return found


def _most_hemmed_in_first(masks: Sequence[int]) -> dict[int, int]:
    """Brélaz's rule: next colour the qubit whose rivals already have the most colours."""
    rivals: dict[int, int] = defaultdict(int)
    for mask in masks:
        for qubit in set_bits(mask):
            rivals[qubit] |= mask
    taken = dict.fromkeys(rivals, 0)
    queue = [(0, -mask.bit_count(), qubit) for qubit, mask in rivals.items()]
    heapq.heapify(queue)
    found: dict[int, int] = {}
    while queue:
        *_, qubit = heapq.heappop(queue)
        if qubit in found:
            continue
        lowest_free = ~taken[qubit] & taken[qubit] + 1
        found[qubit] = lowest_free.bit_length() - 1
        for rival in set_bits(rivals[qubit]):
            if rival not in found and not taken[rival] & lowest_free:
                taken[rival] |= lowest_free
                entry = (-taken[rival].bit_count(), -rivals[rival].bit_count(), rival)
                heapq.heappush(queue, entry)
    return found
