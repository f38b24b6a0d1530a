"""The permutation-matrix representation of a qubit Hamiltonian. No circuits live here."""

from cirq_ode.hamiltonian.hamiltonian import Hamiltonian, as_hamiltonian
from cirq_ode.hamiltonian.hop import Hop

__all__ = ["Hamiltonian", "Hop", "as_hamiltonian"]
