"""The hop's gates on every basis state, against matrices built from ladder operators."""

import itertools
import random

import attrs
import cirq
import numpy as np
import pytest

import cirq_ode
from cirq_ode import models
from cirq_ode.fixed_point.phase import Kickback
from cirq_ode.hops.actions.ladders import roots
from cirq_ode.hops.actions.ladders.move_set import LadderMoves
from cirq_ode.hops.parts import Grid, Overrides, Sizing
from cirq_ode.hops.plan import TimedHopPlan
from cirq_ode.maths.budget import Budget
from cirq_ode.simulator import run_on_basis_states
from cirq_ode.task import Task
from tests.ladders import (
    JAYNES_CUMMINGS,
    built,
    placed,
    random_bosons,
    random_products,
    with_adjoints,
)


def model(h):
    return h, h.matrix()


def terms(num_qubits, widths, *products):
    return built(with_adjoints(products), num_qubits, widths)


CASES = {
    "three sites in a ring": lambda: model(models.bose_hubbard(3, 0.7, 1.3)),
    "no diagonal": lambda: model(models.bose_hubbard(2, interaction=0)),
    "Holstein": lambda: model(models.hubbard_holstein(2, coupling=0.3)),
    "Jaynes-Cummings": lambda: terms(1, [3], *JAYNES_CUMMINGS),
    "a compass and a drive": lambda: terms(1, [2], *JAYNES_CUMMINGS, ("", "0", 0.2j)),
    "squeezing": lambda: terms(0, [3, 2], ("", "0 0", 1), ("", "0 1", 1j), ("", "0^ 0 1^ 1", 2)),
    "optomechanics": lambda: terms(0, [2, 3], ("", "0^ 0 1", 1), ("", "1 1^", 0.7)),
    "three modes": lambda: terms(0, [2, 2, 2], ("", "0^ 1 2", 1), ("", "2^ 2^ 2 2", 0.4)),
    "a wide mode": lambda: terms(0, [8], ("", "0", 1), ("", "0^ 0 0^ 0 0^ 0", 1e-5)),
    "Paulis on a mode": lambda: model(
        cirq_ode.evolve(
            [models.bose_hubbard(2), cirq.X(cirq.LineQubit(1)), 0.3 * cirq.Z(cirq.LineQubit(3))], 0
        ).gate.hamiltonian
    ),
    **{
        f"seed {seed}": lambda seed=seed: random_bosons(
            seed, seed % 3, [(2, 3), (1, 2), (2, 2, 1), (3,)][seed % 4]
        )
        for seed in range(8)
    },
}


@pytest.mark.parametrize("name", CASES)
def test_the_hop_squares_to_one_and_its_mean_is_the_rotated_matrix(name):
    h, matrix = CASES[name]()
    check_on_every_state(h, matrix, direct=len(name) % 2)


def test_a_rounded_diagonal_and_its_rest_add_up():
    rough = [("", "0^ 0", 0.377), ("", "1^ 1", -0.0713), ("Z0", "", 0.211), ("Z0", "1 1^", 0.013)]
    h, matrix = terms(1, [2, 2], ("X0", "0^ 1", 1), ("", "0^ 0^ 0 0", 2), *rough)
    moves = moves_of(h)
    whole = moves.split_commuting(moves.diagonals[0])[0]
    rounded = list(moves.roundings(whole, 1e-7, None))
    assert len(rounded) > 1
    for coarse, rest in rounded:
        energies = [float(coarse.value(z) + rest.value(z)) for z in range(len(matrix))]
        assert np.ptp(energies - matrix.diagonal().real) < 1e-12
        assert 0 < rest.spread / 2 <= 0.2 * moves.gamma


def moves_of(h, direct=False):
    return LadderMoves(Task(h, 1.0, 1e-6, direct=bool(direct), ladders=(h.ladders,)))


def check_on_every_state(h, matrix, direct):
    options = Overrides(few_branches=True)
    plan, kickback = TimedHopPlan(moves_of(h, direct), options), Kickback(1e-9 if direct else None)
    hop = plan.framed(
        Sizing(Grid(2, 1, 1, 100), Budget(1e-7, plan.claims), kickback, options, {})
    ).hop
    odds, widths, size = hop.choice.sampler, hop.registers, len(matrix)
    weights = np.array([float(move.weight) for move in plan.moves.moves])
    names = ("index", "coin", "system")
    indices = [i for i in range(1 << widths["index"]) if i % 2**odds.bits < len(weights)]
    rows = itertools.product(indices, range(1 + widths["coin"]), range(size))
    start = dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))
    start |= {"active": [1] * len(start["index"]), "time": [3] * len(start["index"])}

    out, phases = run_on_basis_states(hop, start)
    shares = weights[np.array(start["index"]) % 2**odds.bits] * len(weights) * size / len(phases)
    mean = np.zeros((size, size), complex)
    np.add.at(mean, (out["system"], start["system"]), phases * shares)
    energies = matrix.diagonal().real
    expected = (matrix - np.diag(energies)) * np.exp(3j / 8 * (energies[:, None] - energies))
    np.testing.assert_allclose(mean, expected, atol=1e-6)
    assert np.abs(mean[(matrix == 0) & ~np.eye(size, dtype=bool)]).max() < 1e-13

    back, returning = run_on_basis_states(hop, {name: out[name] for name in start})
    assert all(back[name] == start[name] for name in start)
    np.testing.assert_allclose(
        phases * returning,
        1,
        atol=2 * sum(phase.error for phase in hop.move.factors[-1].phases) + 1e-12,
    )
    idle, phases = run_on_basis_states(hop, start | {"active": [0] * len(phases)})
    assert all(idle[name] == start[name] for name in names) and np.abs(phases - 1).max() < 1e-13


@pytest.mark.parametrize("seed", (0, 1, 2, 5))
def test_hops_too_large_to_enumerate_match_their_terms(seed):
    rng = random.Random(seed)
    widths = [rng.choice([1, 2, 3, 3, 5]) for _ in range(rng.randint(2, 7))]
    num_qubits = rng.randint(0, 6)
    products = random_products(seed, num_qubits, len(widths), rng.randint(3, 12))
    if seed % 2:
        products = [(paulis, ladder, np.round(4 * c) / 3) for paulis, ladder, c in products]
    h = placed([*products, *with_adjoints([("", "0^", 1)])], num_qubits, widths)
    rotations = "direct" if seed % 3 == 0 else "gradient"
    gate = cirq_ode.EvolutionGate(h, 0.1, method="walk", rotations=rotations).controlled(seed % 2)
    report = cirq_ode.verify(gate, mode="sampled", samples=2000)
    assert report.passed, str(report)


def test_disorder_keeps_the_energy_change_narrow():
    disorder = [(np.sin(site**2), f"{site}^ {site}") for site in range(6)]
    gate = cirq_ode.evolve([models.bose_hubbard(6, 1, 30, bits=4), *disorder], 1.0).gate
    assert gate.plan.widths["energy"][0] < 16 and "remainder" in gate.plan.widths
    assert cirq_ode.verify(gate).passed


def test_weights_are_what_the_ladder_operators_need():
    assert moves_of(models.bose_hubbard((4, 4), bits=4)).gamma == 32 * 2 * 15
    h, _ = terms(1, [3], *JAYNES_CUMMINGS)
    assert float(moves_of(h).gamma) == pytest.approx(0.5 * 7**0.5)


def test_each_sublattice_has_its_own_seat():
    seats = moves_of(models.bose_hubbard((4, 6), bits=3))._seating.seats
    assert [(seat.bits, len(seat.modes)) for seat in seats] == [(3, 12), (3, 12)]


def test_the_energy_change_is_an_exact_integer_for_any_interaction():
    h = models.bose_hubbard(4, interaction=100.3, chemical_potential=0.37, bits=6)
    plan = cirq_ode.evolve(h, 1.0).gate.plan
    assert plan.widths["energy"] == (7,) and not plan.budget.get("energies")


def test_sampled_verification_passes_and_catches_a_wrong_root(monkeypatch):
    h = models.hubbard_holstein(5, coupling=0.4, bits=3)
    gate = cirq_ode.evolve(h, 2.0, 1e-5).gate.controlled()
    report = cirq_ode.verify(gate)
    assert report.passed and report.mode == "sampled"

    exact = roots.root_angles

    def wrong(word, bits):
        return (*exact(word, bits)[:3], exact(word, bits)[3] * 1.0001, *exact(word, bits)[4:])

    monkeypatch.setattr(roots, "root_angles", wrong)
    # Another width, so that no routine is reused.
    faulty = attrs.evolve(gate, method=cirq_ode.Walk(strength_bits=47))
    failed = [check.name for check in cirq_ode.verify(faulty).checks if not check.passed]
    assert "hops" in failed and "diagonal" not in failed
