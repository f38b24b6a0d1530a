"""Arrays of Rydberg atoms."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.hamiltonian.conversions import Term
from cirq_ode.models.lattice import coordinates
from cirq_ode.models.occupation import number
from cirq_ode.models.parameters import (
    Shape,
    check_size,
    checked_array,
    checked_positive,
    checked_real,
    checked_shape,
)


def rydberg(
    sites: Shape | None = None,
    rabi: float = 1.0,
    detuning: float = 1.0,
    interaction: float = 100 * 1.2**6,
    *,
    spacing: float = 1.0,
    positions: ArrayLike | None = None,
) -> Hamiltonian:
    """(Omega / 2) sum X_i - Delta sum n_i + sum over i < j of C6 n_i n_j / r_ij^6.

    The Rydberg state is |1>, so n = (1 - Z) / 2. Every pair interacts, however far apart.

    Args:
        sites: A chain's length, or an open lattice's length along each axis.
        rabi: Omega.
        detuning: Delta.
        interaction: C6.
        spacing: The lattice constant, or the unit of `positions`.
        positions: In place of `sites`, each atom's coordinates.
    """
    rabi = checked_real("rabi", rabi)
    detuning = checked_real("detuning", detuning)
    interaction = checked_real("interaction", interaction)
    spacing = checked_positive("spacing", spacing)
    points = _atom_positions(sites, positions)

    def terms() -> Iterator[Term]:
        for i, point in enumerate(points):
            yield {i: "X"}, rabi / 2
            yield from number(i, -detuning)
            # Scaling after subtracting gives equal lattice distances identical couplings.
            squares = ((points - point) ** 2).sum(axis=1) * spacing * spacing
            squares[i] = np.inf
            if not squares.all():
                raise ValueError(f"Atoms {i} and {squares.argmin()} are at the same position.")
            quarters = (interaction / squares**3 / 4).tolist()
            row = math.fsum(quarters)
            yield from (({}, row / 2), ({i: "Z"}, -row))
            yield from (({j: "Z", i: "Z"}, quarters[j]) for j in range(i))

    return Hamiltonian.from_terms(terms(), len(points))


def _atom_positions(sites: Shape | None, positions: ArrayLike | None) -> NDArray[np.float64]:
    if (sites is None) == (positions is None):
        raise ValueError("Give exactly one of `sites` and `positions`.")
    if positions is None:
        lengths = checked_shape("sites", sites)
        check_size(math.prod(lengths), math.comb(math.prod(lengths), 2))
        return np.array(coordinates(lengths), dtype=float)
    points = checked_array("positions", positions)
    if points.ndim not in (1, 2) or not points.size:
        raise ValueError("`positions` must hold one number, or one row of coordinates, per atom.")
    check_size(len(points), math.comb(len(points), 2))
    return points.reshape(len(points), -1)
