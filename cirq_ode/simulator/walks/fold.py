"""A round under a constant Hamiltonian, at any number of time bits, one frequency at a time.

Each time's V is then the last one's in a frame that has turned a little. So the response of 2^k
times gives that of the next 2^k, and one Schur complement joins the two. Parseval's theorem turns
the responses into what arrives and what leaks. docs/checking.md has the equations.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cirq_ode._support.progress import tracked
from cirq_ode.simulator.walks.cascade import Cascade

MOST_FREQUENCIES = 1024
_FREQUENCIES_A_TICK = 4
# The part of their spacing by which the frequencies stay off the rings' resonances.
_OFFSET = 0.3719
_ENTRIES_AT_ONCE = 1 << 16


class Transfer(NamedTuple):
    """What arrives is `block` times the state v, and the probability v* `leak` v does not.

    Both may be stacks of matrices.
    """

    block: NDArray[np.complex128]
    leak: NDArray[np.complex128]

    def then(self, later: "Transfer") -> "Transfer":
        """What has leaked is taken never to come back."""
        leak = self.leak + adjoint(self.block) @ later.leak @ self.block
        return Transfer(later.block @ self.block, leak)

    def repeated(self, times: int) -> "Transfer":
        result = self
        for digit in f"{times:b}"[1:]:
            result = result.then(result)
            result = result.then(self) if int(digit) else result
        return result

    def distance(self, unitary: NDArray) -> float:
        """On the worst state, leakage included."""
        miss = self.block - unitary
        return math.sqrt(max(0, np.linalg.eigvalsh(adjoint(miss) @ miss + self.leak).max()))


def adjoint(matrices: NDArray) -> NDArray:
    return matrices.conj().swapaxes(-1, -2)


def fold(cascade: Cascade, hop: NDArray, frames: NDArray) -> Transfer:
    """One round, for each of a stack of hops.

    Args:
        hop: V / Gamma at the first time.
        frames: For each time bit, hop and state, the phase by which that bit turns the frame.
    """
    delays, sent, awaited = _spectrum(cascade.packet)
    guess = _response(cascade, delays[:1], hop, frames)[0] * sent[0] / awaited[0]
    # Every frequency gives nearly the guess, and sums of what is left keep their small digits.
    overlap, gram = np.zeros_like(guess), np.zeros_like(guess)
    stride = max(1, _ENTRIES_AT_ONCE // hop.size)
    for start in tracked(range(0, len(delays), stride), "frequencies"):
        z, p, q = (x[start : start + stride, None, None, None] for x in (delays, sent, awaited))
        rest = _response(cascade, z, hop, frames) * p - q * guess
        overlap += (q.conj() * rest).sum(axis=0)
        gram += (adjoint(rest) @ rest).sum(axis=0)
    weight = np.linalg.norm(awaited) ** 2
    block = weight * guess + overlap
    shift = guess - block
    gram += adjoint(overlap) @ shift + adjoint(shift) @ (overlap + weight * shift)
    return Transfer(block, gram + cascade.late * (np.eye(hop.shape[-1]) + adjoint(block) @ block))


def _spectrum(packet: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """exp(i phi), the packet's amplitude and its mirror image's, the heaviest frequency first.

    If they are too many, the light ones are thinned out, and those that stay weigh more.
    """
    size = 1 << (max(MOST_FREQUENCIES // 2, _FREQUENCIES_A_TICK * len(packet)) - 1).bit_length()
    tilt = np.exp(1j * math.tau * _OFFSET / size * np.arange(len(packet)))
    sent, awaited = (np.fft.ifft(x * tilt, size, norm="ortho") for x in (packet, packet[::-1]))
    weights = np.abs(sent) ** 2 + np.abs(awaited) ** 2
    chances = np.ones(size)
    if size > MOST_FREQUENCIES:
        falling = np.sort(weights)[::-1]
        lighter = np.cumsum(falling[::-1])[::-1][:MOST_FREQUENCIES]
        chances = np.minimum(1, weights / (lighter / np.arange(MOST_FREQUENCIES, 0, -1)).min())
    light = np.cumsum(chances * (chances < 1)) + 0.5
    kept = np.flatnonzero((chances == 1) | (np.diff(np.floor(light), prepend=0) > 0))
    kept = kept[np.argsort(-weights[kept])]
    scale = chances[kept] ** -0.5
    return (
        np.exp(1j * math.tau * (kept + _OFFSET) / size),
        scale * sent[kept],
        scale * awaited[kept],
    )


def _response(cascade: Cascade, delays: NDArray, hop: NDArray, frames: NDArray) -> NDArray:
    """What the line's wave is multiplied by, at each frequency."""
    one, turns = np.eye(hop.shape[-1]), delays.reshape(-1, 1) * cascade.ring_phases
    echoes = cascade.ring_odds / (1 - turns**2)
    even, odd = (x.sum(axis=1).reshape(-1, 1, 1, 1) for x in (echoes, echoes * turns))
    early = one - np.linalg.inv(even * one + odd * hop)
    for first, last, frame in zip(cascade.first, cascade.last, frames, strict=True):
        late = early * (frame[:, :, None] * frame[:, None, :].conj())
        cf, sf, cl, sl = math.cos(first), math.sin(first), math.cos(last), math.sin(last)
        circling = np.linalg.solve(
            one + sf * sl * early - cf * cl * late, sf * cl * early + cf * sl * late
        )
        early = cf * cl * early - sf * sl * late - (cf * sl * early + sf * cl * late) @ circling
    cos, sin = math.cos(cascade.exchange), math.sin(cascade.exchange)
    return cos * one - sin**2 * np.linalg.solve(one - cos * early, early)
