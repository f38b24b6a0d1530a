"""Matrices, and the operators of Cirq, OpenFermion, Qiskit and PennyLane."""

import functools
import itertools

import cirq
import numpy as np
import openfermion as of
import pytest
import scipy.sparse

from cirq_ode import Hamiltonian
from cirq_ode.hamiltonian import as_hamiltonian, matrices
from tests.reference import hamiltonian


def test_a_sparse_ising_matrix_has_only_its_own_terms():
    rng = np.random.default_rng(0)
    factors = [f"Z{k} Z{(k + 1) % 16}" for k in range(16)] + [f"X{k}" for k in range(16)]
    operators = [of.QubitOperator(name, rng.normal()) for name in factors]
    found = as_hamiltonian(sum(of.get_sparse_operator(term, 16) for term in operators))
    expected = as_hamiltonian(sum(operators))
    assert dict(found.terms) == pytest.approx(dict(expected.terms), abs=1e-14)


def test_small_terms_of_a_matrix_stay():
    h = hamiltonian(ZI=1, XI=1e-30, YI=1e-50, IZ=2.0**-45)
    assert as_hamiltonian(h.matrix()) == h
    # Each of these terms is as small as rounding, but together they are not.
    entries = np.ones(1024)
    entries[5] += 2.0**-42
    assert as_hamiltonian(scipy.sparse.diags(entries)).energy(5) == entries[5]


def test_a_matrix_is_refused_for_the_terms_that_it_has(monkeypatch):
    corner = scipy.sparse.coo_array(([1.0], ([0], [0])), shape=(2**40, 2**40))
    with pytest.raises(ValueError, match="at least 1,099,511,627,776 Pauli terms"):
        as_hamiltonian(corner)
    monkeypatch.setattr(matrices, "MAX_TERMS", 20)
    assert len(as_hamiltonian(np.ones((16, 16))).strings) == 16
    entries = np.random.default_rng(0).normal(size=(16, 16))
    with pytest.raises(ValueError, match="past the limit of 20"):
        as_hamiltonian(entries + entries.T)


def test_cirqs_dense_and_mutable_strings():
    dense = cirq.DensePauliString("XYZI", coefficient=-0.5)
    assert as_hamiltonian(dense) == as_hamiltonian(dense.mutable_copy()) == hamiltonian(XYZI=-0.5)
    sparse = dense.on(*cirq.LineQubit.range(4))
    assert as_hamiltonian(sparse.mutable_copy()) == hamiltonian(XYZ=-0.5)
    with pytest.raises(TypeError, match="Cannot read"):
        as_hamiltonian(cirq.X)


@pytest.mark.parametrize("seed", range(6))
def test_ladders_in_any_order_and_of_any_length(seed):
    rng = np.random.default_rng(seed)
    operator = of.FermionOperator("6^ 6")
    for length in range(7):
        ladder = [(int(rng.integers(7)), int(rng.integers(2))) for _ in range(length)]
        operator += of.FermionOperator(ladder, complex(*rng.integers(-9, 9, 2)))
    operator += of.hermitian_conjugated(operator)
    assert as_hamiltonian(operator) == as_hamiltonian(of.jordan_wigner(operator))


def test_wide_hops_hash_apart():
    pairs = itertools.combinations(range(150), 2)
    h = Hamiltonian.from_terms(({i: "X", j: "X"}, 1) for i, j in pairs)
    assert len({hash(hop) for hop in h.hops}) == h.num_hops == h.gamma == 11175


class Pauli:
    num_qubits = 3

    def __init__(self, label):
        self.to_label = lambda: label


class SparseObservable:
    def __init__(self, num_qubits, *terms):
        self.num_qubits = num_qubits
        self.to_sparse_list = lambda: list(terms)


def test_qiskits_pauli_keeps_its_sign():
    assert as_hamiltonian(Pauli("-IZX")) == hamiltonian(XZI=-1)
    with pytest.raises(ValueError, match="not Hermitian"):
        as_hamiltonian(Pauli("-iIZX"))


def test_qiskits_projectors():
    states = {"0": [1, 0], "1": [0, 1], "+": [1, 1], "-": [1, -1], "r": [1, 1j], "l": [1, -1j]}
    for name, state in states.items():
        projector = np.outer(state, np.conj(state)) / np.vdot(state, state)
        expected = functools.reduce(np.kron, [cirq.unitary(cirq.Y), np.eye(2), projector])
        h = as_hamiltonian(SparseObservable(3, ("Y" + name, [0, 2], 0.5)))
        np.testing.assert_allclose(h.matrix(), expected / 2)
    with pytest.raises(ValueError, match="projectors expand past the limit"):
        as_hamiltonian(SparseObservable(60, ("0" * 60, range(60), 1)))


def test_pennylane_operators():
    qml = pytest.importorskip("pennylane")
    listed = qml.Hamiltonian([0.5, 1e-20, 2], [qml.X(2) @ qml.Y(0), qml.Z(1), qml.I(3)])
    assert as_hamiltonian(listed) == hamiltonian(YIXI=0.5, IZII=1e-20, IIII=2)
    assert as_hamiltonian(listed.pauli_rep) == hamiltonian(YIX=0.5, IZI=1e-20, III=2)
    assert as_hamiltonian(qml.pauli.PauliWord({1: "X"})) == hamiltonian(IX=1)
    entries = np.arange(16.0).reshape(4, 4)
    for operator in [
        0.3 * (qml.X(0) + qml.Projector([1, 0], [2, 1])) + qml.Hadamard(1) @ qml.Y(2),
        qml.Hamiltonian([2, 3], [qml.Hermitian(entries + entries.T, [2, 0]), qml.Z(1)]),
        qml.SparseHamiltonian(scipy.sparse.csr_matrix(entries + entries.T), [2, 0]),
    ]:
        expected = qml.matrix(operator, wire_order=range(3))
        np.testing.assert_allclose(as_hamiltonian(operator).matrix(), expected, atol=1e-14)

    named = as_hamiltonian(qml.X("b") @ qml.Z(0))
    assert named.to_pauli_sum() == cirq.X(cirq.NamedQubit("b")) * cirq.Z(cirq.LineQubit(0)) + 0
    hop = 1j * qml.FermiC(0) * qml.FermiA(2) - 1j * qml.FermiC(2) * qml.FermiA(0)
    assert as_hamiltonian(hop) == as_hamiltonian(qml.jordan_wigner(hop))
    with pytest.raises(TypeError, match="not a PennyLane operator"):
        as_hamiltonian(qml.expval(qml.Z(0)))
