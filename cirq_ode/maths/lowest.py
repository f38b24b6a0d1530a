"""A bound under a diagonal's energies, which is close even where its terms mostly cancel."""

import math

import numpy as np

from cirq_ode.hamiltonian.masks import set_bits
from cirq_ode.maths.polynomials import Diagonal

_MOST_QUBITS, _SWEEPS, _RANK = 512, 60, 8
# The bound is rounded down to this part of the terms' sum, which is far above the doubles' error.
_GRID = 1 << 12


def lower_bound(diagonal: Diagonal) -> int:
    """In the diagonal's units.

    With one more spin for the fields, the terms on one or two qubits are s J s. For any vector y
    that is at least sum(y) + n lambda, where lambda is the least eigenvalue of J - diag(y). A good
    y comes from letting each spin be a unit vector, and turning it against its field in turn.
    """
    reach, size = sum(abs(value) for _, value in diagonal.terms), diagonal.num_qubits + 1
    if size > _MOST_QUBITS or reach < _GRID:
        return -reach
    couplings, rest = np.zeros((size, size)), 0
    for mask, value in diagonal.terms:
        if 0 < mask.bit_count() <= 2:
            couplings[tuple([*set_bits(mask), -1][:2])] = value / reach / 2
        else:
            rest += abs(value)
    couplings += couplings.T
    spins = np.random.default_rng(0).normal(size=(size, _RANK))
    for k in list(range(size)) * _SWEEPS:
        field = couplings[k] @ spins
        spins[k] = -field / (np.linalg.norm(field) or 1)
    y = (spins * (couplings @ spins)).sum(axis=1)
    bound = y.sum() + size * np.linalg.eigvalsh(couplings - np.diag(y))[0]
    return max(-reach, (math.floor(bound * _GRID - 0.5) * reach) // _GRID - rest)
