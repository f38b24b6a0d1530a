"""Finds the particle numbers that a Hamiltonian conserves."""

import math
from collections import defaultdict
from typing import NamedTuple

from cirq_ode.hamiltonian import Hamiltonian, Hop
from cirq_ode.hamiltonian.masks import set_bits


class ParticleNumber(NamedTuple):
    """The sum of Z over the qubits in `mask`, and a bound on its commutator with H."""

    mask: int
    commutator: float


def particle_numbers(h: Hamiltonian) -> list[ParticleNumber]:
    """One candidate for each set of qubits that the hops connect."""
    commutators: dict[int, float] = {}
    for hop in h.hops:
        mask, commutator = hop.flip, _commutator(hop)
        for joined in [other for other in commutators if other & hop.flip]:
            mask |= joined
            commutator += commutators.pop(joined)
        commutators[mask] = commutator
    return [ParticleNumber(*item) for item in commutators.items()]


def _commutator(hop: Hop) -> float:
    """Bounds [sum of Z, D P], which is 2 (sum of Z over the flipped qubits) D P."""
    product: dict[int, complex] = defaultdict(complex)
    for qubit in set_bits(hop.flip):
        for mask, value in hop.terms:
            product[mask ^ (1 << qubit)] += value
    return 2 * math.fsum(map(abs, product.values()))
