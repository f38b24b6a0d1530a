"""The hop that looks its move up, and the limits on counting."""

import itertools
import pathlib
import random
import tempfile

import cirq
import numpy as np
import pytest

import cirq_ode
from cirq_ode import Walk, models
from cirq_ode.fixed_point.look_up import LookUp, look_up_ands
from cirq_ode.hops.actions import candidates
from cirq_ode.hops.actions.words.energy import WordEnergy
from cirq_ode.maths import sizes
from cirq_ode.methods.simplex import Simplex
from cirq_ode.simulator import run_on_basis_states
from cirq_ode.tracing import Op
from cirq_ode.tracing.tally import breakdown, total
from tests.classical import contents_for
from tests.hops.blocks import assert_block_is_v
from tests.reference import flat_counts, gate_error, hamiltonian, random_hamiltonian

TABLE = Walk(hopping="table")


def molecule(orbitals, seed=0):
    """Dense random integrals with the symmetries of real orbitals."""
    rng = random.Random(seed)
    pairs = [f"{p + 1} {q + 1}" for p in range(orbitals) for q in range(p + 1)]
    indices = [*itertools.combinations_with_replacement(pairs, 2), *((p, "0 0") for p in pairs)]
    rows = "".join(f"{rng.gauss()} {a} {b}\n" for a, b in indices)
    with tempfile.TemporaryDirectory() as folder:
        path = pathlib.Path(folder, "dense.fcidump")
        path.write_text(f"&FCI NORB={orbitals} /\n{rows}1.0 0 0 0 0\n")
        return cirq_ode.load(path)


@pytest.mark.parametrize("lean", [False, True])
@pytest.mark.parametrize("size, low_bits", [(1, 0), (2, 0), (13, 0), (13, 2), (16, 4), (37, 3)])
def test_a_look_up_loads_each_word(size, low_bits, lean):
    rng = random.Random(size)
    words = tuple(rng.getrandbits(70) for _ in range(size))
    table = LookUp(words, 70, low_bits, lean)
    active, address = zip(*itertools.product((0, 1), range(size)), strict=True)
    out, phases = run_on_basis_states(table, {"active": active, "address": address})
    assert out["word"] == [*[0] * size, *words] and (phases == 1).all()
    assert "junk" not in out or not lean
    assert total(breakdown(table.routine)).gates[Op.AND] <= look_up_ands(size, 70, low_bits) + 3


DISTINCT_FLIPS = {
    "exchange": models.schwinger(6),
    "strings": models.fermi_hubbard((2, 2), coulomb=3.3),
    "dense couplings": models.rydberg(6),
    "high terms": hamiltonian(XYZI=0.3, IXXY=-0.5, YIII=0.2, ZZZI=0.7, IZZZ=-1.1, ZIZI=2, IIIZ=0.1),
}


@pytest.mark.parametrize("name", DISTINCT_FLIPS)
def test_the_hop_has_the_matrix_s_energies(name):
    # With a width given, no part of D0 is rounded into V.
    options = Walk(hopping="table", energy_bits=34)
    op = cirq_ode.evolve(DISTINCT_FLIPS[name], 3, 1e-7, method=options)
    assert_block_is_v(op.gate.bloq.design.steps.round.tick.step.framed.hop, op, 1e-6)


@pytest.mark.parametrize("by_qubit", [False, True])
def test_a_molecule_s_block_is_its_matrix(monkeypatch, by_qubit):
    """Sums the gates' result over every move, each as often as the alias table names it."""
    monkeypatch.setattr(WordEnergy, "_ands", lambda _, form: int(form != by_qubit))
    h, time = molecule(3), 0.7 + by_qubit / 8
    design = cirq_ode.evolve(h, time, 1e-7, method=Walk(hopping="table", energy_bits=34))
    design = design.gate.bloq.design
    hop = design.steps.round.tick.step.framed.hop
    alias = hop.choice.sampler
    spans = [span for k in range(alias.size) for span in contents_for(alias, k)]
    rows = list(itertools.product(spans, range(64), (0, 1)))
    inputs = {"index": [span[0] for span, *_ in rows], "active": [1] * len(rows)}
    inputs |= {"system": [z for _, z, _ in rows], "coin": [coin for *_, coin in rows]}
    out, phases = run_on_basis_states(hop, inputs | {"time": [5] * len(rows)})
    block = np.zeros((64, 64), complex)
    odds = np.array([len(span) / 2**alias.bits / 2 for span, *_ in rows])
    np.add.at(block, (out["system"], inputs["system"]), odds * phases * float(design.hops.weight))
    matrix = h.to_pauli_sum().matrix(h.qubits)
    turning = np.exp(1j * matrix.diagonal() * time * (5.5 / 2 ** hop.registers["time"] - 0.5))
    expected = turning[:, None] * (matrix - np.diag(matrix.diagonal())) * turning.conj()
    assert np.abs(block - expected).max() < 1e-6


@pytest.mark.parametrize(
    "h",
    [
        hamiltonian(X=0.5, Z=8.0, I=0.3),
        hamiltonian(XX=0.25, YY=0.25, ZI=6, IZ=1.5),
        hamiltonian(XY=0.3, YI=0.3, ZZ=5),
    ],
)
def test_a_whole_walk_is_within_its_bound(h):
    op = cirq_ode.evolve(h, 0.5, 0.2, method=TABLE)
    assert gate_error(op) <= op.gate.plan.error_bound <= 0.2


def test_flat_counts_are_the_counts():
    gate = cirq_ode.evolve(hamiltonian(XX=0.2, YY=0.2, IY=0.1, ZI=1), 0.3, 0.3, method=TABLE).gate
    op = gate.controlled().on(*cirq.LineQubit.range(3))
    counted = cirq_ode.count(op)
    expected = (counted.t, counted.clifford, counted.measurements, counted.qubits)
    assert flat_counts(cirq_ode.stream(op)) == expected


@pytest.mark.parametrize("rotations, controls", [("gradient", 0), ("gradient", 1), ("direct", 0)])
@pytest.mark.parametrize("h", [molecule(4), random_hamiltonian(1, 7, 60), hamiltonian(XX=1, ZZ=1)])
def test_sampled_checks_pass(h, rotations, controls):
    gate = cirq_ode.evolve(h, -4, 1e-6, method=TABLE, rotations=rotations).gate
    report = cirq_ode.verify(gate.controlled(controls), mode="sampled", samples=100)
    assert report.passed and gate.plan.error_bound <= 1e-6


@pytest.mark.parametrize("time", [10, 1e-5])
def test_auto_plans_nothing_by_move_for_a_large_molecule(monkeypatch, time):
    monkeypatch.delattr(candidates, "PauliMoves")
    monkeypatch.setattr(Simplex, "designs", None)
    monkeypatch.setattr(sizes, "MAX_MOVES", 600)
    monkeypatch.setattr("cirq_ode.planner._MAX_TRIED_MOVES", 600)
    assert cirq_ode.evolve(molecule(6), time, 1e-6).gate.plan.options == TABLE


@pytest.mark.parametrize(
    "options",
    [
        {"method": "simplex"},
        {"method": "arithmetic"},
        {"method": "trotter"},
        {"order": 3},
        {"method": Walk(hopping="split")},
    ],
)
def test_a_method_past_its_limit_is_refused_in_orbitals(monkeypatch, options):
    monkeypatch.setattr(sizes, "MAX_ENTRIES", 100)
    with pytest.raises(ValueError, match=r"8 qubits \(4 orbitals.*Use method='auto'"):
        cirq_ode.count(cirq_ode.evolve(molecule(4, seed=1), 1, **options))


def test_auto_past_every_limit_is_refused_in_orbitals(monkeypatch):
    monkeypatch.setattr(sizes, "MAX_ENTRIES", 100)
    monkeypatch.setattr(sizes, "MAX_WORD_BITS", 100)
    with pytest.raises(ValueError, match=r"Counting stops at .* \(4 orbitals"):
        cirq_ode.count(cirq_ode.evolve(molecule(4, seed=2), 1))


@pytest.mark.parametrize("method", ["auto", "trotter"])
def test_a_diagonal_past_its_limit_is_refused(monkeypatch, method):
    monkeypatch.setattr(sizes, "MAX_DIAGONAL_SIZES", 2)
    h = hamiltonian(XI=1, ZI=0.31, IZ=0.52, ZZ=0.73)
    with pytest.raises(ValueError, match="diagonal terms of different sizes.*2 qubits has 3"):
        cirq_ode.count(cirq_ode.evolve(h, 1, method=method))


def test_the_limits_are_the_molecules_that_they_name():
    def dense(n):
        """A dense molecule's size, from its exchanges of two pairs and its single hops."""
        pairs, quartets = n * (n - 1) // 2, n * (n - 1) * (n - 2) * (n - 3) // 24
        doubles, singles = pairs**2 + 6 * quartets, 2 * pairs * (2 * n - 1)
        entries = 2 * n * (4 * doubles + 2 * singles)
        return sizes.Size(2 * n, doubles + singles, entries, 4, 1 + n * (2 * n + 1))

    assert sizes.size_of(molecule(5)) == dense(5)
    by_move, by_qubit = sizes._ORBITALS_BY_MOVE, sizes._ORBITALS_BY_QUBIT
    assert dense(by_move).fits_by_move and not dense(by_move + 1).fits_by_move
    assert dense(by_qubit).fits_by_qubit and not dense(by_qubit + 1).fits_by_qubit


def test_a_limit_is_named_in_a_spin_models_own_terms(monkeypatch):
    monkeypatch.setattr(sizes, "MAX_ENTRIES", 1)
    with pytest.raises(ValueError, match="on 5 qubits has 5 moves") as refusal:
        cirq_ode.evolve(models.transverse_field_ising(5), 1.1, method="simplex")
    assert "molecule" not in str(refusal.value)
    monkeypatch.setattr(sizes, "MAX_LONG_TERMS", 1)
    h = hamiltonian(XIII=1, ZZZI=0.5, IZZZ=0.5)
    for each in (h, cirq_ode.Driven([(h, [(0, 0), (1, 1)])])):
        with pytest.raises(ValueError, match="on three qubits or more.*4 qubits has 2"):
            cirq_ode.evolve(each, 1)


def test_running_out_of_memory_says_what_would_help(monkeypatch):
    monkeypatch.setattr(candidates, "size_of", lambda *_: bytearray(1 << 62))
    with pytest.raises(ValueError, match="on 3 qubits ran out of memory"):
        cirq_ode.evolve(models.heisenberg(3), 1.234, method="walk")
