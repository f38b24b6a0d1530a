"""Nearest-neighbour spin models, in Pauli operators rather than spin-1/2 operators."""

import math
from collections.abc import Mapping, Sequence

from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.hamiltonian.conversions import Term
from cirq_ode.models.lattice import Periodic, bonds
from cirq_ode.models.parameters import Shape, check_size, checked_real, checked_shape, per_axis


def transverse_field_ising(
    shape: Shape, coupling: float = 1.0, field: float = 1.0, periodic: Periodic = True
) -> Hamiltonian:
    """-J sum Z_i Z_j - h sum X_i.

    Args:
        shape: A chain's length, or the lattice's length along each axis.
        coupling: J, between nearest neighbours. Positive is ferromagnetic.
        field: h.
        periodic: Whether the lattice wraps around, for all axes or for each.
    """
    couplings = {"Z": -checked_real("coupling", coupling)}
    return _magnet(shape, periodic, couplings, "X", -checked_real("field", field))


def heisenberg(
    shape: Shape,
    coupling: float | Sequence[float] = 1.0,
    field: float = 0.0,
    periodic: Periodic = True,
) -> Hamiltonian:
    """sum (Jx X_i X_j + Jy Y_i Y_j + Jz Z_i Z_j) - h sum Z_i.

    Args:
        shape: A chain's length, or the lattice's length along each axis.
        coupling: J, or (Jx, Jy, Jz), between nearest neighbours. Positive is antiferromagnetic.
        field: h.
        periodic: Whether the lattice wraps around, for all axes or for each.
    """
    couplings = {
        letter: checked_real("coupling", value)
        for letter, value in zip("XYZ", per_axis("coupling", coupling, 3), strict=True)
    }
    return _magnet(shape, periodic, couplings, "Z", -checked_real("field", field))


def _magnet(
    shape: Shape, periodic: Periodic, couplings: Mapping[str, float], axis: str, field: float
) -> Hamiltonian:
    lengths = checked_shape("shape", shape)
    sites = math.prod(lengths)
    check_size(sites)
    terms: list[Term] = [({site: axis}, field) for site in range(sites)]
    for i, j in bonds(lengths, periodic):
        terms += [({i: letter, j: letter}, value) for letter, value in couplings.items()]
    return Hamiltonian.from_terms(terms, sites)
