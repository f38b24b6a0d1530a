"""A product formula on dense states."""

import functools
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from cirq_ode.hamiltonian import Hop
from cirq_ode.hamiltonian.masks import diagonal_values
from cirq_ode.maths.exact import TWO_PI
from cirq_ode.methods.trotter.layers import Splitting
from cirq_ode.methods.trotter.sequence import Exponential
from cirq_ode.series.truncated import diagonal_phases

# Past this many states, a step's matrix is too large to form.
_LARGEST_MATRIX = 1 << 12
# The amplitudes, over all hops or all times, that are kept between uses.
_KEPT = 1 << 22


def apply_steps(
    splitting: Splitting, step: Sequence[Exponential], length: Fraction, steps: int, states: NDArray
) -> NDArray:
    """`steps` steps of the given length on each column."""
    size, columns = states.shape
    indices = np.arange(size)

    @functools.lru_cache(_KEPT // size)
    def phases(time: Fraction) -> NDArray:
        return diagonal_phases(splitting.diagonal.scaled(time / TWO_PI))[:, None]

    @functools.lru_cache(_KEPT // size)
    def strengths(hop: Hop) -> NDArray:
        return diagonal_values(hop.terms, splitting.diagonal.num_qubits)[:, None]

    def one_step(states: NDArray) -> NDArray:
        for part, fraction in step:
            if not part:
                states = phases(fraction * length) * states
                continue
            time = float(fraction * length)
            for hop in (splitting.hops[k] for k in splitting.layers[part - 1]):
                # A hop's square is diagonal, so it rotates each state with one other.
                angles = time * np.abs(strengths(hop))
                moved = states[indices ^ hop.flip].astype(complex, copy=False)
                moved *= -1j * time * strengths(hop) * np.sinc(angles / np.pi)
                moved += np.cos(angles) * states
                states = moved
        return states

    if steps * max(columns, 16) > 2 * size and size <= _LARGEST_MATRIX:
        return np.linalg.matrix_power(one_step(np.eye(size, dtype=complex)), steps) @ states
    for _ in range(steps):
        states = one_step(states)
    return states
