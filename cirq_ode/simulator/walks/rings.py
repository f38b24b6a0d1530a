"""A round under any Hamiltonian, tick by tick, if its times are few enough to list.

Two hops in a row are only a phase. So whatever a ring holds is a prepared index beside one state
of the system, plus one hop from a prepared index beside another. Those two states are all that is
kept of the index, for each group of its values that shares that phase.
"""

import numpy as np
from numpy.typing import NDArray

from cirq_ode._support.progress import tracked
from cirq_ode.hamiltonian.masks import to_bits
from cirq_ode.simulator.walks.cascade import Cascade
from cirq_ode.simulator.walks.hop import HopRun
from cirq_ode.simulator.walks.parts import Parts

_LANES_AT_ONCE = 1 << 15
# Past this many pairs of amplitudes, the groups are not kept apart.
_MOST_PAIRS = 1 << 22


class Rings:
    """One lap's hop at every time and on every state."""

    def __init__(self, parts: Parts, hop: HopRun, cascade: Cascade, on: bool, lap: int) -> None:
        self._cascade, width = cascade, len(parts.frame.system)
        count, size = 1 << len(parts.wires.time), 1 << width
        stride = min(count, max(1, _LANES_AT_ONCE // size))
        states = np.tile(np.arange(size), stride)
        bits = to_bits(states.tolist(), width)
        tables = [
            np.zeros((count, 0, n), kind)
            for n, kind in ((1, float), (size, np.int32), (size, complex), (size, float))
        ]
        for start in tracked(range(0, count, stride), "hops"):
            times = lap * count + start + np.arange(len(states)) // size
            (flips, amplitudes), odds, twice, *_ = hop.run(bits, times.tolist(), on)
            if (more := len(odds) - tables[0].shape[1]) > 0:
                tables = [np.pad(table, ((0, 0), (0, more), (0, 0))) for table in tables]
            found = (
                np.repeat(odds[:, None], stride, 1),
                states ^ flips.astype(int),
                amplitudes,
                twice,
            )
            for table, rows in zip(tables, found, strict=True):
                by_time = rows.reshape(len(odds), stride, -1).swapaxes(0, 1)
                table[start : start + stride, : len(odds)] = by_time
        odds, arrivals, amplitudes, twice = tables
        if not twice.any() or twice.size * len(cascade.ring_odds) > _MOST_PAIRS:
            # The nearest hop that squares to one.
            for start in range(0, count, stride):
                amplitudes[start : start + stride] *= np.exp(-0.5j * twice[start : start + stride])
            twice = np.zeros((count, 1, size))
        self._table = np.ascontiguousarray(odds[:, :, 0]), arrivals, amplitudes, np.exp(1j * twice)

    def run(self, vector: NDArray[np.complex128]) -> tuple[NDArray[np.complex128], float]:
        """What arrives, and the probability that does not."""
        from cirq_ode.simulator.walks import ring_kernels as kernels

        cascade, twice = self._cascade, self._table[3]
        rings = np.zeros((2, *twice.shape, len(cascade.ring_odds)), complex)
        line, shares = np.outer(cascade.packet, vector), np.sqrt(cascade.ring_odds)
        coupled = np.zeros((len(twice), len(vector)), complex)
        for position in tracked(line, "ticks"):
            before = coupled.copy()
            kernels.meet_line(cascade.first, cascade.last, cascade.exchange, position, coupled)
            coupled -= before
            kernels.hop_in_rings(*self._table, *rings, cascade.ring_phases, shares, coupled)
        awaited = cascade.packet[::-1]
        arrived = awaited.conj() @ line
        lost = np.linalg.norm(line - np.outer(awaited, arrived)) ** 2
        lost += cascade.late * np.linalg.norm([vector, arrived]) ** 2
        return arrived, float(lost) + kernels.probability(*self._table, *rings)
