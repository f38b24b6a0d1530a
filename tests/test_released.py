"""What earlier releases wrote still opens."""

import json
import pathlib
import pickle

import cirq
import pytest
import sympy

import cirq_ode
from cirq_ode import Arithmetic, Cosine, Driven, Lookup, Simplex, Trotter, Walk, models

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


def later_evolutions():
    a, b = cirq.LineQubit.range(2)
    h = cirq.Z(a) * cirq.Z(b) + 0.4 * cirq.X(a) + 0.7
    ramp, wave = [(0, 0), (1, 0.5)], Cosine(2, 3, 0.1)
    drive = Driven([(cirq.X(a), ramp), (cirq.Z(a) * cirq.Z(b), wave), (cirq.Z(b), 1)])
    bosons = models.bose_hubbard(2, bits=2)
    return [
        cirq_ode.evolve(h, 1.0, 1e-2, method=Walk(hopping="compare", strength_bits=12)),
        cirq_ode.evolve(h, 1.0, 1e-2, method=Walk(hopping="table"), max_qubits=400),
        cirq.inverse(cirq_ode.evolve(drive, 1.0, 1e-2)),
        cirq_ode.evolve(bosons, 0.5, 1e-2, method="walk"),
        cirq_ode.evolve(Driven([(bosons, 1), ([(1, "0^ 0")], Cosine(1, 5))]), 0.5, 1e-2),
        cirq_ode.evolve(h, 1.0, 1e-2, method=Trotter("suzuki4", 3), rotations="direct"),
    ]


def test_walks_drives_bosons_and_formulas_from_the_second_release_open():
    expected = later_evolutions()
    operations, bloqs, plans, applied = pickle.loads((DATA / "operations_v2.pickle").read_bytes())
    from_json = cirq.read_json(DATA / "operations_v2.json", resolvers=cirq_ode.JSON_RESOLVERS)
    assert operations == from_json == expected
    assert bloqs == [op.gate.bloq for op in expected] == [op.gate.bloq for op in applied]
    assert bloqs == [op.gate.bloq for op in from_json]
    assert [type(plan.options) for plan in plans] == [Walk] * 5 + [Trotter]
    assert all(repr(plan.options) and plan.as_dict() and str(plan) for plan in plans)
    assert all(cirq_ode.count(op).t for op in operations)


def test_a_walks_parts_and_rows_keep_their_released_names():
    op = cirq_ode.evolve(models.schwinger(12), 10, method="walk")
    parts, counted, plan = cirq_ode.bloqs.parts(op), cirq_ode.count(op), op.gate.plan
    assert (parts["segment"], parts["U_C"]) == (parts["tick"], parts["hop"])
    rows = pickle.loads(pickle.dumps(counted)).breakdown
    assert rows["sort times"] == rows.get("sort times") == rows["cascade"]
    assert rows.keys() >= {"reflect (R)", "prepare (B)", "packet"} and "no such row" not in rows
    assert sum(row.t for row in rows.values()) == counted.t and "sort times" not in str(counted)
    assert plan.budget["truncation"] == plan.budget["packet's band"] > 0
    assert sum(plan.budget.values()) == pytest.approx(plan.error_bound)
    # Stored forms keep their keys.
    assert {"sort times", "prepare (B)"} <= set(counted.as_dict()["breakdown"])
    assert {"truncation", "cascade"} <= set(plan.as_dict()["budget"])


def test_a_later_option_is_stored_only_where_it_is_used():
    for few in (False, True):
        op = cirq_ode.evolve(models.schwinger(2), 1, 0.1, method=Walk(few_branches=few))
        text = cirq.to_json(op)
        assert ("few_branches" in text) == few
        assert cirq.read_json(json_text=text, resolvers=cirq_ode.JSON_RESOLVERS) == op


def test_bosons_stored_under_their_own_type_open():
    h = models.bose_hubbard(2, bits=2)
    assert json.loads((DATA / "bosons_own_type.json").read_text()) == json.loads(cirq.to_json(h))
    stored = cirq.read_json(DATA / "bosons_own_type.json", resolvers=cirq_ode.JSON_RESOLVERS)
    assert stored.ladders == cirq_ode.load(DATA / "bosons_own_type.json").ladders == h.ladders
