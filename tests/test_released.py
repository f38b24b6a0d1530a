"""What earlier releases wrote still opens."""

import pathlib
import pickle

import cirq
import sympy

import cirq_ode
from cirq_ode import Arithmetic, Lookup, Simplex, models

DATA = pathlib.Path(__file__).parent / "data"


def test_pickles_from_the_first_release_load():
    stored = (DATA / "operations_v1.pickle").read_bytes()
    operations, plan, resources = pickle.loads(stored)
    a, b, control = cirq.LineQubit.range(3)
    h = cirq.Z(a) * cirq.Z(b) + 0.4 * cirq.X(a) + 0.7
    lean, phases = Simplex(share_decoding=False), Arithmetic(hopping="phases")
    methods = ("auto", lean, phases, Lookup(table="qrom"), "taylor")
    expected = [cirq_ode.evolve(h, 1.0, 1e-2, method=method) for method in methods]
    expected += [expected[0].controlled_by(control), expected[0] ** sympy.Symbol("t")]
    assert operations == expected
    assert cirq_ode.count(operations[0]) == cirq_ode.count(expected[0])
    assert (plan.options, plan.segments) == (lean, 1) and "segments r" in str(plan)
    assert plan.as_dict().keys() == expected[1].gate.plan.as_dict().keys()
    assert resources.t > 0 and resources.physical().physical_qubits > resources.qubits


def test_a_bose_hubbard_gate_stored_as_pauli_terms_opens():
    op = cirq.read_json(DATA / "bose_hubbard_v1.json", resolvers=cirq_ode.JSON_RESOLVERS)
    assert op.gate.hamiltonian == models.bose_hubbard(2, bits=2)
    assert (op.gate.time, op.gate.epsilon) == (0.5, 1e-2)


def test_bosons_stored_without_their_pauli_terms_open():
    h = cirq.read_json(DATA / "bosons_v2.json", resolvers=cirq_ode.JSON_RESOLVERS)
    assert '"version": 2' in (DATA / "bosons_v2.json").read_text()
    assert h == models.bose_hubbard(2, bits=9)
