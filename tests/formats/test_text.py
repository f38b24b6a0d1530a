import bz2
import gzip
import pickle

import openfermion
import pytest

from cirq_ode import Hamiltonian, load
from cirq_ode.formats import FormatError, FormatWarning, limits
from cirq_ode.hamiltonian.bosons import with_bits
from tests.formats import samples
from tests.reference import hamiltonian


@pytest.mark.parametrize(
    "text, expected",
    [
        ("0.5 [X0] + 2 [Z1] - 1e-20 []", hamiltonian(XI=0.5, IZ=2, II=-1e-20)),
        ("0.5 [X0]\n+ ( 2 + 0j ) [X0]", hamiltonian(X=2.5)),
        ("1j [X0] +\n-1j [X0] +\n0 [Z2]", hamiltonian(III=0)),
        ("0", Hamiltonian.from_terms([])),
        ("FermionOperator:\n0", Hamiltonian.from_terms([])),
        ("2e-12 [1^ 1] +\n2e-12 [1^ 1]", hamiltonian(II=2e-12, IZ=-2e-12)),
        ("1j [0^ 1] +\n-1j [1^ 0]", hamiltonian(XY=-0.5, YX=0.5)),
        ("2\n0.5 3 1 1 3\n-1 2 2 4 0", hamiltonian(IIII=2, ZIXI=0.5, IYII=-1)),
        ("1.5-101 1 z\n+.5 1 x\n", hamiltonian(Z=1.5e-101, X=0.5)),
        ("1 1 Z\n\ufeff2 1 X", hamiltonian(Z=1, X=2)),
    ],
)
def test_spellings(read, text, expected):
    assert read(text) == expected


@pytest.mark.parametrize(
    "operator",
    [
        openfermion.jordan_wigner(openfermion.fermi_hubbard(2, 1, 1.0, 4.0)),
        openfermion.fermi_hubbard(2, 1, 1.0, 4.0),
    ],
)
def test_openfermions_own_files(tmp_path, operator):
    openfermion.save_operator(operator, "plain", str(tmp_path), plain_text=True)
    assert load(tmp_path / "plain.data") == Hamiltonian.from_openfermion(operator)
    openfermion.save_operator(operator, "binary", str(tmp_path))
    with pytest.raises(FormatError, match="plain_text=True"):
        load(tmp_path / "binary.data")


@pytest.mark.parametrize(
    "content, line, cause",
    [
        ("", None, "empty"),
        ("# nothing\n", None, "only comments"),
        ("Dear reader,\nthis is prose.", 1, "No Hamiltonian was recognised"),
        (pickle.dumps({"ZZ": 1.0}), None, "pickle"),
        (bz2.compress(b"1 1 Z"), None, "Unpack"),
        (gzip.compress(b"1 1 Z", mtime=0)[:-3], None, "gzip data is damaged or cut short"),
        (b"1 1 Z\n\0\0\0", 2, "zero byte"),
        ("1 1 Z".encode("utf-16")[:-1], None, "UTF-16 text is damaged"),
        ("1 [X0] +\n\n1 [Z0] +\n", 3, "cut short"),
        ("1 [X0]\n-1 [Z0]", 2, r"No '\+'"),
        ("1 [X0] +\n[Z0]", 2, "whole term"),
        ("1 [X0] +\n1 [Z0", 2, "whole term"),
        ("1 [X0] +\n0,5 [Z0]", 2, "with a point"),
        ("1 [X0] +\n1 2 [Z0]", 2, "not a finite number"),
        ("1 [X0] +\n2*theta [Z0]", 2, "not a finite number"),
        ("1 [X0] +\n1e999 [Z0]", 2, "not a finite number"),
        ("1 [X0] +\n1 [0^ 0]", 2, "not a Pauli factor"),
        ("1 [X0] +\n1 [Z0 Z0]", 2, "twice"),
        ("1 [X0] +\n0.5j [Z0] +\n1 [Y0]", 2, "not Hermitian"),
        ("1 [0^ 1]", None, "not Hermitian"),
        ("1e308 [Z0] +\n1e308 [Z0]", None, "not finite"),
        ("QubitOperator:\n", 1, "cut short"),
        ("BosonOperator:\n1 [0^ 0]", None, "pass bits="),
        ("QuadOperator:\n1 [q0]", None, "pass bits="),
        ("MajoranaOperator:\n1 (0, 1)", 1, "Only qubit, fermion and boson"),
        ("Bose-Hubbard chain\n1 [0^ 0]", 1, "bosons"),
        ("X0 Z1] +\n1 [Z0]", 1, "not a finite number|whole term"),
        ("1 [X0] +\n1 [Z1000000000]", 2, "limit"),
        ("1 [1000000000^ 0]", 1, "limit"),
        ("1 [" + " ".join(map(str, range(60))) + "]", None, "limit"),
        ("1 1 Z\n1 1000000000 Z", 2, "limit"),
        ("1 1 Z\n1 " + "9" * 5000 + " Z", 2, "limit"),
        ("1 1 Z\n1 0 Z", 2, "counts from 1"),
        ("1 1 Z\n1 1 Z 2", 2, "whole pairs"),
        ("1 1 Z\n1 1 W", 2, "not one of"),
        ("1 1 Z\n1 1.5 Z", 2, "whole number"),
        ("1 1 Z\nSecond part\n1 2 Z", 2, "not a finite number"),
        ("1 1 Z\n1.#INF 2 Z", 2, "not a finite number"),
        ("O.5\n1 1 Z", 1, "damaged term"),
        ("NaN\n1 1 Z", 1, "damaged term"),
        ("shift = -1.25\n1 1 Z", 1, "damaged term"),
        ("Jzz 1 Z 2 Z\n1 1 Z", 1, "not a finite number"),
        ("4 spins in a ring\n1 1 Z", 1, "start it with #"),
        ("0.5\n0.25\n", None, "only numbers"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_refusals(assert_refused, content, line, cause):
    assert_refused(content, line, cause)


def test_a_coefficient_is_never_evaluated(assert_refused, tmp_path):
    witness = tmp_path / "witness"
    assert_refused(f"1 [X0] +\nopen('{witness}','w') [Z0]", 2, "not a finite number")
    assert not witness.exists()


def test_only_hdf5_takes_a_key(assert_refused):
    assert_refused("1 1 Z", None, "only HDF5", key="ham")


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    with open(tmp_path / "large", "wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(FormatError, match="larger than the limit"):
        load(tmp_path / "large")


@pytest.mark.parametrize("name", samples.WRITERS)
def test_the_limit_on_terms(read, assert_refused, monkeypatch, name):
    h = hamiltonian(XI=1, IZ=2, ZZ=3)
    monkeypatch.setattr(limits, "MAX_TERMS", 3)
    assert read(samples.WRITERS[name](h)) == h
    monkeypatch.setattr(limits, "MAX_TERMS", 2)
    assert_refused(samples.WRITERS[name](h), None, "limit of 2 terms")


def test_an_error_keeps_its_place_across_processes(read):
    with pytest.raises(ValueError) as caught:
        read("1 1 Z\n1 1 W")
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_gzip_stops_at_the_size_limit(read, assert_refused, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 600)
    assert read(gzip.compress(b"1 1 Z\n" * 50) * 2) == hamiltonian(Z=100)
    assert_refused(gzip.compress(b"1 1 Z\n" * 101), None, "larger than the limit")


def test_bosons_load_with_their_bits(read):
    operator = openfermion.bose_hubbard(2, 1, 1.0, 4.0)
    for header in ("BosonOperator:\n", "Bose-Hubbard\n"):
        h = read(f"{header}{operator}", bits=2)
        assert h == with_bits(operator, 2) and len(h.modes) == 2


@pytest.mark.parametrize(
    "text",
    [
        "0.5 * sigma_z * sigma_x\n",
        "2\nhydrogen\nH 0.0 0.0 0.0\nH 0.0 0.0 0.74\n",
        "OPENQASM 2.0;\nqreg q[2];\nh q[0];\n",
        "import cirq\nh = [1, 2]\n",
        "1.0 0.5\n0.5 -1.0\n",
        "[[1.0, 0.5], [0.5, -1.0]]",
        "[[1.  0.5]\n [0.5 1. ]]",
        '{"name": "water", "atoms": 3}',
        "p cnf 3 2\n1 -3 0\n2 3 -1 0\n",
        "<html><body>404</body></html>",
        "name,age\nAda,36\n",
    ],
)
def test_a_file_in_no_known_format_gets_the_list_of_formats(read, text):
    with pytest.raises(FormatError, match="The formats read are") as caught:
        read(text)
    assert "index" not in caught.value.cause


def test_options_are_checked_and_never_idle_in_silence(read):
    with pytest.raises(ValueError, match="label_order must be 'left' or 'right'"):
        read("1 1 Z", label_order="big")
    with pytest.warns(FormatWarning, match="symmetry has no effect on PMRQMC text"):
        assert read("1 1 Z", symmetry=4) == hamiltonian(Z=1)


def test_quadratures_load_as_they_are_in_memory(read, assert_refused):
    operator = openfermion.QuadOperator("q0 q0 p1", 0.5) + openfermion.QuadOperator("p0", 2)
    for header in ("QuadOperator:\n", "QuadOperator: ", ""):
        assert read(f"{header}{operator}", bits=2) == with_bits(operator, 2)
    assert_refused("1 [q0] +\n1 [X1]", 2, "not a product of quadratures", bits=2)
