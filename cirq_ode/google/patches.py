"""Chooses the part of a device on which a circuit runs."""

import statistics

import cirq
import networkx as nx


def candidate_patches(graph: nx.Graph, size: int) -> list[nx.Graph]:
    """The best block and the best star of `size` connected qubits: compact first, then accurate.

    A block has the most edges. A star suits a circuit in which one qubit meets all the others.
    """

    def rank(qubits: tuple[cirq.Qid, ...]) -> tuple[float, float]:
        patch = graph.subgraph(qubits).copy()
        errors = [error for *_, error in patch.edges(data="error")]
        return nx.wiener_index(patch), statistics.fmean(errors or [0])

    seeds = sorted(q for part in nx.connected_components(graph) if len(part) >= size for q in part)
    best = (
        min(sorted({_grow(graph, seed, size, star) for seed in seeds}), key=rank)
        for star in (False, True)
    )
    return [graph.subgraph(qubits).copy() for qubits in dict.fromkeys(best)]


def _grow(graph: nx.Graph, seed: cirq.Qid, size: int, star: bool) -> tuple[cirq.Qid, ...]:
    distance = nx.single_source_shortest_path_length(graph, seed, cutoff=size)
    # The errors of the edges that lead from the patch to each qubit beside it.
    frontier: dict[cirq.Qid, list[float]] = {seed: [0.0]}
    patch: set[cirq.Qid] = set()

    def rank(qubit: cirq.Qid) -> tuple:
        errors = frontier[qubit]
        return star * distance[qubit], -len(errors), distance[qubit], sum(errors)

    while len(patch) < size:
        added = min(frontier, key=rank)
        del frontier[added]
        patch.add(added)
        for neighbour, edge in graph[added].items():
            if neighbour not in patch:
                frontier.setdefault(neighbour, []).append(edge["error"])
    return tuple(sorted(patch))
