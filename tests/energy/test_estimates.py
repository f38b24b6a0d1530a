"""The gates of `estimate_energy`, against the eigenstates that `eigh` finds."""

import random
from unittest import mock

import cirq
import numpy as np
import pytest

import cirq_ode
from cirq_ode import estimate_energy, models
from cirq_ode.hops.actions import candidates
from cirq_ode.simulator.evolving import EvolvingState
from cirq_ode.simulator.wiring import CircuitFault
from cirq_ode.tracing import Op
from tests.faults import as_cz, find, planted
from tests.reference import flat_counts, hamiltonian, nudged, random_hamiltonian
from tests.verification.test_mutants import mutants

CASES = {
    "six qubits": models.schwinger(6),
    "stiff": hamiltonian(ZZI=3141.5, IZZ=-2718.3, ZII=423.1, XII=1, IXI=0.8, IIX=1.3),
    "too stiff for a common unit": hamiltonian(ZZ=1e9 * 2**0.5, ZI=0.7, IZ=1e9 / 3, XI=1, IX=1),
    "complex hops": hamiltonian(XY=0.7, XX=0.3, YZ=0.2, YI=0.4, IZ=2, II=-5),
    "a remainder": models.rydberg(4),
    "fermions": models.fermi_hubbard((1, 3), coulomb=4.3, chemical_potential=2**0.5),
    "bosons": models.bose_hubbard(2, bits=3, interaction=2**0.5, chemical_potential=0.3),
    "no hops": hamiltonian(ZI=0.3, ZZ=np.pi),
    "no diagonal": hamiltonian(X=1.0),
    "weak hops": hamiltonian(XI=0.01, ZZ=1.0),
    "one move, and no index": hamiltonian(XI=2.0, IZ=0.3),
}


def odds(op, state, simulator=None):
    """The energies, and the probability of each."""
    size = 1 << op.gate.readout_bits
    start = np.kron(np.eye(1, size)[0], state)
    simulator = simulator or cirq_ode.Simulator()
    result = simulator.simulate(cirq.Circuit(op), qubit_order=op.qubits, initial_state=start)
    found = (np.abs(result.final_state_vector.reshape(size, -1)) ** 2).sum(axis=1)
    return np.array([*map(op.gate.energy, range(size))]), found


def hit(op, state, energy, simulator=None):
    energies, found = odds(op, state, simulator)
    return found[np.abs(energies - energy) <= 3 * op.gate.precision].sum()


def at_the_edge(h, precision, energy, side, **options):
    low, high = estimate_energy(h, precision, energy, **options).gate.plan.window
    op = estimate_energy(h, precision, energy + 0.49 * side * (high - low), **options)
    assert op.gate.plan.window[0] <= energy <= op.gate.plan.window[1]
    return op


@pytest.mark.parametrize("name", CASES)
def test_an_eigenstate_at_the_edge_of_the_window_gives_its_energy(name):
    energies, states = np.linalg.eigh(CASES[name].matrix())
    level = len(name) % 2 * len(energies) // 2
    op = at_the_edge(CASES[name], 0.03, energies[level], (-1) ** (len(name) // 2))
    assert hit(op, states[:, level], energies[level]) >= 1 - op.gate.plan.error_bound >= 0.98
    assert hit(op, states[:, level], energies[level], cirq.Simulator(dtype=complex)) >= 0.98
    report = cirq_ode.verify(op)
    assert report.passed and report.mode == "whole", report


@pytest.mark.parametrize("seed", range(3))
def test_random_hamiltonians(seed):
    h = random_hamiltonian(seed, 3, 7)
    energies, states = np.linalg.eigh(h.matrix())
    op = at_the_edge(h, 0.1 / 3**seed, energies[seed], (-1) ** seed)
    assert hit(op, states[:, seed], energies[seed]) >= 0.98


def test_moves_may_come_from_a_table(monkeypatch):
    tabled = mock.Mock(side_effect=lambda task, _: candidates.move_sets(task, "table"))
    monkeypatch.setattr("cirq_ode.energy.planning.move_sets", tabled)
    h = models.heisenberg(3, field=0.37)
    op = estimate_energy(h, 0.041, np.linalg.eigvalsh(h.matrix())[0])
    assert find(op.gate.bloq.routine, "SelectWord") and cirq_ode.verify(op, mode="whole")


def test_the_precision_is_the_standard_deviation_of_the_peak():
    op = estimate_energy(hamiltonian(Z=3, X=4), 0.01, -5)
    energies, found = odds(op, np.array([1, -2]) / 5**0.5)
    peak = np.abs(energies + 5) < 1
    assert (found[peak] @ (energies[peak] + 5) ** 2) ** 0.5 == pytest.approx(0.01, rel=0.02)
    assert (np.diff(energies) > 0).all()


def test_part_by_part_is_what_every_gate_in_turn_gives():
    op, start = estimate_energy(hamiltonian(Z=0.75, X=1), 1 / 32, -1.2), np.array([0.6, 0.8j])
    state = np.kron(np.eye(1, 1 << op.gate.readout_bits)[0], start)
    by_parts = cirq_ode.Simulator().simulate(op, initial_state=state)
    with mock.patch.object(EvolvingState, "_read_energy", side_effect=CircuitFault):
        by_gates = cirq_ode.Simulator().simulate(op, initial_state=state)
    ours, theirs = by_parts.final_state_vector, by_gates.final_state_vector
    assert cirq.allclose_up_to_global_phase(ours, theirs, atol=1e-6)
    assert 0.1 < by_parts.leakage == pytest.approx(by_gates.leakage, abs=1e-6)


@pytest.mark.parametrize("simulator", [cirq.Simulator, cirq_ode.Simulator])
def test_a_mixture_of_eigenstates_gives_each_by_its_weight_and_leaves_it(simulator):
    op = estimate_energy(hamiltonian(Z=3, X=4), 0.05, -5)
    *readout, spin = op.qubits
    tilt = cirq.ry(-2 * np.arctan(2))(spin)
    measure = cirq.measure(*readout, key="energy"), cirq.measure(spin, key="excited")
    data = simulator(seed=0).run(cirq.Circuit(op, tilt**-1, measure), repetitions=4000).data
    found = np.abs(data["energy"].map(op.gate.energy) + 5) < 0.15
    assert found.mean() == pytest.approx(0.2, abs=0.025)
    assert data["excited"][found].mean() < 0.01


def test_an_eigenstate_far_from_the_guess_is_not_read_as_one_of_d0_less_v():
    """The triangle's lowest energy is -2, and with its hops negated it would be -4."""
    h = hamiltonian(XXI=1, YYI=1, IXX=1, IYY=1, XIX=1, YIY=1)
    values, found = odds(estimate_energy(h, 0.05, -4), np.linalg.eigh(h.matrix())[1][:, -1])
    assert found[np.abs(values + 4) < 1].sum() < 0.001


def test_coarse_runs_home_in_on_the_energy():
    h = models.schwinger(4)
    energies, states = np.linalg.eigh(h.matrix())
    guess = energies[0] + 2
    for _ in range(3):
        values, found = odds(estimate_energy(h, 0.05, guess), states[:, 0])
        guess = values[found.argmax()]
    assert abs(guess - energies[0]) < 0.05


def test_the_counts_are_those_of_the_flat_circuit():
    op = estimate_energy(hamiltonian(Z=0.75, X=1), 1 / 64, -1.2)
    counts = cirq_ode.count(op)
    figures = counts.t, counts.clifford, counts.measurements, counts.qubits
    assert flat_counts(op.gate.decompose()) == figures


def test_a_limit_on_qubits_is_met_or_the_least_is_named():
    h = models.schwinger(6)
    near = np.linalg.eigvalsh(h.matrix())[0]
    with pytest.raises(ValueError, match="The least that would is") as refusal:
        estimate_energy(h, 0.05, near, max_qubits=10)
    least = int(str(refusal.value).split()[-1][:-1])
    op = estimate_energy(h, 0.05, near, max_qubits=least)
    assert (
        cirq_ode.count(op).qubits == least < cirq_ode.count(estimate_energy(h, 0.05, near)).qubits
    )
    assert cirq_ode.verify(op, mode="whole").passed


@pytest.fixture(scope="module")
def large():
    return estimate_energy(models.schwinger(20, mass=0.3), 1e-5, -14)


def test_a_large_walk_is_checked_against_its_hamiltonian(large):
    report, h = cirq_ode.verify(large, samples=500), large.gate.hamiltonian
    assert report.passed and report.mode == "sampled" and report.error <= 0.02
    for (x, z), name in {(0, 8): "diagonal", (4, 0): "hops"}.items():
        failures = cirq_ode.verify(large, against=nudged(h, x, z, 1e-5), samples=500).failures
        assert failures[0].startswith(name)


@pytest.mark.parametrize(
    "name", ["SoftReflection", "AddLevel", "ApplyMove", "Fourier", "SpreadSine", "EnergySteps"]
)
def test_a_planted_wrong_gate_is_caught(large, name):
    with planted(find(large.gate.bloq.routine, name), Op.CX, as_cz):
        assert not cirq_ode.verify(large, samples=200).passed


def test_a_mutant_that_passes_still_keeps_the_promise():
    gate, rng = mutants.SUBJECTS["energy"](), random.Random(0)
    drawn = [mutants.draw(gate, rng) for _ in range(12)]
    passed = [mutant for mutant in drawn if mutants.passes(gate, mutant)]
    assert len(passed) < 6 and all(mutants.why_harmless(gate, mutant) for mutant in passed)
