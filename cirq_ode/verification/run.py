"""Chooses how to verify, and runs a circuit whole."""

import math
from typing import Any

import cirq
import numpy as np
import scipy.sparse.linalg
from numpy.typing import NDArray

from cirq_ode.compiler.counting import toffoli_form_size
from cirq_ode.drives import Window
from cirq_ode.drives.dense import evolve_states
from cirq_ode.gate import EvolutionGate, as_evolution_gate
from cirq_ode.methods.checks import ROUNDING, Check
from cirq_ode.simulator import Simulator
from cirq_ode.simulator.state import MAX_BRANCHES, BranchLimitError
from cirq_ode.simulator.wiring import DirtyAncillaError
from cirq_ode.tracing.tally import breakdown, total
from cirq_ode.verification.report import Verification

# Each is about a minute.
_MAX_GATE_BRANCHES = 5e12
_MAX_SPLIT_BRANCHES = 3e8
# A recurring step runs gate by gate until the branches that reach it stop growing. That takes as
# long as this many replays, each of which costs as two splits do.
_RECORDING_ROUNDS = 4
_RECORDING_REPLAYS = 60
_MAX_DIAGONALISED_QUBITS = 10


def verify(
    evolution: cirq.Operation | EvolutionGate,
    *,
    mode: str = "auto",
    initial_state: Any = None,
    samples: int | None = None,
    seed: int = 0,
    max_branches: int = MAX_BRANCHES,
) -> Verification:
    """Runs the evolution's gates, in the Toffoli gateset, and measures their error.

    Args:
        evolution: The result of `evolve`, or its gate.
        mode: "whole" runs the circuit against exact evolution. "sampled" runs U_C, the diagonal
            step and R on sampled inputs against their classical values, and B alone. "auto" is
            "whole" if that fits in `max_branches` and about a minute.
        initial_state: For "whole", which it implies. By default a seeded random state.
        samples: How many paths "sampled" draws. By default three for each move and order, but
            from 400 to 8,000.
        seed: For the state or the paths.
        max_branches: The simulator's limit.
    """
    gate = as_evolution_gate(evolution)
    if mode not in ("auto", "whole", "sampled"):
        raise ValueError(f"mode must be 'auto', 'whole' or 'sampled', not {mode!r}.")
    if mode == "sampled" and initial_state is not None:
        raise ValueError("An initial_state needs mode='whole'.")
    if samples is not None and samples < 1:
        raise ValueError(f"samples must be at least 1, not {samples}.")
    tally = total(breakdown(gate.bloq.routine))
    gates = toffoli_form_size(tally)
    branches = gate.bloq.branches << cirq.num_qubits(gate)
    insisted = mode == "whole" or initial_state is not None
    if insisted and branches > max_branches:
        raise BranchLimitError(branches, max_branches)
    whole = insisted or (mode == "auto" and fits_whole(gate, max_branches))
    checks, error = [], math.inf
    try:
        if whole:
            checks = [_run_whole(gate, initial_state, seed, max_branches)]
            error = checks[0].error
        else:
            checks, error, gates = gate.bloq.design.check_parts(samples, seed)
    except DirtyAncillaError as fault:
        checks = [Check(str(fault), math.inf, 0.0)]
    except BranchLimitError:
        if insisted or not whole:
            raise
        return verify(gate, mode="sampled", samples=samples, seed=seed)
    ran = "whole" if whole else "sampled"
    return Verification(ran, error, gate.plan.error_bound, tuple(checks), gates, tally.qubits)


def fits_whole(gate: EvolutionGate, max_branches: int = MAX_BRANCHES) -> bool:
    """Whether the whole circuit should run within the branch limit and about a minute."""
    tally = total(breakdown(gate.bloq.routine))
    run, width = gate.bloq.design.whole_run, cirq.num_qubits(gate)
    branches = run.branches << width
    splits, gates = run.splits, toffoli_form_size(tally)
    if run.replayed:
        gates = _RECORDING_ROUNDS * gates // run.rounds
        splits = 2 * (splits + _RECORDING_REPLAYS)
    else:
        splits += sum(tally.rotations.values())
    # A step costs as much as a thousand branches do, however few there are.
    return (
        run.peak << width <= max_branches
        and max(branches, 1000) * gates <= _MAX_GATE_BRANCHES
        and max(branches, 1000) * splits <= _MAX_SPLIT_BRANCHES
    )


def _run_whole(gate: EvolutionGate, initial_state: Any, seed: int, max_branches: int) -> Check:
    qubits = cirq.LineQubit.range(cirq.num_qubits(gate))
    if initial_state is None:
        initial_state = cirq.testing.random_superposition(1 << len(qubits), random_state=seed)
    state = cirq.to_valid_state_vector(initial_state, len(qubits), dtype=np.complex128, atol=1e-6)
    result = Simulator(max_branches=max_branches).simulate(
        gate.on(*qubits), qubit_order=qubits, initial_state=state
    )
    exact = state.reshape(-1, 1 << len(gate.hamiltonian.qubits)).copy()
    for pattern in gate.control_patterns or ((),):
        row = cirq.big_endian_bits_to_int(pattern)
        exact[row] = _exact_evolution(gate, exact[row])
    distance = float(np.linalg.norm(result.final_state_vector - exact.ravel()))
    if isinstance(h := gate.bloq.request.hamiltonian, Window):
        angle = h.total_angle
    else:
        angle = abs(gate.time) * math.fsum(abs(value) for *_, value in h.strings)
    allowed = gate.plan.error_bound + ROUNDING * (
        1 + angle / 10 + gate.bloq.design.whole_run.rounds
    )
    return Check("against exact evolution", math.hypot(distance, result.leakage), allowed)


def _exact_evolution(gate: EvolutionGate, state: NDArray) -> NDArray:
    if isinstance(h := gate.bloq.request.hamiltonian, Window):
        return evolve_states(h, state[:, None])[:, 0]
    if not h.hops:
        return np.exp(-1j * gate.time * h.sparse_matrix().diagonal()) * state
    if len(h.qubits) > _MAX_DIAGONALISED_QUBITS:
        return scipy.sparse.linalg.expm_multiply(-1j * gate.time * h.sparse_matrix(), state)
    energies, vectors = np.linalg.eigh(h.matrix())
    return vectors @ (np.exp(-1j * gate.time * energies) * (vectors.conj().T @ state))
