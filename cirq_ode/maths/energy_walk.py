"""The energy walk on vectors, for any hop that squares to one.

From a prepared index g, the walk only ever holds g a + O g b, for two states a and b of the system.
So it needs V / Gamma and the reflection's phases, and nothing else of the index.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray


class ReadOut(NamedTuple):
    """What an energy walk leaves, with the outcome on the first axis.

    Attributes:
        clean: By outcome, state and column, the part whose ancillas are back at zero.
        leaked: By outcome, the probability of the rest.
    """

    clean: NDArray[np.complex128]
    leaked: NDArray[np.float64]

    @property
    def odds(self) -> NDArray[np.float64]:
        return (np.abs(self.clean) ** 2).sum(axis=(1, 2)) + self.leaked

    def with_true_odds(self) -> NDArray[np.complex128]:
        """`clean`, with each outcome scaled up to its whole probability."""
        norms = np.linalg.norm(self.clean, axis=(1, 2))
        scales = np.sqrt(self.odds) / np.where(norms > 0, norms, np.inf)
        return self.clean * scales[:, None, None]


def sine_window(steps: int, numbers: NDArray) -> NDArray[np.float64]:
    """The amplitudes of these numbers, of the 2 `steps` that there are."""
    return np.sin(math.pi * (numbers + 1.0) / (2 * steps + 1)) * math.sqrt(2 / (2 * steps + 1))


def read_out(
    hop: scipy.sparse.csr_array, phases: NDArray, window: NDArray, bits: int, states: NDArray
) -> ReadOut:
    """Runs the steps on each column of `states`, and Fourier transforms a readout of `bits`.

    Args:
        hop: V / Gamma.
        phases: -exp(i theta), for each basis state.
        window: The amplitude of each power of a step, from 1 - steps up to steps.
    """
    forward, backward = phases[:, None] - 1, phases[:, None].conj() - 1
    a, b = states / math.sqrt(2), 1j * states / math.sqrt(2)
    for _ in range(len(window) // 2 - 1):
        a, b = -1j * b, -1j * (a + backward * (a + hop @ b))
    size = 1 << bits
    pairs = np.zeros((2, size, *states.shape), complex)
    centring = np.exp(1j * math.pi * (1 / size - 1) * np.arange(len(window)))
    for m, amplitude in enumerate(window * centring / math.sqrt(2)):
        pairs[:, m] = amplitude * (a - 1j * b), amplitude * (b - 1j * a)
        a, b = 1j * (b + forward * (b + hop @ a)), 1j * a
    a, b = np.fft.ifft(pairs, axis=1, norm="ortho", out=pairs)
    moved = (hop @ b.swapaxes(0, 1).reshape(len(states), -1)).reshape(len(states), size, -1)
    moved = moved.swapaxes(0, 1)
    leaked = (np.abs(b) ** 2 - np.abs(moved) ** 2).sum(axis=(1, 2))
    return ReadOut(a + moved, leaked.clip(0))
