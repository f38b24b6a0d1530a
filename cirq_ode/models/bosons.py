"""The Bose-Hubbard model, with each site's occupation held as a binary number."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.hamiltonian.conversions import Term, matrix_terms
from cirq_ode.models.lattice import Periodic, bonds
from cirq_ode.models.parameters import (
    Shape,
    check_size,
    checked_integer,
    checked_real,
    checked_shape,
)

# One more bit would put a single bond past the limit on terms.
_MAX_BITS = 7


def bose_hubbard(
    shape: Shape,
    tunneling: float = 1.0,
    interaction: float = 4.0,
    periodic: Periodic = True,
    *,
    chemical_potential: float = 0.0,
    bits: int = 2,
) -> Hamiltonian:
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
    bits = checked_integer("bits", bits)
    if bits > _MAX_BITS:
        raise ValueError(f"`bits` must be at most {_MAX_BITS}; got {bits}.")
    sites = math.prod(lengths)
    check_size(sites * bits)
    neighbours = bonds(lengths, periodic)
    n = np.arange(1 << bits)
    lowering = _expansion(np.diag(np.sqrt(n[1:]), 1))
    check_size(sites * bits, len(neighbours) * len(lowering) ** 2 // 2)

    # Expanding integer matrices, and scaling afterwards, keeps the vanishing terms exactly zero.
    pairs, occupation = _expansion(np.diag(n * (n - 1) // 2)), _expansion(np.diag(n))

    def on_site(site: int, factors: dict[int, str]) -> dict[int, str]:
        return {site * bits + position: letter for position, letter in factors.items()}

    def terms() -> Iterator[Term]:
        for i, j in neighbours:
            for (left, a), (right, b) in itertools.product(lowering, repeat=2):
                if weight := 2 * (a.conjugate() * b).real:
                    yield on_site(i, left) | on_site(j, right), -tunneling * weight
        for site in range(sites):
            for expansion, scale in ((pairs, interaction), (occupation, -chemical_potential)):
                yield from ((on_site(site, factors), scale * c) for factors, c in expansion)

    return Hamiltonian.from_terms(terms(), sites * bits)


def _expansion(matrix: NDArray) -> list[tuple[dict[int, str], complex]]:
    terms, _ = matrix_terms(matrix)
    return [(dict(factors), complex(value)) for factors, value in terms]
