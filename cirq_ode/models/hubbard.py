"""The Fermi-Hubbard model."""

import math
from collections.abc import Iterator

from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.hamiltonian.conversions import Term
from cirq_ode.models.lattice import Periodic, bonds
from cirq_ode.models.occupation import hopping, number, number_pair
from cirq_ode.models.parameters import Shape, check_size, checked_real, checked_shape


def fermi_hubbard(
    shape: Shape,
    tunneling: float = 1.0,
    coulomb: float = 4.0,
    periodic: Periodic = True,
    *,
    chemical_potential: float = 0.0,
    magnetic_field: float = 0.0,
) -> Hamiltonian:
    """-t sum (a_i† a_j + h.c.) + U sum n_up n_down - mu sum n - h sum (n_up - n_down).

    Under Jordan-Wigner, with site i's up spin on qubit 2i and its down spin on qubit 2i + 1.

    Args:
        shape: A chain's length, or the lattice's length along each of any number of axes.
        tunneling: t, between nearest neighbours.
        coulomb: U.
        periodic: Whether the lattice wraps around, for all axes or for each.
        chemical_potential: mu.
        magnetic_field: h.
    """
    lengths = checked_shape("shape", shape)
    tunneling = checked_real("tunneling", tunneling)
    coulomb = checked_real("coulomb", coulomb)
    chemical_potential = checked_real("chemical_potential", chemical_potential)
    magnetic_field = checked_real("magnetic_field", magnetic_field)
    qubits = 2 * math.prod(lengths)
    check_size(qubits)

    def terms() -> Iterator[Term]:
        for i, j in bonds(lengths, periodic):
            for spin in (0, 1):
                yield from hopping(2 * i + spin, 2 * j + spin, -tunneling)
        for up in range(0, qubits, 2):
            yield from number_pair(up, up + 1, coulomb)
            for mode, sign in ((up, 1), (up + 1, -1)):
                yield from number(mode, -chemical_potential)
                yield from number(mode, -sign * magnetic_field)

    return Hamiltonian.from_terms(terms(), qubits)
