import itertools
import random

import cirq
import pytest

import cirq_ode
from cirq_ode import Arithmetic, Simplex, models
from cirq_ode.methods.segments.draws import draw_paths
from cirq_ode.tracing import Op
from tests.faults import as_cz, find, planted, slightly_off
from tests.reference import gate_error, hamiltonian, random_hamiltonian

SAMPLED = {
    "schwinger": (models.schwinger(24), "simplex"),
    "rydberg": (models.rydberg(12), "simplex"),
    "hubbard": (models.fermi_hubbard((2, 3), coulomb=1000), "simplex"),
    "jellium": (models.jellium((2, 2)), "simplex"),
    "random": (random_hamiltonian(0, 5, 30), "simplex"),
    "fixed grid": (models.schwinger(16), Simplex(time_bits=16)),
    "taylor": (models.heisenberg(5), "taylor"),
    "product": (random_hamiltonian(1, 4, 30), "arithmetic"),
    "phases": (models.zz_zx(4), Arithmetic(hopping="phases")),
    "pyramid": (models.schwinger(6), Arithmetic(divided_difference="pyramid", hopping="phases")),
    "lookup": (random_hamiltonian(2, 3, 9), "lookup"),
    "diagonal": (models.zz(12), "auto"),
}


@pytest.mark.parametrize("controlled", [False, True])
@pytest.mark.parametrize("name", SAMPLED)
def test_sampled_paths_meet_their_bounds(name, controlled):
    h, method = SAMPLED[name]
    gate = cirq_ode.evolve(h, -3, 1e-4, method=method).gate
    report = cirq_ode.verify(gate.controlled() if controlled else gate, mode="sampled", samples=120)
    assert report.passed, str(report)
    assert report.error <= report.error_bound <= 1e-4
    assert str(report).startswith("sampled paths")


def test_a_whole_run_reports_the_gates_own_error():
    op = cirq_ode.evolve(hamiltonian(XX=0.4, ZI=1), 2, 1e-3, method="arithmetic")
    report = cirq_ode.verify(op, seed=5)
    assert (report.mode, report.passed) == ("whole", True)
    assert report.error == pytest.approx(gate_error(op, seed=5), rel=1e-6)
    assert report.qubits == cirq_ode.count(op).qubits
    assert cirq_ode.verify(op, max_branches=20).mode == "sampled"
    with pytest.raises(ValueError, match="branches"):
        cirq_ode.verify(op, mode="whole", max_branches=20)
    with pytest.raises(TypeError, match="cirq_ode.evolve"):
        cirq_ode.verify(cirq.X)


@pytest.mark.parametrize(
    "part, op, replacement",
    [
        ("EnergyChange", Op.CX, as_cz),
        ("TimePhase", Op.CX, as_cz),
        ("SortTimes", Op.CX, as_cz),
        ("SelectHop", Op.CX, as_cz),
        ("ApplyHop", Op.CX, as_cz),
        ("ApplyHop", Op.S_INVERSE, lambda op, *rest: (Op.S, *rest)),
        ("DiagonalStep", Op.CX, as_cz),
        ("Reflect", Op.CZ, lambda op, *rest: (Op.CX, *rest)),
        ("Prepare", Op.RY, slightly_off),
        ("Prepare", Op.H, lambda op, *rest: (Op.X, *rest)),
    ],
)
def test_sampling_catches_a_planted_wrong_gate(part, op, replacement):
    evolution = cirq_ode.evolve(models.schwinger(12), 10, 1e-6, method="simplex")
    with planted(find(evolution.gate.bloq.routine, part), op, replacement):
        report = cirq_ode.verify(evolution, samples=100)
        assert not cirq_ode.verify(evolution).passed
    assert report.mode == "sampled" and not report.passed and "FAILED" in str(report)
    assert cirq_ode.verify(evolution, samples=100).passed


def test_sampling_catches_a_wrong_gate_between_segments():
    evolution = cirq_ode.evolve(models.schwinger(12), 10, 1e-6, method="simplex")
    seam = find(evolution.gate.bloq.routine, "Seam")
    with planted(seam, Op.CALL, lambda op, *rest: (Op.UNCALL, *rest)):
        report = cirq_ode.verify(evolution, samples=100)
    assert [check.name for check in report.checks if not check.passed] == ["U_C across segments"]


def test_the_default_sample_ends_on_every_move_at_every_order():
    h = models.fermi_hubbard((4, 4), coulomb=1000)
    select = cirq_ode.evolve(h, 1, 1e-3, method="simplex").gate.bloq.design.steps.segments.select
    series = select.problem.series
    paths = [sample.draw.hops for sample in draw_paths(select, None, random.Random(0))]
    assert {(len(hops), hops[-1]) for hops in paths if hops} == set(
        itertools.product(range(1, series.order + 1), range(len(series.moves)))
    )


@pytest.mark.parametrize("seed", range(5))
def test_a_paths_reference_energies_are_the_matrixs(seed):
    h, rng = random_hamiltonian(seed, 4, 30), random.Random(seed)
    series = cirq_ode.evolve(
        h, 3, 1e-9, method="simplex"
    ).gate.bloq.design.steps.segments.select.problem.series
    energies = h.matrix().diagonal().real
    states = [rng.getrandbits(4)]
    hops = [rng.randrange(len(series.moves)) for _ in range(8)]
    for hop in hops:
        states.append(states[-1] ^ series.moves[hop].flip)
    last, _, x = series.follow(states[0], hops)
    expected = float(series.dt) * (energies[states] - energies[states[0]])
    assert last == states[-1] and list(map(float, x)) == pytest.approx(expected, abs=1e-12)


def test_a_whole_run_catches_a_planted_wrong_gate():
    evolution = cirq_ode.evolve(hamiltonian(X=0.4, Z=1), 1, 1e-3, method="arithmetic")
    with planted(find(evolution.gate.bloq.routine, "ApplyHop"), Op.CX, as_cz):
        assert not cirq_ode.verify(evolution, mode="whole").passed
