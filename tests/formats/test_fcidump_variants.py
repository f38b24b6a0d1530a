"""Complex orbitals, complex integrals and the layouts of spin, against OpenFermion's transform."""

import itertools

import numpy as np
import openfermion
import pytest

from cirq_ode import Hamiltonian
from cirq_ode.formats import FormatWarning
from tests.formats import samples

pytestmark = pytest.mark.filterwarnings("error::cirq_ode.formats.FormatWarning")

SPELLINGS = {
    "real": lambda v: f"{v.real}",
    "bracketed": lambda v: f"( {v.real}, {v.imag})",
    "columns": lambda v: f"{v.real} {v.imag}",
    "python": lambda v: f"{complex(v)}",
}


def rows(array, keep=lambda *_: True, spelling="real", shift=0):
    lines = []
    for place, value in np.ndenumerate(array):
        if value and keep(*place):
            indices = [*(np.array(place) + 1 + shift), 0, 0, 0, 0][:4] if place else [0] * 4
            lines.append(f"{SPELLINGS[spelling](value)} {' '.join(map(str, indices))}\n")
    return "".join(lines)


def dump(one, two, flags="", keep=lambda *_: True, spelling="real"):
    body = rows(two, keep, spelling) + rows(one, lambda p, q: p >= q, spelling)
    return f"&FCI NORB={len(one)},{flags}\n&END\n{body}0.0 0 0 0 0\n"


def one_of_four(p, q, r, s):
    return (p, q, r, s) >= max((r, s, p, q), (q, p, s, r), (s, r, q, p))


def one_of_eight(p, q, r, s):
    return p >= q and r >= s and (p, q) >= (r, s)


def over_spin_orbitals(one, two):
    operator = openfermion.InteractionOperator(0.0, one, two.transpose(0, 2, 3, 1) / 2)
    qubit_operator = openfermion.jordan_wigner(openfermion.get_fermion_operator(operator))
    return Hamiltonian.from_openfermion(qubit_operator, len(one))


def ring(sites):
    """A Hubbard ring in momentum space."""
    p, q, r, s = np.indices((sites,) * 4)
    energies = np.round(-2 * np.cos(2 * np.pi * np.arange(sites) / sites))
    return np.diag(energies), ((p - q + r - s) % sites == 0) * 1.0


def complex_integrals(orbitals):
    rng = np.random.default_rng(0)
    one, two = (rng.integers(-99, 99, (orbitals,) * n + (2,)) @ [1, 1j] / 64 for n in (2, 4))
    two = two + two.transpose(2, 3, 0, 1)
    return one + one.conj().T, two + two.conj().transpose(1, 0, 3, 2)


@pytest.mark.parametrize(
    "flags, keep, options",
    [
        ("", lambda *_: True, {}),
        ("", lambda p, q, r, s: (p, q) >= (r, s), {}),
        ("KSYM=0,1,2,KMOD=3,IGENERAL=1", lambda *_: True, {}),
        ("KSYM=0,1,2,KMOD=3", one_of_four, {}),
        ("IGENERAL=1", one_of_four, {}),
        ("", one_of_four, {"symmetry": 4}),
    ],
)
def test_a_hubbard_ring_in_momentum_space_has_the_energy_of_its_sites(read, flags, keep, options):
    h = read(dump(*ring(3), flags, keep), **options)
    pairs = [state for state in range(64) if state.bit_count() == 2]
    on_sites = openfermion.get_sparse_operator(openfermion.fermi_hubbard(3, 1, 1.0, 3.0)).toarray()
    energies = np.linalg.eigvalsh(h.matrix())
    np.testing.assert_allclose(energies, np.linalg.eigvalsh(on_sites), atol=1e-12)
    assert np.linalg.eigvalsh(h.matrix()[np.ix_(pairs, pairs)])[0] == pytest.approx(-3.274917)


def test_rows_that_leave_the_symmetry_open_name_the_option(read):
    text = dump(*ring(3), keep=one_of_four)
    with pytest.warns(FormatWarning, match="leaves open.*symmetry=8.*symmetry=4"):
        assert read(text) == read(text, symmetry=8) != read(text, symmetry=4)


@pytest.mark.parametrize(
    "keep",
    [
        one_of_eight,
        lambda p, q, r, s: p >= q and r >= s,
        lambda p, q, r, s: p <= q and r <= s and (p, q) <= (r, s),
        one_of_four,
    ],
)
@pytest.mark.parametrize("flags", ["", "KSYM=0,1,0,KMOD=2"])
def test_real_orbitals_load_without_a_word_however_they_are_listed(read, keep, flags):
    _, one, two = samples.random_integrals(0, 3)
    assert read(dump(one, two, flags, keep)) == samples.molecule(0, one, two)


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("keep", [one_of_four, lambda *_: True])
def test_integrals_over_complex_orbitals(read, spelling, keep):
    one, two = complex_integrals(2)
    if spelling == "real":
        one, two = one.real, two.real
    assert read(dump(one, two, "", keep, spelling)) == samples.molecule(0, one, two)


def test_a_symmetry_that_the_rows_break_is_refused(assert_refused):
    one, two = complex_integrals(2)
    assert_refused(dump(one, two, spelling="python"), 4, "complex integral", symmetry=8)
    text = "&FCI NORB=2 /\n0.5 1 2 1 2\n0.6 1 2 2 1\n0 0 0 0 0"
    assert_refused(text, 3, "conflicts.*symmetry=4", symmetry=8)


def test_angular_momentum_decides_each_partner(read):
    two = np.zeros((3,) * 4)
    two[1, 2, 2, 1] = two[2, 1, 1, 2] = 0.5
    expected = samples.molecule(0, np.zeros((3, 3)), two)
    assert read("&FCI NORB=3, SYMLZ=0,\n-1, 1 /\n0.5 2 3 3 2\n0 0 0 0 0") == expected
    exchange = "/\n0.5 2 1 2 1\n0 0 0 0 0"
    assert read("&FCI NORB=3, SYMLZ=2*0,1" + exchange) == read("&FCI NORB=3" + exchange)


def unrestricted():
    """One-electron integrals by spin, two-electron ones by pair of spins, and both interleaved."""
    (_, up, same_up), (_, down, same_down) = (samples.random_integrals(k, 2) for k in (1, 2))
    mixed = np.multiply.outer(up, down) + np.multiply.outer(down @ down, up)
    one, two = np.zeros((4, 4)), np.zeros((4,) * 4)
    one[::2, ::2], one[1::2, 1::2] = up, down
    blocks = [same_up, mixed, mixed.transpose(2, 3, 0, 1), same_down]
    for (a, b), block in zip(itertools.product((0, 1), repeat=2), blocks, strict=True):
        two[a::2, a::2, b::2, b::2] = block
    return (up, down), (same_up, same_down, mixed), (one, two)


def test_every_layout_of_unrestricted_integrals(read):
    (up, down), (same_up, same_down, mixed), interleaved = unrestricted()
    expected = over_spin_orbitals(*interleaved)
    assert read(dump(*interleaved, "UHF=.TRUE.", one_of_eight)) == expected
    assert read(dump(*interleaved, "", one_of_eight), spin_orbitals=True) == expected

    blocks = [rows(same_up, one_of_eight), rows(same_down, one_of_eight)]
    blocks += [rows(mixed, lambda p, q, r, s: p >= q and r >= s), rows(up), rows(down)]
    in_blocks = "&FCI NORB=2, IUHF=1 /\n" + "".join(f"{block}0.0 0 0 0 0\n" for block in blocks)
    assert read(in_blocks + "0.0 0 0 0 0") == expected
    with pytest.warns(FormatWarning, match="cut short"):
        assert read(in_blocks) == expected

    order = [0, 2, 1, 3]
    one, two = (array[np.ix_(*[order] * array.ndim)] for array in interleaved)
    assert read(dump(one, two, "", one_of_eight).replace("NORB=4", "NORB=2")) == expected


def test_spinors(read):
    one, two = complex_integrals(4)
    assert read(dump(one, two, "TREL=.TRUE.", one_of_four, "bracketed")) == over_spin_orbitals(
        one, two
    )


def test_spin_orbitals_with_no_flag_are_pointed_out(read):
    _, one, two = samples.random_integrals(0, 2)
    spins = np.eye(2)
    text = dump(np.kron(one, spins), np.kron(two, np.multiply.outer(spins, spins)))
    with pytest.warns(FormatWarning, match="look like 4 spin orbitals.*spin_orbitals=True"):
        assert read(text) == read(text, spin_orbitals=False)
    assert read(text, spin_orbitals=True) == samples.molecule(0, one, two)


@pytest.mark.parametrize("dust", [1e-22, 2.0**-50, -(2.0**-20)])
def test_dust_between_the_spins_settles_nothing_and_is_kept(read, dust):
    one, two = unrestricted()[2]
    one[0, 1] = one[1, 0] = dust
    two[0, 1, 2, 2] = two[1, 0, 2, 2] = two[2, 2, 0, 1] = two[2, 2, 1, 0] = dust
    h = read(dump(one, two, "IUHF=1", one_of_eight))
    np.testing.assert_allclose(h.matrix(), over_spin_orbitals(one, two).matrix(), atol=1e-12)
    assert dict(h.terms)[(0, "X"), (1, "X"), (2, "Z")] == -dust / 4
    order = [0, 2, 1, 3]
    one, two = (array[np.ix_(*[order] * array.ndim)] for array in (one, two))
    assert read(dump(one, two, "", one_of_eight).replace("NORB=4", "NORB=2")) == h


def test_more_than_dust_between_the_spins_is_refused(assert_refused):
    one, two = unrestricted()[2]
    two[1, 0, 0, 0] = 0.01
    assert_refused(dump(1e4 * one, two, "IUHF=1", one_of_eight), 1, "cut short")
