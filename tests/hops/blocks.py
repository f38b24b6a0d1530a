"""Holds a timed hop's gates to the Hamiltonian's matrix."""

import random

import numpy as np

from cirq_ode.simulator import run_on_basis_states


def assert_block_is_v(hop, op, tolerance):
    """Each allowed move has the sign of its matrix element, turned by the matrix's own energies.

    The walk must have one round, no control and no remainder, and its moves distinct flips.
    """
    h, rng, widths = op.gate.hamiltonian, random.Random(0), hop.registers
    matrix = h.to_pauli_sum().matrix(h.qubits)
    energies, number = matrix.diagonal().real, 300
    rows = {name: [rng.getrandbits(widths[name]) for _ in range(number)] for name in widths}
    rows["active"] = [1] * number
    if "ones" in hop.routine.shared:
        rows["ones"] = [state.bit_count() for state in rows["system"]]
    runs = [
        run_on_basis_states(hop, rows | {"coin": [k & widths["coin"]] * number}) for k in (0, 1)
    ]
    mean, start, end = (runs[0][1] + runs[1][1]) / 2, rows["system"], runs[0][0]["system"]
    times = op.gate.time * ((np.array(rows["time"]) + 0.5) / 2 ** widths["time"] - 0.5)
    elements = matrix[end, start]
    expected = np.exp(1j * (np.angle(elements) + (energies[end] - energies[start]) * times))
    moved = np.abs(mean) > 0.5
    assert moved.sum() > number / 5 and (np.abs(elements[moved]) > 1e-12).all()
    assert np.abs(mean - expected * moved).max() < tolerance
