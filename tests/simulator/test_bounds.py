"""Circuits that reach the ends of the kernels' arrays. CI runs them with bounds checks too."""

import cirq
import numpy as np
import pytest

import cirq_ode
from cirq_ode.simulator import run_on_basis_states
from cirq_ode.simulator.state import SparseState
from cirq_ode.simulator.wiring import CircuitFault
from cirq_ode.tracing import Builder, Op, Routine


def routine(*steps, shared=(0, 1)):
    return Routine(None, {"x": shared}, {}, lambda: list(steps))


def test_a_drive_that_frees_wires_between_its_layers_leaks_what_it_should():
    q = cirq.LineQubit(0)
    terms = [(60 * cirq.Z(q), 1), (cirq.Z(q), [(0, -1), (1, 2)]), (cirq.X(q), [(0, 0), (1, 0.3)])]
    result = cirq_ode.Simulator().simulate(cirq_ode.evolve(cirq_ode.Driven(terms), 1, 0.01))
    assert result.leakage == pytest.approx(2.3635e-4, rel=1e-4)


@pytest.mark.parametrize(
    "steps",
    [
        [(Op.X, (), (0,), None), (Op.FREE, (), (1, 2), None)],
        [(Op.X, (), (0,), None), (Op.ALLOC, (), tuple(range(1, 900)), None)],
        [(Op.X, (), (0,), None), (Op.AND, (0, 1), (2,), None), (Op.UNAND, (0, 1), (2,), None)],
    ],
)
def test_wires_may_be_freed_with_none_spare_or_be_made_and_not_used(steps):
    state = SparseState(900)
    for step in steps:
        state.apply_step(step)
    assert state.bits(range(900)).tolist() == [[1] + [0] * 899]


def test_calls_may_nest_deeply():
    inner = routine((Op.X, (), (1,), None))
    for _ in range(300):
        c = Builder()
        wires = c.name_wires(2)
        c.call(inner, x=wires)
        inner = c.finish(None, {"x": wires}, {})
        assert inner.is_classical
    values, phases = run_on_basis_states(inner, {"x": range(4)})
    assert values["x"] == [2, 3, 0, 1] and np.all(phases == 1)


@pytest.mark.parametrize(
    "steps",
    [
        [(Op.CX, (0,), (7,), None)],
        [(Op.CX, (0,), (0,), None)],
        [(Op.ALLOC, (), (2,), None)],
        [(Op.ALLOC, (), (1,), None)],
        [(Op.FREE, (), (2,), None)],
        [(Op.AND, (0, 1), (2,), None), *[(Op.UNAND, (0, 1), (2,), None)] * 2],
        [(Op.CALL, (0,), (), routine())],
    ],
)
def test_a_wrongly_wired_routine_is_refused_before_it_runs(steps):
    with pytest.raises(CircuitFault, match="wire"):
        run_on_basis_states(routine(*steps), {"x": [0]})
