"""Evolutions among the user's own gates, measurements and subcircuits."""

import cirq
import numpy as np
import pytest
import scipy.linalg
import sympy
from cirq.contrib.qasm_import import circuit_from_qasm
from qualtran.bloqs import basic_gates
from qualtran.bloqs.qft import QFTTextBook
from qualtran.cirq_interop import BloqAsCirqGate

import cirq_ode
from cirq_ode import Lookup
from tests.reference import exact_evolution, flat_counts, hamiltonian, random_state

a, b, c, d = QUBITS = cirq.LineQubit.range(4)
H = hamiltonian(XI=0.4, ZZ=1, IZ=0.3, II=0.2)
EVOLVE = cirq_ode.evolve(H, 1, 1e-2, method="lookup")
WITH_ANDS = cirq_ode.evolve(H, 1, 0.05, method=Lookup(table="qrom"), rotations="direct")


class Composite(cirq.Gate):
    """A gate that a user defines by its decomposition alone."""

    def __init__(self, size, parts):
        self.size, self.parts = size, parts

    def _num_qubits_(self):
        return self.size

    def _decompose_(self, qubits):
        return self.parts(*qubits)

    def __repr__(self):
        return type(self).__name__


class LosesItsPhase(Composite):
    def _unitary_(self):
        return 1j * cirq.Circuit(self.parts(*QUBITS[: self.size])).unitary()


LOSES_ITS_PHASE = LosesItsPhase(2, lambda p, q: [cirq.CNOT(p, q), cirq.H(p)])

USER_GATES = [
    LOSES_ITS_PHASE(a, b),
    LOSES_ITS_PHASE(a, b).controlled_by(c, control_values=[0]),
    LosesItsPhase(1, cirq.H)(a).controlled_by(b, c),
    Composite(2, LOSES_ITS_PHASE)(a, b).controlled_by(c),
    cirq.UniformSuperpositionGate(3, 2)(a, b),
    cirq.Y(a),
    cirq.X(a) ** 0.5,
    cirq.rx(0.3)(b),
    cirq.rz(1e-13)(b),
    cirq.H(a) ** 0.4,
    cirq.PhasedXZGate(x_exponent=0.2, z_exponent=0.3, axis_phase_exponent=0.4)(c),
    cirq.CZ(a, b) ** 0.37,
    cirq.SWAP(a, c),
    cirq.ISWAP(a, b) ** 0.5,
    cirq.FSimGate(0.3, 0.2)(b, c),
    cirq.TOFFOLI(c, a, b),
    cirq.CCZ(a, b, c),
    cirq.CSWAP(a, b, c),
    cirq.X(d).controlled_by(a, b, c, control_values=[1, 0, 1]),
    cirq.rx(0.4)(a).controlled_by(d, b, c, control_values=[0, (0, 1), 1]),
    cirq.H(a).controlled_by(b, c, d, control_values=cirq.SumOfProducts([[0, 1, 1], [1, 0, 0]])),
    cirq.ry(0.2)(a).controlled_by(b),
    cirq.qft(a, b, c),
    cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=1))(a, b),
    cirq.MatrixGate(cirq.testing.random_unitary(8, random_state=1))(a, b, c),
    -1j * cirq.X(a) * cirq.Y(b),
    cirq.global_phase_operation(1j),
    cirq.global_phase_operation(1j).controlled_by(a),
    cirq.X(a).with_tags("tag"),
    BloqAsCirqGate(basic_gates.CYGate())(b, a),
    BloqAsCirqGate(basic_gates.Rx(0.3))(a),
    BloqAsCirqGate(basic_gates.TwoBitSwap())(a, c),
]


@pytest.mark.parametrize("op", USER_GATES, ids=lambda op: str(op)[:30].replace("\n", ""))
def test_a_users_gate_lowers_exactly(op):
    expected = cirq.Circuit(op).unitary(QUBITS)
    flat = cirq_ode.decompose(op, "toffoli")
    lowered = flat.unitary([*sorted(flat.all_qubits() - set(QUBITS)), *QUBITS])[:16, :16]
    np.testing.assert_allclose(lowered, expected, atol=1e-9)
    state = random_state(0, 4)
    result = cirq_ode.Simulator().simulate(op, qubit_order=QUBITS, initial_state=state)
    np.testing.assert_allclose(result.final_state_vector, expected @ state, atol=1e-12)


@pytest.mark.parametrize("value", [False, True, np.False_])
def test_boolean_control_values_are_zero_and_one(value):
    op, plain = (cirq.H(a).controlled_by(b, control_values=[(v,)]) for v in (value, int(value)))
    expected = cirq.Circuit(plain).unitary()
    np.testing.assert_allclose(cirq_ode.decompose(op, "toffoli").unitary(), expected, atol=1e-9)
    state = random_state(0, 2)
    result = cirq_ode.Simulator().simulate(op, initial_state=state)
    np.testing.assert_allclose(result.final_state_vector, expected @ state, atol=1e-12)


def test_an_evolution_in_qualtrans_generic_wrapper_takes_a_control():
    op = BloqAsCirqGate(EVOLVE.gate.bloq)(a, b).controlled_by(c)
    assert cirq_ode.count(op) == cirq_ode.count(EVOLVE.controlled_by(c))


def test_a_qualtran_gate_lowers_without_its_measurements():
    flat = cirq_ode.decompose(QFTTextBook(3)(c, a, b), "toffoli")
    lowered = flat.unitary([*sorted(flat.all_qubits() - {a, b, c}), c, a, b])[:8, :8]
    np.testing.assert_allclose(lowered, cirq.unitary(cirq.qft(c, a, b)), atol=1e-9)


def test_registers_that_a_bloq_produces_follow_its_inputs_on_the_line():
    circuit = cirq_ode.decompose(cirq_ode.bloqs.SquareRoot(2), "toffoli")
    result = cirq_ode.Simulator().simulate(cirq.Circuit(cirq.X(a), cirq.X(d), circuit))
    (state,) = np.flatnonzero(result.final_state_vector)
    assert result.leakage == 0 and format(state, f"0{len(result.qubits)}b")[4:6] == "11"


def test_cliffords_cost_no_t_gate():
    for gate in cirq.SingleQubitCliffordGate.all_single_qubit_cliffords:
        assert cirq_ode.count(gate).t == 0
    assert cirq_ode.count([cirq.SWAP(a, b), cirq.ISWAP(a, b), cirq.Y(a) ** 0.5]).t == 0
    assert (cirq_ode.count(cirq.TOFFOLI).t, cirq_ode.count(cirq.T).t) == (7, 1)


def test_a_one_qubit_composite_costs_what_its_parts_do():
    op = cirq_ode.evolve(hamiltonian(X=1, Z=0.5), 0.6, 0.1, method="lookup")
    for parts in ([op], [cirq.H(a), cirq.T(a), cirq.H(a), cirq.T(a), cirq.H(a), cirq.T(a)]):
        gate = Composite(1, lambda _, parts=parts: parts)
        assert cirq_ode.count(gate).t == cirq_ode.count(parts).t


def test_many_controls_cost_one_and_each():
    op = cirq.Z(a).controlled_by(*cirq.LineQubit.range(1, 21))
    resources = cirq_ode.count(op)
    assert (resources.t, resources.rotations, resources.qubits) == (4 * 19, 0, 21 + 19)
    assert flat_counts(cirq_ode.decompose(op))[0] == resources.t
    either = op.controlled_by(*cirq.LineQubit.range(21, 61), control_values=[(0, 1)] * 40)
    assert cirq_ode.count(either).t == resources.t


def test_the_users_rotations_share_one_epsilon():
    circuit = cirq.Circuit(cirq.rx(0.3)(a), cirq.CZ(a, b) ** 0.37, cirq.TOFFOLI(a, b, c))
    for options, epsilon in (({}, 1e-6), ({"rotation_epsilon": 1e-3}, 4e-3)):
        flat = cirq_ode.decompose(circuit, **options)
        assert epsilon / 100 < np.linalg.norm(flat.unitary() - circuit.unitary(), 2) <= epsilon
        assert flat_counts(flat)[0] == cirq_ode.count(circuit, **options).t


def test_that_epsilon_comes_from_evolutions_wherever_they_are_and_from_nothing_else():
    rotation = cirq.rx(0.3)(a)
    expected = cirq_ode.count(EVOLVE).t + cirq_ode.count(rotation, rotation_epsilon=1e-2).t
    for op in (EVOLVE, Composite(2, EVOLVE.gate)(a, b), EVOLVE.gate.bloq.on(a, b)):
        assert cirq_ode.count([op, rotation]).t == expected
    on_site = Composite(1, cirq.rx(0.3))
    on_site.epsilon = 0.5
    assert cirq_ode.count(on_site).t == cirq_ode.count(rotation).t


def test_counts_of_a_whole_circuit():
    subcircuit = cirq.CircuitOperation(cirq.FrozenCircuit(WITH_ANDS, cirq.T(c)), repetitions=2)
    circuit = cirq.Circuit(
        cirq.H(c),
        cirq.measure(c, key="ode_and_0"),
        WITH_ANDS.with_classical_controls("ode_and_0"),
        subcircuit.with_qubit_mapping({a: d}),
        cirq.ControlledGate(WITH_ANDS.gate).on(d, a, b).with_tags("tag"),
        cirq.rx(0.2)(a),
        cirq.reset(c),
        cirq.I(cirq.NamedQubit("idle")),
        cirq.measure(a, b, key="result"),
    )
    resources = cirq_ode.count(circuit)
    flat = cirq_ode.decompose(circuit)
    assert flat_counts(flat) == (
        resources.t,
        resources.clifford,
        resources.measurements,
        resources.qubits,
    )
    assert len(flat.all_measurement_key_names()) == resources.measurements - 1


def test_repetitions_multiply_without_unrolling():
    subcircuit = cirq.CircuitOperation(cirq.FrozenCircuit(WITH_ANDS), repetitions=10**12)
    assert cirq_ode.count(subcircuit).t == 10**12 * cirq_ode.count(WITH_ANDS).t
    controlled = subcircuit.with_tags("tag").controlled_by(c, control_values=[0])
    once = cirq_ode.count(WITH_ANDS.controlled_by(c, control_values=[0]))
    assert cirq_ode.count(controlled).t == 10**12 * once.t
    assert next(cirq_ode.stream(subcircuit)) == next(cirq_ode.stream(WITH_ANDS))


def test_a_controlled_subcircuit_keeps_its_phases():
    body = cirq.FrozenCircuit(cirq.rx(0.3)(a), cirq.S(a), cirq.global_phase_operation(1j))
    op = cirq.CircuitOperation(body, repetitions=-3).controlled_by(b, control_values=[0])
    expected = scipy.linalg.block_diag(np.linalg.matrix_power(body.unitary(), -3), np.eye(2))
    np.testing.assert_allclose(
        cirq_ode.decompose(op, "toffoli").unitary([b, a]), expected, atol=1e-9
    )


def test_a_gate_that_measures_and_resets_inside():
    parts = [cirq.X(a), cirq.measure(a, key="m"), cirq.reset(a), EVOLVE]
    circuit = cirq.Circuit(Composite(2, lambda *_: parts)(a, b))
    assert cirq_ode.count(circuit) == cirq_ode.count(parts)
    assert cirq_ode.decompose(circuit) == cirq_ode.decompose(parts)
    assert cirq_ode.Simulator().run(circuit, repetitions=2).histogram(key="m") == {1: 2}


@pytest.mark.parametrize("simulator", [cirq.Simulator(seed=0), cirq_ode.Simulator(seed=0)])
def test_the_users_measurement_keys_stay_usable(simulator):
    op = cirq_ode.evolve(np.pi / 2 * (cirq.X(a) + cirq.X(b)), 1, 0.05, method="lookup")
    circuit = cirq.Circuit(op, cirq.measure(a, b, key="m"))
    flat = cirq_ode.decompose(circuit)
    assert len(flat.all_measurement_key_names()) > 1
    assert simulator.run(flat, repetitions=3).measurements["m"].tolist() == [[1, 1]] * 3


@pytest.mark.parametrize(
    "manager",
    [cirq.SimpleQubitManager, lambda: cirq.GreedyQubitManager("g", maximize_reuse=True), None],
)
def test_plain_cirq_decompose_with_several_evolutions(manager):
    circuit = cirq.Circuit(EVOLVE, cirq.H(a), EVOLVE.gate.on(c, a).controlled_by(b), EVOLVE**-0.5)
    context = manager and cirq.DecompositionContext(manager())
    flat = cirq.Circuit(cirq.decompose(circuit, context=context))
    state = random_state(0, 3)
    result = cirq_ode.Simulator().simulate(flat, qubit_order=[a, b, c], initial_state=state)
    exact = [cirq.MatrixGate(exact_evolution(H, time)) for time in (1, -0.5)]
    reference = cirq.Circuit(
        exact[0](a, b), cirq.H(a), exact[0](c, a).controlled_by(b), exact[1](a, b)
    )
    assert np.linalg.norm(result.final_state_vector - reference.unitary() @ state) < 3e-2
    assert cirq.measurement_key_names(flat) == set()


def test_a_2_qubit_lookup_fits_cirqs_own_simulator():
    h = hamiltonian(XI=1, IX=0.7, XY=0.4, ZZ=1, ZI=0.3)
    op = cirq_ode.evolve(h, 1, 1e-2, method="lookup")
    circuit = cirq_ode.decompose(op, "toffoli")
    order = sorted(circuit.all_qubits() - {a, b}) + [a, b]
    assert len(order) == cirq_ode.count(op).qubits <= 14
    final = cirq.Simulator(dtype=np.complex128).simulate(circuit, None, order, 1).final_state_vector
    final[:4] -= exact_evolution(h, 1)[:, 1]
    assert np.linalg.norm(final) <= op.gate.plan.error_bound


@pytest.mark.parametrize("epsilon", [0.1, 1e-3, 1e-9])
def test_the_synthesised_circuit_keeps_the_promise_on_every_state(epsilon):
    h = hamiltonian(X=0.5, Y=0.2, Z=0.9, I=0.3)
    op = cirq_ode.evolve(h, -2, epsilon, method="lookup")
    circuit = cirq_ode.decompose(op, "clifford_t", unitary=True)
    on_zero_ancillas = circuit.unitary([*sorted(circuit.all_qubits() - {a}), a])[:, :2]
    on_zero_ancillas[:2] -= exact_evolution(h, -2)
    assert np.linalg.norm(on_zero_ancillas, 2) <= op.gate.plan.error_bound <= epsilon


@pytest.mark.parametrize("gateset", ["toffoli", "clifford_t"])
def test_openqasm_of_the_decomposed_circuit(gateset):
    circuit = cirq_ode.decompose(EVOLVE, gateset)
    qubits = sorted(circuit.all_qubits())
    read = circuit_from_qasm(circuit.to_qasm())
    names = [cirq.NamedQubit(f"q_{k}") for k in range(len(qubits))]
    state = cirq_ode.Simulator(seed=0).simulate(read, qubit_order=names[:2]).final_state_vector
    cirq.testing.assert_allclose_up_to_global_phase(state, exact_evolution(H, 1)[:, 0], atol=1e-2)
    with pytest.raises(ValueError, match="cirq_ode.decompose"):
        cirq.Circuit(EVOLVE).to_qasm()


@pytest.mark.parametrize(
    "op, message",
    [
        (cirq.depolarize(0.1)(a), "neither unitary nor a measurement"),
        (cirq.X(a) ** sympy.Symbol("s"), "Resolve the symbols.*s"),
        (cirq.IdentityGate(qid_shape=(3,)).on(cirq.LineQid(0, 3)), "qudit"),
    ],
)
def test_what_has_no_gates_is_refused(op, message):
    for function in (cirq_ode.count, cirq_ode.decompose, cirq_ode.Simulator().simulate):
        with pytest.raises(ValueError, match=message):
            function(cirq.Circuit(op))
