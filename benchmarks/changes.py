"""Harmless changes to a Hamiltonian, of the kinds that real inputs have."""

import itertools
import random
from collections.abc import Callable

import numpy as np

from cirq_ode import Hamiltonian, models
from cirq_ode.models.lattice import bonds, coordinates
from cirq_ode.models.occupation import number_pair


def plus(h: Hamiltonian, terms: list) -> Hamiltonian:
    return Hamiltonian.from_terms([*h.terms, *terms], len(h.qubits))


def with_coefficients(h: Hamiltonian, change: Callable[[float], float]) -> Hamiltonian:
    return Hamiltonian.from_terms(((f, change(c)) for f, c in h.terms), len(h.qubits))


def with_noise(h: Hamiltonian, size: float = 2e-16) -> Hamiltonian:
    rng = random.Random(0)
    return with_coefficients(h, lambda c: c * (1 + size * rng.gauss(0, 1)))


def with_random_fields(h: Hamiltonian) -> Hamiltonian:
    """Adds h_i Z_i, with each h_i uniform between -1 and 1."""
    rng = random.Random(0)
    return plus(h, [({i: "Z"}, rng.uniform(-1, 1)) for i in range(len(h.qubits))])


def shuffled(h: Hamiltonian) -> Hamiltonian:
    qubits = list(h.qubits)
    random.Random(0).shuffle(qubits)
    return Hamiltonian.from_terms(h.with_qubits(qubits).terms, len(qubits))


def bravyi_kitaev(h: Hamiltonian) -> Hamiltonian:
    """From Jordan-Wigner: each qubit comes to hold the parity of its range in a Fenwick tree."""
    size = len(h.qubits)
    strings = h.strings
    for child in range(size):
        if (parent := child | child + 1) < size:
            control, target = size - 1 - child, size - 1 - parent
            strings = tuple(_after_cnot(*string, control, target) for string in strings)
    return Hamiltonian(h.qubits, tuple(sorted(strings)))


def _after_cnot(x: int, z: int, c: float, control: int, target: int) -> tuple[int, int, float]:
    moves_x, moves_z = x >> control & 1, z >> target & 1
    negated = moves_x and moves_z and x >> target & 1 == z >> control & 1
    return x ^ moves_x << target, z ^ moves_z << control, -c if negated else c


def extended_hubbard(side: int, on_site: float, neighbours: float) -> Hamiltonian:
    """The Hubbard model with V n_i n_j on each bond."""
    modes = [
        (2 * i + a, 2 * j + b)
        for i, j in bonds((side, side), True)
        for a, b in itertools.product((0, 1), repeat=2)
    ]
    terms = [term for i, j in modes for term in number_pair(i, j, neighbours)]
    return plus(models.fermi_hubbard((side, side), coulomb=on_site), terms)


def disordered_rydberg(side: int, disorder: float = 0.01) -> Hamiltonian:
    sites = np.array(coordinates((side, side)), dtype=float)
    return models.rydberg(positions=np.random.default_rng(0).normal(sites, disorder))


def xxz(side: int, anisotropy: float = 10.0) -> Hamiltonian:
    return models.heisenberg((side, side), coupling=(1.0, 1.0, anisotropy))
