"""What Cirq, and the tools built on it, get when they ask an evolution for something."""

import cirq
import numpy as np
import pytest
import sympy

import cirq_ode
from cirq_ode import EvolutionGate, models
from tests.reference import exact_evolution, hamiltonian

H = hamiltonian(XI=0.4, YZ=0.2, ZZ=1, II=0.7)
SMALL = EvolutionGate(H, 0.3, 1e-2, method="simplex")
WIDE = EvolutionGate(models.schwinger(40), 1e4, method="simplex")
SYMBOLIC = EvolutionGate(H, sympy.Symbol("t"))


def forms(gate):
    op = gate.on(*cirq.LineQubit.range(gate.num_qubits()))
    return [gate, op, op.controlled_by(cirq.q(99))]


@pytest.mark.parametrize("gate", [SMALL, WIDE, SYMBOLIC], ids=str)
def test_qasm_gives_the_default_or_says_what_to_do(gate):
    for value in forms(gate):
        assert cirq.qasm(value, args=cirq.QasmArgs(), default="none") == "none"
        with pytest.raises(ValueError, match="export cirq_ode.decompose"):
            cirq.qasm(value, args=cirq.QasmArgs())
    assert cirq.qasm(gate, default=None) is None


def test_a_circuit_is_never_exported_as_a_matrix():
    with pytest.raises(ValueError, match="export cirq_ode.decompose"):
        cirq.Circuit(forms(SMALL)[1]).to_qasm()


@pytest.mark.parametrize("protocol", [cirq.unitary, cirq.pauli_expansion, cirq.mixture])
@pytest.mark.parametrize("gate", [WIDE, SYMBOLIC], ids=str)
def test_protocols_with_no_answer_give_the_default(protocol, gate):
    for value in forms(gate):
        assert protocol(value, default=None) is None


def test_without_a_default_a_wide_gate_names_the_limit():
    for protocol in (cirq.unitary, cirq.kraus, cirq.mixture):
        with pytest.raises(ValueError, match="matrix on 40 qubits"):
            protocol(WIDE)


def test_comparisons_of_wide_gates_give_the_default():
    assert cirq.commutes(WIDE, WIDE**2, default=None) is None
    assert cirq.phase_by(WIDE, 0.25, 0, default=None) is None


def test_the_pauli_expansion():
    expansion = cirq.pauli_expansion(SMALL)
    matrix = sum(v * cirq.unitary(cirq.DensePauliString(name)) for name, v in expansion.items())
    np.testing.assert_allclose(matrix, cirq.unitary(SMALL), atol=1e-8)
    nine = EvolutionGate(models.schwinger(9), 1)
    assert cirq.pauli_expansion(nine, default=None) is None
    with pytest.raises(ValueError, match="9 qubits is past the limit of 8"):
        cirq.pauli_expansion(nine)


def test_only_decompose_once_stops_at_toffolis():
    op = cirq_ode.evolve(hamiltonian(X=0.4, Z=1), 0.5, 0.1, method="simplex")
    assert any(part.gate == cirq.TOFFOLI for part in cirq.decompose_once(op))
    assert max(len(part.qubits) for part in cirq.decompose(op)) == 2


def decompose_as_qsim(op):
    """qsimcirq's own call, made from a module of its name."""
    keep = "lambda part: isinstance(part.gate, cirq.MatrixGate)"
    names = {"__name__": "qsimcirq.qsim_circuit", "cirq": cirq, "op": op}
    return eval(f"cirq.decompose(op, keep={keep})", names)


def test_qsim_gets_a_matrix_or_advice():
    op = forms(SMALL)[1]
    (part,) = decompose_as_qsim(op)
    assert part.qubits == op.qubits
    np.testing.assert_allclose(cirq.unitary(part), exact_evolution(H, 0.3), atol=1e-2)
    with pytest.raises(ValueError, match="Use cirq.Simulator"):
        decompose_as_qsim(forms(WIDE)[1])
