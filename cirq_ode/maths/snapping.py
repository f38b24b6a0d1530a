"""Makes coefficients equal that differ only by rounding noise."""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from cirq_ode.hamiltonian import Hamiltonian

# How close, relatively, sizes must be to count as tied. The widest that is affordable is used.
_GAPS = (2.0**-20, 2.0**-27, 2.0**-34, 2.0**-41, 2.0**-48)
_SHORT_BITS = 24


def snap_ties(h: Hamiltonian, tolerance: float) -> tuple[Hamiltonian, float]:
    """H with nearly equal sizes made equal, and the sum of the changes, at most `tolerance`.

    That sum bounds the change in norm. Hops go first, because an XX that has lost its YY costs
    more than a coupling that has lost its twin.
    """
    values = np.array([value for *_, value in h.strings], dtype=float)
    is_hop = np.array([bool(x) for x, _, _ in h.strings], dtype=bool)
    is_coupling = np.array([bool(z) and not x for x, z, _ in h.strings], dtype=bool)
    spent = 0.0
    for chosen in (is_hop, is_coupling):
        sizes, error = _tied(np.abs(values[chosen]), tolerance - spent)
        values[chosen] = np.copysign(sizes, values[chosen])
        spent += error
    if not spent:
        return h, 0.0
    strings = ((x, z, value) for (x, z, _), value in zip(h.strings, values.tolist(), strict=True))
    return Hamiltonian(h.qubits, tuple(strings)), spent


def _tied(sizes: NDArray, tolerance: float) -> tuple[NDArray, float]:
    """Each size moved to the median of its cluster, and how far they moved in all."""
    order = np.argsort(sizes)
    ranked = sizes[order]
    for gap in _GAPS if len(sizes) else ():
        edges = [0, *np.flatnonzero(np.diff(ranked) > gap * ranked[1:]) + 1, len(sizes)]
        middles = [(start + stop) // 2 for start, stop in itertools.pairwise(edges)]
        medians = np.repeat(_shortened(ranked[middles]), np.diff(edges))
        if (error := math.fsum(np.abs(medians - ranked))) <= tolerance:
            snapped = np.empty_like(sizes)
            snapped[order] = medians
            return snapped, error
    return sizes, 0.0


def _shortened(sizes: NDArray) -> NDArray:
    """Sizes that miss a short binary fraction, such as 31.5, only in their last bits become it."""
    mantissas, exponents = np.frexp(sizes)
    short = np.round(mantissas * 2**_SHORT_BITS) / 2**_SHORT_BITS
    near = (np.abs(short - mantissas) <= _GAPS[-1]) & (exponents < 1024)
    return np.ldexp(np.where(near, short, mantissas), exponents)
