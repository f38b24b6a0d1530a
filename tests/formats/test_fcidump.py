import pytest

from cirq_ode.formats import FormatWarning, limits
from tests.formats import samples
from tests.reference import hamiltonian

HEADER = "&FCI NORB=2 /\n"
CORE = "0.0 0 0 0 0\n"


@pytest.mark.parametrize("orbitals", [1, 3, 4])
@pytest.mark.parametrize("every_row", [False, True])
def test_matches_openfermions_jordan_wigner(read, orbitals, every_row):
    integrals = samples.random_integrals(orbitals, orbitals)
    assert read(samples.fcidump_text(*integrals, every_row)) == samples.molecule(*integrals)


@pytest.mark.parametrize(
    "header",
    [
        HEADER,
        "&FCI SYML=2*1, SYMLZ=2*0, NORB=2 /\n",
        "$fci norb = 2, uhf=.false., iuhf=0\n$end\n",
        "&FCI NORB=2,\nFOCK= -0.01, 0.04,\n-0.01, 0.5,\n0.25\n/\n",
        "H2\n&FCI\nNELEC=2, NORB=\n2,\nORBSYM=1,\n1,\n/\n",
    ],
)
def test_idle_orbitals_and_small_terms_stay_and_orbital_energies_do_not(read, header):
    h = read(header + "2.0D-20 1 1 0 0\n-7.0 1 0 0 0\n" + CORE)
    assert h == hamiltonian(IIII=2e-20, ZIII=-1e-20, IZII=-1e-20)


def test_repeated_rows_may_differ_by_rounding_and_in_any_order(read):
    rows = ["0.5 1 1 2 2\n", "0.5000000000000002 2 2 1 1\n"]
    h = read(HEADER + "".join(rows) + CORE)
    assert h == read(HEADER + "".join(reversed(rows)) + CORE)
    assert h.energy(0b1010) == pytest.approx(0.5)


def test_a_missing_core_row_is_zero_with_a_warning(read):
    with pytest.warns(FormatWarning, match="input: .*may be cut short"):
        assert read(HEADER + "0.5 1 1 1 1\n") == read(HEADER + "0.5 1 1 1 1\n" + CORE)


def test_the_noise_of_a_diffuse_basis_is_averaged(read):
    h = read(HEADER + "0.5000004 1 1 2 2\n0.5 2 2 1 1\n" + CORE)
    assert h.energy(0b1010) == pytest.approx(0.5000002, abs=1e-14)


@pytest.mark.parametrize(
    "text, line, cause",
    [
        (HEADER + "0.5 1 2 1 1\n0.6 1 1 2 1\n" + CORE, 3, "conflicts with 0.5 on line 2"),
        (HEADER + "0.5 1 2 0 0\n0.0 2 1 0 0\n" + CORE, 3, "conflicts"),
        (HEADER + "0.5 1 1 2 2\n0.5001 2 2 1 1\n" + CORE, 3, "conflicts"),
        (HEADER + "0.5 1 1 1\n" + CORE, 2, "four indices"),
        (HEADER + "O.5 1 1 1 1\n" + CORE, 2, "not a finite number"),
        (HEADER + "0.5 1 1 1 0\n" + CORE, 2, "no integral"),
        (HEADER + "0.5 -1 1 1 1\n" + CORE, 2, "whole number"),
        (HEADER + "(0.5, 0.1) 1 1 1 1\n" + CORE, 2, "must be real"),
        (HEADER + "0.5 3 3 1 1\n" + CORE, 2, "above NORB"),
        (HEADER + CORE + "0.5 1 1 1 1\n" + CORE, 4, "unrestricted file has six"),
        (HEADER + "1.7e308 1 1 0 0\n1.7e308 2 2 0 0\n" + CORE, None, "not finite"),
        (HEADER, 1, "cut short"),
        (HEADER + "0.5 1 1 1 1 1\n" + CORE, 2, "four indices"),
        (HEADER + "0.5 1 1 1 1\n0 .5 1 2 1 2\n" + CORE, 3, "four indices"),
        ("&FCI NORB=2, IUHF=1 /\n0.5 1 1 1 1\n" + CORE, 1, "cut short"),
        ("&FCI NORB=2, UHF=T /\n0.5 1 2 0 0\n" + CORE, 1, "spin_orbitals=True"),
        ("&FCI NORB=3, SYMLZ=0,-1,1 /\n0.5 3 2 3 2\n" + CORE, 1, "symmetry=4"),
        ("&FCI NORB=3, SYMLZ=0,-1 /\n0.5 3 2 2 3\n" + CORE, 1, "2 values for 3"),
        ("&FCI NORB=6000 /\n" + CORE, 1, "limit"),
        (HEADER + CORE * 3 + "0.5 1 1 1 1\n" + CORE * 3, 5, "out of place"),
        (HEADER + "0.5 0 0 0 0\n" + CORE * 5, 2, "must be 0"),
        ("&FCI NORB=2,\n" + CORE, 1, "never ends"),
        ("&FCI NORB=2,\n0.5 1 1 1 1\n/\n" + CORE, 2, "comes before"),
        ("&FCI NORB=2 / 0.5 1 1 1 1\n" + CORE, 1, "follows the end"),
        ("&FCI NELEC=2 /\n" + CORE, 1, "NORB"),
        ("&FCI NORB=2, NORB=3 /\n" + CORE, 1, "NORB"),
        ("&FCI NORB=1000000000 /\n" + CORE, 1, "limit"),
        ("0.5 1 1 1 1\n" + CORE, 1, "formats read"),
    ],
)
def test_refusals(assert_refused, text, line, cause):
    assert_refused(text, line, cause)


def test_integrals_count_towards_the_limit_as_pauli_terms(assert_refused, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TERMS", 100)
    assert_refused(samples.fcidump_text(*samples.random_integrals(0, 3)), None, "Jordan-Wigner")
