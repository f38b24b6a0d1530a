"""The lattice Schwinger model, with its gauge field eliminated by Gauss's law."""

import math
from collections.abc import Iterator

from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.hamiltonian.conversions import Term
from cirq_ode.models.parameters import check_size, checked_integer, checked_positive, checked_real


def schwinger(
    sites: int,
    mass: float = 0.5,
    coupling: float = 1.0,
    spacing: float = 1.0,
    background_field: float = 0.0,
) -> Hamiltonian:
    """sum (X_i X_(i+1) + Y_i Y_(i+1)) / (2 a² g²) + m / (a g²) sum (-1)^i Z_i + sum L_i².

    The field on link i < N is L_i = epsilon_0 + (1/2) sum over j <= i of (Z_j + (-1)^j). Sites
    count from 1, and site i is qubit i - 1.

    Args:
        sites: N, the length of the open chain.
        mass: m.
        coupling: g.
        spacing: a.
        background_field: epsilon_0.
    """
    sites = checked_integer("sites", sites)
    mass = checked_real("mass", mass)
    coupling = checked_positive("coupling", coupling)
    spacing = checked_positive("spacing", spacing)
    background_field = checked_real("background_field", background_field)
    check_size(sites, math.comb(sites, 2))
    inverse_unit = 1 / spacing / coupling / coupling

    def terms() -> Iterator[Term]:
        for i in range(1, sites + 1):
            yield {i - 1: "Z"}, (-1) ** i * mass * inverse_unit
        # Expanding the squares by hand takes N² steps, where multiplying them out takes N³.
        offsets = [background_field - i % 2 / 2 for i in range(1, sites)]
        for i, offset in enumerate(offsets, start=1):
            for letter in "XY":
                yield {i - 1: letter, i: letter}, inverse_unit / spacing / 2
            yield {}, offset * offset + i / 4
            # Site i appears in the field of every link from i on.
            yield {i - 1: "Z"}, math.fsum(offsets[i - 1 :])
            for j in range(1, i):
                yield {j - 1: "Z", i - 1: "Z"}, (sites - i) / 2

    return Hamiltonian.from_terms(terms(), sites)
