import json
import pickle

import cirq
import numpy as np
import pytest
import sympy

import cirq_ode
from cirq_ode import Trotter, models
from cirq_ode.cli import main
from cirq_ode.compiler.counting import estimated_t
from cirq_ode.methods.trotter import method
from cirq_ode.methods.trotter.formulas import FORMULAS
from cirq_ode.tracing import Op
from tests.faults import planted
from tests.reference import exact_evolution, hamiltonian, random_hamiltonian

H = models.schwinger(4)


def test_the_plan_says_what_was_chosen():
    plan = cirq_ode.evolve(H, 2.0, 1e-8, method="trotter").gate.plan
    assert (plan.method, plan.num_moves, plan.dimensionless_time) == ("trotter", 3, 6.0)
    assert (plan.segments, plan.order) == (plan.options.steps, FORMULAS[plan.options.formula].order)
    assert sum(plan.budget.values()) == pytest.approx(plan.error_bound) and plan.error_bound <= 1e-8
    assert cirq_ode.evolve(H, 2.0, 1e-8, method=plan.options).gate.plan == plan


def test_too_few_steps_raise_the_bound_and_leave_the_angles_precise():
    op = cirq_ode.evolve(H, 1.0, 1e-6, method=Trotter("midpoint", 20))
    budget = dict(op.gate.plan.budget)
    error = np.linalg.norm(cirq.unitary(op) - exact_evolution(H, 1.0), 2)
    assert 1e-4 < error < budget.pop("product formula") < 0.1
    assert sum(budget.values()) <= 0.15e-6
    assert cirq_ode.evolve(H, 1e6, method=Trotter("midpoint", 1)).gate.plan.error_bound == 2


def test_given_steps_alone_take_the_cheapest_formula_that_they_allow():
    def chosen(time, steps):
        return cirq_ode.evolve(H, time, 1e-3, method=Trotter(steps=steps)).gate.plan.order

    assert chosen(1.0, 1000) == 2 and chosen(1.0, 12) == 4 and chosen(1e6, 1) == 2


def test_any_number_of_steps_is_counted():
    few, many = (
        cirq_ode.evolve(H, 1.0, method=Trotter("strang", steps), rotations="direct").gate.bloq
        for steps in (10**3, 10**30)
    )
    assert 1e27 < estimated_t(many.routine)[0] / estimated_t(few.routine)[0] < 5e27


@pytest.mark.parametrize("rotations", ["gradient", "direct"])
def test_no_time_takes_no_gate(rotations):
    op = cirq_ode.evolve(H, 0.0, method=Trotter("suzuki4", 3), rotations=rotations)
    assert cirq_ode.count(op).t == cirq_ode.count(op).clifford == op.gate.plan.segments == 0
    assert cirq_ode.verify(op, mode="sampled").passed


@pytest.mark.parametrize(
    "options, message",
    [
        ({"formula": "euler"}, "formula must be one of auto, strang"),
        *(({"steps": steps}, "steps must be an integer") for steps in (0, 2.5, True, "3", 10**31)),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        Trotter(**options)


def test_too_long_a_time_is_declined():
    with pytest.raises(ValueError, match="trotter cannot meet.*more than 1e.30 steps"):
        cirq_ode.evolve(H, 1e25, method=Trotter("strang"))


def test_an_order_is_refused():
    with pytest.raises(ValueError, match="trotter has no series.*formula="):
        cirq_ode.evolve(H, 1.0, method="trotter", order=4)


def test_a_gate_survives_json_pickle_and_repr():
    gate = cirq_ode.evolve(H, 1.0, method=Trotter("suzuki4", np.int64(3))).gate.controlled()
    assert cirq.read_json(json_text=cirq.to_json(gate), resolvers=cirq_ode.JSON_RESOLVERS) == gate
    assert pickle.loads(pickle.dumps(gate)).plan == gate.plan
    assert eval(repr(gate)) == gate


def test_powers_and_symbols_are_planned_anew():
    op = cirq_ode.evolve(H, sympy.Symbol("t"), 1e-7, method="trotter")
    power = cirq.resolve_parameters(op, {"t": 0.5}) ** -3
    assert np.linalg.norm(cirq.unitary(power) - exact_evolution(H, -1.5), 2) <= 1e-7


def test_a_control_costs_little():
    gate = cirq_ode.evolve(models.schwinger(32), 1.0, method=Trotter("suzuki4", 100)).gate
    plain, controlled = (estimated_t(g.bloq.routine)[0] for g in (gate, gate.controlled()))
    assert plain < controlled < 1.2 * plain


def test_the_parts_are_a_step_and_its_exponentials():
    op = cirq_ode.evolve(H, 1.0, method=Trotter("midpoint", 5))
    t = {name: estimated_t(part.routine)[0] for name, part in cirq_ode.bloqs.parts(op).items()}
    assert set(t) == {"step", "diagonal", "layer 1", "layer 2"}
    assert t["step"] == t["diagonal"] + 2 * t["layer 1"] + t["layer 2"]


def test_the_command_takes_the_options(capsys):
    line = "count --model heisenberg --param shape=4 --time 1 --method trotter --json"
    options = "--option formula=midpoint --option steps=7"
    assert main([*line.split(), *options.split()]) == 0
    report = json.loads(capsys.readouterr().out)
    op = cirq_ode.evolve(models.heisenberg(4), 1, method=Trotter("midpoint", 7))
    assert report["plan"]["options"] == {"formula": "midpoint", "steps": 7}
    assert report["resources"]["t"] == cirq_ode.count(op).t


@pytest.mark.parametrize("rotations", ["gradient", "direct"])
@pytest.mark.parametrize("mode", ["whole", "sampled"])
@pytest.mark.parametrize("h", [random_hamiltonian(5, 3, 30), hamiltonian(XX=1.0, ZZ=0.3)])
def test_verify_passes(h, mode, rotations):
    op = cirq_ode.evolve(h, 0.05, 1e-3, method=Trotter("suzuki4", 2), rotations=rotations)
    for gate in (op.gate, op.gate.controlled()):
        assert cirq_ode.verify(gate, mode=mode, samples=20).passed


def instead(new):
    return lambda op, *rest: (new, *rest)


def reversed_wires(op, wires, *rest):
    return op, wires[::-1], *rest


@pytest.mark.parametrize(
    "find, op, replacement, failure",
    [
        (lambda parts: parts["diagonal"], Op.CX, instead(Op.CZ), ""),
        (lambda parts: parts["layer 2"].phases, Op.CX, instead(Op.CZ), ""),
        (lambda parts: parts["layer 1"].basis, Op.CX, instead(Op.CZ), "basis"),
        (lambda parts: parts["layer 1"].basis, Op.S, instead(Op.H), "basis"),
        (lambda parts: parts["layer 3"].basis, Op.H, instead(Op.X), "basis"),
        (lambda parts: parts["layer 2"], Op.UNCALL, instead(Op.CALL), "undo its basis"),
        (lambda parts: parts["step"], Op.CALL, instead(Op.UNCALL), "not those of its terms"),
        (lambda parts: parts["step"], Op.CALL, reversed_wires, "how the parts are built"),
    ],
)
def test_sampling_catches_a_wrong_gate_even_where_the_bound_is_void(find, op, replacement, failure):
    evolution = cirq_ode.evolve(models.fermi_hubbard((4, 4)), 1.0, method=Trotter("midpoint", 7))
    assert evolution.gate.plan.error_bound == 2
    with planted(find(cirq_ode.bloqs.parts(evolution)).routine, op, replacement):
        report = cirq_ode.verify(evolution, samples=50)
    assert report.mode == "sampled" and failure in report.failures[0]
    assert cirq_ode.verify(evolution, samples=50).passed


@pytest.mark.parametrize(
    "name, fault, failure",
    [
        ("schedule_of", lambda real: lambda step, steps: real(step, steps + 1), "formula's order"),
        ("_times", lambda real: lambda diagonal, t: real(diagonal, abs(t)), "diagonal step"),
    ],
)
def test_sampling_catches_a_wrong_number_of_steps_or_direction(monkeypatch, name, fault, failure):
    monkeypatch.setattr(method, name, fault(getattr(method, name)))
    op = cirq_ode.evolve(H, 1 + len(name) / 64, 1e-6, method=Trotter("suzuki4", 3))
    assert failure in cirq_ode.verify(op, mode="sampled", samples=20).failures[0]


def test_a_limit_on_qubits_narrows_the_workspace():
    def evolution(limit):
        h = cirq_ode.models.rydberg(16)
        return cirq_ode.evolve(h, 0.01, 1e-3, method=Trotter("strang"), max_qubits=limit)

    free = evolution(None).gate.bloq.design.qubits
    with pytest.raises(ValueError, match="least that would") as refusal:
        evolution(17)
    least = int(str(refusal.value).split()[-1].strip(".").replace(",", ""))
    narrow = evolution(least)
    assert narrow.gate.bloq.design.qubits == least < free
    assert cirq_ode.verify(narrow, mode="sampled", samples=8).passed
