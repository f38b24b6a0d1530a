"""Finds from the hop's gates what `fold` needs: the states that it joins, V, and the frame."""

import cmath
import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.sparse import csgraph

from cirq_ode._support.progress import tracked
from cirq_ode.hamiltonian.masks import from_bits, to_bits
from cirq_ode.simulator.walks.hop import HopRun
from cirq_ode.simulator.walks.parts import Parts

# V is the mean over this many times, each of which rounds its phases in its own way.
_SAMPLED_TIMES = 128
_LANES_AT_ONCE = 1 << 13
# What rounding may leave of a forbidden move.
_SPECK = 1e-15


def sectors_of(hop: HopRun, on: bool, starts: Sequence[int], most: int) -> list[list[int]]:
    """The sets of states that hops join to `starts`. It stops at one that has over `most`."""
    width, links = len(hop.frame.system), defaultdict[int, complex](complex)
    number = {state: k for k, state in enumerate(starts)}
    frontier, sectors = list(starts), [[state] for state in starts]
    edges: list[tuple[int, int]] = []
    while frontier and max(map(len, sectors)) <= most:
        some, frontier = frontier[:_LANES_AT_ONCE], frontier[_LANES_AT_ONCE:]
        landing = hop.run(to_bits(some, width), [0] * len(some), on).landing
        for state, flips, amplitudes in zip(some, *(x.T.tolist() for x in landing), strict=True):
            links.clear()
            for flip, amplitude in zip(flips, amplitudes, strict=True):
                links[state ^ flip] += amplitude
            for other in (other for other, amplitude in links.items() if abs(amplitude) > _SPECK):
                if other not in number:
                    number[other] = len(number)
                    frontier.append(other)
                edges.append((number[state], number[other]))
        ends = np.array(edges, int).reshape(-1, 2).T
        graph = scipy.sparse.coo_array((np.ones(len(edges)), ends), shape=(len(number),) * 2)
        count, labels = csgraph.connected_components(graph, directed=False)
        sectors = [[] for _ in range(count)]
        for state, label in zip(number, labels.tolist(), strict=True):
            sectors[label].append(state)
    return sectors


def hop_and_frames(
    parts: Parts, hop: HopRun, on: bool, sectors: NDArray
) -> tuple[NDArray, NDArray]:
    """The arguments of `fold`, for sectors of one size, which are the rows of `sectors`."""
    bits = len(parts.wires.time)
    powers = [1 << k for k in range(bits)]
    early = from_bits(parts.frame.random_bits(_SAMPLED_TIMES // 2, bits))
    times = [0, *powers, *early, *((1 << bits) - 1 - time for time in early)]
    rows, columns, entries = _entries(parts, hop, on, sectors.ravel(), times)
    slopes = _slopes(rows, columns, entries[:, : bits + 1], sectors.size)

    def frames(some: Sequence[int]) -> NDArray:
        return np.exp(1j * math.tau * np.array([[float(x * t % 1) for t in some] for x in slopes]))

    sampled = frames(times[bits + 1 :])
    means = (entries[:, bits + 1 :] * sampled[rows].conj() * sampled[columns]).mean(axis=1)
    count, size = sectors.shape
    matrices = np.zeros((count, size, size), complex)
    matrices[rows // size, rows % size, columns % size] = means
    hermitian = (matrices + matrices.conj().swapaxes(1, 2)) / 2
    return hermitian, frames(powers).T.reshape(bits, count, size)


def _entries(
    parts: Parts, hop: HopRun, on: bool, states: NDArray, times: Sequence[int]
) -> tuple[NDArray, NDArray, NDArray]:
    """The rows and columns of V's entries among the states, and each entry at each time."""
    order, found = np.argsort(states), []
    stride = max(1, _LANES_AT_ONCE // len(times))
    for start in tracked(range(0, len(states), stride), "hops"):
        columns = np.repeat(np.arange(len(states))[start : start + stride], len(times))
        which = np.arange(len(columns)) % len(times)
        bits = to_bits(states[columns].tolist(), len(parts.frame.system))
        flips, amplitudes = hop.run(bits, [times[k] for k in which.tolist()], on).landing
        arrivals = states[columns] ^ flips
        rows = order[np.searchsorted(states, arrivals, sorter=order) % len(states)]
        inside = states[rows] == arrivals
        places = (rows * len(states) + columns)[inside], np.broadcast_to(which, rows.shape)[inside]
        found.append((amplitudes[inside], *places))
    values, keys, which = map(np.concatenate, zip(*found, strict=True))
    distinct, positions = np.unique(keys, return_inverse=True)
    entries = np.zeros((len(distinct), len(times)), complex)
    np.add.at(entries, (positions, which), values)
    kept = np.abs(entries).max(axis=1, initial=0) > _SPECK
    return *np.divmod(distinct[kept], len(states)), entries[kept]


def _slopes(rows: NDArray, columns: NDArray, entries: NDArray, size: int) -> list[Fraction]:
    """Each state's turns for one step of the time, from entries at the times 0, 1, 2, 4 and so on.

    The strongest entries that join all of a sector's states decide.
    """
    place = {pair: k for k, pair in enumerate(zip(rows.tolist(), columns.tolist(), strict=True))}
    weakness = scipy.sparse.csr_array((2 - np.abs(entries[:, 0]), (rows, columns)), (size, size))
    tree = csgraph.minimum_spanning_tree(weakness)
    slopes: dict[int, Fraction] = {}
    for root in (state for state in range(size) if state not in slopes):
        slopes[root] = Fraction(0)
        reached, parents = csgraph.breadth_first_order(tree, root, directed=False)
        for state in reached[1:].tolist():
            parent = int(parents[state])
            known = (state, parent) in place
            start, *later = (
                entries[place[state, parent]] if known else entries[place[parent, state]].conj()
            )
            slope = Fraction(0)
            for k, entry in enumerate(later):
                expected = start * cmath.exp(1j * math.tau * float(slope * 2**k % 1))
                slope += Fraction(cmath.phase(entry * expected.conjugate()) / math.tau) / 2**k
            slopes[state] = slopes[parent] + slope
    return [slopes[state] for state in range(size)]
