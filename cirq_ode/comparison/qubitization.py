"""Estimates Qualtran's qubitization of any Hamiltonian, with the savings that a user would take."""

import itertools
import math
import statistics
from collections.abc import Callable, Iterator, Sequence

import attrs

from cirq_ode.comparison.particle_numbers import particle_numbers
from cirq_ode.comparison.pauli_oracles import pauli_iterate
from cirq_ode.comparison.report import Cost
from cirq_ode.comparison.signal_processing import Gates, evolution_cost
from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.hamiltonian.masks import set_bits
from cirq_ode.maths.budget import check_total_angle

# Each dropped term saves three Ands a call, while precision costs only logarithmically.
_DROPPED_SHARE = 0.75
# Enough for integrals that conserve a number only up to their rounding.
_SPLITTING_SHARE = 0.01


@attrs.frozen
class PauliSizes:
    """The sizes of the terms left to the oracles, and what setting the others aside has cost."""

    sizes: Sequence[float]
    error: float = 0.0
    rotations: int = 0


def qubitization(h: Hamiltonian, time: float, epsilon: float) -> Cost:
    """The cheapest estimate, with or without splitting off conserved particle numbers."""
    time = abs(time)
    whole = PauliSizes([abs(value) for x, z, value in h.strings if x or z])
    check_total_angle(time, whole.sizes)
    choices = [whole, *_without_particle_numbers(h, time, _SPLITTING_SHARE * epsilon)]
    costs = (_price(terms, time, epsilon, len(h.qubits)) for terms in choices)
    return min(costs, key=lambda cost: cost.t)


def _without_particle_numbers(
    h: Hamiltonian, time: float, tolerance: float
) -> Iterator[PauliSizes]:
    """H less a multiple of each conserved number, which one rotation a qubit then applies."""
    numbers = particle_numbers(h)
    # The median field leaves the least weight, and the commonest leaves the fewest terms.
    pickers: list[Callable[[list[float]], float]] = [statistics.median_low, statistics.mode]
    for pick in pickers:
        terms = {(x, z): value for x, z, value in h.strings if x or z}
        error, rotations = 0.0, 0
        for mask, commutator in numbers:
            fields = {(0, 1 << q): terms.get((0, 1 << q), 0.0) for q in set_bits(mask)}
            field = pick(list(fields.values()))
            trotter_error = abs(field) * time * commutator * time / 2
            if field and error + trotter_error <= tolerance:
                terms.update({key: value - field for key, value in fields.items()})
                error, rotations = error + trotter_error, rotations + len(fields)
        if rotations:
            yield PauliSizes([abs(value) for value in terms.values() if value], error, rotations)


def without_small_terms(terms: PauliSizes, time: float, tolerance: float) -> PauliSizes:
    sizes = sorted(terms.sizes)
    errors = [0.0, *itertools.accumulate(time * size for size in sizes)]
    dropped = sum(error <= tolerance for error in errors) - 1
    return PauliSizes(sizes[dropped:], terms.error + errors[dropped], terms.rotations)


def _price(terms: PauliSizes, time: float, epsilon: float, system_qubits: int) -> Cost:
    kept = without_small_terms(terms, time, _DROPPED_SHARE * epsilon)
    left = epsilon - kept.error
    if len(kept.sizes) < 2:
        gates = Gates(rotations=kept.rotations + len(kept.sizes))
        cost = Cost(gates.total_t(left), system_qubits, False, epsilon, "no oracle is needed")
    else:
        tau = time * math.fsum(kept.sizes)
        # Each of L probabilities is rounded by under 2^-keep_bits / L.
        keep_bits = max(1, math.ceil(math.log2(3 * tau / left)))
        iterate = pauli_iterate(kept.sizes, keep_bits, system_qubits)
        cost = evolution_cost(iterate, tau, left - tau / 2**keep_bits, kept.rotations)
    notes = [f"Qualtran's Pauli oracles, L = {len(kept.sizes):,}", cost.note]
    if dropped := len(terms.sizes) - len(kept.sizes):
        notes.append(f"small terms dropped ({dropped:,})")
    if kept.rotations:
        notes.append("particle number split off")
    return attrs.evolve(cost, error_bound=epsilon, note=", ".join(notes))
