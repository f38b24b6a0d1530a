"""The compiled loops of `rings`. The arrays' axes are the time, group, state and ring."""

import numba
import numpy as np
from numpy.typing import NDArray

from cirq_ode.simulator.compiling import kernel

_TABLE = "f8[:, ::1], i4[:, :, ::1], c16[:, :, ::1], c16[:, :, ::1]"
_RINGS = "c16[:, :, :, ::1], c16[:, :, :, ::1]"


@kernel(f"{_TABLE}, {_RINGS}, c16[::1], f8[::1], c16[:, ::1]")
def hop_in_rings(
    odds: NDArray,
    arrivals: NDArray,
    amplitudes: NDArray,
    twice: NDArray,
    resting: NDArray,
    hopped: NDArray,
    phases: NDArray,
    shares: NDArray,
    coupled: NDArray,
) -> None:
    """Adds `coupled` to the rings, takes one hop in each, and leaves there what is then coupled."""
    times, kept, size, rings = resting.shape
    sums = np.empty((2, kept, size), np.complex128)
    for j in range(times):
        for g in range(kept):
            for z in range(size):
                added, turn, a, b = coupled[j, z], twice[j, g, z], 0j, 0j
                for r in range(rings):
                    was_resting = resting[j, g, z, r] + shares[r] * added
                    resting[j, g, z, r] = phases[r] * turn * hopped[j, g, z, r]
                    hopped[j, g, z, r] = phases[r] * was_resting
                    a += shares[r] * resting[j, g, z, r]
                    b += shares[r] * hopped[j, g, z, r]
                sums[0, g, z], sums[1, g, z] = a, b
        for z in range(size):
            coupled[j, z] = 0
        for g in range(odds.shape[1]):
            own = min(g, kept - 1)
            for z in range(size):
                coupled[j, z] += odds[j, g] * sums[0, own, z]
                coupled[j, arrivals[j, g, z]] += amplitudes[j, g, z] * sums[1, own, z]


@numba.njit
def _turn(coupled: NDArray, bit: int, angle: float) -> None:
    """Turns one bit of the time, where the bits below it are zero."""
    cos, sin = np.cos(angle), np.sin(angle)
    for j in range(0, len(coupled), 2 << bit):
        for z in range(coupled.shape[1]):
            low, high = coupled[j, z], coupled[j + (1 << bit), z]
            coupled[j, z], coupled[j + (1 << bit), z] = (
                cos * low - sin * high,
                sin * low + cos * high,
            )


@kernel("f8[::1], f8[::1], f8, c16[::1], c16[:, ::1]")
def meet_line(
    first: NDArray, last: NDArray, exchange: float, line: NDArray, coupled: NDArray
) -> None:
    """The cascade, in place."""
    for bit in range(len(first)):
        _turn(coupled, bit, first[bit])
    cos, sin = np.cos(exchange), np.sin(exchange)
    for z in range(len(line)):
        line[z], coupled[0, z] = (
            cos * line[z] - sin * coupled[0, z],
            sin * line[z] + cos * coupled[0, z],
        )
    for bit in range(len(last) - 1, -1, -1):
        _turn(coupled, bit, last[bit])


@kernel(f"{_TABLE}, {_RINGS}")
def probability(
    odds: NDArray,
    arrivals: NDArray,
    amplitudes: NDArray,
    twice: NDArray,
    resting: NDArray,
    hopped: NDArray,
) -> float:
    """That of being in a ring."""
    times, kept, size, rings = resting.shape
    total = 0.0
    for j in range(times):
        for g in range(odds.shape[1]):
            own = min(g, kept - 1)
            for z in range(size):
                # A hop keeps the phase of two hops, and groups that share it hold the same.
                to, other, turn = arrivals[j, g, z], 0, twice[j, own, z]
                for k in range(kept):
                    if abs(twice[j, k, to] - turn) < abs(twice[j, other, to] - turn):
                        other = k
                for r in range(rings):
                    a, b = resting[j, own, z, r], hopped[j, own, z, r]
                    total += odds[j, g] * (a * np.conj(a) + b * np.conj(b)).real
                    total += 2 * (np.conj(resting[j, other, to, r]) * amplitudes[j, g, z] * b).real
    return max(total, 0.0)
