"""Seeded boson Hamiltonians, and their matrices as Kronecker products of ladder matrices."""

import functools
import random

import numpy as np

from cirq_ode.hamiltonian.bosons import BosonHamiltonian

PAULIS = {"X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}
# With its adjoints, an atom that trades its excitation with a mode, at a coupling of 0.5.
JAYNES_CUMMINGS = [("X0", "0^", 0.25), ("Y0", "0^", 0.25j), ("Z0", "", 0.3), ("", "0^ 0", 0.5)]


def lowering(bits):
    return np.diag(np.sqrt(np.arange(1, 2**bits)), 1)


def with_adjoints(products):
    def turned(ladder):
        return " ".join(t[:-1] if "^" in t else t + "^" for t in reversed(ladder.split()))

    return [*products, *((p, turned(ladder), np.conj(c)) for p, ladder, c in products)]


def ladder_matrix(products, num_qubits, widths):
    """The sum of (Pauli string, ladder, coefficient), for qubits that come before the modes."""
    total = 0
    for paulis, ladder, coefficient in products:
        factors = [np.eye(2**bits) for bits in [1] * num_qubits + list(widths)]
        for token in paulis.split():
            factors[int(token[1:])] = factors[int(token[1:])] @ PAULIS[token[0]]
        for token in ladder.split():
            mode = int(token.rstrip("^"))
            b = lowering(widths[mode])
            factors[num_qubits + mode] = factors[num_qubits + mode] @ (b.T if "^" in token else b)
        total = total + coefficient * functools.reduce(np.kron, factors)
    return total


def placed(products, num_qubits, widths):
    edges = num_qubits + np.cumsum([0, *widths])
    modes = [range(start, stop) for start, stop in zip(edges, edges[1:], strict=False)]
    return BosonHamiltonian(products, modes, int(edges[-1]))


def built(products, num_qubits, widths):
    """(the Hamiltonian, its matrix worked out apart)."""
    return placed(products, num_qubits, widths), ladder_matrix(products, num_qubits, widths)


def random_bosons(seed, num_qubits, widths):
    return built(random_products(seed, num_qubits, len(widths), 4), num_qubits, widths)


def random_products(seed, num_qubits, num_modes, num_terms):
    """Terms of up to three ladder operators, on a diagonal that couples everything."""
    rng = random.Random(seed)

    def paulis(choices):
        picked = ((rng.choice(choices), k) for k in range(num_qubits))
        return " ".join(f"{letter}{k}" for letter, k in picked if letter != "I")

    def mode():
        return rng.randrange(num_modes)

    products = []
    for _ in range(num_terms):
        ladder = " ".join(f"{mode()}{rng.choice(['', '^'])}" for _ in range(rng.randint(0, 3)))
        value = complex(rng.uniform(-1, 1), rng.choice([0, rng.uniform(-1, 1)]))
        products.append((paulis("IIXYZ"), ladder, value))
        numbers = (rng.choice(["{0}^ {0}", "{0} {0}^"]) for _ in range(rng.randint(0, 2)))
        diagonal = " ".join(number.format(mode()) for number in numbers)
        products.append((paulis("IZ"), diagonal, rng.uniform(-1, 1)))
    return with_adjoints(products)
