"""Independent references and seeded inputs that the tests share."""

import math
from collections import Counter

import cirq
import mpmath
import numpy as np
import scipy.linalg

import cirq_ode
from cirq_ode import Hamiltonian


def hamiltonian(**labels):
    """hamiltonian(XI=0.5, ZZ=1) is 0.5 X0 + Z0 Z1."""
    return Hamiltonian.from_terms((list(enumerate(label)), c) for label, c in labels.items())


def random_hamiltonian(seed, num_qubits, num_terms):
    rng = np.random.default_rng(seed)
    labels = ["".join(rng.choice(list("IXYZZ"), num_qubits)) for _ in range(num_terms)]
    return hamiltonian(**{label: rng.uniform(-1, 1) for label in labels})


def nudged(h, x, z, change):
    """With one Pauli string's coefficient changed."""
    return h.to_pauli_sum() + Hamiltonian(h.qubits, ((x, z, change),)).to_pauli_sum()


def exact_evolution(h, time):
    """exp(-iHt) from Cirq's own Pauli matrices."""
    return scipy.linalg.expm(-1j * time * h.to_pauli_sum().matrix(h.qubits))


def random_state(seed, num_qubits):
    return cirq.testing.random_superposition(2**num_qubits, random_state=seed)


def gate_error(op, seed=0):
    """The distance from exact evolution of the gates as run, on a random state."""
    gate = op.gate
    state = random_state(seed, len(op.qubits))
    result = cirq_ode.Simulator().simulate(op, qubit_order=op.qubits, initial_state=state)
    expected = exact_evolution(gate.hamiltonian, gate.time) @ state
    return np.hypot(np.linalg.norm(result.final_state_vector - expected), result.leakage)


def opitz(points):
    """e(x_0..x_q) as the corner of the exponential of a bidiagonal matrix, to 60 digits."""
    with mpmath.workdps(60):
        matrix = mpmath.diag([mpmath.mpf(x.numerator) / x.denominator for x in points])
        for k in range(len(points) - 1):
            matrix[k, k + 1] = 1
        q = len(points) - 1
        return complex(mpmath.expm(-1j * matrix)[0, q] * 1j**q * math.factorial(q))


def flat_counts(circuit):
    """(T, Clifford, measurements, qubits) of a Clifford+T circuit, which may hold nothing else."""
    gates, qubits = Counter(), set()
    for op in cirq.flatten_to_ops(circuit):
        gate = op.without_classical_controls().gate
        gates[len(op.qubits) if isinstance(gate, cirq.MeasurementGate) else gate] += 1
        qubits.update(op.qubits)
    t = gates.pop(cirq.T, 0) + gates.pop(cirq.T**-1, 0)
    measured = sum(key * gates.pop(key) for key in list(gates) if isinstance(key, int))
    free = (cirq.GlobalPhaseGate, cirq.IdentityGate, cirq.ResetChannel)
    cliffords = {gate: n for gate, n in gates.items() if not isinstance(gate, free)}
    assert all(cirq.has_stabilizer_effect(gate) for gate in cliffords)
    return t, sum(cliffords.values()), measured, len(qubits)
