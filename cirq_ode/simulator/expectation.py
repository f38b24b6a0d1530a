"""Expectation values, read from a state's branches."""

import functools
from collections.abc import Sequence
from typing import Any

import cirq
import numpy as np
from numpy.typing import NDArray

from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.simulator.state import SparseState


def pauli_sums(observables: Any) -> list[cirq.PauliSum]:
    """One observable, or a list or tuple of them."""
    given = observables if isinstance(observables, list | tuple) else [observables]
    return [
        each.to_pauli_sum() if isinstance(each, Hamiltonian) else cirq.PauliSum.wrap(each)
        for each in given
    ]


def expectation_values(
    state: SparseState, qubits: Sequence[cirq.Qid], observables: Sequence[cirq.PauliSum]
) -> list[complex]:
    """Each observable's mean in the normalised state, whose first qubits are `qubits`."""
    norm = np.linalg.norm(state.amplitudes)
    if not norm:
        raise ValueError("No part of the state has its ancillas at zero.")
    index = {qubit: k for k, qubit in enumerate(qubits)}
    bits, amplitudes = state.bits(range(len(qubits))), state.amplitudes / norm
    order = np.argsort(names := _names(bits))
    bits, amplitudes, names = bits[order], amplitudes[order], names[order]

    @functools.lru_cache(maxsize=4)
    def overlaps(flips: frozenset[int]) -> NDArray:
        """Each amplitude, times the conjugate of the one that these flips send it to."""
        flipped = bits.copy()
        flipped[:, list(flips)] ^= 1
        wanted = _names(flipped)
        partners = np.searchsorted(names, wanted) % len(names)
        return np.where(names[partners] == wanted, amplitudes[partners].conj() * amplitudes, 0)

    def mean(string: cirq.PauliString) -> complex:
        flips = frozenset(index[qubit] for qubit, pauli in string.items() if pauli != cirq.Z)
        signed = [index[qubit] for qubit, pauli in string.items() if pauli != cirq.X]
        signs = 1.0 - 2 * (bits[:, signed].sum(axis=1) % 2)
        # Y is iXZ.
        factor = complex(string.coefficient) * 1j ** (len(flips.intersection(signed)) % 4)
        return factor * complex(overlaps(flips) @ signs)

    return [sum(map(mean, observable), 0j) for observable in observables]


def _names(bits: NDArray) -> NDArray:
    """Each row as one value that sorts. A spare bit keeps a row of no qubits from being empty."""
    packed = np.ascontiguousarray(np.packbits(np.pad(bits, ((0, 0), (0, 1))), axis=1))
    return packed.view(f"V{packed.shape[1]}").ravel()
