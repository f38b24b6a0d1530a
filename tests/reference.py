"""Independent references and seeded inputs that the tests share."""

import cirq
import numpy as np
import scipy.linalg

from cirq_ode import Hamiltonian


def hamiltonian(**labels):
    """hamiltonian(XI=0.5, ZZ=1) is 0.5 X0 + Z0 Z1."""
    return Hamiltonian.from_terms((list(enumerate(label)), c) for label, c in labels.items())


def random_hamiltonian(seed, num_qubits, num_terms):
    rng = np.random.default_rng(seed)
    labels = ["".join(rng.choice(list("IXYZZ"), num_qubits)) for _ in range(num_terms)]
    return hamiltonian(**{label: rng.uniform(-1, 1) for label in labels})


def exact_evolution(h, time):
    """exp(-iHt) from Cirq's own Pauli matrices."""
    return scipy.linalg.expm(-1j * time * h.to_pauli_sum().matrix(h.qubits))


def random_state(seed, num_qubits):
    return cirq.testing.random_superposition(2**num_qubits, random_state=seed)
