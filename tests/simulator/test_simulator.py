from fractions import Fraction

import cirq
import numpy as np
import pytest
import sympy

import cirq_ode
from cirq_ode import models
from cirq_ode.hamiltonian.masks import to_bits
from cirq_ode.simulator.state import SparseState
from cirq_ode.tracing import Op, Rotation
from tests.reference import exact_evolution, hamiltonian, random_state

a, b, c = cirq.LineQubit.range(3)


@pytest.mark.parametrize("seed", range(10))
def test_random_circuits_match_cirq(seed):
    gates = {cirq.H: 1, cirq.T: 1, cirq.X: 1, cirq.S**-1: 1, cirq.CNOT: 2, cirq.CZ: 2}
    gates |= {cirq.TOFFOLI: 3, cirq.ISWAP: 2, cirq.ry(0.4): 1}
    qubits = cirq.LineQubit.range(6)
    circuit = cirq.testing.random_circuit(qubits, 30, 0.8, gates, random_state=seed)
    state = random_state(seed, 6)
    result = cirq_ode.Simulator().simulate(circuit, qubit_order=qubits[::-1], initial_state=state)
    expected = circuit.unitary(qubits[::-1]) @ state
    np.testing.assert_allclose(result.final_state_vector, expected, atol=1e-12)


def test_more_branches_than_one_block():
    qubits = cirq.LineQubit.range(13)
    circuit = cirq.Circuit(cirq.TOFFOLI(*qubits[k : k + 3]) for k in range(11))
    circuit += cirq.T.on_each(qubits)
    state = random_state(0, 13)
    state[:100] = 0
    state /= np.linalg.norm(state)
    result = cirq_ode.Simulator().simulate(circuit, initial_state=state)
    expected = circuit.final_state_vector(initial_state=state, dtype=np.complex128)
    np.testing.assert_allclose(result.final_state_vector, expected, atol=1e-12)


def test_sampling_a_thousand_qubits():
    qubits = cirq.LineQubit.range(1000)
    circuit = cirq.Circuit(cirq.H(qubits[0]), [cirq.CNOT(qubits[0], q) for q in qubits[1:]])
    circuit += cirq.measure(*qubits, key="m", invert_mask=(True,))
    bits = cirq_ode.Simulator(seed=0).run(circuit, repetitions=50).measurements["m"]
    assert set(bits.sum(axis=1)) == {1, 999}
    with pytest.raises(ValueError, match="state vector on 1000 qubits"):
        cirq_ode.Simulator().simulate(circuit)


def test_feedforward_repeated_keys_and_reset():
    circuit = cirq.Circuit(
        cirq.H(a),
        cirq.measure(a, key="m"),
        cirq.X(b).with_classical_controls("m"),
        cirq.measure(b, key="m"),
        cirq.reset(a),
        cirq.measure(a, key="after"),
    )
    records = cirq_ode.Simulator(seed=0).run(circuit, repetitions=40).records
    assert {tuple(row) for row in records["m"][:, :, 0]} == {(0, 0), (1, 1)}
    assert not records["after"].any()


def test_a_sweep_over_time_samples_exact_evolution():
    h, t = hamiltonian(X=1, Z=0.5), sympy.Symbol("t")
    circuit = cirq.Circuit(cirq_ode.evolve(h, t, 1e-3), cirq.measure(a, key="m"))
    for result in cirq_ode.Simulator(seed=0).run_sweep(
        circuit, cirq.Points("t", [0, 0.6, 1.3]), 4000
    ):
        expected = abs(exact_evolution(h, result.params["t"])[1, 0]) ** 2
        assert result.measurements["m"].mean() == pytest.approx(expected, abs=0.03)


def test_leakage_is_the_norm_that_is_missing():
    op = cirq_ode.evolve(hamiltonian(X=1, Z=0.5), 0.6, 0.1, method="arithmetic", order=1)
    result = cirq_ode.Simulator().simulate(op)
    assert result.leakage > 0.1
    assert np.hypot(np.linalg.norm(result.final_state_vector), result.leakage) == pytest.approx(1)


def test_past_the_branch_limit_it_names_what_would_fit():
    op = cirq_ode.evolve(models.schwinger(8), 1, method="simplex")
    with pytest.raises(ValueError, match="branches.*method='lookup'.*verify"):
        cirq_ode.Simulator().simulate(op)
    with pytest.raises(ValueError, match="limit of 4"):
        cirq_ode.Simulator(max_branches=4).simulate(cirq.H.on_each(a, b, c))


@pytest.mark.parametrize("unitary", [False, True])
def test_a_wide_clifford_t_circuit_opens_one_and_at_a_time(unitary):
    number = cirq_ode.bloqs.Format(0, 12)
    product = cirq_ode.bloqs.MultiplyAccumulate(number, number, cirq_ode.bloqs.Format(-1, 25))
    qubits = cirq.LineQubit.range(49)
    given = cirq.big_endian_int_to_bits(1234 << 12 | 987, bit_count=24)
    circuit = cirq.Circuit(cirq.X(q) for q, one in zip(qubits, given, strict=False) if one)
    circuit += cirq_ode.decompose(product, unitary=unitary)
    circuit.append(cirq.Moment(cirq.measure(*qubits[24:], key="total")))
    result = cirq_ode.Simulator(max_branches=4).run(circuit)
    assert result.histogram(key="total") == {2 * 1234 * 987: 1}


def test_an_evolution_inside_a_users_gate_runs_its_gates():
    op = cirq_ode.evolve(hamiltonian(X=1, Z=0.5), 0.6, 0.1, method="lookup", order=1)

    class Step(cirq.Gate):
        def _num_qubits_(self):
            return 1

        def _decompose_(self, qubits):
            return op.gate.on(*qubits)

    leakage = cirq_ode.Simulator().simulate(op).leakage
    assert leakage > 0.1
    for gate in (Step(), cirq.inverse(Step()), cirq.ParallelGate(op.gate, 1)):
        assert cirq_ode.Simulator().simulate(gate(a)).leakage == pytest.approx(leakage, rel=0.1)


def test_a_single_precision_exponent():
    result = cirq_ode.Simulator().simulate(cirq.Z(a) ** np.float32(0.5), initial_state=1)
    np.testing.assert_allclose(result.final_state_vector, [0, 1j], atol=1e-12)


def test_repetitions_share_their_runs_and_keep_their_joint_distribution(monkeypatch):
    noisy = {(1, 0): np.array([[6, 2, 1, 1], [0, 9, 0, 1], [3, 0, 7, 0], [1, 2, 3, 4]]) / 10}
    circuit = cirq.Circuit(
        cirq.ry(1.1)(a),
        cirq.ry(2.0)(b),
        cirq.CNOT(b, c),
        cirq.measure(a, b, key="first", invert_mask=(True,), confusion_map=noisy),
        cirq.H(a).with_classical_controls(sympy.Symbol("first") > 1),
        cirq.reset(c),
        cirq.measure(b, key="again"),
        cirq.CNOT(a, c),
        cirq.measure(c, key="again", invert_mask=(True,)),
    )

    def frequencies(simulator, repetitions):
        records = simulator.run(circuit, repetitions=repetitions).records
        bits = np.hstack([records[key].reshape(repetitions, 2) for key in ("first", "again")])
        # Any slice of the repetitions is a fair sample.
        return np.bincount(bits[:1500] @ [8, 4, 2, 1], minlength=16) / 1500

    expected = frequencies(cirq.Simulator(seed=0), 1500)
    applied, apply = [], SparseState.apply_matrix
    monkeypatch.setattr(SparseState, "apply_matrix", lambda *x: applied.append(apply(*x)))
    np.testing.assert_allclose(frequencies(cirq_ode.Simulator(seed=0), 10**4), expected, atol=0.04)
    assert len(applied) < 40


def test_records_have_cirqs_shape_and_sign():
    circuit = cirq.Circuit(cirq.X(a), cirq.measure(a, b, key="m"))
    assert (1 - 2 * cirq_ode.Simulator().run(circuit).measurements["m"]).tolist() == [[-1, 1]]
    assert cirq_ode.Simulator().run(circuit, repetitions=0).records["m"].shape == (0, 1, 2)
    with pytest.raises(ValueError, match="repetitions"):
        cirq_ode.Simulator().run(circuit, repetitions=-1)
    with pytest.raises(ValueError, match="key 'm' differ in size"):
        cirq_ode.Simulator().run(circuit + cirq.measure(a, key="m"))


def test_a_key_repeated_in_mid_circuit_keeps_each_repetitions_own_history():
    flips = [cirq.H(a), cirq.measure(a, key="m"), cirq.X(b).with_classical_controls("m")]
    circuit = cirq.Circuit(flips * 3, cirq.reset(a), cirq.measure(b, key="parity"))
    records = cirq_ode.Simulator(seed=0).run(circuit, repetitions=100).records
    assert len(np.unique(records["m"], axis=0)) == 8
    assert (records["m"].sum(axis=1) % 2 == records["parity"][:, 0]).all()


@pytest.mark.parametrize("seed", range(12))
def test_layers_of_steps_match_cirq_on_sparse_and_dense_states(seed):
    """Sixteen qubits are more than a layer holds, and these lie in several words of a key."""
    rng = np.random.default_rng(seed)
    wires = rng.choice(190 if seed % 2 else range(54, 74), 16, replace=False).tolist()
    qubits = dict(zip(wires, cirq.LineQubit.range(16), strict=True))
    angle = Rotation(Fraction(2, 7), 0.0)
    gates = {Op.H: cirq.H, Op.X: cirq.X, Op.Z: cirq.Z, Op.S: cirq.S, Op.T_INVERSE: cirq.T**-1}
    gates |= {Op.S_INVERSE: cirq.S**-1, Op.T: cirq.T, Op.CX: cirq.CNOT, Op.CZ: cirq.CZ}
    gates |= {Op.RY: cirq.ry(4 * np.pi / 7), Op.PHASE: cirq.Z ** (4 / 7)}
    state, circuit = SparseState(190), cirq.Circuit(cirq.I.on_each(qubits.values()))
    for op in rng.choice(np.array([*gates, Op.H, Op.H], object), 30):
        chosen = tuple(rng.permutation(wires).tolist())
        if op in (Op.CX, Op.CZ):
            state.apply_step((op, chosen[:1], chosen[1:2], None))
            circuit.append(gates[op](qubits[chosen[0]], qubits[chosen[1]]))
        else:
            rotates = op in (Op.RY, Op.PHASE)
            targets = chosen[: 1 if rotates else rng.integers(1, seed + 6)]
            state.apply_step((op, (), targets, angle if rotates else None))
            circuit.append(gates[op].on_each(qubits[wire] for wire in targets))
    expected = circuit.final_state_vector(dtype=np.complex128)
    indices = state.bits(wires) @ (1 << np.arange(16)[::-1])
    assert sorted(indices) == np.flatnonzero(abs(expected) > 1e-12).tolist()
    np.testing.assert_allclose(state.amplitudes, expected[indices], atol=1e-12)


def test_a_layer_that_opens_some_qubits_and_closes_others_needs_no_more_branches():
    state = SparseState(12, max_branches=64)
    state.apply_step((Op.H, (), tuple(range(6)), None))
    assert len(state.amplitudes) == 64
    state.apply_step((Op.H, (), tuple(range(12))[::-1], None))
    assert not state.bits(range(6)).any()
    np.testing.assert_allclose(state.amplitudes, [1 / 8] * 64)


def test_a_gradient_that_is_scattered_over_words_folds_into_its_phase():
    wires, values = [70, 3, 130, 64, 5], list(range(32)) * 200
    state = SparseState(140)
    state.load([*wires, 4], to_bits([32 + value for value in values], 6), np.ones(len(values)))
    state.fold_gradient(wires, 3)
    np.testing.assert_allclose(state.amplitudes, np.exp(2j * np.pi * 3 * np.array(values) / 32))
    assert np.flatnonzero(state.bits(range(140)).any(axis=0)).tolist() == [4]


def test_sweeps_of_states_and_of_expectation_values_match_cirqs():
    s = sympy.Symbol("s")
    circuit = cirq.testing.random_circuit([a, b, c], 8, 1, random_state=1)
    circuit += [cirq.X(a) ** s, cirq.CNOT(a, c) ** 0.3]
    observables = [cirq.Y(a), 2 * cirq.X(a) * cirq.Y(b) * cirq.Y(c) - cirq.Z(b) + 0.5]
    observables.append(cirq.Y(a) * cirq.Z(b) * cirq.X(c) + cirq.Y(a) * cirq.Y(b) * cirq.Y(c))
    arguments = cirq.Linspace("s", 0, 1, 3), [c, a, b], random_state(0, 3)
    ours, cirqs = cirq_ode.Simulator(), cirq.Simulator(dtype=np.complex128)
    results = [each.simulate_sweep(circuit, *arguments) for each in (ours, cirqs)]
    for got, wanted in zip(*results, strict=True):
        assert got.params == wanted.params
        np.testing.assert_allclose(got.final_state_vector, wanted.final_state_vector, atol=1e-12)
    got, wanted = (
        each.simulate_expectation_values_sweep(circuit, observables, *arguments)
        for each in (ours, cirqs)
    )
    np.testing.assert_allclose(got, wanted, atol=1e-12)


def test_expectation_values_are_those_given_that_nothing_leaked():
    h = hamiltonian(X=1, Z=0.5)
    op = cirq_ode.evolve(h, 0.6, 0.1, method="arithmetic", order=1)
    state = cirq_ode.Simulator().simulate(op, initial_state=1).final_state_vector
    assert np.linalg.norm(state) < 0.995
    energy = np.vdot(state, h.matrix() @ state) / np.vdot(state, state)
    got = cirq_ode.Simulator().simulate_expectation_values(op, h, initial_state=1)
    assert got == [pytest.approx(energy)]


def test_expectation_values_on_a_hundred_qubits():
    qubits = cirq.LineQubit.range(100)
    circuit = cirq.Circuit(cirq.H(a), [cirq.CNOT(a, q) for q in qubits[1:]])
    observables = [cirq.PauliString(cirq.X.on_each(qubits)), cirq.X(a), cirq.Z(a) * cirq.Z(b)]
    got = cirq_ode.Simulator().simulate_expectation_values(
        circuit, observables, initial_state=3 << 98
    )
    assert got == pytest.approx([-1, 0, -1])


@pytest.mark.parametrize(
    ("program", "options", "message"),
    [
        ([cirq.H(a), cirq.measure(a)], {}, "permit_terminal_measurements"),
        (cirq.H(b), {}, r"acts on q\(0\).*qubit_order"),
        (cirq.X(b), {"qubit_order": [a]}, "No part of the state"),
        (cirq.H(a), {"initial_state": 2}, "out of range"),
        (cirq.I.on_each(cirq.LineQubit.range(40)), {"initial_state": [0] * 40}, "index"),
    ],
)
def test_expectation_values_refuse_what_has_no_clear_answer(program, options, message):
    with pytest.raises(ValueError, match=message):
        cirq_ode.Simulator().simulate_expectation_values(program, cirq.Z(a), **options)
