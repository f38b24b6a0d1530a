"""Coarse energy changes from the gates, and the remainder, against the Hamiltonian's own terms."""

import itertools
import math
import random
from fractions import Fraction
from unittest import mock

import cirq
import pytest

from cirq_ode import Hamiltonian, Simplex, models
from cirq_ode.fixed_point import Format
from cirq_ode.fixed_point.bit_heap import signed_width
from cirq_ode.hops.actions.paulis import PauliMoves
from cirq_ode.hops.prices import Prices
from cirq_ode.hops.remainder import plan_split
from cirq_ode.maths.coarsening import Rounding
from cirq_ode.maths.ordering import lattice_order
from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.maths.units import decompositions
from cirq_ode.oracles.energy import unit_sums
from cirq_ode.oracles.energy.hop_sum import EnergyChange
from cirq_ode.oracles.energy.hop_table import energy_table
from cirq_ode.oracles.energy.lanes import Lanes
from cirq_ode.oracles.energy.unit_sums import EnergyInUnits, IntegerPrices
from cirq_ode.simulator import run_on_basis_states
from cirq_ode.task import Task
from cirq_ode.tracing.tally import and_count
from tests.classical import amplitude_of, mean_sign
from tests.reference import random_hamiltonian

PRICES = IntegerPrices(bit=22, integer=60)


def plus(h, terms):
    return Hamiltonian.from_terms([*h.terms, *terms])


def random_fields(h):
    rng = random.Random(0)
    return plus(h, [({i: "Z"}, rng.uniform(-1, 1)) for i in range(len(h.qubits))])


def shuffled(h):
    order = random.Random(0).sample(range(len(h.qubits)), len(h.qubits))
    return Hamiltonian.from_terms(([(order[k], p) for k, p in f], c) for f, c in h.terms)


def printed(h):
    return Hamiltonian.from_terms((f, float(f"{c * math.tau:.6g}")) for f, c in h.terms)


def as_running_parities(h):
    """The parity encoding: qubit k holds the parity of the modes up to k."""
    qubits = h.qubits
    ladder = [cirq.CNOT(a, b) for a, b in itertools.pairwise(qubits)]
    strings = [string.after(ladder) for string in h.to_pauli_sum()]
    return Hamiltonian.from_pauli_sum(cirq.PauliSum.from_pauli_strings(strings), qubits)


def three_body(size):
    rng = random.Random(0)
    terms = [
        (dict.fromkeys(rng.sample(range(size), 3), "Z"), rng.choice((-2, 3))) for _ in range(size)
    ]
    return Hamiltonian.from_terms(terms + [({i: "X"}, 1) for i in range(size)])


SECOND_NEIGHBOURS = [({i: "Z", (i + 2) % 24: "Z"}, 25.1) for i in range(24)]
HAMILTONIANS = {
    "two units": plus(models.fermi_hubbard(12, coulomb=100.37), SECOND_NEIGHBOURS),
    "three units": models.schwinger(20, mass=1 / math.pi, background_field=math.e / 10),
    "stray term": plus(models.schwinger(20), [({3: "Z", 11: "Z"}, 1e-5)]),
    "stray hop": plus(models.schwinger(70), [({7: "X"}, 1e-5)]),
    "printed": printed(models.schwinger(30)),
    "random fields": random_fields(models.heisenberg((5, 5), coupling=(1, 1, 30))),
    "shuffled tails": shuffled(models.rydberg(30)),
    "three-body": three_body(40),
    "encoded": as_running_parities(plus(models.fermi_hubbard(6), [({0: "Z", 5: "Z"}, 0.3)])),
    "jellium": models.jellium((3, 2)),
    **{f"random {seed}": random_hamiltonian(seed, 5, 40) for seed in range(2)},
}


def problem(h):
    terms, moves = Simplex().split(h)
    diagonal, once = Diagonal.from_floats(len(h.qubits), terms).split_commuting(moves)
    return diagonal, once, tuple(moves)


def split(h):
    """The remainder gets 1e-8, and the energy change's dust 1e-11 at most."""
    time = max(1, 600 / h.gamma)
    moves = PauliMoves(Task(h, time, 1e-8 * time / 0.15), "split")
    with mock.patch("cirq_ode.hops.remainder._beats_rounding", return_value=True):
        return plan_split(moves, problem(h)[0], moves.gamma, Prices(500, PRICES, h.gamma))


def check_gates(oracle, diagonal, number=60):
    rng, moves, size = random.Random(1), oracle.table.moves, diagonal.num_qubits
    states = [0, 2**size - 1] + [rng.getrandbits(size) for _ in range(number)]
    chosen = [None if k % 10 == 5 else rng.randrange(len(moves)) for k in range(len(states))]
    # Each move is also taken back.
    states += [z if k is None else z ^ moves[k].flip for z, k in zip(states, chosen, strict=True)]
    chosen *= 2
    given = {
        "system": states,
        "active": [k is not None for k in chosen],
        "hop": [0 if k is None else 1 << k for k in chosen],
    }
    if "ones" in oracle.routine.ambient:
        given["ones"] = [state.bit_count() for state in states]
    out, _ = run_on_basis_states(oracle, given)
    assert out["system"] == states
    values = [
        sum(Format(0, signed_width(p.bound)).decode(out[p.name][k]) * p.unit for p in oracle.parts)
        for k in range(len(states))
    ]
    flags = out.get("forbidden", [0] * len(states))
    for j, (z, k, value, forbidden) in enumerate(zip(states, chosen, values, flags, strict=True)):
        if k is None:
            assert (value, forbidden) == (0, 0)
            continue
        assert forbidden == (amplitude_of(moves[k], z) == 0)
        if not forbidden:
            exact = diagonal.value(z ^ moves[k].flip) - diagonal.value(z)
            assert abs(value - exact) <= oracle.error * (1 + 1e-9)
            assert value == -values[j - number - 2]


@pytest.mark.parametrize("name", HAMILTONIANS)
def test_the_parts_add_up_to_the_energies(name):
    h, rng = HAMILTONIANS[name], random.Random(2)
    found, once = split(h), problem(h)[1]
    assert found.error <= 1e-8 and found.energy.error <= 1e-11
    check_gates(found.energy, found.coarse)
    sign = found.sign
    for z in (rng.getrandbits(len(h.qubits)) for _ in range(5)):
        exact = sum(Fraction(c) * (-1) ** (mask & z).bit_count() for mask, c in h.diagonal)
        left = sign.weight * mean_sign(sign).value(z) if sign else 0
        assert abs(found.coarse.value(z) + once.value(z) + left - exact) <= found.error * (1 + 1e-9)


@pytest.mark.parametrize(
    "h, step",
    [(HAMILTONIANS[name], None) for name in ("two units", "three units", "three-body")]
    + [(shuffled(models.rydberg(30)), 2**-13), (models.rydberg((8, 8)), 2**-17)],
)
def test_every_layout_and_choice_of_units(h, step):
    diagonal, _, moves = problem(h)
    if step:
        largest = max(abs(value) for _, value in diagonal.terms)
        diagonal, _ = Rounding(largest * Fraction(step)).split(diagonal)
    table = energy_table(diagonal, moves)
    plans = {(plan.layout, len(plan.parts)): plan for plan in unit_sums._plans(table)}.values()
    assert len(plans) > 1
    if step == 2**-17:
        assert any(len(plan.layout.lanes) > 1 for plan in plans)
    for plan in plans:
        check_gates(EnergyInUnits(table, plan, flag_forbidden=True), diagonal, 12)


def test_each_irrational_parameter_takes_one_narrow_integer():
    for name, number in (("two units", 2), ("three units", 3)):
        h = HAMILTONIANS[name]
        diagonal, _, moves = problem(h)
        oracle = EnergyInUnits.cheapest(energy_table(diagonal, moves), 1e-11, PRICES)
        assert len(oracle.parts) == number and max(part.bound for part in oracle.parts) < 64


def test_one_unit_reads_as_an_exact_energy_change_does():
    table = energy_table(*problem(models.schwinger(12))[::2])
    ours, single = EnergyInUnits.cheapest(table, 0.0, PRICES), EnergyChange.within(table, 1e-9)
    for name in ("unit", "bound", "width", "bits"):
        assert getattr(ours, name) == getattr(single, name)


def test_harmless_changes_cost_little():
    assert split(HAMILTONIANS["stray term"]).cost < 1.1 * split(models.schwinger(20)).cost
    assert split(HAMILTONIANS["shuffled tails"]).cost < 1.1 * split(models.rydberg(30)).cost
    # A row of wide coefficients for one move alone takes under three Ands a qubit.
    assert and_count(split(HAMILTONIANS["stray hop"]).energy.routine) < 6 * 70
    assert split(HAMILTONIANS["printed"]).energy.parts[0].bound < 64


@pytest.mark.parametrize(
    "h, distances",
    [
        (models.rydberg(12), 1),
        (models.transverse_field_ising(12), 2),
        (models.rydberg((3, 5)), 2),
        (models.rydberg((2, 3, 5)), 3),
    ],
)
def test_a_shuffled_lattice_is_put_back_in_order(h, distances):
    diagonal = problem(shuffled(h))[0]
    order = list(lattice_order(diagonal))
    pairs = [(mask, abs(value)) for mask, value in diagonal.terms if mask.bit_count() == 2]
    bonds = [mask for mask, size in pairs if size == max(size for _, size in pairs)]
    places = [[k for k, qubit in enumerate(order) if mask >> qubit & 1] for mask in bonds]
    assert sorted(order) == list(range(len(h.qubits)))
    assert len({b - a for a, b in places}) == distances
    assert lattice_order(problem(h)[0]) == range(len(h.qubits))


def test_an_encoding_is_undone_and_other_long_strings_are_left():
    for name in ("encoded", "three-body"):
        diagonal, _, moves = problem(HAMILTONIANS[name])
        table = energy_table(diagonal, moves)
        assert bool(table.basis) == (name == "encoded")
    basis = energy_table(*problem(HAMILTONIANS["encoded"])[::2]).basis
    assert [*map(basis.string, basis.parities)] == [1 << k for k in range(12)]


def test_no_move_reads_two_qubits_of_one_lane():
    order = random.Random(3).sample(range(50), 50)
    reads = [sum(1 << qubit for qubit in order[k : k + 7]) for k in range(50)]
    lanes = Lanes.for_reads(reads, first=0)
    assert lanes.count == 7 and all(lanes.narrow(m).bit_count() == m.bit_count() for m in reads)


def test_decompositions_add_up():
    u, v = round(math.pi * 2**60), round(math.e * 2**57)
    sizes = {a * u + b * v: 5 - abs(b) for a, b in itertools.product(range(1, 9), (-1, 0, 1))}
    found = list(decompositions(sizes))
    assert min(map(len, found)) == 2
    for measures, size in itertools.product(found, sizes):
        assert abs(sum(m.unit * m.multiples.get(size, 0) for m in measures) - size) < 2**24
    assert not list(decompositions({random.Random(k).getrandbits(60): 1 for k in range(50)}))


@pytest.mark.parametrize(
    "h",
    [
        models.schwinger(64),
        models.schwinger(77, background_field=0.25),
        plus(models.schwinger(65), [({k: "Z", k + 1: "Z"}, 0.5) for k in range(64)]),
    ],
    ids=["even", "odd", "with neighbours"],
)
def test_a_chain_read_by_halving_gives_the_same_changes(h):
    diagonal, _, moves = problem(h)
    halved = energy_table(diagonal, moves).halved
    check_gates(EnergyInUnits.cheapest(halved, 1e-11, PRICES, flag_forbidden=True), diagonal, 300)


def test_halving_is_taken_on_a_long_chain_and_declines_other_couplings():
    assert and_count(split(models.schwinger(256)).energy.routine) < 1.9 * 256
    far = plus(models.schwinger(64), [({3: "Z", 40: "Z"}, 1.0)])
    assert energy_table(*problem(far)[::2]).halved is None
