import pathlib
import pickle

import cirq
import numpy as np
import openfermion as of
import pytest
import sympy

import cirq_ode
from cirq_ode import Hamiltonian
from cirq_ode.hamiltonian import as_hamiltonian
from tests.reference import hamiltonian, random_hamiltonian

a, b, c = cirq.LineQubit.range(3)


@pytest.mark.parametrize("seed", range(12))
def test_diagonal_and_hops_rebuild_the_matrix_with_tight_gammas(seed):
    h = random_hamiltonian(seed, 3, 25)
    expected = h.to_pauli_sum().matrix(h.qubits)
    rebuilt = np.diag([h.energy(z) for z in range(8)]).astype(complex)
    for hop in h.hops:
        for z in range(8):
            rebuilt[z, z ^ hop.flip] = hop.strength(z)
        assert hop.gamma == pytest.approx(max(abs(expected[z, z ^ hop.flip]) for z in range(8)))
    np.testing.assert_allclose(rebuilt, expected, atol=1e-14)
    np.testing.assert_allclose(h.matrix(), expected, atol=1e-14)
    np.testing.assert_allclose(Hamiltonian.from_matrix(expected).matrix(), expected, atol=1e-14)


def test_gamma_is_the_sum_of_moduli_not_the_modulus_of_the_sum():
    assert hamiltonian(XZI=1, XIZ=-1).gamma == 2
    assert hamiltonian(XII=1, XZI=1, XIZ=1, XZZ=-1).gamma == 2


def test_xx_plus_yy_hops_only_between_unlike_spins():
    (hop,) = hamiltonian(XX=1, YY=1).hops
    assert [hop.strength(z) for z in range(4)] == [0, 2, 2, 0]


def test_a_wide_hop_gets_its_gamma_without_anything_dense():
    terms = [({0: "X", k: "Z"}, (-1) ** k) for k in range(1, 300)]
    h = Hamiltonian.from_terms(terms)
    assert (h.num_hops, h.gamma) == (1, 299)
    with pytest.raises(ValueError, match="dense matrix on 300 qubits"):
        h.matrix()


def test_value_semantics_ignore_term_order():
    terms = [({0: "X"}, 0.1), ({0: "X"}, 0.2), ({0: "X"}, 0.3), ({1: "Y"}, 1)]
    h = Hamiltonian.from_terms(terms)
    cirq.testing.EqualsTester().add_equality_group(
        h,
        Hamiltonian.from_terms(terms[::-1]),
        pickle.loads(pickle.dumps(h)),
        eval(repr(h), {"cirq": cirq, "cirq_ode": cirq_ode}),
    )


def test_qubit_order_and_idle_qubits():
    pauli_sum = cirq.X(a) * cirq.Z(b) + 0.5 * cirq.Y(b)
    order = [b, c, a]
    np.testing.assert_allclose(as_hamiltonian(pauli_sum, order).matrix(), pauli_sum.matrix(order))
    assert as_hamiltonian(as_hamiltonian(pauli_sum), order) == as_hamiltonian(pauli_sum, order)


def test_a_large_sparse_matrix_is_never_made_dense():
    h = Hamiltonian.from_terms([({0: "X", 15: "Y"}, 0.5), ({3: "Z"}, 2)])
    assert Hamiltonian.from_matrix(h.sparse_matrix()) == h
    assert Hamiltonian.from_matrix([[0, 1], [1, 0]]) == hamiltonian(X=1)


def test_factors_on_one_qubit_multiply():
    assert Hamiltonian.from_terms([([(0, "X"), (0, "Y")], -1j)]) == hamiltonian(Z=1)


@pytest.mark.parametrize(
    "operator",
    [
        of.QubitOperator("X0 Y2", 0.3) + of.QubitOperator("", 2),
        of.fermi_hubbard(2, 1, 1.0, 4.0, chemical_potential=0.3),
        of.random_interaction_operator(4, real=False, seed=1),
        of.random_diagonal_coulomb_hamiltonian(3, seed=2),
        of.random_quadratic_hamiltonian(3, seed=3),
    ],
    ids=lambda operator: type(operator).__name__,
)
def test_openfermion_operators(operator):
    expected = of.get_sparse_operator(operator).toarray()
    np.testing.assert_allclose(as_hamiltonian(operator).matrix(), expected, atol=1e-12)


def test_majorana_operators():
    operator = of.MajoranaOperator((0, 3), 1j) + of.MajoranaOperator((0, 1, 2, 5), 0.5)
    assert as_hamiltonian(operator) == as_hamiltonian(of.jordan_wigner(operator))


def test_molecular_data_keeps_its_small_integrals():
    path = pathlib.Path(of.config.DATA_DIRECTORY) / "H2_sto-3g_singlet_0.7414"
    molecule = of.MolecularData(filename=str(path))
    expected = of.get_sparse_operator(molecule.get_molecular_hamiltonian()).toarray()
    molecule.one_body_integrals = molecule.one_body_integrals + 4e-10 * np.array([[0, 1], [1, 0]])
    gap = np.abs(as_hamiltonian(molecule).matrix() - expected).max()
    assert gap == pytest.approx(4e-10, rel=1e-4)


def test_small_fermion_terms_survive():
    assert as_hamiltonian(of.FermionOperator("0^ 0", 2e-12)) == hamiltonian(I=1e-12, Z=-1e-12)


class SparsePauliOp:
    num_qubits = 3

    def __init__(self, label):
        self.label = label

    def to_list(self):
        return [(self.label, 0.5 + 0j)]


def test_qiskit_labels_count_from_the_right():
    assert as_hamiltonian(SparsePauliOp("IZX")) == hamiltonian(XZI=0.5)


def test_rounding_dust_is_not_an_imaginary_part():
    assert as_hamiltonian((1 + 1e-16j) * cirq.X(a)) == hamiltonian(X=1)


@pytest.mark.parametrize(
    "source, qubits, message",
    [
        (cirq.Z(a) + 0.5j * cirq.X(a) * cirq.Y(b), None, r"Hermitian.*X\(q\(0\)\)\*Y\(q\(1\)\)"),
        (np.array([[0, 1], [0, 0]]), None, "not Hermitian"),
        (SparsePauliOp("-IZX"), None, "'-IZX' has a phase"),
        ([("XZ", 1.0), ("ZZ", 0.5)], None, "matrix of numbers"),
        ([({0: "X"}, 1.0)], None, "from_terms"),
        (float("nan") * cirq.X(a), None, "X0 is.*nan"),
        (of.QubitOperator("Z1", float("inf")), None, "Z1 is inf"),
        (np.diag([1, np.nan]), None, r"\(1, 1\) is not finite"),
        (of.QubitOperator("X0", sympy.Symbol("g")), None, "not a finite number"),
        (np.eye(3), None, r"shape is \(3, 3\)"),
        (np.eye(4), [a], "only 1 qubits|on 2 qubits"),
        (cirq.X(a), [a, cirq.LineQid(1, 3)], "qudit"),
        (cirq.X(a), [a, a], "twice"),
        (cirq.X(a), [b], "missing"),
        (of.QubitOperator(f"X{10**9}"), None, "index 1000000000"),
        ("h2.data", None, "load"),
        (of.BosonOperator("0^ 0"), None, "BosonOperator"),
    ],
)
def test_bad_input_names_its_cause(source, qubits, message):
    with pytest.raises((ValueError, TypeError), match=message):
        as_hamiltonian(source, qubits)
