"""Estimates phase estimation on qubitization's iterate, for the task of `estimate_energy`."""

import math

from cirq_ode.comparison.pauli_oracles import pauli_iterate
from cirq_ode.comparison.qubitization import PauliSizes, without_small_terms
from cirq_ode.comparison.report import Cost
from cirq_ode.comparison.signal_processing import Gates
from cirq_ode.energy.promise import DISTANCE, FAILURE, ROUNDING
from cirq_ode.hamiltonian import Hamiltonian


def qubitized_energy(h: Hamiltonian, precision: float, near: float) -> Cost:
    """With the same sine window, and as much rounding of H, as the energy walk.

    The iterate's phase is arccos(E / lambda), so it takes pi sqrt(lambda^2 - E^2) / 2 precision
    calls (Babbush et al., arXiv:1805.03662, with the slope at the guess).
    """
    whole = PauliSizes([abs(value) for x, z, value in h.strings if x or z])
    kept = without_small_terms(whole, 1 / precision, ROUNDING / 2)
    if not kept.sizes:
        return Cost(0, len(h.qubits), False, FAILURE, "H is a constant")
    weight = math.fsum(kept.sizes)
    # An energy is at least one precision from the ends, as far as the window can tell.
    inside = max(precision, weight - abs(near - sum(c for x, z, c in h.strings if not (x or z))))
    calls = math.ceil(
        math.pi / 2 * math.sqrt(inside * max(inside, 2 * weight - inside)) / precision
    )
    keep_bits = max(1, math.ceil(math.log2(weight / precision / (ROUNDING - kept.error))))
    # One term is two halves of itself.
    iterate = pauli_iterate(
        [*kept.sizes, *kept.sizes[: len(kept.sizes) == 1]], keep_bits, len(h.qubits)
    )
    bits = calls.bit_length() + 1
    gates = calls * iterate.call + 2 * iterate.prepare + Gates(4 * bits**2, rotations=2 * bits)
    note = (
        f"Qualtran's Pauli oracles, L = {len(kept.sizes):,}, lambda = {weight:.6g}, {calls:,} calls"
    )
    return Cost(gates.total_t(DISTANCE), iterate.qubits + bits - 1, False, FAILURE, note)
