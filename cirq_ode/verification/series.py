"""Compares a segment's U_C with the off-diagonal series of the user's Hamiltonian, hop by hop.

A path's earlier hops are drawn, and its last one runs on every value of its index. Over the
amplitude of the path without it, that must give a column of -i dt (H - D0), with the right phases.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from cirq_ode.hamiltonian.masks import from_bits, to_bits
from cirq_ode.simulator.reading import Component, Frame
from cirq_ode.simulator.reading.landing import Landing
from cirq_ode.verification.matching import Misses, matched
from cirq_ode.verification.paths import PreparedPaths, Wires
from cirq_ode.verification.select import Contents, SelectRun, random_numbers, time_contents
from cirq_ode.verification.surroundings import conserved
from cirq_ode.verification.target import Columns, Target, in_radians, wrapped

# A path grows by one of this many drawn hops, so that it seldom ends on a forbidden one.
_CANDIDATES = 32
# After the first hop, only enough paths go on to try about this many entries, and 64 at most.
_LATER_ENTRIES, _MOST_LATER_PATHS = 4096, 64
_TAYLOR_TERMS = 18


class _Prefixes(NamedTuple):
    """Paths so far: where they start and end, what names their hops, and the series' x_0..x_q."""

    starts: NDArray[np.uint8]
    ends: NDArray[np.uint8]
    contents: Contents
    points: NDArray[np.float64]


@attrs.define
class SeriesCheck:
    """Grows a path from each sampled state.

    Attributes:
        times: Each hop's time register, or None if the gates take the mean over the times.
        diagonal_hops: Whether H's diagonal is among the hops, as in the Taylor series.
        misses: For each length, the errors of its last hop, as a part of Gamma.
        sizes: For each first state, the sum of the sizes of its column, as a part of Gamma.
    """

    frame: Frame
    select: SelectRun
    paths: PreparedPaths
    times: Sequence[Wires] | None
    target: Target
    segments: int
    diagonal_hops: bool
    misses: list[Misses] = attrs.field(factory=list)
    sizes: list[float] = attrs.field(factory=list)

    def run(self, states: Sequence[int], longest: int) -> None:
        self.misses += [Misses(self.target.width) for _ in range(len(self.misses), longest + 1)]
        bits = to_bits(states, self.target.width)
        prefixes = _Prefixes(bits, bits, {}, np.zeros((len(bits), 1)))
        for length in range(1, longest + 1):
            if length > 1:
                prefixes = self._grown(prefixes, length - 1)
            if len(prefixes.starts):
                self._compare(prefixes, length)

    def _compare(self, prefixes: _Prefixes, length: int) -> None:
        columns, lanes = self.target.columns(from_bits(prefixes.ends)), len(prefixes.ends)
        scale = self.segments * self.paths.weights[1]
        elements, changes = columns.elements[0] / scale, columns.change(columns.energies[0])
        if self.diagonal_hops:
            energies = columns.energies[0, :lanes] - self.target.terms[0].energies.constant
            elements[:lanes], changes = in_radians(energies) / scale, 0 * changes
        contents, earlier, phases = self._phases(
            prefixes, length, columns, changes // self.segments
        )
        shorter = self._landing(prefixes, length - 1, contents, [])
        varied = [*self.paths.choices[length - 1], *self._coin(length)]
        found = matched(columns, self._landing(prefixes, length, contents, varied), self.frame.tags)
        if length == 1:
            stays = 1.0 * (np.arange(len(elements)) < lanes)[:, None]
            self.misses[0].add(columns, matched(columns, shorter, self.frame.tags), stays)
            self.sizes += np.bincount(columns.sources, np.abs(elements)).tolist()
            if self.times is not None:
                conserved(
                    self.frame, columns, to_bits(columns.ends, self.target.width), found.amplitudes
                )
        # The shorter path's mean phase may be zero, so it multiplies in place of dividing.
        larger = np.maximum(np.abs(earlier), np.abs(phases)) + 1e-300
        amplitudes = (shorter.amplitudes * (shorter.flips == 0)).sum(axis=0)[columns.sources]
        found.amplitudes[: len(elements), 0] *= 1j * earlier / larger
        wanted = amplitudes * elements * phases / larger
        self.misses[length].add(columns, found, wanted[:, None], self.target.duration / scale)

    def _phases(
        self, prefixes: _Prefixes, length: int, columns: Columns, changes: NDArray
    ) -> tuple[Contents, NDArray, NDArray]:
        """The paths' contents with their times, and each entry's factor before and with its hop."""
        if self.times is None:
            points = prefixes.points[columns.sources]
            longer = np.column_stack([points, points[:, -1] + in_radians(changes)])
            return prefixes.contents, mean_phases(points), mean_phases(longer)
        bits, own = len(self.times[0]), len(self.times[length - 1])
        drawn = (random_numbers(self.frame, length, bits) for _ in prefixes.starts)
        times = [sorted(row, reverse=True) for row in drawn]
        middles = np.array([2 * (row[-1] >> bits - own) + 1 for row in times], object)
        phases = np.exp(-1j * in_radians(wrapped(changes * middles[columns.sources] >> own + 1)))
        contents = {**prefixes.contents, **time_contents(self.times, times)}
        return contents, np.ones(len(phases)), phases

    def _coin(self, length: int) -> list[Component]:
        own = self.paths.coins if len(self.paths.coins) >= len(self.paths.order) else ()
        return [self.paths.component(wire) for wire in own[length - 1 : length]]

    def _landing(
        self, prefixes: _Prefixes, length: int, contents: Contents, varied: Sequence[Component]
    ) -> Landing:
        """All that `contents` leaves open is drawn, but for any coin that belongs to no one hop."""
        coins, hops = self.paths.coins, len(self.paths.order)
        # If paths have one hop at most, a single coin may be of either kind.
        shared = coins[hops:] if len(coins) >= hops and (length or hops > 1) else coins
        varied = [*varied, *map(self.paths.component, shared)]
        drawn = {**self.paths.draw(length, len(prefixes.starts)), **contents}
        flips, amplitudes = self.select.landing(prefixes.starts, drawn, varied, prefixes.ends)
        return Landing(flips, amplitudes * (1 - 2.0 * drawn[self.paths.pad[0]]))

    def _grown(self, prefixes: _Prefixes, length: int) -> _Prefixes:
        """Some of the paths with one more hop, which is drawn by the size of its amplitude."""
        rng, most = self.frame.rng, _LATER_ENTRIES // max(1, self.target.num_hops)
        rows = rng.permutation(len(prefixes.starts))[: min(max(2, most), _MOST_LATER_PATHS)]
        if not len(rows := np.repeat(rows, _CANDIDATES)):
            return prefixes
        starts, drawn = prefixes.starts[rows], self.paths.draw(length, len(rows))
        drawn |= {wire: bits[rows] for wire, bits in prefixes.contents.items()}
        candidates = prefixes._replace(starts=starts, ends=starts)
        sizes = np.abs(
            self._landing(candidates, length, drawn, self._coin(length)).amplitudes.sum(axis=0)
        )
        # The largest of sizes over exponential draws is a choice in proportion to size.
        races = (sizes / rng.exponential(size=len(sizes))).reshape(-1, _CANDIDATES)
        chosen = races.argmax(axis=1) + _CANDIDATES * np.arange(len(races))
        chosen = chosen[sizes[chosen] > 1e-12]
        named = [
            *prefixes.contents,
            *self.paths.indices[length - 1],
            *(c.wires[0] for c in self._coin(length)),
        ]
        starts, ends = starts[chosen], self.select.ends(starts, drawn)[chosen]
        energy, latest = self.target.terms[0].energies.of, np.zeros(len(chosen))
        if self.times is None and len(chosen):
            latest = in_radians(energy(ends) - energy(starts)) / self.segments
        points = np.column_stack([prefixes.points[rows[chosen]], latest])
        return _Prefixes(starts, ends, {wire: drawn[wire][chosen] for wire in named}, points)


def mean_phases(points: NDArray[np.float64]) -> NDArray[np.complex128]:
    """For each row x_0..x_q, the mean of exp(-i sum of x_j s_j) over the s_j that add up to one.

    That is q! times the corner of exp(-i diag(x) + N), for ones N above the diagonal (Opitz).
    """
    distinct, which = np.unique(points, axis=0, return_inverse=True)
    size, places = points.shape[1], np.arange(points.shape[1])
    halvings = math.ceil(math.log2(1 + np.abs(points).max())) + 1
    exponent = (-1j * distinct[:, None] * np.eye(size) + np.eye(size, k=1)) / 2**halvings
    power = np.eye(size)
    for k in range(_TAYLOR_TERMS + size, 0, -1):
        power = np.eye(size) + exponent @ power / k
    for left in reversed(range(halvings)):
        power = power @ power
        # Squaring would double the diagonal's rounding each time.
        power[:, places, places] = np.exp(-1j * distinct / 2**left)
    return math.factorial(size - 1) * power[which.ravel(), 0, -1]
