import itertools

import numpy as np
import openfermion
import pytest
import scipy.integrate

from cirq_ode import models


def assert_same_terms(h, reference):
    ours, theirs = dict(h.terms), openfermion.jordan_wigner(reference).terms
    for key in ours.keys() | theirs.keys():
        assert ours.get(key, 0) == pytest.approx(theirs.get(key, 0), abs=1e-10), key


@pytest.mark.parametrize(
    "shape, spinless", [((2, 1, 1), False), ((3, 2, 1), False), ((4, 1, 3), True)]
)
def test_plane_wave_is_openfermions(shape, spinless):
    nuclei = [("H", (0.1, 0.2, -0.3)), ("Li", (1.0, -0.4, 0.6))]
    grid = openfermion.Grid(3, shape, np.diag([3.0, 2.5, 4.0]))
    reference = openfermion.plane_wave_hamiltonian(grid, nuclei, spinless, plane_wave=False)
    assert_same_terms(models.plane_wave(shape, nuclei, (3, 2.5, 4), spinless=spinless), reference)


def test_the_default_nucleus_is_a_proton_at_the_origin():
    assert models.plane_wave((2, 2)) == models.plane_wave((2, 2), [("H", (0, 0))])


@pytest.mark.parametrize("electrons, filled", [(None, 8), (3, 3)])
def test_jellium_is_openfermions(electrons, filled):
    grid = openfermion.Grid(3, 2, openfermion.wigner_seitz_length_scale(2.0, filled, 3))
    reference = openfermion.jellium_model(grid, plane_wave=False)
    assert_same_terms(models.jellium((2, 2, 2), 2.0, electrons), reference)


def softened_kernel(k):
    return (
        2 * scipy.integrate.quad(lambda r: (1 + r * r) ** -0.5, 0, np.inf, weight="cos", wvar=k)[0]
    )


@pytest.mark.parametrize(
    "shape, kernel", [((5,), softened_kernel), ((2, 2), lambda k: 2 * np.pi / k)]
)
def test_lines_and_planes_against_the_fourier_sums(shape, kernel):
    axes, side = len(shape), 6.0
    grid = np.array(list(itertools.product(*map(range, shape))))[:, ::-1] - shape[0] // 2
    reference = openfermion.FermionOperator()
    for (p, a), (q, b) in itertools.product(enumerate(grid * side / shape[0]), repeat=2):
        for k in (2 * np.pi / side * n for n in grid if n.any()):
            wave = np.cos(k @ (a - b))
            reference += openfermion.FermionOperator(f"{p}^ {q}", wave * (k @ k) / 2 / len(grid))
            if p < q:
                weight = wave * kernel(np.linalg.norm(k)) / side**axes
                reference += openfermion.FermionOperator(f"{p}^ {p} {q}^ {q}", weight)
    np.testing.assert_allclose(
        models.plane_wave(shape, (), side, spinless=True).matrix(),
        openfermion.get_sparse_operator(reference).toarray(),
        atol=1e-7,
    )


def test_a_hop_acts_where_its_two_modes_differ_and_each_pair_counts_once():
    h = models.plane_wave((3, 1, 1), (), cell=2 * np.pi, spinless=True)
    amplitude = sum(k**2 / 2 * np.cos(2 * np.pi * k / 3) for k in (-1, 0, 1)) / 3
    assert h.num_hops == 3
    for hop, state in itertools.product(h.hops, range(8)):
        differ = (state & hop.flip).bit_count() == 1
        assert abs(hop.strength(state)) == pytest.approx(abs(amplitude) * differ)


def test_electrons_hop_only_along_an_axis_and_symmetric_couplings_are_identical():
    h = models.jellium((4, 4, 4))
    assert (len(h.qubits), h.num_hops) == (128, 128 * 9 // 2)
    # Up to the cube's symmetries, a displacement is a multiset of three steps from {0, 1, 2}.
    assert len({value for mask, value in h.diagonal if mask.bit_count() == 2}) == 10
    assert len({value for mask, value in h.diagonal if mask.bit_count() == 1}) == 1


def test_a_dilute_gas_keeps_its_small_terms():
    dense, dilute = (models.jellium((3, 2, 1), radius) for radius in (1.0, 1e9))
    assert len(dilute.terms) == len(dense.terms)
    assert dilute.gamma == pytest.approx(dense.gamma * 1e-18, rel=1e-12, abs=0)


@pytest.mark.parametrize("radius", [0.3, 1.0, 7.0, 1e9])
def test_a_repulsion_that_cancels_leaves_no_term(radius):
    # On this grid, one displacement's sum of cos(k.r) / k² is zero analytically.
    h = models.jellium((3, 2, 1), radius, spinless=True)
    assert min(abs(value) for mask, value in h.diagonal if mask.bit_count() == 2) > 1e-4 / radius
