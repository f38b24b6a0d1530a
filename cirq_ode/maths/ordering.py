"""Recovers the order of qubits along a chain, a ring or an open grid from their couplings."""

from collections import defaultdict, deque
from collections.abc import Mapping, Sequence

from cirq_ode.hamiltonian.masks import set_bits
from cirq_ode.maths.polynomials import Diagonal

# A box in three dimensions has this many corners, and its sites have this many neighbours.
_MAX_CORNERS, _MAX_NEIGHBOURS = 8, 6


def lattice_order(diagonal: Diagonal) -> Sequence[int]:
    """The qubits in an order in which neighbours lie few distinct distances apart.

    It is the given order unless another is better. Only costs depend on it.
    """
    given = range(diagonal.num_qubits)
    neighbours = _neighbours(diagonal)
    if not neighbours or max(map(len, neighbours.values())) > _MAX_NEIGHBOURS:
        return given

    def num_distances(order: Sequence[int]) -> int:
        position = {qubit: k for k, qubit in enumerate(order)}
        return len({abs(position[a] - position[b]) for a in neighbours for b in neighbours[a]})

    found: list[int] = []
    placed: set[int] = set()
    for qubit in given:
        if qubit not in placed:
            component = _by_coordinates(qubit, neighbours)
            found += component
            placed.update(component)
    return min(given, found, key=num_distances)


def _neighbours(diagonal: Diagonal) -> dict[int, list[int]]:
    """Pairs whose coupling is nearly the strongest of both qubits."""
    pairs = [(set_bits(mask), abs(a)) for mask, a in diagonal.terms if mask.bit_count() == 2]
    strongest: dict[int, int] = defaultdict(int)
    for qubits, size in pairs:
        for qubit in qubits:
            strongest[qubit] = max(strongest[qubit], size)
    neighbours = defaultdict(list)
    for (a, b), size in pairs:
        # Across a square's diagonal, even 1 / r falls to 0.71.
        if 4 * size >= 3 * max(strongest[a], strongest[b]):
            neighbours[a].append(b)
            neighbours[b].append(a)
    return dict(neighbours)


def _by_coordinates(start: int, neighbours: Mapping[int, list[int]]) -> list[int]:
    """The qubits connected to `start`. A coordinate is a difference of distances to two corners."""
    qubits = list(_distances(start, neighbours))
    if len(qubits) == 1:
        return qubits
    if all(len(neighbours[qubit]) == 2 for qubit in qubits):
        cut_open = {qubit: neighbours[qubit] for qubit in qubits} | {start: neighbours[start][:1]}
        return list(_distances(start, cut_open))
    fewest = min(len(neighbours[qubit]) for qubit in qubits)
    first, *corners = [qubit for qubit in qubits if len(neighbours[qubit]) == fewest][:_MAX_CORNERS]
    origin = _distances(first, neighbours)
    others = [_distances(corner, neighbours) for corner in sorted(corners, key=origin.__getitem__)]
    return sorted(qubits, key=lambda qubit: [origin[qubit] - other[qubit] for other in others])


def _distances(start: int, neighbours: Mapping[int, list[int]]) -> dict[int, int]:
    distances, queue = {start: 0}, deque([start])
    while queue:
        qubit = queue.popleft()
        for other in neighbours.get(qubit, ()):
            if other not in distances:
                distances[other] = distances[qubit] + 1
                queue.append(other)
    return distances
