"""Lattice models with a bosonic mode on each site, whose occupation is a binary number."""

import math
from collections.abc import Iterator

from cirq_ode.hamiltonian.bosons import BosonHamiltonian
from cirq_ode.hamiltonian.bosons.reading import Product, checked_bits
from cirq_ode.models.hubbard import fermi_hubbard
from cirq_ode.models.lattice import Periodic, bonds
from cirq_ode.models.occupation import number
from cirq_ode.models.parameters import Shape, check_size, checked_real, checked_shape


def bose_hubbard(
    shape: Shape,
    tunneling: float = 1.0,
    interaction: float = 4.0,
    periodic: Periodic = True,
    *,
    chemical_potential: float = 0.0,
    bits: int = 2,
) -> BosonHamiltonian:
    """-t sum (b_i† b_j + h.c.) + (U / 2) sum n (n - 1) - mu sum n.

    Args:
        shape: A chain's length, or the lattice's length along each axis.
        tunneling: t, between nearest neighbours.
        interaction: U.
        periodic: Whether the lattice wraps around, for all axes or for each.
        chemical_potential: mu.
        bits: Qubits per site, most significant first. A site holds up to 2^bits - 1 bosons.
    """
    lengths = checked_shape("shape", shape)
    tunneling = checked_real("tunneling", tunneling)
    interaction = checked_real("interaction", interaction)
    chemical_potential = checked_real("chemical_potential", chemical_potential)
    bits = checked_bits(bits)
    sites = math.prod(lengths)
    check_size(sites * bits)

    def products() -> Iterator[Product]:
        for i, j in bonds(lengths, periodic):
            yield "", f"{i}^ {j}", -tunneling
            yield "", f"{j}^ {i}", -tunneling
        for i in range(sites):
            yield "", f"{i}^ {i}^ {i} {i}", interaction / 2
            yield "", f"{i}^ {i}", -chemical_potential

    return BosonHamiltonian(products(), _modes(0, sites, bits), sites * bits)


def hubbard_holstein(
    shape: Shape,
    tunneling: float = 1.0,
    coulomb: float = 4.0,
    periodic: Periodic = True,
    *,
    frequency: float = 1.0,
    coupling: float = 1.0,
    chemical_potential: float = 0.0,
    bits: int = 2,
) -> BosonHamiltonian:
    """`fermi_hubbard` + omega sum b† b + g sum (n_up + n_down) (b + b†), for a phonon on each site.

    The electrons' qubits come first, as in `fermi_hubbard`, and then each site's phonons.

    Args:
        shape: A chain's length, or the lattice's length along each axis.
        tunneling: The electrons' t, between nearest neighbours.
        coulomb: U.
        periodic: Whether the lattice wraps around, for all axes or for each.
        frequency: omega.
        coupling: g.
        chemical_potential: The electrons' mu.
        bits: Qubits per phonon mode, most significant first.
    """
    sites = math.prod(checked_shape("shape", shape))
    frequency = checked_real("frequency", frequency)
    coupling = checked_real("coupling", coupling)
    bits = checked_bits(bits)
    check_size(sites * (2 + bits))
    electrons = fermi_hubbard(
        shape, tunneling, coulomb, periodic, chemical_potential=chemical_potential
    )

    def products() -> Iterator[Product]:
        yield from ((factors, "", value) for factors, value in electrons.terms)
        for i in range(sites):
            yield "", f"{i}^ {i}", frequency
            for factors, value in number(2 * i, coupling) + number(2 * i + 1, coupling):
                yield factors, f"{i}^", value
                yield factors, f"{i}", value

    return BosonHamiltonian(products(), _modes(2 * sites, sites, bits), sites * (2 + bits))


def _modes(first: int, count: int, bits: int) -> list[range]:
    return [range(first + k * bits, first + (k + 1) * bits) for k in range(count)]
