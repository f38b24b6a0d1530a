"""Applies a routine that is called again and again, without running its gates twice on one input.

A bloq asks for this with the class attribute `recurs = True`. The state is taken as one vector over
the routine's wires for each value of the other qubits, which is a group. By linearity:

- Short vectors that share columns are sums of images of columns, which are found only once.
- The few longest go through a tape.
- Any others, and any that these two cannot take, go through the gates as usual.
"""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from cirq_ode.simulator.state import NEGLIGIBLE, BranchLimitError
from cirq_ode.simulator.tape import Bench, BenchState, Tape
from cirq_ode.simulator.wiring import DirtyAncillaError

_SHORT = 256
_MOST_REMEMBERED = 4096
# Columns run together. Each may spread far before it cancels again.
_COLUMNS_AT_ONCE = 16
_MOST_ON_TAPE = 16
# A replay takes as long for a short vector as for the longest, and about this share of the gates'.
_REPLAY_SHARE = 1 / 8
_FREE_RECORDINGS = 8
_CALLS_PER_RECORDING = 4
_TAG_SHIFT = 32
# The negligible amplitudes that are dropped inside a routine can add up to this in one column at
# its end. Each such speck that was kept would be a new column to remember.
_DUST = 1e-13
# Most specks are smaller, and leaving them out of an image keeps short vectors short.
_IMAGE_DUST = 2e-14
# These may come from a column or a probe that the true state would have cancelled.
_OBSTACLES = (BranchLimitError, DirtyAncillaError)


class Branches(NamedTuple):
    groups: NDArray
    columns: NDArray
    amplitudes: NDArray

    def where(self, chosen: NDArray) -> "Branches":
        return Branches(*(values[chosen] for values in self))


class Recurrence:
    """What is known so far of one routine's action."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        # Each remembered image is the group that its column names.
        self._images = Branches(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0, complex))
        self._known = self._reached = np.zeros(0, np.int32)
        self._matrix = scipy.sparse.csr_array((0, 0), dtype=complex)
        self._tape: Tape | None = None
        self._calls = self._recordings = 0
        self._may_remember = self._may_record = True

    def apply(self, branches: Branches) -> Branches:
        self._calls += 1
        return _joined([branches.where(np.zeros(0, int)), *self._parts(branches)])

    def _parts(self, branches: Branches) -> Iterator[Branches]:
        sizes = np.bincount(branches.groups)
        left = np.ones(len(sizes), bool)
        if (short := sizes <= _SHORT).any():
            chosen = branches.where(np.flatnonzero(short[branches.groups]))
            is_known = np.isin(chosen.columns, self._known, kind="sort")
            chosen = chosen.where(is_known | (np.abs(chosen.amplitudes) > _DUST))
            short[self._unshared(chosen)] = False
            chosen = chosen.where(short[chosen.groups])
            if self._remember(chosen.columns):
                left[short] = False
                if len(chosen.columns):
                    yield self._from_images(chosen)
        longest = np.flatnonzero(~short & (sizes >= _REPLAY_SHARE * sizes.max(initial=0)))
        for group in longest if len(longest) <= _MOST_ON_TAPE else ():
            own = branches.groups == group
            if result := self._from_tape(branches.columns[own], branches.amplitudes[own]):
                left[group] = False
                yield Branches(np.full(len(result[0]), group, np.int32), *result)
        if left.any():
            yield self._through_gates(branches.where(left[branches.groups]))

    def _unshared(self, branches: Branches) -> NDArray:
        """The groups whose columns are all new and in no other group. Images would save nothing."""
        distinct, places, uses = np.unique(
            branches.columns, return_inverse=True, return_counts=True
        )
        shared = (uses > 1) | np.isin(distinct, self._known, kind="sort")
        return np.setdiff1d(branches.groups, branches.groups[shared[places]])

    def _through_gates(self, branches: Branches) -> Branches:
        tagged = branches.groups.astype(np.int64) << _TAG_SHIFT | branches.columns
        tagged, amplitudes = BenchState(self._bench, tagged, branches.amplitudes).run()
        groups, columns = np.divmod(tagged, 1 << _TAG_SHIFT)
        return Branches(groups.astype(np.int32), columns.astype(np.int32), amplitudes)

    def _remember(self, columns: NDArray) -> bool:
        """Finds the images that are missing, and says whether all are now known."""
        if not len(new := np.setdiff1d(columns, self._known)):
            return True
        if not self._may_remember or len(self._known) + len(new) > _MOST_REMEMBERED:
            return False
        images, self._may_remember = [self._images], False
        with contextlib.suppress(*_OBSTACLES):
            for first in range(0, len(new), _COLUMNS_AT_ONCE):
                some = new[first : first + _COLUMNS_AT_ONCE]
                image = self._through_gates(Branches(some, some, np.ones(len(some))))
                images.append(image.where(np.abs(image.amplitudes) > _IMAGE_DUST))
                if sum(len(each.columns) for each in images) > self._bench.max_branches:
                    return False
            self._images, self._may_remember = _joined(images), True
            self._known, rows = np.unique(self._images.groups, return_inverse=True)
            self._reached, places = np.unique(self._images.columns, return_inverse=True)
            self._matrix = scipy.sparse.csr_array((self._images.amplitudes, (rows, places)))
        return self._may_remember

    def _from_images(self, branches: Branches) -> Branches:
        places = branches.groups, np.searchsorted(self._known, branches.columns)
        shape = branches.groups.max() + 1, len(self._known)
        result = (
            scipy.sparse.csr_array((branches.amplitudes, places), shape) @ self._matrix
        ).tocoo()
        found = Branches(result.row.astype(np.int32), self._reached[result.col], result.data)
        return found.where(np.abs(result.data) > NEGLIGIBLE)

    def _from_tape(self, columns: NDArray, amplitudes: NDArray) -> tuple[NDArray, NDArray] | None:
        if self._tape and (result := self._tape.replay(columns, amplitudes)):
            return result
        allowed = _FREE_RECORDINGS + self._calls // _CALLS_PER_RECORDING
        if not self._may_record or self._recordings >= allowed:
            return None
        # What came out is likely to go in next, so the inputs settle in a few recordings.
        earlier = (self._tape.inputs, self._tape.outputs) if self._tape else ()
        self._tape, self._recordings = None, self._recordings + 1
        inputs = np.sort(np.concatenate([columns, *earlier]))
        try:
            self._tape = Tape(self._bench, inputs[np.diff(inputs, prepend=-1) > 0])
        except _OBSTACLES:
            self._may_record = False
            return None
        return self._tape.replay(columns, amplitudes)


def _joined(parts: list[Branches]) -> Branches:
    return Branches(*map(np.concatenate, zip(*parts, strict=True)))
