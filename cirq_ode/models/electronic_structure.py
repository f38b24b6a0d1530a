"""Electrons in a periodic cell, in the plane-wave dual basis, in atomic units.

The basis is that of Babbush et al., Phys. Rev. X 8, 011044. Grid points and spins are ordered as in
OpenFermion, and the cell is centred on the origin.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
import scipy.special
from numpy.typing import NDArray

from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.hamiltonian.conversions import Term
from cirq_ode.models.lattice import coordinates
from cirq_ode.models.occupation import hopping, number, number_pair
from cirq_ode.models.parameters import (
    Shape,
    check_size,
    checked_flag,
    checked_integer,
    checked_positive,
    checked_real,
    checked_shape,
    is_sequence,
    per_axis,
)

Nucleus: TypeAlias = tuple[float | str, Sequence[float]]

# Each part of a cosine sum carries a few roundings, so a smaller total has no correct digit.
_ROUNDING = 4 * math.ulp(1.0)
_UNIT_BALL_VOLUMES = {1: 2.0, 2: math.pi, 3: 4 * math.pi / 3}


def plane_wave(
    shape: Shape,
    nuclei: Sequence[Nucleus] | None = None,
    cell: float | Sequence[float] = 4.0,
    *,
    spinless: bool = False,
) -> Hamiltonian:
    """Kinetic energy, attraction to nuclei and Coulomb repulsion, under Jordan-Wigner.

    The zero-momentum mode of each potential and the nuclei's own repulsion are left out.

    Args:
        shape: Grid points along each of one to three axes.
        nuclei: (charge or element symbol, position in bohr) pairs. By default, one proton at the
            origin.
        cell: The cell's side in bohr, for all axes or for each.
        spinless: One qubit per grid point. Otherwise point p's spins are qubits 2p and 2p + 1.
    """
    lengths = _checked_grid(shape)
    sides = [checked_positive("cell", side) for side in per_axis("cell", cell, len(lengths))]
    if nuclei is None:
        nuclei = [(1, (0,) * len(lengths))]
    if not is_sequence(nuclei):
        raise ValueError(f"`nuclei` must be a sequence of (charge, position); got {nuclei!r}.")
    charges = [_checked_nucleus(nucleus, len(lengths)) for nucleus in nuclei]
    spins = 1 if checked_flag("spinless", spinless) else 2
    qubits = spins * math.prod(lengths)
    check_size(qubits, qubits * (qubits // 2 + sum(lengths)))
    terms = itertools.chain(
        _kinetic_terms(lengths, sides, spins), _potential_terms(lengths, sides, spins, charges)
    )
    return Hamiltonian.from_terms(terms, qubits)


def jellium(
    shape: Shape,
    wigner_seitz_radius: float = 10.0,
    electrons: int | None = None,
    *,
    spinless: bool = False,
) -> Hamiltonian:
    """The uniform electron gas: `plane_wave` in a cubic cell with no nuclei.

    Args:
        shape: Grid points along each of one to three axes.
        wigner_seitz_radius: The radius, in bohr, of the ball that holds one electron on average.
        electrons: With the radius, sets the cell's volume. By default, half filling.
        spinless: One qubit per grid point, not two.
    """
    lengths = _checked_grid(shape)
    radius = checked_positive("wigner_seitz_radius", wigner_seitz_radius)
    modes = math.prod(lengths) * (1 if checked_flag("spinless", spinless) else 2)
    check_size(modes)
    electrons = max(modes // 2, 1) if electrons is None else checked_integer("electrons", electrons)
    if electrons > modes:
        raise ValueError(f"`electrons` is {electrons}, but the grid has only {modes} modes.")
    side = radius * (electrons * _UNIT_BALL_VOLUMES[len(lengths)]) ** (1 / len(lengths))
    return plane_wave(lengths, (), side, spinless=spinless)


def _checked_grid(shape: Shape) -> tuple[int, ...]:
    lengths = checked_shape("shape", shape)
    if len(lengths) > 3:
        raise ValueError(f"`shape` must have one to three axes; got {lengths}.")
    return lengths


def _checked_nucleus(nucleus: Any, axes: int) -> tuple[float, list[float]]:
    is_pair = is_sequence(nucleus) and len(nucleus) == 2 and is_sequence(nucleus[1])
    if not is_pair or len(nucleus[1]) != axes:
        raise ValueError(
            f"Each of `nuclei` must be (charge, position), with {axes} coordinates in the "
            f"position; got {nucleus!r}."
        )
    charge, position = nucleus
    if isinstance(charge, str):
        from openfermion.chem.molecular_data import periodic_hash_table  # Slow to import.

        if charge not in periodic_hash_table:
            raise ValueError(f"{charge!r} in `nuclei` is not an element's symbol.")
        charge = periodic_hash_table[charge]
    return checked_real("nuclei", charge), [checked_real("nuclei", x) for x in position]


def _cosine_sum(weights: NDArray, turns: NDArray, period: int = 1) -> float:
    """sum of weights cos(2 pi turns / period), and exactly zero where the parts cancel."""
    # This form keeps the cosine's zeros and symmetries exact for integer turns.
    folded = np.minimum(turns % period, -turns % period)
    parts = weights * np.sin(np.pi * (period - 4 * folded) / (2 * period))
    total = math.fsum(parts)
    return total if abs(total) > _ROUNDING * np.abs(parts).sum() else 0.0


def _kinetic_terms(lengths: Sequence[int], sides: Sequence[float], spins: int) -> Iterator[Term]:
    # k² is a sum over axes, so an electron hops along one axis at a time. Summing cosines over
    # the whole grid would leave rounding dust, and a spurious hop, between all other pairs.
    points = coordinates(lengths)
    for axis, (length, side) in enumerate(zip(lengths, sides, strict=True)):
        harmonics = np.arange(length) - length // 2
        energies = (2 * np.pi * harmonics / side) ** 2 / 2
        by_distance = [
            _cosine_sum(energies, harmonics * distance, length) / length
            for distance in range(length)
        ]
        stride = spins * math.prod(lengths[:axis])
        for mode in range(spins * len(points)):
            yield from number(mode, by_distance[0])
            for distance in range(1, length - points[mode // spins][axis]):
                yield from hopping(mode, mode + distance * stride, by_distance[distance])


def _coulomb_kernel(momentum: float, axes: int) -> float:
    """The Fourier transform of 1 / r. On a line that diverges, so it is of 1 / sqrt(r² + 1)."""
    if not momentum:
        return 0.0
    if axes == 1:
        return 2 * float(scipy.special.k0(momentum))
    return 2 * math.pi / momentum if axes == 2 else 4 * math.pi / momentum / momentum


def _potential_terms(
    lengths: Sequence[int],
    sides: Sequence[float],
    spins: int,
    nuclei: Iterable[tuple[float, Sequence[float]]],
) -> Iterator[Term]:
    points = coordinates(lengths)
    centred = np.array(points) - np.array(lengths) // 2
    # Exact sums and integer phases give symmetric displacements bit-identical couplings, which
    # the circuits can then share.
    momenta = [math.sqrt(math.fsum(k * k)) for k in 2 * np.pi * centred / sides]
    kernel = np.array([_coulomb_kernel(k, len(lengths)) for k in momenta]) / math.prod(sides)
    period = math.lcm(*lengths)
    turns_per_step = centred * (period // np.array(lengths))
    repulsion = {d: _cosine_sum(kernel, turns_per_step @ d, period) for d in points}

    for p, q in itertools.combinations(range(spins * len(points)), 2):
        ends = zip(points[p // spins], points[q // spins], lengths, strict=True)
        yield from number_pair(p, q, repulsion[tuple((b - a) % n for a, b, n in ends)])
    for charge, position in nuclei:
        for site, offset in enumerate(centred / lengths - np.divide(position, sides)):
            attraction = -charge * _cosine_sum(kernel, centred @ offset)
            for spin in range(spins):
                yield from number(spins * site + spin, attraction)
