import functools
import itertools

import cirq
import numpy as np
import openfermion
import pytest

from cirq_ode import Hamiltonian, models

X, Y, Z = (cirq.unitary(pauli) for pauli in (cirq.X, cirq.Y, cirq.Z))
OCCUPIED = np.diag([0, 1])


def embed(sites, factors):
    identity = np.eye(len(next(iter(factors.values()))))
    return functools.reduce(np.kron, [factors.get(site, identity) for site in range(sites)])


def assert_matrix(h, expected):
    np.testing.assert_allclose(h.matrix(), expected, rtol=1e-13, atol=1e-12)


@pytest.mark.parametrize("shape", [(8, 8), (3, 2), (2, 3), (2, 2), (5, 1)])
@pytest.mark.parametrize("periodic", [True, False])
def test_fermi_hubbard_is_openfermions(shape, periodic):
    fields = {"chemical_potential": 0.5, "magnetic_field": 0.25}
    reference = openfermion.fermi_hubbard(*shape, 1.5, 8, periodic=periodic, **fields)
    expected = Hamiltonian.from_openfermion(openfermion.jordan_wigner(reference))
    assert models.fermi_hubbard(shape, 1.5, 8, periodic, **fields) == expected


def test_fermi_hubbard_in_three_dimensions_with_one_open_axis():
    points = [(x, y, z) for z in range(3) for y in range(3) for x in range(4)]
    reference = openfermion.FermionOperator()
    for (i, a), (j, b) in itertools.product(enumerate(points), repeat=2):
        steps = [min((a[0] - b[0]) % 4, (b[0] - a[0]) % 4), abs(a[1] - b[1]), a[2] != b[2]]
        for spin in (0, 1) if sum(steps) == 1 else ():
            reference += openfermion.FermionOperator(f"{2 * i + spin}^ {2 * j + spin}", -1)
    h = models.fermi_hubbard((4, 3, 3), coulomb=0, periodic=(True, False, True))
    assert h == Hamiltonian.from_openfermion(openfermion.jordan_wigner(reference))


def test_hubbard_hopping_has_a_projector_and_a_string_strictly_between():
    h = models.fermi_hubbard(2, tunneling=0.7, coulomb=0)
    expected = sum(
        -0.7 / 2 * (np.eye(16) - embed(4, {i: Z, i + 2: Z})) @ embed(4, {i: X, i + 1: Z, i + 2: X})
        for i in (0, 1)
    )
    assert_matrix(h, expected)


def test_hubbard_has_a_hop_for_each_bond_and_spin():
    h = models.fermi_hubbard((3, 3, 3), tunneling=0.5)
    assert [hop.gamma for hop in h.hops] == [0.5] * (2 * 27 * 3)


def test_small_tunneling_is_kept():
    assert models.fermi_hubbard(2, tunneling=1e-12).gamma == 2e-12


def test_an_occupied_mode_is_the_one_state():
    hubbard = models.fermi_hubbard(1, coulomb=3)
    assert [hubbard.energy(state) for state in range(4)] == [0, 0, 0, 3]
    atom = models.rydberg(1, detuning=2)
    assert [atom.energy(state) for state in range(2)] == [0, -2]


def schwinger_matrix(n, m, g, a, background):
    one = np.eye(2**n)
    total = sum(m / (a * g**2) * (-1) ** i * embed(n, {i - 1: Z}) for i in range(1, n + 1))
    for i in range(1, n):
        total += sum(embed(n, {i - 1: p, i: p}) for p in (X, Y)) / (2 * a**2 * g**2)
        charge = sum(embed(n, {j - 1: Z}) + (-1) ** j * one for j in range(1, i + 1)) / 2
        total += np.linalg.matrix_power(background * one + charge, 2)
    return total


@pytest.mark.parametrize("sites", [1, 2, 5, 6])
def test_schwinger_matrix(sites):
    assert_matrix(models.schwinger(sites), schwinger_matrix(sites, 0.5, 1, 1, 0))
    parameters = (0.3, 1.7, 0.6, 0.2)
    assert_matrix(models.schwinger(sites, *parameters), schwinger_matrix(sites, *parameters))


def test_schwinger_has_a_hop_per_link_of_twice_the_pauli_weight():
    h = models.schwinger(9, coupling=2, spacing=0.25)
    assert [hop.gamma for hop in h.hops] == [1 / (0.25 * 2) ** 2] * 8


def rydberg_matrix(points, rabi, detuning, c6):
    n = len(points)
    total = sum(embed(n, {i: rabi / 2 * X - detuning * OCCUPIED}) for i in range(n))
    for i, j in itertools.combinations(range(n), 2):
        distance = np.linalg.norm(np.subtract(points[i], points[j]))
        total += c6 / distance**6 * embed(n, {i: OCCUPIED, j: OCCUPIED})
    return total


def test_rydberg_chain_lattice_and_free_positions():
    assert_matrix(models.rydberg(5), rydberg_matrix(range(5), 1, 1, 100 * 1.2**6))
    grid = [(1.5 * x, 1.5 * y) for y in range(2) for x in range(3)]
    assert_matrix(models.rydberg((3, 2), 2, 3, 7, spacing=1.5), rydberg_matrix(grid, 2, 3, 7))
    cloud = np.random.default_rng(1).uniform(0, 5, (4, 3))
    assert_matrix(models.rydberg(positions=cloud, interaction=9), rydberg_matrix(cloud, 1, 1, 9))
    assert models.rydberg(positions=(0, 1, 2)) == models.rydberg(3)


def test_rydberg_keeps_its_weakest_coupling():
    weakest = dict(models.rydberg(100).terms)[(0, "Z"), (99, "Z")]
    assert weakest == pytest.approx(100 * 1.2**6 / 99**6 / 4, rel=1e-14, abs=0)


RING = [(0, 1), (1, 2), (2, 3), (0, 3)]
OPEN_3_BY_2 = [(0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5)]


@pytest.mark.parametrize(
    "shape, n, periodic, bonds", [(4, 4, True, RING), ((3, 2), 6, False, OPEN_3_BY_2)]
)
def test_magnets(shape, n, periodic, bonds):
    xx, yy, zz = (sum(embed(n, {i: p, j: p}) for i, j in bonds) for p in (X, Y, Z))
    x, z = (sum(embed(n, {i: p}) for i in range(n)) for p in (X, Z))
    assert_matrix(models.transverse_field_ising(shape, 2, 0.3, periodic), -2 * zz - 0.3 * x)
    assert_matrix(models.heisenberg(shape, periodic=periodic), xx + yy + zz)
    assert_matrix(models.heisenberg(shape, (1, 2, 3), 4, periodic), xx + 2 * yy + 3 * zz - 4 * z)


@pytest.mark.parametrize("sites, bits", [(3, 1), (3, 2), (2, 3)])
def test_bose_hubbard_is_openfermions_truncated(sites, bits):
    reference = openfermion.bose_hubbard(sites, 1, 0.7, 1.3, chemical_potential=0.4)
    expected = openfermion.get_sparse_operator(reference, trunc=2**bits).toarray()
    h = models.bose_hubbard(sites, 0.7, 1.3, chemical_potential=0.4, bits=bits)
    assert_matrix(h, expected)
    assert min(abs(value) for _, value in h.terms) > 1e-6
