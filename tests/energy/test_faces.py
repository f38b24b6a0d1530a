"""An estimate of an energy in Cirq, Qualtran and `compare`, and what it refuses."""

import math
import pickle

import cirq
import numpy as np
import pytest
import sympy
from qualtran import QUInt
from qualtran.resource_counting import QECGatesCost, get_cost_value
from qualtran.testing import assert_valid_bloq_decomposition

import cirq_ode
from cirq_ode import estimate_energy, models
from tests.reference import hamiltonian

H = hamiltonian(ZZ=1, XI=0.5, IX=0.5)
Q = cirq.q(0)


@pytest.mark.parametrize("h", [H, models.bose_hubbard(2, bits=2)])
def test_it_is_stored_and_opens_as_itself(h):
    op = estimate_energy(h, 0.1, -1.4, max_qubits=900)
    assert cirq.read_json(json_text=cirq.to_json(op), resolvers=cirq_ode.JSON_RESOLVERS) == op
    assert pickle.loads(pickle.dumps(op)) == op == eval(repr(op))
    assert pickle.loads(pickle.dumps(op.gate.bloq)) == op.gate.bloq
    assert op != estimate_energy(h, 0.1, -1.3, max_qubits=900)
    assert "Energy(-1.4 ± 0.1)" in str(cirq.Circuit(op)) and "window" in str(op.gate.plan)


@pytest.mark.parametrize("qubit", [cirq.q(-3), cirq.q(7), cirq.q(0, 0), cirq.q("a")])
def test_the_readout_is_new_and_sorts_first(qubit):
    op = estimate_energy(1.0 * cirq.X(qubit), 0.1, 1)
    assert list(op.qubits) == sorted(set(op.qubits)) and op.qubits[-1] == qubit


def test_the_bloq_decomposes_in_qualtran_with_the_same_ands():
    gate = estimate_energy(H, 0.1, -1.4).gate
    assert gate.bloq.signature.get_left("readout").dtype == QUInt(gate.readout_bits)
    design = gate.bloq.design
    for bloq in (gate.bloq, design.circuit, design.steps, design.steps.reflection):
        assert_valid_bloq_decomposition(bloq)
    assert get_cost_value(gate.bloq, QECGatesCost()).and_bloq == cirq_ode.count(gate).toffoli


@pytest.mark.parametrize(
    ("h", "precision", "near", "cause"),
    [
        (cirq_ode.Driven([(cirq.X(Q), [(0, 0), (1, 1)])]), 0.1, 0, "A drive"),
        (cirq.PauliString(cirq.X(Q), coefficient=sympy.Symbol("g")), 0.1, 0, "Resolve g"),
        *((H, x, 0, "precision must be") for x in (0, -1, math.inf, math.nan, 1j, "1", True, None)),
        *((H, 0.1, x, "near must be") for x in (math.inf, math.nan, 1j, sympy.Symbol("e"), None)),
        (H, 1e-12, 0, "too fine for doubles, beside Gamma"),
        (H, 0.1, 1e300, "too fine for doubles, beside H's terms and the guess"),
    ],
)
def test_bad_input_names_its_cause(h, precision, near, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        estimate_energy(h, precision, near)


def test_misuse_names_its_cause():
    op = estimate_energy(H, 0.1, 9.0)
    for outcome in (-1, 1 << op.gate.readout_bits, 0.5, np.zeros(3, int)):
        with pytest.raises((ValueError, TypeError), match="An outcome must be"):
            op.gate.energy(outcome)
    for simulator in (cirq.Simulator(), cirq_ode.Simulator()):
        with pytest.raises(ValueError, match="must start at zero"):
            simulator.simulate(cirq.Circuit(cirq.X(op.qubits[0]), op))
    with pytest.raises(ValueError, match="has no matrix"):
        cirq.unitary(op)
    with pytest.raises(ValueError, match="No energy of H lies in"):
        cirq_ode.verify(op, mode="whole")
    with pytest.raises(ValueError, match="no eigenstate"):
        cirq_ode.verify(op, initial_state=0)
    with pytest.raises(ValueError, match="larger precision"):
        cirq_ode.Simulator(max_branches=300).simulate(op)
    assert cirq_ode.verify(op).mode == "sampled" and cirq.unitary(op, None) is None


def test_compare_sets_qubitization_beside_it():
    h = models.fermi_hubbard((2, 2), coulomb=100.0)
    result = cirq_ode.compare(h, precision=0.1, near=100.0)
    ours, rival = result.costs.values()
    assert ours.exact and ours.t == cirq_ode.count(estimate_energy(h, 0.1, 100.0)).t
    # The guess is H's constant, so the iterate's phase has the slope 1 / lambda.
    assert not rival.exact and f"{math.ceil(math.pi * 308 / 0.2):,} calls" in rival.note
    assert result.cheapest == "off-diagonal" and "estimated" in str(result)
    assert type(result).from_dict(result.as_dict()) == result
    for wrong in ({"precision": 0.1}, {"time": 1, "precision": 0.1, "near": 0}, {}):
        with pytest.raises(TypeError, match="needs a time, or else"):
            cirq_ode.compare(h, **wrong)
