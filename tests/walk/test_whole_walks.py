"""Whole walks against expm. Phase and leakage count as error."""

import cirq
import numpy as np
import pytest
import scipy.linalg

import cirq_ode
from cirq_ode import Walk
from cirq_ode.hops import prices
from tests.faults import gate_by_gate
from tests.reference import (
    exact_evolution,
    flat_counts,
    gate_error,
    hamiltonian,
    random_hamiltonian,
    random_state,
)

SPIN = hamiltonian(X=0.5, Z=0.8, I=0.3)
CASES = {
    "one qubit": (SPIN, 2, 1e-2),
    "vanishing hops": (
        hamiltonian(XXI=0.25, YYI=0.25, IXX=0.25, IYY=0.25, ZZI=1, IIZ=0.5),
        1,
        0.03,
    ),
    "complex hops": (hamiltonian(XY=0.3, YX=-0.3, YI=0.2, ZI=0.7, ZZ=0.4), 1, 0.03),
    "stiff diagonal": (hamiltonian(XI=0.3, IX=0.3, ZZ=40, ZI=7), 1, 0.03),
    "tiny time": (SPIN, 1e-5, 1e-4),
    "negative time": (hamiltonian(XZ=0.4, ZI=1, IZ=0.3), -1.5, 1e-2),
    "T of ten": (SPIN, 20, 1e-2),
    "small epsilon": (SPIN, 2, 1e-4),
    "T of ten at a small epsilon": (SPIN, 20, 1e-4),
    "four qubits": (cirq_ode.models.transverse_field_ising(4), 0.25, 0.03),
    **{f"random {n}": (random_hamiltonian(n, n, 2 + n), 0.6, 0.05) for n in (1, 2, 3, 4)},
}


@pytest.mark.parametrize("name", CASES)
def test_a_whole_walk_is_within_its_bound(name):
    h, time, epsilon = CASES[name]
    op = cirq_ode.evolve(h, time, epsilon, method="walk")
    assert op.gate.plan.segments > 1
    assert gate_error(op) <= op.gate.plan.error_bound <= epsilon


@pytest.mark.parametrize("name", ["one qubit", "vanishing hops", "complex hops", "negative time"])
def test_so_is_one_with_few_branches_when_each_gate_runs_in_turn(name):
    h, time, _ = CASES[name]
    op = cirq_ode.evolve(h, time / 2, 0.1, method=Walk(few_branches=True))
    with gate_by_gate():
        assert gate_error(op) <= op.gate.plan.error_bound <= 0.1


def test_the_bound_is_not_far_above_the_error():
    op = cirq_ode.evolve(SPIN, 4, 1e-2, method="walk")
    assert gate_error(op) > op.gate.plan.error_bound / 20


@pytest.mark.parametrize("rotations", ["gradient", "direct"])
@pytest.mark.parametrize("value", [0, 1])
def test_a_control_keeps_the_phase_and_leaves_the_other_branch_alone(rotations, value):
    gate = cirq_ode.evolve(SPIN, 2, 1e-2, method="walk", rotations=rotations).gate
    qubits, state = cirq.LineQubit.range(2), random_state(3, 2)
    op = gate.controlled(control_values=[value]).on(*qubits)
    result = cirq_ode.Simulator().simulate(op, qubit_order=qubits, initial_state=state)
    blocks = [np.eye(2), exact_evolution(SPIN, 2)]
    expected = scipy.linalg.block_diag(*blocks[:: 1 if value else -1]) @ state
    distance = np.linalg.norm(result.final_state_vector - expected)
    assert np.hypot(distance, result.leakage) <= op.gate.plan.error_bound <= 1e-2


def test_a_long_walk_runs_in_rounds(monkeypatch):
    monkeypatch.setattr(prices, "LONGEST_ROUND", 1)
    op = cirq_ode.evolve(SPIN, 5.5, 0.03, method="walk")
    assert op.gate.bloq.design.steps.rounds == 3
    assert gate_error(op) <= op.gate.plan.error_bound <= 0.03


def test_a_compared_strength_gives_the_hop_its_size():
    # The strength 1 + Z1 + Z2 - Z1 Z2 is +-2, where its terms add up to 4.
    h = hamiltonian(XII=0.25, XZI=0.25, XIZ=0.25, XZZ=-0.125, ZII=0.7, ZZI=0.2)
    op = cirq_ode.evolve(h, 1, 0.2, method=Walk(hopping="compare"))
    assert (op.gate.plan.num_moves, op.gate.plan.dimensionless_time) == (1, pytest.approx(0.625))
    assert gate_error(op) <= op.gate.plan.error_bound <= 0.2


def test_verify_runs_a_small_walk_whole():
    op = cirq_ode.evolve(hamiltonian(XI=0.4, IX=0.3, ZZ=1), 1, 1e-2, method="walk")
    report = cirq_ode.verify(op)
    assert (report.mode, report.passed) == ("whole", True)
    assert report.error == pytest.approx(gate_error(op), rel=1e-6)


def test_a_flat_circuit_runs_whole():
    h = hamiltonian(XZ=0.3, ZZ=1)
    op = cirq_ode.evolve(h, 0.5, 0.1, method="walk", rotations="direct")
    flat, state = cirq_ode.decompose(op, gateset="clifford_t"), random_state(1, 2)
    result = cirq_ode.Simulator(seed=0).simulate(flat, qubit_order=op.qubits, initial_state=state)
    distance = np.linalg.norm(result.final_state_vector - exact_evolution(h, 0.5) @ state)
    assert np.hypot(distance, result.leakage) <= op.gate.plan.error_bound <= 0.1


@pytest.mark.parametrize("rotations, controls", [("gradient", 1), ("direct", 0)])
def test_flat_counts_are_the_counts(rotations, controls):
    h = hamiltonian(XX=0.2, YY=0.2, IY=0.1, ZI=1)
    gate = cirq_ode.evolve(h, 0.5, 0.2, method="walk", rotations=rotations).gate
    op = gate.controlled(controls).on(*cirq.LineQubit.range(2 + controls))
    counted = cirq_ode.count(op)
    expected = (counted.t, counted.clifford, counted.measurements, counted.qubits)
    assert flat_counts(cirq_ode.stream(op)) == expected
