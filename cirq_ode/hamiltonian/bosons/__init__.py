"""Hamiltonians with bosonic modes, held as products of ladder operators.

A *mode* on `bits` qubits holds an occupation from 0 to 2^bits - 1. A *word* is a product of one
mode's ladder operators: "+-" is b† b. A *ladder term* is a coefficient times a Pauli string times a
word on each of a few modes.
"""

from cirq_ode.hamiltonian.bosons.hamiltonian import (
    BosonHamiltonian,
    LadderHamiltonian,
    weighted_ladder_sum,
    written_form,
)
from cirq_ode.hamiltonian.bosons.operators import holds_ladders, on_shared_modes, with_bits

__all__ = [
    "BosonHamiltonian",
    "LadderHamiltonian",
    "holds_ladders",
    "on_shared_modes",
    "weighted_ladder_sum",
    "with_bits",
    "written_form",
]
