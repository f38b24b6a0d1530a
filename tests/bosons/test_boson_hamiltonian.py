import pickle

import cirq
import numpy as np
import openfermion
import pytest
import sympy
from openfermion import BosonOperator, FermionOperator

from cirq_ode import Hamiltonian, models
from cirq_ode.hamiltonian.bosons import (
    BosonHamiltonian,
    on_shared_modes,
    weighted_ladder_sum,
    with_bits,
    written_form,
)
from tests.ladders import built, ladder_matrix, lowering, random_bosons, with_adjoints

POSITION = BosonOperator("0") + BosonOperator("0^")
LINE = cirq.LineQubit.range(8)


def assert_matrix(h, expected):
    np.testing.assert_allclose(h.matrix(), expected, atol=1e-12)
    np.testing.assert_allclose(Hamiltonian(h.qubits, h.strings).matrix(), expected, atol=1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_both_forms_are_the_product_of_ladder_matrices(seed):
    h, expected = random_bosons(seed, seed % 3, [(2, 3), (1, 2), (2, 2, 1), (3,)][seed % 4])
    assert_matrix(h, expected)
    assert h.diagonal == Hamiltonian(h.qubits, h.strings).diagonal
    assert len(h.strings) <= h.ladders.num_pauli_terms
    assert_matrix(h.negated(), -expected)


def test_a_boson_operator_is_cut_as_openfermion_cuts_it():
    operator = POSITION**4 + BosonOperator("0 0^ 1^ 1") + BosonOperator("0 1") * 0.5j
    operator += BosonOperator("0^ 1^", -0.5j)
    expected = openfermion.boson_operator_sparse(operator, 4).toarray()
    assert_matrix(with_bits(operator, 2), expected)


def test_an_adjoint_may_be_spelled_another_way():
    products = [("", "0 0^ 0", 1), ("", "0^ 0^ 0", 1), ("", "0^", 1)]
    assert_matrix(*built(products, 0, [3]))


def test_ladders_multiply_qubit_and_fermion_operators():
    q = cirq.NamedQubit("atom")
    up = (cirq.X(q) - 1j * cirq.Y(q)) / 2
    down = (cirq.X(q) + 1j * cirq.Y(q)) / 2
    h = with_bits([cirq.Z(q), (5, "0^ 0"), (up, "0"), (BosonOperator("0^"), down)], 2)
    b, sigma = lowering(2), lowering(1)
    coupling = np.kron(sigma.T, b) + np.kron(sigma, b.T)
    assert_matrix(h, ladder_matrix([("Z0", "", 1), ("", "0^ 0", 5)], 1, [2]) + coupling)
    assert h.qubits == (q, *LINE[:2]) and h.modes == (tuple(LINE[:2]),)

    hop = FermionOperator("0^ 2", 0.5)
    h = with_bits([(hop, "1"), (openfermion.hermitian_conjugated(hop), "1^")], (1, 2))
    forward = np.kron(openfermion.get_sparse_operator(hop).toarray(), np.kron(np.eye(2), b))
    assert_matrix(h, forward + forward.conj().T)
    assert h.modes == ((LINE[3],), tuple(LINE[4:6]))


def test_given_qubits_place_the_modes():
    assert with_bits(POSITION, 2, LINE[:3]).modes == (tuple(LINE[:2]),)
    assert with_bits([(cirq.Z(LINE[0]), POSITION)], 2, LINE[:4]).modes == (tuple(LINE[2:4]),)


def test_several_operators_share_their_modes():
    first, second = on_shared_modes([[(cirq.Z(LINE[0]), "1^ 1")], POSITION], 2)
    assert_matrix(first, ladder_matrix([("Z0", "1^ 1", 1)], 1, [2, 2]))
    drive = with_adjoints([("", "0", 1)])
    assert_matrix(second, ladder_matrix(drive, 1, [2, 2]))
    _, second = on_shared_modes([models.hubbard_holstein(1), POSITION], None)
    assert_matrix(second, ladder_matrix(drive, 2, [2]))


def test_terms_add_to_a_model():
    model = models.bose_hubbard(2)
    parity = 0.3 * cirq.Z(model.modes[0][-1]) * cirq.X(LINE[4])
    h = with_bits([model, (0.2, "1^ 1"), parity], None)
    trap = 0.2 * ladder_matrix([("", "1^ 1", 1)], 0, [2, 2])
    assert h.modes == model.modes
    assert_matrix(h, np.kron(model.matrix() + trap, np.eye(2)) + parity.matrix(LINE[:5]))
    with pytest.raises(ValueError, match="same mode on different qubits"):
        with_bits([model, models.bose_hubbard(2, bits=3)], None)


def test_weighted_sums_keep_the_ladders():
    (a, first), (b, second) = (random_bosons(seed, 1, [2, 1]) for seed in (0, 1))
    plain = Hamiltonian.from_terms([({0: "X", 1: "Y"}, 1)], 4)
    total = weighted_ladder_sum([(a, 2), (b, -0.5), (plain, 3)])
    assert_matrix(total, 2 * first - 0.5 * second + 3 * plain.matrix())
    assert total.ladders.moves_bosons and weighted_ladder_sum([(plain, 1)]) is None


def test_reordering_qubits_keeps_the_ladders():
    h, _ = random_bosons(3, 1, [2, 1, 2])
    order = [LINE[k] for k in (4, 0, 7, 2, 5, 1, 3)]
    moved = h.with_qubits(order)
    assert moved.modes == h.modes
    assert_matrix(moved, h.to_pauli_sum().matrix(order))
    with pytest.raises(ValueError, match="missing from `qubits`"):
        h.with_qubits(order[1:])


def test_it_equals_its_pauli_form_and_survives_pickling():
    h = models.bose_hubbard(2, 0.7, 1.3)
    pauli = h.from_terms(h.terms, h.qubits)
    assert type(pauli) is Hamiltonian and written_form(pauli) != written_form(h)
    tester = cirq.testing.EqualsTester()
    tester.add_equality_group(h, pauli, pickle.loads(pickle.dumps(h)))
    tester.add_equality_group(models.bose_hubbard(2, 0.8, 1.3))
    tester.add_equality_group(h.relabelled(LINE[1:5]))
    assert written_form(pickle.loads(pickle.dumps(h))) == written_form(h)
    assert (h.num_hops, h.gamma, str(h)) == (pauli.num_hops, pauli.gamma, str(pauli))


def test_pauli_strings_are_made_only_when_asked_for():
    h = models.bose_hubbard(50, bits=7)
    assert len({h, models.bose_hubbard(50, bits=7), models.bose_hubbard(50, 2, bits=7)}) == 2
    assert str(h) == "Hamiltonian(350 qubits, 50 modes, 150 ladder terms)"
    assert h.energy(3) == 4 * 3
    with pytest.raises(ValueError, match="Pauli terms, past the limit"):
        _ = h.terms


def test_hubbard_holstein():
    h = models.hubbard_holstein(2, 0.7, 1.3, frequency=0.9, coupling=0.4, chemical_potential=0.2)
    electrons = openfermion.fermi_hubbard(2, 1, 0.7, 1.3, chemical_potential=0.2)
    expected = np.kron(openfermion.get_sparse_operator(electrons).toarray(), np.eye(16))
    for site in range(2):
        density = sum(FermionOperator(((k, 1), (k, 0))) for k in (2 * site, 2 * site + 1))
        position = ladder_matrix(with_adjoints([("", f"{site}", 0.4)]), 0, [2, 2])
        expected += np.kron(openfermion.get_sparse_operator(density, 4).toarray(), position)
        expected += ladder_matrix([("", f"{site}^ {site}", 0.9)], 4, [2, 2])
    assert_matrix(h, expected)


@pytest.mark.parametrize(
    "h, bits, qubits, message",
    [
        (POSITION, None, None, "need `bits`"),
        (POSITION, 0, None, "`bits` must be"),
        (POSITION, 2.0, None, "`bits` must be"),
        (POSITION, True, None, "`bits` must be"),
        (POSITION, 13, None, "from 1 to 12"),
        (BosonOperator("1^ 1"), [2], None, "1 entries, but there are 2 modes"),
        (BosonOperator("9000^ 9000"), 2, None, "past the limit"),
        (POSITION, 2, LINE[:1], "on 2 qubits; got 1"),
        (cirq.X(LINE[0]), 2, None, "there are none"),
        (models.bose_hubbard(2), 3, None, "differs from the modes"),
        (BosonOperator("0^ 1"), 2, None, r"not Hermitian.*\[0\^ 1\]"),
        (BosonOperator("0") + BosonOperator("0^", 1 + 1e-9), 2, None, "not Hermitian"),
        (BosonOperator("0^ 0", 1j), 2, None, "not Hermitian"),
        ([(1, "0 0 0^"), (1, "0^ 0^ 0")], 3, None, "not Hermitian"),
        ([(FermionOperator("0^ 1"), POSITION)], 2, None, "not Hermitian"),
        ([(float("nan"), POSITION)], 2, None, "finite number"),
        (POSITION * sympy.Symbol("g"), 2, None, "1.0.g is not a finite number"),
        ([(1e308, "0^ 0")], 3, None, "so large"),
        ([(1, "b0")], 2, None, "not a product of ladder operators"),
        ([(cirq.X(LINE[2]), POSITION)], 2, LINE[:3], "modes take the last"),
        ([(cirq.X(LINE[5]), POSITION)], 2, LINE[:3], "missing from `qubits`"),
    ],
)
def test_bad_operators_are_refused(h, bits, qubits, message):
    with pytest.raises(ValueError, match=message):
        with_bits(h, bits, qubits)


@pytest.mark.parametrize(
    "products, modes, message",
    [
        ([], [[0, 1], [1, 2]], "reuses position 1"),
        ([], [[2, 3]], "beyond the 3 qubits"),
        ([("", "1^ 1", 1)], [[0, 1]], "mode 1, of 1 modes"),
        ([("Z1", "0^ 0", 1)], [[0, 1]], "both Pauli and ladder operators"),
        ([("Z3", "", 1)], [[0, 1]], "position 3, of 3"),
        ([("Q2", "", 1)], [[0, 1]], "not a Pauli string"),
    ],
)
def test_bad_layouts_are_refused(products, modes, message):
    with pytest.raises(ValueError, match=message):
        BosonHamiltonian(products, modes, 3)


def test_quadratures_are_products_of_cut_matrices():
    quad, b = openfermion.QuadOperator, lowering(2)
    q, p, one = (b + b.T) / 2**0.5, 1j * (b.T - b) / 2**0.5, np.eye(4)
    operator = (
        quad("q0 q0 q0", 1e-3) + quad("p0 q1", 0.5) + quad("q1 p1") + quad("p1 q1") + quad("")
    )
    expected = (
        np.kron(1e-3 * q @ q @ q + one, one) + np.kron(p, q) / 2 + np.kron(one, q @ p + p @ q)
    )
    assert_matrix(with_bits(operator, 2), expected)
    assert_matrix(with_bits([(cirq.Z(LINE[0]), quad("p0"))], 2), np.kron(np.diag([1, -1]), p))
    assert with_bits(quad("q0", 1e-20), 2).products
    assert not with_bits(quad("q0 q0") + quad("p0 p0"), 3).ladders.moves_bosons
    with pytest.raises(ValueError, match="not Hermitian"):
        with_bits(quad("q0 p0"), 2)
    with pytest.raises(ValueError, match="17 quadratures is past the limit"):
        with_bits(quad("q0 " * 17), 2)


def test_pennylanes_bosons_keep_their_order():
    qml = pytest.importorskip("pennylane")
    b, one = lowering(2), np.eye(4)
    word = qml.BoseWord({(1, 0): "+", (0, 0): "-"})
    hop = qml.BoseWord({(0, 0): "+", (1, 1): "-"})
    sentence = qml.BoseSentence({word: 2.0, hop: 0.5j, hop.adjoint(): -0.5j})
    expected = 2 * np.kron(b @ b.T, one) + 0.5j * (np.kron(b.T, b) - np.kron(b, b.T))
    assert_matrix(with_bits(sentence, 2), expected)
    for spin in (qml.Z(0), qml.Z("spin")):
        assert_matrix(with_bits([(spin, word)], 2), np.kron(np.diag([1, -1]), b @ b.T))
    with pytest.raises(ValueError, match="need `bits`"):
        with_bits(sentence, None)
