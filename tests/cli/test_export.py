from pathlib import Path

import cirq
import numpy as np
import pytest
import scipy.linalg
import sympy
from cirq.contrib.qasm_import import circuit_from_qasm

import cirq_ode

STATE = cirq.testing.random_superposition(4, random_state=1)
LINE = "export h.txt --time -0.1 --epsilon 0.1 --json"


def exact():
    return scipy.linalg.expm(0.1j * cirq_ode.load("h.txt").matrix()) @ STATE


def final_state(circuit, system):
    simulator = cirq_ode.Simulator(seed=0)
    return simulator.simulate(circuit, qubit_order=system, initial_state=STATE).final_state_vector


def exported(cli, gateset, method, unitary=False):
    """The operation and its OpenQASM read back, after checking the JSON and the stated sizes."""
    line = f"{LINE} --gateset {gateset} --method {method} --rotations direct --order 1"
    line += " --unitary" * unitary
    written = cli(f"{line} -o c.qasm").json["export"]
    assert cli(f"{line} -o c.json").status == 0
    options = {"method": method, "rotations": "direct", "order": 1}
    op = cirq_ode.evolve(cirq_ode.load("h.txt"), -0.1, 0.1, **options)
    circuit = cirq_ode.decompose(op, gateset, unitary=unitary)
    assert cirq.read_json("c.json") == circuit
    text = Path("c.qasm").read_text()
    assert "no global phase" in text
    from_qasm = circuit_from_qasm(text)
    assert written["qubits"] == len(from_qasm.all_qubits()) == len(circuit.all_qubits())
    assert written["operations"] == sum(o.gate != cirq.I for o in from_qasm.all_operations())
    return op, from_qasm


@pytest.mark.parametrize("method", ["lookup", "taylor"])
def test_toffoli_qasm_is_the_evolution_up_to_a_phase(cli, method):
    op, from_qasm = exported(cli, "toffoli", method)
    got = final_state(from_qasm, cirq.NamedQubit.range(2, prefix="sys_"))
    expected = final_state(cirq_ode.decompose(op, "toffoli"), op.qubits)
    cirq.testing.assert_allclose_up_to_global_phase(got, expected, atol=1e-9)
    assert np.linalg.norm(expected - exact()) <= op.gate.plan.error_bound


@pytest.mark.parametrize("unitary", [False, True])
def test_clifford_t_qasm_has_the_same_gates_and_conditions(cli, unitary):
    op, from_qasm = exported(cli, "clifford_t", "taylor", unitary)
    names = dict(zip(op.qubits, cirq.NamedQubit.range(2, prefix="sys_"), strict=True))
    is_one = cirq.SympyCondition(sympy.Eq(sympy.Symbol("m_0"), 1))

    def as_in_qasm(operation):
        for qubit in operation.qubits:
            names.setdefault(qubit, cirq.NamedQubit(f"anc_{len(names) - 2}"))
        renamed = operation.without_classical_controls().transform_qubits(names)
        if cirq.is_measurement(operation):
            return cirq.measure(*renamed.qubits, key="m_0")
        return renamed.with_classical_controls(is_one) if operation.classical_controls else renamed

    operations = cirq_ode.stream(op, unitary=unitary)
    assert from_qasm == cirq.Circuit(as_in_qasm(o) for o in operations if o.qubits)
    assert from_qasm.has_measurements() != unitary


def test_the_whole_gate_reads_back(cli):
    cli(f"{LINE} --method simplex --gateset none --format json -o gate")
    op = cirq_ode.evolve(cirq_ode.load("h.txt"), -0.1, 0.1, method="simplex")
    assert cirq.read_json("gate", resolvers=cirq_ode.JSON_RESOLVERS) == cirq.Circuit(op)


def test_an_interrupted_export_leaves_the_old_file(cli, monkeypatch):
    def interrupted(*_, **__):
        yield cirq.X(cirq.LineQubit(0))
        raise KeyboardInterrupt

    monkeypatch.setattr("cirq_ode.cli.export.stream", interrupted)
    Path("c.qasm").write_text("old")
    assert cli(f"{LINE} --method simplex -o c.qasm") == (130, "", "cirq-ode: Interrupted.\n")
    assert Path("c.qasm").read_text() == "old"
    assert sorted(path.name for path in Path().iterdir()) == ["c.qasm", "h.txt"]


@pytest.mark.filterwarnings("ignore:OpenQASM 2.0 does not support global phase")
def test_qasm_keeps_the_finest_epsilon(cli):
    Path("h.txt").write_text("0.5 [X0] +\n0.2 [Y0] +\n0.9 [Z0]\n")
    h = cirq_ode.load("h.txt")
    line = "export h.txt --time 2 --epsilon 1e-12 --method lookup --gateset toffoli -o c.qasm"
    assert cli(line).status == 0
    flat = cirq_ode.decompose(cirq_ode.evolve(h, 2, 1e-12, method="lookup"), "toffoli")
    wanted = scipy.linalg.expm(-2j * h.matrix())

    def error(text, system):
        circuit = circuit_from_qasm(text)
        got = circuit.unitary([*sorted(circuit.all_qubits() - {system}), system])[:, :2]
        overlap = np.vdot(wanted, got[:2])
        got[:2] -= wanted * overlap / abs(overlap)
        return np.linalg.norm(got, 2)

    assert error(Path("c.qasm").read_text(), cirq.NamedQubit("sys_0")) <= 1e-12
    # Cirq's writer rounds to ten digits unless it is told otherwise.
    first = cirq.NamedQubit("q_0")
    assert error(flat.to_qasm(precision=17), first) <= 1e-12 < error(flat.to_qasm(), first)
