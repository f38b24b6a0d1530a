"""Large walks pass their sampled checks, and each check can fail."""

import pytest

import cirq_ode
from cirq_ode import Walk, models
from cirq_ode.tracing import Op
from tests.faults import as_cz, planted
from tests.reference import random_hamiltonian

CASES = {
    "schwinger": (models.schwinger(24), "walk", -3, 1e-6),
    "rydberg": (models.rydberg(12), "walk", 3, 1e-6),
    "hubbard": (models.fermi_hubbard((2, 3), coulomb=1000), "walk", 3, 1e-12),
    "a long time": (models.transverse_field_ising(25), "walk", 1e6, 1e-6),
    "split": (random_hamiltonian(0, 5, 30), Walk(hopping="split"), 3, 1e-5),
    "compared": (random_hamiltonian(0, 5, 60), Walk(hopping="compare"), 3, 1e-5),
    "compared sums": (models.zz_zx(8), Walk(hopping="compare"), 3, 1e-5),
}


@pytest.mark.parametrize("rotations, controls", [("gradient", 0), ("direct", 1)])
@pytest.mark.parametrize("name", CASES)
def test_every_part_meets_its_bound(name, rotations, controls):
    h, method, time, epsilon = CASES[name]
    gate = cirq_ode.EvolutionGate(h, time, epsilon, method=method, rotations=rotations)
    report = cirq_ode.verify(gate.controlled(controls), samples=100)
    assert report.mode == "sampled" and report.passed, str(report)
    assert report.error <= report.error_bound <= epsilon


def as_x(op, controls, targets, payload):
    return Op.X, (), targets, payload


def as_t(op, *rest):
    return Op.T, *rest


def as_z(op, controls, targets, payload):
    return Op.Z, (), targets, payload


def uncalled(op, *rest):
    return Op.UNCALL, *rest


@pytest.fixture(scope="module")
def walk():
    return cirq_ode.evolve(models.schwinger(12), 10, 1e-6, method="walk")


@pytest.mark.parametrize(
    "part, op, replacement, check",
    [
        (lambda p: p["U_p"], Op.CX, as_cz, "timed hop"),
        (lambda p: p["U_C"], Op.S, as_t, "timed hop, twice"),
        (lambda p: p["U_C"], Op.CZ, as_z, "timed hop, forbidden or idle"),
        (lambda p: p["first layer"], Op.CALL, uncalled, "first layer"),
        (lambda p: p["first layer"], Op.H, as_x, "first layer"),
        (lambda p: p["middle layer"], Op.CALL, uncalled, "middle layer"),
        (lambda p: p["last layer"], Op.CALL, uncalled, "last layer"),
        (lambda p: p["W"].exchange, Op.CZ, as_x, "exchange with the line"),
        (lambda p: p["R"], Op.CX, as_cz, "finding coupled states"),
        (lambda p: p["W"].branch_phase, Op.CALL, uncalled, "branch phase"),
        (lambda p: p["W"].spread, Op.H, as_x, "Hadamards"),
        (lambda p: p["segment"], Op.CX, as_cz, "clock"),
        (lambda p: p["B"], Op.CALL, uncalled, "packet"),
        (lambda p: p["diagonal"], Op.CALL, uncalled, "diagonal step"),
    ],
)
def test_each_check_catches_a_planted_wrong_gate(walk, part, op, replacement, check):
    assert cirq_ode.verify(walk, samples=50).passed
    with planted(part(cirq_ode.bloqs.parts(walk)).routine, op, replacement):
        report = cirq_ode.verify(walk, samples=50)
    assert check in [each.name for each in report.checks if not each.passed]
