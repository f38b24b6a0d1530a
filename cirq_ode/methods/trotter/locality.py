"""Bounds on the nested commutators of a Hamiltonian's hops, from which of them meet.

Hop a commuted d times with the diagonal is the hop times gap_a^d, where the operator gap_a is the
energy change that it makes. Entry (m, d) of a table is the logarithm of a bound on the sum, over
all lists of m hops, of the norm of their nested commutator, however the d gaps fall among them.
docs/trotter.md derives both tables.
"""

import functools
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.special import logsumexp, xlogy

from cirq_ode.hamiltonian.masks import set_bits, union
from cirq_ode.maths.polynomials import Diagonal, on_allowed_states
from cirq_ode.methods.trotter.defect import DIAGONALS, LETTERS
from cirq_ode.methods.trotter.layers import Splitting, as_graph

# Comparing every two neighbourhoods takes the sum of the squares of their sizes.
_MAX_PATHS = 20_000_000


class Norms(NamedTuple):
    """Two tables, by LETTERS and DIAGONALS, and the largest gap.

    Attributes:
        whole: Takes each gap whole. It also holds for hops evolved under the diagonal.
        by_string: Takes each gap string by string, which suits long-range couplings.
    """

    whole: NDArray
    by_string: NDArray
    gap: float


@functools.lru_cache(maxsize=4)
def commutator_norms(splitting: Splitting) -> Norms:
    diagonal = splitting.diagonal
    changes = (on_allowed_states(diagonal.change(move.flip), move) for move in splitting.moves)
    gaps = [Diagonal(diagonal.num_qubits, tuple(c.items()), diagonal.unit) for c in changes]
    sizes = np.array([float(gap.unit * sum(abs(a) for _, a in gap.terms)) for gap in gaps])
    weights = np.array([float(move.weight) for move in splitting.moves])
    flips = as_graph([set_bits(hop.flip) for hop in splitting.hops], diagonal.num_qubits)
    with np.errstate(divide="ignore"):
        whole = _whole(_meetings(splitting, gaps, flips, weights), weights, sizes)
        by_string = _by_string(splitting, gaps, flips, weights, sizes.max())
    return Norms(whole, by_string, sizes.max())


def _meetings(
    splitting: Splitting, gaps: Sequence[Diagonal], flips: scipy.sparse.csr_array, weights: NDArray
) -> scipy.sparse.csr_array | None:
    """The pairs of hops that clash or change each other's gap, or None to take all as such."""
    if splitting.clashes is None:
        return None
    flippers = flips.T.tocsr()
    rows = []
    for gap in gaps:
        support = union(mask for mask, _ in gap.terms)
        near = np.unique(flippers[set_bits(support)].indices) if support else ()
        moves = ((hop, splitting.moves[hop]) for hop in near)
        rows.append([hop for hop, move in moves if on_allowed_states(gap.change(move.flip), move)])
        # The graph would save little, and can take long to finish.
        if len(rows[-1]) > max(64, len(weights) / 2):
            return None
    changes = as_graph(rows, len(weights))
    return (splitting.clashes + changes + changes.T).sign().tocsr()


def _whole(graph: scipy.sparse.csr_array | None, weights: NDArray, sizes: NDArray) -> NDArray:
    first, further = (weights.sum(), 0.0) if graph is None else _growth(graph, weights)
    rows, factor = [], 0.0
    for earlier in range(len(LETTERS)):
        # `sizes` is the largest gap among the hops that a commutator can reach from each one.
        values, which = np.unique(sizes, return_inverse=True)
        logs = np.log(np.bincount(which, weights))[:, None] + xlogy(DIAGONALS, values[:, None])
        rows.append(factor + logsumexp(logs, axis=0))
        factor += np.log(2 * min(first + earlier * further, weights.sum()))
        if graph is None:
            sizes = np.full_like(sizes, sizes.max())
        else:
            sizes = np.maximum(sizes, (graph * sizes).max(axis=1).toarray().ravel())
    return np.array(rows)


def _growth(graph: scipy.sparse.csr_array, weights: NDArray) -> tuple[float, float]:
    """The most weight that meets one hop, and the most that one of those hops adds to it."""
    around = graph @ weights
    if not graph.nnz or (np.diff(graph.indptr).astype(float) ** 2).sum() > _MAX_PATHS:
        return around.max(), around.max()
    a, b = graph.nonzero()
    shared = ((graph * weights).tocsr() @ graph)[a, b]
    return around.max(), max(0.0, (around[b] - shared).max())


def _by_string(
    splitting: Splitting,
    gaps: Sequence[Diagonal],
    flips: scipy.sparse.csr_array,
    weights: NDArray,
    largest: float,
) -> NDArray:
    if splitting.clashes is None or not largest:
        return np.full((len(LETTERS), len(DIAGONALS)), np.inf)
    direct = ((splitting.clashes + flips @ flips.T).sign() @ weights).max()
    flipping = (flips.T @ weights).tolist()
    # The most weight that flips one string, and the weight whose gaps read each qubit.
    disturbing, reading = 0.0, np.zeros(len(flipping))
    for hop, gap, weight in zip(splitting.hops, gaps, weights, strict=True):
        read: dict[int, int] = defaultdict(int)
        for mask, value in gap.terms:
            qubits = set_bits(mask & ~hop.flip)
            disturbing = max(disturbing, sum(flipping[qubit] for qubit in qubits))
            for qubit in qubits:
                read[qubit] += abs(value)
        for qubit, value in read.items():
            reading[qubit] += weight * (float(value * gap.unit) / largest)
    earlier = LETTERS[:-1]
    met = earlier * direct + DIAGONALS * np.maximum(disturbing, earlier * (flips @ reading).max())
    factors = np.log(2 * np.minimum(met, weights.sum()))
    root = np.log(weights.sum()) + DIAGONALS * np.log(largest)
    return np.vstack([root, factors]).cumsum(axis=0)
