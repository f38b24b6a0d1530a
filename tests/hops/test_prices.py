"""The planner's guesses stay near the Ands that are traced."""

import pytest

import cirq_ode
from cirq_ode import Walk, models
from cirq_ode.hops import prices
from cirq_ode.tracing import Op
from cirq_ode.tracing.tally import and_count, breakdown
from tests.hops.test_words import molecule


def traced(h, time, epsilon, **options):
    """The plan of the hop, the walk's parts, and a tick's Ands by row."""
    gate = cirq_ode.evolve(h, time, epsilon, method=Walk(**options)).gate
    parts = cirq_ode.bloqs.parts(gate)
    rows = {name: row.gates[Op.AND] for name, row in breakdown(parts["tick"].routine).items()}
    return gate.bloq.design.hops, parts, rows


@pytest.mark.parametrize("time, epsilon", [(1, 1e-2), (10, 1e-6), (10, 1e-10), (1e5, 1e-6)])
def test_a_tick_and_its_time_phase(time, epsilon):
    plan, parts, rows = traced(models.schwinger(24), time, epsilon)
    bare = sum(rows.values()) - and_count(parts["hop"].routine) / 2
    assert prices.bare_tick(plan.moves.task, float(plan.moves.gamma)) == pytest.approx(bare, 0.25)
    guess = plan.prices.integers.of(parts["U_DeltaE"].parts)
    assert guess == pytest.approx(rows["energy times time"], 0.3)


@pytest.mark.parametrize(
    "h, hopping, rows",
    [
        (models.schwinger(129), "split", ["select hop"]),
        (molecule(5), "table", ["select hop"]),
        (models.bose_hubbard(8, bits=4), "auto", ["select hop", "seat modes", "square roots"]),
    ],
    ids=["wires", "words", "ladders"],
)
def test_each_action(h, hopping, rows):
    plan, _, found = traced(h, 10, 1e-6, hopping=hopping)
    assert plan.moves.choosing_ands == pytest.approx(sum(found[row] for row in rows), 0.3)


@pytest.mark.parametrize("hopping", ["split", "table"])
def test_an_energy_change_and_a_remainder(hopping):
    plan, parts, rows = traced(models.rydberg(30), 10, 1e-6, hopping=hopping)
    oracle, each = parts["U_DeltaE"], plan.prices.integers
    assert oracle.cost(each) - each.of(oracle.parts) == pytest.approx(rows["energy change"], 0.3)
    assert parts["hop"].remainder.cost == pytest.approx(rows["diagonal remainder"], 0.3)
