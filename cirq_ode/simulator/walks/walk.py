"""A whole walk as a map on the system's states."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cirq_ode.hamiltonian.masks import to_bits
from cirq_ode.simulator.reading import Frame
from cirq_ode.simulator.state import BranchLimitError
from cirq_ode.simulator.symbolic import radians
from cirq_ode.simulator.walks.cascade import read_cascade
from cirq_ode.simulator.walks.counters import check_counters
from cirq_ode.simulator.walks.fold import MOST_FREQUENCIES, Transfer, fold
from cirq_ode.simulator.walks.hop import HopRun
from cirq_ode.simulator.walks.parts import read_parts
from cirq_ode.simulator.walks.rings import Rings
from cirq_ode.simulator.walks.sectors import hop_and_frames, sectors_of

_CHECKED_STATES = 64
# Each of these counts as so many branches: a state at one time, and an entry of a sector's matrix.
_BRANCHES_A_STATE, _BRANCHES_AN_ENTRY = 2, 16
# Up to this many states times times, ticks are as quick as a fold, and they leave out no rounding.
_FEW_FOR_RINGS = 1 << 14
# About the seconds for one state in one ring and tick, and for one cubed size of a fold's level.
_RING_SECONDS, _FOLD_SECONDS = 5e-8, 3e-9
_MOST_QUBITS = 64


class WalkRun:
    """A walk's parts, read from its gates and checked, and what has been run of them so far."""

    def __init__(self, frame: Frame) -> None:
        self.parts = parts = read_parts(frame)
        self.hop = HopRun(parts.hop_site)
        check_counters(parts, self.hop.labels)
        self.cascade = read_cascade(parts)
        states = frame.random_bits(_CHECKED_STATES, len(frame.system))
        for on in (True, False)[: 1 + len(frame.enabled)]:
            self.hop.check_idle(states, self.random_times(len(states)), on)
        self._rings: dict[tuple[bool, int], Rings] = {}
        self._folded: dict[tuple[bool, int], tuple[list[int], Transfer]] = {}

    def random_times(self, count: int) -> list[int]:
        bits = len(self.parts.wires.time + self.parts.wires.lap)
        draws = (self.parts.frame.rng.bytes(bits // 8 + 1) for _ in range(count))
        return [int.from_bytes(draw) % (1 << bits) for draw in draws]

    def apply(
        self, on: bool, states: Sequence[int], vectors: NDArray, constant: bool, max_branches: int
    ) -> tuple[list[int], NDArray, float]:
        """The states that arrive, each column's amplitudes on them, and the probability lost.

        `vectors` has a row for each of `states`, which hold the system's wires as masks do.
        """
        if self._takes_rings(constant):
            return self._through_rings(on, states, vectors, max_branches)
        try:
            self._fold_sectors(on, [s for s in states if (on, s) not in self._folded], max_branches)
        except BranchLimitError:
            if _BRANCHES_A_STATE * self._timed_states > max_branches:
                raise
            return self._through_rings(on, states, vectors, max_branches)
        row_of = {state: k for k, state in enumerate(states)}
        padded, lost = np.vstack([vectors, np.zeros_like(vectors[:1])]), 0.0
        reached, results = [], []
        for sector, transfer in {id(x): x for x in (self._folded[on, s] for s in states)}.values():
            own = padded[[row_of.get(state, -1) for state in sector]]
            reached += sector
            results.append(transfer.block @ own)
            lost += max(0.0, np.vdot(own, transfer.leak @ own).real)
        return reached, np.vstack(results), lost

    def seconds(self, constant: bool, max_branches: int) -> float:
        """About how long a run from every state takes, or infinity if it is past the limit."""
        parts, size = self.parts, 1 << len(self.parts.frame.system)
        if self._takes_rings(constant):
            fits = _BRANCHES_A_STATE * self._timed_states <= max_branches
            return _RING_SECONDS * self._timed_states * parts.laps * parts.ticks if fits else np.inf
        if _BRANCHES_AN_ENTRY * size > max_branches or size > _FEW_FOR_RINGS:
            return np.inf
        most = int((max_branches / _BRANCHES_AN_ENTRY) ** 0.5)
        sizes = [len(sector) for sector in sectors_of(self.hop, True, range(size), most)]
        levels = MOST_FREQUENCIES * (len(parts.wires.time) + 1)
        return (
            _FOLD_SECONDS * levels * sum((n + 8) ** 3 for n in sizes)
            if max(sizes) <= most
            else np.inf
        )

    @property
    def _timed_states(self) -> int:
        return 1 << len(self.parts.wires.time) + len(self.parts.frame.system)

    def _takes_rings(self, constant: bool) -> bool:
        return not constant or (self._timed_states <= _FEW_FOR_RINGS and self.parts.repeats == 1)

    def _diagonals(self, on: bool, states: Sequence[int]) -> list[NDArray]:
        frame, steps = self.parts.frame, (self.parts.before, self.parts.after)
        bits = to_bits(states, len(frame.system))
        return [np.exp(1j * radians(frame.diagonal(some, bits, on))) for some in steps]

    def _through_rings(
        self, on: bool, states: Sequence[int], vectors: NDArray, max_branches: int
    ) -> tuple[list[int], NDArray, float]:
        if (branches := _BRANCHES_A_STATE * self._timed_states) > max_branches:
            raise BranchLimitError(branches, max_branches)
        everything = list(range(1 << len(self.parts.frame.system)))
        before, after = self._diagonals(on, everything)
        # However many columns there are, no more than the states are independent.
        bases, sizes, mixing = np.linalg.svd(vectors, full_matrices=False)
        rank = np.count_nonzero(sizes > 1e-15 * sizes[0])
        columns, lost = np.zeros((rank, len(everything)), complex), 0.0
        columns[:, states] = (bases * sizes).T[:rank]
        for _ in range(self.parts.repeats):
            columns *= before
            for lap in range(self.parts.laps):
                if (on, lap) not in self._rings:
                    self._rings = {key: x for key, x in self._rings.items() if key[1] == lap}
                    self._rings[on, lap] = Rings(self.parts, self.hop, self.cascade, on, lap)
                for k, column in enumerate(columns):
                    columns[k], leaked = self._rings[on, lap].run(column)
                    lost += leaked
            columns *= after
        return everything, columns.T @ mixing[:rank], lost

    def _fold_sectors(self, on: bool, starts: Sequence[int], max_branches: int) -> None:
        if len(self.parts.frame.system) > _MOST_QUBITS:
            raise BranchLimitError(1 << _MOST_QUBITS, max_branches)
        most, by_size = int((max_branches / _BRANCHES_AN_ENTRY) ** 0.5), defaultdict(list)
        for sector in sectors_of(self.hop, on, starts, most):
            if len(sector) > most:
                raise BranchLimitError(_BRANCHES_AN_ENTRY * len(sector) ** 2, max_branches)
            by_size[len(sector)].append(sector)
        for sectors in by_size.values():
            states = np.array(sectors, np.uint64)
            before, after = (
                x.reshape(states.shape) for x in self._diagonals(on, states.ravel().tolist())
            )
            block, leak = fold(self.cascade, *hop_and_frames(self.parts, self.hop, on, states))
            once = Transfer(
                after[:, :, None] * block * before[:, None],
                before[:, :, None].conj() * leak * before[:, None],
            )
            for sector, *matrices in zip(sectors, *once.repeated(self.parts.repeats), strict=True):
                entry = sector, Transfer(*matrices)
                self._folded.update(((on, state), entry) for state in sector)
