"""Places qubits on a patch and inserts swaps, by a beam search over layouts.

A swap costs three CZs alone, but only one more when it merges with a CZ on the same pair. An LCU is
mostly chains of CNOTs, where that matters, and `cirq.RouteCQC` does not look for it.
"""

import functools
import heapq
import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import cirq
import networkx as nx

from cirq_ode.google.two_qubit_form import is_two_qubit_gate

_Pair = tuple[int, int]

_NOBODY = -1
# The beam narrows on long circuits, to keep about this many layouts in all.
_LAYOUTS = 20_000
_NARROWEST, _WIDEST = 8, 256


class Routed(NamedTuple):
    """Operations on a patch, about how many CZs their swaps add, and where each qubit is."""

    operations: list[cirq.Operation]
    added_gates: int
    initial_map: dict[cirq.Qid, cirq.Qid]
    final_map: dict[cirq.Qid, cirq.Qid]


class _Layout(NamedTuple):
    """One way to have routed the gates so far.

    Attributes:
        holders: The qubit on each site. A qubit gets a site when a gate first needs it.
        partners: The site with which each site last shared a gate.
        swaps: A linked list of (earlier swaps, the gate that this one precedes, its sites).
    """

    cost: int
    holders: tuple[int, ...]
    partners: tuple[int, ...]
    swaps: Any

    def placed(self, qubit: int, site: int) -> "_Layout":
        return self._replace(holders=(*self.holders[:site], qubit, *self.holders[site + 1 :]))

    def after_gate(self, a: int, b: int) -> "_Layout":
        partners = list(self.partners)
        partners[a], partners[b] = b, a
        return _Layout(self.cost, self.holders, tuple(partners), self.swaps)

    def after_swap(self, a: int, b: int, before_gate: int) -> "_Layout":
        holders, partners = list(self.holders), list(self.partners)
        cost = 1 if (partners[a], partners[b]) == (b, a) else 3
        holders[a], holders[b], partners[a], partners[b] = holders[b], holders[a], b, a
        swaps = self.swaps, before_gate, (a, b)
        return _Layout(self.cost + cost, tuple(holders), tuple(partners), swaps)


def route(
    operations: Sequence[cirq.Operation], qubits: Sequence[cirq.Qid], patch: nx.Graph
) -> Routed:
    """Routes measurements and gates on at most two qubits. `patch` has a site for each qubit."""
    sites = sorted(patch)
    number = {qubit: k for k, qubit in enumerate(qubits)}
    gates = {
        position: (number[op.qubits[0]], number[op.qubits[1]])
        for position, op in enumerate(operations)
        if is_two_qubit_gate(op)
    }
    best = _Search(nx.relabel_nodes(patch, {site: k for k, site in enumerate(sites)})).run(gates)

    unplaced = (qubit for qubit in range(len(qubits)) if qubit not in best.holders)
    holders = [qubits[next(unplaced) if k == _NOBODY else k] for k in best.holders]
    # Walk backwards from the final layout, undoing each swap.
    final_map = place = dict(zip(holders, sites, strict=True))
    routed, swaps = [], best.swaps
    for position in reversed(range(-1, len(operations))):
        while swaps and swaps[1] > position:
            swaps, _, (a, b) = swaps
            routed.append(cirq.SWAP(sites[a], sites[b]))
            holders[a], holders[b] = holders[b], holders[a]
            place = dict(zip(holders, sites, strict=True))
        if position >= 0:
            routed.append(operations[position].transform_qubits(place))
    return Routed(
        routed[::-1], best.cost, {q: place[q] for q in qubits}, {q: final_map[q] for q in qubits}
    )


class _Search:
    """The search on one patch, whose sites are numbered from zero."""

    def __init__(self, patch: nx.Graph) -> None:
        self._patch = patch
        self._distance = dict(nx.all_pairs_shortest_path_length(patch))
        self._meetings = functools.cache(self._find_meetings)

    def run(self, gates: dict[int, _Pair]) -> _Layout:
        width = min(_WIDEST, max(_NARROWEST, _LAYOUTS // max(1, len(gates))))
        empty = (_NOBODY,) * len(self._patch)
        beam = [_Layout(0, empty, empty, None)]
        for position, pair in gates.items():
            cheapest: dict[tuple[int, ...], _Layout] = {}
            for layout in beam:
                for option in self._options(layout, position, pair):
                    rival = cheapest.get(option.holders)
                    if rival is None or option.cost < rival.cost:
                        cheapest[option.holders] = option
            beam = heapq.nsmallest(width, cheapest.values(), key=lambda layout: layout.cost)
        return beam[0]

    def _options(self, layout: _Layout, position: int, pair: _Pair) -> Iterator[_Layout]:
        """The ways to apply one gate, each with and without a swap merged into it."""
        for start in self._placements(layout, *pair):
            for swaps, meeting in self._meetings(*map(start.holders.index, pair)):
                option = start
                for a, b in swaps:
                    option = option.after_swap(a, b, position)
                option = option.after_gate(*meeting)
                yield option
                yield option.after_swap(*meeting, position + 1)

    def _placements(self, layout: _Layout, first: int, second: int) -> Iterator[_Layout]:
        """`layout` with both qubits on sites, any new one as near the other as it can be."""
        if first in layout.holders and second in layout.holders:
            yield layout
            return
        free = [site for site, holder in enumerate(layout.holders) if holder == _NOBODY]
        choices = (
            [layout.holders.index(qubit)] if qubit in layout.holders else free
            for qubit in (first, second)
        )
        gaps = {(a, b): self._distance[a][b] for a, b in itertools.product(*choices) if a != b}
        nearest = min(gaps.values())
        for (a, b), gap in gaps.items():
            if gap == nearest:
                yield layout.placed(first, a).placed(second, b)

    def _find_meetings(self, a: int, b: int) -> list[tuple[list[_Pair], _Pair]]:
        """Swaps that bring two sites' qubits together, and the edge on which they then lie."""
        found = []
        for path in itertools.islice(nx.all_shortest_paths(self._patch, a, b), 2):
            edges = list(itertools.pairwise(path))
            found += [(edges[:k] + edges[:k:-1], edge) for k, edge in enumerate(edges)]
        return found
