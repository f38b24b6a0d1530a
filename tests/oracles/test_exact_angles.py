"""A diagonal evolution at exact angles costs what those angles do."""

import itertools
import math

import cirq
import numpy as np
import pytest

import cirq_ode
from cirq_ode import Driven, Hamiltonian
from cirq_ode.simulator import run_on_basis_states
from tests.reference import exact_evolution, flat_counts, hamiltonian

EIGHTH = math.pi / 8
CONTROL = cirq.NamedQubit("control")


def chain(values):
    return Hamiltonian.from_terms(({k: "Z", k + 1: "Z"}, v) for k, v in enumerate(values))


def cost(op):
    resources = cirq_ode.count(op)
    return resources.t, resources.qubits


@pytest.mark.parametrize("rotations", ["gradient", "direct"])
@pytest.mark.parametrize("method", ["auto", "walk", "arithmetic", "lookup", "trotter"])
def test_zz_is_one_t_gate_or_a_clifford(method, rotations):
    h = hamiltonian(ZZ=1, II=0.3)
    for multiple in (1, 2, -3, 4, 8, 17):
        op = cirq_ode.evolve(h, multiple * EIGHTH, 1e-9, method=method, rotations=rotations)
        flat = cirq_ode.decompose(op)
        assert cost(op) == flat_counts(flat)[::3] == (multiple % 2, 2)
        np.testing.assert_allclose(flat.unitary(), exact_evolution(h, op.gate.time), atol=1e-14)


@pytest.mark.parametrize("multiple, t_gates", [(2, 2), (4, 0), (6, 2), (8, 0)])
def test_under_a_control(multiple, t_gates):
    h = hamiltonian(ZZ=1)
    op = cirq_ode.evolve(h, multiple * EIGHTH).controlled_by(CONTROL)
    assert cost(op) == (t_gates, 3)
    unitary = cirq_ode.decompose(op).unitary(op.qubits)
    expected = cirq.block_diag(np.eye(4), exact_evolution(h, multiple * EIGHTH))
    np.testing.assert_allclose(unitary, expected, atol=1e-14)


@pytest.mark.parametrize("controlled", [False, True])
@pytest.mark.parametrize("method", ["simplex", "lookup"])
def test_exact_and_other_angles_together_stay_within_the_bound(method, controlled):
    rng = np.random.default_rng(0)
    labels = ["".join(letters) for letters in itertools.product("IZ", repeat=3)]
    for trial in range(12):
        values = rng.integers(-9, 9, 8) + (rng.random(8) < trial % 3 / 4) * rng.random(8)
        h = hamiltonian(**dict(zip(labels, values + 1e-8 * rng.normal(size=8), strict=True)))
        op = cirq_ode.evolve(h, EIGHTH, 1e-3, method=method)
        gate = op.gate.controlled() if controlled else op.gate
        step = cirq_ode.bloqs.parts(gate)["diagonal"]
        states, controls = [*range(8)] * 2, [0] * 8 + [int(controlled)] * 8
        out, phases = run_on_basis_states(step, {"system": states, "control": controls})
        expected = np.tile(np.diag(exact_evolution(h, EIGHTH)), 2)
        expected[:8] = 1 if controlled else expected[:8]
        assert out["system"] == states
        booked = step.error + gate.plan.budget.get("dropped terms", 0)
        assert np.abs(phases - expected).max() <= booked + 1e-13
        assert booked <= gate.plan.error_bound <= 1e-3


def test_many_terms_take_a_t_gate_for_each_odd_one():
    assert cost(cirq_ode.evolve(chain([1, 2, -3, 4] * 50), EIGHTH)) == (100, 201)
    ramp = Driven([(chain([1, 2]), [(0, 0), (EIGHTH, 2)])])
    assert cost(cirq_ode.evolve(ramp, EIGHTH)) == (1, 3)


def test_one_other_angle_among_many_takes_one_rotation():
    resources = cirq_ode.count(cirq_ode.evolve(chain([2] * 100 + [0.7]), EIGHTH, 1e-3))
    assert (resources.rotations, resources.toffoli, resources.qubits) == (1, 0, 102)


def test_an_angle_is_exact_only_within_epsilon():
    h, time = hamiltonian(ZZ=1), EIGHTH + 1e-6
    coarse, fine = (cirq_ode.evolve(h, time, epsilon) for epsilon in (1e-3, 1e-7))
    assert cost(coarse) == (1, 2) and coarse.gate.plan.error_bound == pytest.approx(1e-6)
    assert cost(fine)[0] > 1


def test_running_sums_stay_where_they_are_cheaper():
    pairs = list(itertools.combinations(range(150), 2))
    h = Hamiltonian.from_terms(({i: "Z", j: "Z"}, 1) for i, j in pairs)
    assert cost(cirq_ode.evolve(h, EIGHTH))[0] < len(pairs)
