import itertools

import cirq
import numpy as np
import pytest
import scipy.linalg

import cirq_ode
from cirq_ode import Trotter, models
from cirq_ode.methods.trotter.basis import LayerBasis
from cirq_ode.methods.trotter.formulas import FORMULAS
from cirq_ode.methods.trotter.layers import split
from tests.reference import (
    exact_evolution,
    flat_counts,
    gate_error,
    hamiltonian,
    random_hamiltonian,
    random_state,
)

ROTATIONS = ["gradient", "direct"]
SMALL = {
    "schwinger": models.schwinger(4, mass=0.37),
    "rydberg": models.rydberg(3, interaction=3.0),
    "hubbard": models.fermi_hubbard(3, chemical_potential=0.3),
    "random": random_hamiltonian(3, 3, 9),
    "no diagonal": hamiltonian(XXI=0.5, IYY=-0.3, IIX=0.2),
    "one layer alone": hamiltonian(XX=0.5, YY=0.3, II=0.7),
    "no hop": hamiltonian(ZZ=0.5, ZI=0.3, II=0.7),
}


def run(op, state):
    result = cirq_ode.Simulator().simulate(op, qubit_order=op.qubits, initial_state=state)
    assert result.leakage < 1e-12
    return result.final_state_vector


@pytest.mark.parametrize("rotations", ROTATIONS)
@pytest.mark.parametrize("name", SMALL)
def test_a_whole_circuit_is_within_its_bound_of_expm(name, rotations):
    op = cirq_ode.evolve(SMALL[name], -0.4, 1e-4, method=Trotter(), rotations=rotations)
    assert gate_error(op) <= op.gate.plan.error_bound + 1e-13
    assert op.gate.plan.error_bound <= 1e-4


@pytest.mark.parametrize("formula", FORMULAS)
def test_the_gates_and_the_dense_form_are_both_the_formula(formula):
    h, method = hamiltonian(ZI=0.9, ZZ=-0.4, XI=0.8, YX=0.6), Trotter(formula, steps=2)
    op = cirq_ode.evolve(h, 9.0, method=method, rotations="direct")
    splitting = split(h)
    parts = [hamiltonian(ZI=0.9, ZZ=-0.4).matrix()]
    parts += [cirq_ode.Hamiltonian(h.qubits, splitting.layer_strings(k)).matrix() for k in (1, 2)]
    half, expected = FORMULAS[formula].half, np.eye(4)
    for k, length in enumerate(2 * [*half, *half[::-1]]):
        for part in parts[:: (-1) ** k]:
            expected = scipy.linalg.expm(-4.5j * float(length) * part) @ expected
    assert np.linalg.norm(expected - exact_evolution(h, 9.0), 2) > 1e-6
    np.testing.assert_allclose(cirq.unitary(op), expected, atol=1e-11)
    np.testing.assert_allclose(
        run(op, random_state(0, 2)), expected @ random_state(0, 2), atol=1e-11
    )


def test_the_least_epsilon_is_met():
    op = cirq_ode.evolve(models.schwinger(3), 0.3, 1e-12, method=Trotter())
    state = random_state(0, 3)
    result = run(op, state)
    # Each of thousands of simulated Hadamards stretches the state by a rounding error.
    error = result / np.linalg.norm(result) - exact_evolution(op.gate.hamiltonian, 0.3) @ state
    assert np.linalg.norm(error) <= op.gate.plan.error_bound <= 1e-12


@pytest.mark.parametrize("seed", range(12))
def test_a_layers_basis_makes_it_diagonal(seed):
    h = random_hamiltonian(seed, 4, 40)
    splitting = split(h)
    for part in range(1, len(splitting.layers) + 1):
        basis = LayerBasis(4, splitting.layer_strings(part))
        circuit = cirq_ode.decompose(basis)
        u = circuit.unitary(qubit_order=h.qubits)
        layer = cirq_ode.Hamiltonian(h.qubits, basis.strings).matrix()
        expected = np.diag([float(basis.diagonal.value(z)) for z in range(16)])
        np.testing.assert_allclose(u @ layer @ u.conj().T, expected, atol=1e-12)


@pytest.mark.parametrize("controlled", [False, True])
@pytest.mark.parametrize("rotations", ROTATIONS)
def test_the_count_is_the_flat_circuits(rotations, controlled):
    op = cirq_ode.evolve(
        models.heisenberg(4), 0.2, 0.05, method=Trotter("midpoint", 3), rotations=rotations
    )
    op = op.controlled_by(cirq.NamedQubit("c")) if controlled else op
    counted = cirq_ode.count(op)
    flat = flat_counts(cirq_ode.decompose(op))
    assert flat == (counted.t, counted.clifford, counted.measurements, counted.qubits)


def test_the_synthesised_circuit_is_within_the_bound():
    h = hamiltonian(ZZ=0.7, XI=0.4, II=0.3)
    op = cirq_ode.evolve(h, 0.5, 1e-2, method=Trotter(), rotations="direct")
    error = np.linalg.norm(cirq.unitary(cirq_ode.decompose(op)) - exact_evolution(h, 0.5), 2)
    assert error <= op.gate.plan.error_bound <= 1e-2


@pytest.mark.parametrize("rotations", ROTATIONS)
@pytest.mark.parametrize("values", [(1,), (0, 1)])
def test_controls_act_on_their_values_alone(values, rotations):
    h = SMALL["schwinger"]
    gate = cirq_ode.evolve(h, 0.3, 1e-4, method=Trotter(), rotations=rotations).gate
    gate = gate.controlled(control_values=values)
    op = gate.on(*cirq.LineQubit.range(4 + len(values)))
    blocks = itertools.product((0, 1), repeat=len(values))
    expected = scipy.linalg.block_diag(*(exact_evolution(h, 0.3 * (v == values)) for v in blocks))
    state = random_state(1, len(op.qubits))
    assert np.linalg.norm(run(op, state) - expected @ state) <= gate.plan.error_bound <= 1e-4
    assert np.linalg.norm(cirq.unitary(op) - expected, 2) <= 1e-4


@pytest.mark.parametrize(
    "h, most",
    [
        (models.transverse_field_ising(24), 4 * 2 * 24),
        (models.transverse_field_ising((4, 6), periodic=False), 4 * 2 * 38),
        (models.heisenberg(24, (1, 1, 0), 0.0), 2 * 12 * (5 + 4)),
    ],
)
def test_direct_rotations_take_no_ancilla_and_join_neighbours_alone(h, most):
    op = cirq_ode.evolve(h, 1.0, method=Trotter("strang", 4), rotations="direct")
    circuit = cirq_ode.decompose(op, gateset="toffoli")
    pairs = [gate for gate in circuit.all_operations() if len(gate.qubits) > 1]
    bonds = {frozenset(h.qubits[k] for k, _ in factors) for factors, _ in h.terms}
    assert circuit.all_qubits() == set(h.qubits)
    assert {frozenset(gate.qubits) for gate in pairs} <= bonds
    assert len(pairs) == most
    assert len(cirq.Circuit(pairs)) <= 4 * 2 * 4
