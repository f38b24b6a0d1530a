"""Sets the amplitudes that gates give beside the entries of a Hamiltonian's columns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cirq_ode.hamiltonian.masks import set_bits
from cirq_ode.simulator.program import TURN
from cirq_ode.simulator.reading.landing import Landing
from cirq_ode.verification.report import ket, qubits_in
from cirq_ode.verification.target import Columns

# An odd number, which spreads the states' places over a word.
_SALT = np.uint64(0x9E3779B97F4A7C15)


class Matched(NamedTuple):
    """A row for each entry and then for each landing that is none, and a column for each try."""

    amplitudes: NDArray[np.complex128]
    sources: NDArray[np.int64]


def matched(
    columns: Columns, landing: Landing, tags: Sequence[int], marks: NDArray | int = 0
) -> Matched:
    """For lanes that hold each of the states in turn, for the same number of tries.

    `marks` are what a landing must have on top of its flips, to count for each entry.
    """
    count, entries = len(columns.states), len(columns.sources)
    tries = landing.flips.shape[1] // count
    sums = {flip: sum(tags[k] for k in set_bits(flip)) % TURN for flip in set(columns.flips)}
    flips = np.array([sums[flip] for flip in columns.flips], np.uint64) + marks
    states, lanes = np.divmod(np.indices(landing.flips.shape)[1].ravel(), tries)
    sources = np.concatenate([columns.sources, states])
    keys = np.concatenate([flips, landing.flips.ravel()]) + _SALT * sources.astype(np.uint64)
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    rows = np.argsort(np.argsort(firsts))[places[entries:]]
    amplitudes = np.zeros((len(firsts), tries), complex)
    np.add.at(amplitudes, (rows, lanes), landing.amplitudes.ravel())
    return Matched(amplitudes, sources[np.sort(firsts)])


class Misses:
    """How far columns are from those that were wanted, over any number of batches.

    No norm of a matrix follows from a few columns. The mean sum of a column's errors is what they
    come to if they all add up, and a single column's length is the least that they come to.
    """

    def __init__(self, width: int) -> None:
        self._width, self._sums, self._longest, self._worst = width, list[float](), 0.0, -1.0
        self.where = ""

    @property
    def error(self) -> float:
        return max(float(np.mean(self._sums or [0])), self._longest)

    def add(self, columns: Columns, found: Matched, wanted: NDArray, unit: float = 1) -> None:
        """`wanted` has a row for each entry. `where` gives amplitudes in multiples of `unit`."""
        wanted = np.pad(wanted, ((0, len(found.sources) - len(wanted)), (0, 0)))
        misses = np.abs(found.amplitudes - wanted)
        means = misses.mean(axis=1)
        self._sums += np.bincount(found.sources, means).tolist()
        self._longest = max(self._longest, np.bincount(found.sources, means**2).max() ** 0.5)
        if means[row := int(means.argmax())] > self._worst:
            worst, self._worst = (row, misses[row].argmax()), means[row]
            flipped = "qubits that H does not"
            if row < len(columns.flips):
                flipped = qubits_in(columns.flips[row], self._width)
            self.where = (
                f"From {ket(columns.states[found.sources[row]], self._width)}, the gates flip "
                f"{flipped} with the amplitude {found.amplitudes[worst] / unit:.9g}, where H "
                f"gives {wanted[worst] / unit:.9g}."
            )
