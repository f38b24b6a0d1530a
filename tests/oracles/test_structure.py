"""The oracles' gates against energies summed term by term, on every kind of structure."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest

import cirq_ode
from cirq_ode import Hamiltonian, Simplex, models
from cirq_ode.fixed_point import Format, Kickback
from cirq_ode.maths.polynomials import Diagonal, common_unit
from cirq_ode.oracles.diagonal.step import DiagonalStep
from cirq_ode.oracles.energy.hop_sum import EnergyChange
from cirq_ode.oracles.energy.hop_table import energy_table
from cirq_ode.simulator import run_on_basis_states
from cirq_ode.tracing.tally import and_count
from tests.classical import amplitude_of
from tests.reference import random_hamiltonian


def pairs(size, coupling, field=lambda i: 0.0):
    """ZZ couplings on every pair, under a transverse field."""
    terms = [({i: "Z", j: "Z"}, coupling(i, j)) for i, j in itertools.combinations(range(size), 2)]
    terms += [({i: letter}, c) for i in range(size) for letter, c in (("X", 1), ("Z", field(i)))]
    return Hamiltonian.from_terms(terms)


def mirrored(h):
    last = len(h.qubits) - 1
    return Hamiltonian.from_terms(([(last - k, p) for k, p in f], c) for f, c in h.terms)


HAMILTONIANS = {
    "chain": models.transverse_field_ising(9, periodic=False),
    "no diagonal": models.transverse_field_ising(3, coupling=0.0),
    "hubbard": models.fermi_hubbard((3, 3), coulomb=7.3, chemical_potential=0.2),
    "heisenberg": models.heisenberg((3, 3), coupling=(1, 0.6, 0.3), field=0.2),
    "schwinger": models.schwinger(24),
    "schwinger, mirrored": mirrored(models.schwinger(24)),
    "schwinger, incommensurate": models.schwinger(23, mass=math.pi / 7, background_field=0.123),
    "rydberg": models.rydberg(30),
    "rydberg, square": models.rydberg((4, 5)),
    "ring": pairs(21, lambda i, j: min(j - i, 21 - j + i) ** -1.7),
    "uniform": pairs(20, lambda i, j: 0.3, field=lambda i: math.sqrt(i)),
    "small integers": pairs(16, lambda i, j: 0.1 * ((i * j) % 7 - 3)),
    "blocks": pairs(90, lambda i, j: 0.0 if i < 2 else math.sqrt(j)),
    "dense": models.zz_zx(10),
    "three-body": models.zzz_zzx(6),
    "jellium": models.jellium((3, 2)),
    "bosons": models.bose_hubbard(3),
    **{f"random {seed}": random_hamiltonian(seed, 5, 40) for seed in range(4)},
}


def problem(h):
    terms, moves = Simplex().split(h)
    return Diagonal.from_floats(len(h.qubits), terms).scaled(Fraction(1, 97)), tuple(moves)


def states(size, rng, number):
    return [0, 2**size - 1] + [rng.getrandbits(size) for _ in range(number - 2)]


def energy(h, state):
    return sum(Fraction(c) * (-1) ** (z & state).bit_count() for z, c in h.diagonal) / 97


@pytest.mark.parametrize("tolerance", [1e-2, 1e-6, 1e-13])
@pytest.mark.parametrize("name", HAMILTONIANS)
def test_energy_change(name, tolerance):
    h, rng = HAMILTONIANS[name], random.Random(0)
    diagonal, moves = problem(h)
    options = {"flag_forbidden": True, "use_ones": True}
    oracle = EnergyChange.within(energy_table(diagonal, moves), tolerance, **options)
    assert oracle.error <= tolerance
    system = states(len(h.qubits), rng, 30 if name == "blocks" else 150)
    chosen = [None if k % 10 == 5 else rng.randrange(len(moves)) for k in range(len(system))]
    given = {
        "system": system,
        "active": [k is not None for k in chosen],
        "hop": [0 if k is None else 1 << k for k in chosen],
    }
    if "ones" in oracle.routine.ambient:
        given["ones"] = [state.bit_count() for state in system]
    out, _ = run_on_basis_states(oracle, given)
    assert (out["system"], out["hop"]) == (system, given["hop"])
    flags = out.get("forbidden", [0] * len(system))
    for state, k, value, forbidden in zip(system, chosen, out["value"], flags, strict=True):
        if k is None:
            assert (value, forbidden) == (0, 0)
            continue
        assert forbidden == (amplitude_of(moves[k], state) == 0)
        if not forbidden:
            computed = Format(0, oracle.width).decode(value) * oracle.unit if oracle.width else 0
            exact = energy(h, state ^ moves[k].flip) - energy(h, state)
            assert abs(computed - exact) <= oracle.error * (1 + 1e-9)


@pytest.mark.parametrize(
    "tolerance, kickback, controlled",
    [(1e-3, Kickback(), False), (1e-11, Kickback(), True), (1e-8, Kickback(1e-9), False)],
)
@pytest.mark.parametrize("name", HAMILTONIANS)
def test_diagonal_step(name, tolerance, kickback, controlled):
    h = HAMILTONIANS[name]
    step = DiagonalStep.within(problem(h)[0], tolerance, kickback, controlled)
    system = states(len(h.qubits), random.Random(1), 30)
    control = [not controlled or k != 7 for k in range(len(system))]
    out, phases = run_on_basis_states(step, {"system": system, "control": control})
    turns = [float(on * energy(h, z) % 1) for z, on in zip(system, control, strict=True)]
    assert out["system"] == system and step.error <= tolerance
    assert np.abs(phases - np.exp(-2j * np.pi * np.array(turns))).max() <= step.error + 1e-13


@pytest.mark.parametrize(
    "name", ["schwinger", "schwinger, mirrored", "blocks", "rydberg", "uniform"]
)
def test_a_diagonal_step_keeps_to_its_workspace(name):
    h = HAMILTONIANS[name]
    diagonal = problem(h)[0].scaled(Fraction(-1))
    system = states(len(h.qubits), random.Random(1), 10)
    expected = np.exp(2j * np.pi * np.array([float(energy(h, z) % 1) for z in system]))
    for workspace in (60, 450):
        step = DiagonalStep.within(diagonal, 1e-8, Kickback(), False, workspace)
        out, phases = run_on_basis_states(step, {"system": system})
        assert out["system"] == system and np.abs(phases - expected).max() <= step.error <= 1e-8
    assert cirq_ode.count(step).qubits <= len(h.qubits) + step.bits + workspace


def ands(bloq):
    return and_count(bloq.routine)


@pytest.mark.parametrize(
    "make",
    [
        models.schwinger,
        lambda n: mirrored(models.schwinger(n)),
        lambda n: models.schwinger(n, mass=math.e / 3, background_field=1 / math.pi),
    ],
)
def test_a_gauge_chain_costs_about_its_length_not_its_terms(make):
    costs = []
    for size in (37, 148):
        diagonal, moves = problem(make(size))
        change = EnergyChange.within(energy_table(diagonal, moves), 1e-10)
        costs.append((ands(change), ands(DiagonalStep.within(diagonal, 1e-10, Kickback(), False))))
    # Four times the sites make sixteen times the terms.
    assert costs[1][0] < 4 * costs[0][0] and costs[1][1] < 7 * costs[0][1]


def test_distance_only_couplings_beat_a_row_of_the_same_size():
    def cost(coupling):
        diagonal, moves = problem(pairs(48, coupling))
        return ands(EnergyChange.within(energy_table(diagonal, moves), 1e-9))

    by_distance = cost(lambda i, j: 50 / (j - i) ** 6)
    assert by_distance < min(900, 2 / 3 * cost(lambda i, j: 50 / (1 + i * j % 47) ** 6.1))


def test_particle_number_is_applied_once():
    steps = cirq_ode.evolve(HAMILTONIANS["hubbard"], 1.0, method="simplex").gate.bloq.design.steps
    assert {mask.bit_count() for mask, _ in steps.segments.step.diagonal.terms} == {2}
    assert {mask.bit_count() for mask, _ in steps.once.diagonal.terms} == {0, 1}


@pytest.mark.parametrize("name", ["hubbard", "heisenberg", "bosons", "jellium", "random 0"])
def test_the_part_applied_once_commutes_with_every_hop(name):
    h, rng = HAMILTONIANS[name], random.Random(2)
    diagonal, moves = problem(h)
    rest, once = diagonal.split_commuting(moves)
    for state in states(len(h.qubits), rng, 20):
        assert rest.value(state) + once.value(state) == energy(h, state)
        for move in moves:
            assert not amplitude_of(move, state) or once.value(state ^ move.flip) == once.value(
                state
            )


def test_small_terms_are_dropped_only_within_the_budget():
    h = Hamiltonian.from_terms([({0: "X"}, 1), ({1: "X"}, 1e-10), ({0: "Z", 1: "Z"}, 1)])
    coarse, fine = (cirq_ode.evolve(h, 1, e, method="simplex").gate.plan for e in (1e-6, 1e-10))
    assert (coarse.num_moves, coarse.budget["dropped terms"]) == (1, 1e-10)
    assert fine.num_moves == 2 and "dropped terms" not in fine.budget


def test_couplings_that_nearly_share_a_unit_still_reach_any_precision():
    h = pairs(12, lambda i, j: 1 + 2e-14 * (i % 3))
    diagonal, moves = problem(h)
    table = energy_table(diagonal, moves)
    assert EnergyChange.within(table, 1e-9).bits is None
    assert EnergyChange.within(table, 1e-25).error <= 1e-25
    assert DiagonalStep.within(diagonal, 1e-25, Kickback(), False).error <= 1e-25


def test_common_unit():
    scale = 2**60
    assert common_unit({6 * scale, 10 * scale + 3, 15 * scale - 2}) == pytest.approx(scale)
    assert common_unit({scale, round(math.pi * scale)}) is None
