"""Places qubits so that every pair which shares a gate is side by side, and no swap is needed.

That is a search for a subgraph. networkx has one, but it cannot be stopped, and takes minutes to
give up on a graph that does not fit.
"""

from collections.abc import Iterable, Iterator, Sequence

import cirq
import networkx as nx

from cirq_ode.google.two_qubit_form import is_two_qubit_gate

Placement = dict[cirq.Qid, cirq.Qid]

# The placements tried from each starting site, for each qubit. Another start beats a longer search.
_TRIES_A_QUBIT = 8


def swap_free_placement(
    operations: Iterable[cirq.Operation], qubits: Sequence[cirq.Qid], device: nx.Graph
) -> Placement | None:
    """Of the placements found, the one with the least two-qubit error. None if none is found."""
    number = {qubit: k for k, qubit in enumerate(qubits)}
    pairs = nx.empty_graph(len(qubits))
    for op in filter(is_two_qubit_gate, operations):
        a, b = (number[qubit] for qubit in op.qubits)
        pairs.add_edge(a, b, gates=pairs.get_edge_data(a, b, {"gates": 0})["gates"] + 1)
    sites = sorted(device)
    grid = nx.relabel_nodes(device, {site: k for k, site in enumerate(sites)})
    if _cannot_fit(pairs, grid):
        return None

    def error(found: dict[int, int]) -> float:
        return sum(n * grid[found[a]][found[b]]["error"] for a, b, n in pairs.edges(data="gates"))

    search = _Search(pairs, grid)
    best = min(filter(None, map(search.from_site, sorted(grid))), key=error, default=None)
    return {qubit: sites[best[k]] for qubit, k in number.items()} if best else None


def _cannot_fit(pairs: nx.Graph, grid: nx.Graph) -> bool:
    """Too many neighbours, or an odd ring on a device that has none."""
    needed, offered = (sorted(dict(g.degree).values(), reverse=True) for g in (pairs, grid))
    crowded = any(a > b for a, b in zip(needed, offered, strict=False))
    return crowded or (nx.is_bipartite(grid) and not nx.is_bipartite(pairs))


def _placing_order(pairs: nx.Graph) -> list[int]:
    """From an end or a corner, and then always a qubit with the most neighbours already placed."""
    order: list[int] = []
    for part in sorted(nx.connected_components(pairs), key=len, reverse=True):
        waiting = {min(part, key=lambda qubit: (pairs.degree[qubit], qubit)): 0}
        while waiting:
            order.append(max(waiting, key=waiting.__getitem__))
            del waiting[order[-1]]
            for neighbour in sorted(set(pairs[order[-1]]).difference(order)):
                waiting[neighbour] = waiting.get(neighbour, 0) + 1
    return order


class _Search:
    """A depth-first search, in which both qubits and sites are numbers."""

    def __init__(self, pairs: nx.Graph, grid: nx.Graph) -> None:
        self._pairs, self._grid = nx.to_dict_of_lists(pairs), nx.to_dict_of_dicts(grid)
        self._order = _placing_order(pairs)
        self._distance = dict(nx.all_pairs_shortest_path_length(grid))
        self._apart = dict(nx.all_pairs_shortest_path_length(pairs))

    def from_site(self, start: int) -> dict[int, int] | None:
        """A placement whose first qubit is on `start`."""
        placed: dict[int, int] = {}
        choices: list[Iterator[int]] = [iter([start])]
        for _ in range(_TRIES_A_QUBIT * len(self._order)):
            while choices and (site := next(choices[-1], None)) is None:
                choices.pop()
            if not choices or site is None:
                return None
            while len(placed) >= len(choices):
                placed.popitem()
            placed[self._order[len(placed)]] = site
            if len(placed) == len(self._order):
                return placed
            choices.append(iter(self._sites_for(self._order[len(placed)], placed)))
        return None

    def _sites_for(self, qubit: int, placed: dict[int, int]) -> list[int]:
        """Those with the fewest free neighbours come first, which leaves no holes behind."""
        taken = set(placed.values())
        beside = [placed[other] for other in self._pairs[qubit] if other in placed]
        to_come = len(self._pairs[qubit]) - len(beside)
        # No two qubits can lie further apart on the device than they do along their own gates.
        reaches = [(placed[q], far) for q, far in self._apart[qubit].items() if q in placed]
        ranked = []
        for site in set(self._grid[beside[0]] if beside else self._grid) - taken:
            room, distance = len(self._grid[site].keys() - taken), self._distance[site]
            if room >= to_come and all(distance.get(at, far + 1) <= far for at, far in reaches):
                ranked.append((room, sum(self._grid[site][at]["error"] for at in beside), site))
        return [site for *_, site in sorted(ranked)]
