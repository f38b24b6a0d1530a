"""Matrices as SciPy and NumPy save them, and rows of numbers that could be several formats."""

import contextlib
import gzip
import io
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from cirq_ode.formats import FormatError, FormatWarning, limits
from tests.formats.test_properties import LINE_RESAVINGS, RESAVINGS
from tests.reference import hamiltonian

pytestmark = pytest.mark.filterwarnings("error::cirq_ode.formats.FormatWarning")

X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
MATRICES = [
    (np.kron(X, X), hamiltonian(XX=1)),
    (np.kron(Z, X) / 8 - 2.0**-30 * np.kron(Z, np.eye(2)), hamiltonian(ZX=0.125, ZI=-(2.0**-30))),
    (np.kron(Y, Z) + 0.5 * np.eye(4), hamiltonian(YZ=1, II=0.5)),
    (Y, hamiltonian(Y=1)),
]
BANNER = "%%MatrixMarket matrix coordinate real "


def saved(write, *arguments, **options):
    write(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


WRITERS = {
    "dense market": lambda m: saved(scipy.io.mmwrite, m),
    "sparse market": lambda m: saved(scipy.io.mmwrite, scipy.sparse.coo_array(m)),
    "general market": lambda m: saved(scipy.io.mmwrite, m, symmetry="general"),
    "npy": lambda m: saved(np.save, m),
    "fortran npy": lambda m: saved(np.save, np.asfortranarray(m).astype(">c16")),
    "npz": lambda m: saved(np.savez_compressed, m),
    **{
        kind: lambda m, kind=kind: saved(
            scipy.sparse.save_npz, scipy.sparse.coo_array(m).asformat(kind)
        )
        for kind in ("csr", "csc", "coo", "dia", "bsr")
    },
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_saved_matrix_is_read_back(read, name):
    for matrix, expected in MATRICES:
        data = WRITERS[name](matrix)
        assert read(data) == read(gzip.compress(data)) == expected


@pytest.mark.parametrize("name", ["dense market", "sparse market"])
def test_a_resaved_matrix_market_file_is_the_same(read, name):
    matrix, expected = MATRICES[1]
    text = WRITERS[name](matrix).decode()
    for change, resave in (RESAVINGS | LINE_RESAVINGS).items():
        assert read(resave(text)) == expected, change


def test_a_pattern_is_ones_and_repeated_entries_add(read):
    pattern = BANNER.replace("real", "pattern") + "symmetric\n2 2 1\n2 1"
    assert read(pattern) == hamiltonian(X=1)
    assert read(BANNER + "symmetric\n2 2 2\n1 2 1\n1 2 0.5") == hamiltonian(X=1.5)


@pytest.mark.parametrize(
    "content, line, cause",
    [
        (BANNER + "symmetric\n2 2 1\n2 1 1,5", 3, "with a point"),
        (BANNER + "symmetric\n2 2 1\n2 1 (1.5)", 3, "ambiguous"),
        (BANNER + "symmetric\n2 2 1\n2 1 1 5", 3, "asks for 3 numbers"),
        (BANNER + "symmetric\n2 2 2\n2 1 1\n1 2 1", 4, "mirror image"),
        (BANNER + "general\n2 2 1\n0 0 1", 3, "outside"),
        (BANNER + "general\n2 2 1\n2 1 1", None, "not Hermitian"),
        (BANNER + "general\n3 3 1\n1 1 1", 2, "2\\^n by 2\\^n"),
        (BANNER + f"general\n{2**50} {2**50} 1\n1 1 1", None, "limit"),
        (BANNER + "general\n2 2 1\n1 1 1\n2 2 1", 2, "joined"),
        (BANNER + "general\n%\n", 1, "cut short"),
        (BANNER + "\n2 2 1\n1 1 1", 1, "Expected a banner"),
        ("1 1 Z\n" + BANNER + "general\n2 2 1\n1 1 1", 1, "before"),
        ("%%MatrixMarket matrix array real symmetric\n2 2\n1\n2", 2, "cut short"),
        ("%%MatrixMarket matrix array real general\n0 0\n", 2, "0 by 0"),
        (saved(np.save, scipy.sparse.csr_matrix(X)), None, "pickle"),
        (saved(np.savez, np.array([{"ZZ": 1}])), None, "pickle"),
        (saved(np.save, np.array([["1", "0"], ["0", "1"]])), None, "holds numbers"),
        (saved(np.save, np.ones(4)), None, "shape"),
        (saved(np.save, X) + saved(np.save, Z), None, "More data"),
        (saved(np.save, X)[:-1], None, "cut short"),
        (
            saved(np.savez, format=b"csr", shape=(2, 2), data=[1], indices=[9], indptr=[0, 1, 1]),
            None,
            "damaged",
        ),
    ],
    ids=lambda value: repr(value)[-30:],
)
def test_refusals(assert_refused, content, line, cause):
    assert_refused(content, line, cause)


def test_a_key_chooses_among_arrays(read, assert_refused):
    data = saved(np.savez, field=X, coupling=Z)
    assert read(data, key="coupling") == hamiltonian(Z=1)
    assert_refused(data, None, "'coupling', 'field'")
    assert_refused(WRITERS["csr"](X), None, "Pass no key", key="data")


def test_an_archive_must_hold_arrays_within_the_limit(assert_refused, monkeypatch):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("h.txt", "1 [X0]")
    assert_refused(file.getvalue(), None, "Unpack")
    monkeypatch.setattr(limits, "MAX_BYTES", 5000)
    assert_refused(WRITERS["npz"](np.zeros((64, 64))), None, "larger than the limit")


@pytest.mark.parametrize("name", ["dense market", "sparse market", "npy", "npz", "csr"])
@pytest.mark.filterwarnings("ignore")
def test_random_damage_raises_nothing_but_a_format_error(read, name):
    rng, data, loaded = np.random.default_rng(0), WRITERS[name](MATRICES[2][0]), 0
    for start in rng.integers(len(data), size=100):
        with contextlib.suppress(FormatError):
            read(data[:start] + rng.bytes(1) + data[start + rng.integers(3) :])
            loaded += 1
    assert loaded < 70


HEISENBERG = "1.0 1 1\n1.0 2 2\n1.0 3 3\n"


def test_rows_that_fit_two_formats_say_how_they_were_read(read):
    as_pmrqmc = hamiltonian(XII=1, IYI=1, IIZ=1)
    with pytest.warns(FormatWarning, match="PMRQMC.*'1.0 1 1' is 1.0 X0.*numbers=\"quest\""):
        assert read(HEISENBERG) == as_pmrqmc
    assert read(HEISENBERG, numbers="pmrqmc") == as_pmrqmc
    assert read(HEISENBERG, numbers="quest") == hamiltonian(XX=1, YY=1, ZZ=1)


@pytest.mark.parametrize("text", ["4 4 2\n3 2 1\n4 1 1", "2\n1 5 1\n4 5 1", "0.5 4 3"])
def test_three_columns_could_be_edges_or_entries(read, text):
    with pytest.warns(FormatWarning, match='edges.*MatrixMarket.*numbers="pmrqmc"'):
        assert read(text) == read(text, numbers="pmrqmc")


def test_rows_that_only_pmrqmc_has_need_no_warning(read):
    assert read("1 1 3 2 3\n0.5 1 1") == hamiltonian(ZZ=1, XI=0.5)
    assert read("1 1 3 4 3") == hamiltonian(ZIIZ=1)
    assert read("1 1 1\n1 2 Z") == hamiltonian(XI=1, IZ=1)


@pytest.mark.parametrize(
    "text",
    ["0.5 1 0 3\n-2 0 0 2\n", "Spins\n0.5 103\n-2 002", '"0.5","1","0","3"\n-2,0.0,0.0,2.0e+00'],
)
def test_quests_rows_need_their_format_and_their_order(read, text):
    with pytest.raises(FormatError, match='numbers="quest"'):
        read(text)
    with pytest.raises(FormatError, match="label_order"):
        read(text, numbers="quest")
    assert read(text, numbers="quest", label_order="left") == hamiltonian(XIZ=0.5, IIY=-2)
    assert read(text, numbers="quest", label_order="right") == hamiltonian(ZIX=0.5, YII=-2)


def test_bad_rows_of_a_named_format(assert_refused):
    assert_refused("1 1 1\n1 1 4", 2, "for each qubit", numbers="quest")
    assert_refused("1 1 1\n1 1", 2, "the first has 2", numbers="quest")
    assert_refused("1,2 1 1", 1, "for each qubit", numbers="quest")
    assert_refused("J 1 1\n1 2 2", 1, "not a finite number", numbers="quest")
    assert_refused("1 0\n0", 2, "the first has 2", numbers="matrix")
    assert_refused("1,0\n0,(1)", 2, "ambiguous", numbers="matrix")


@pytest.mark.parametrize("delimiter", [" ", "\t", ",", "; "])
def test_a_matrix_as_text(read, delimiter):
    for matrix, expected in MATRICES:
        text = saved(np.savetxt, matrix, delimiter=delimiter)
        assert read(text, numbers="matrix") == expected
        with pytest.raises(FormatError, match='numbers="matrix"'):
            read(text)


def test_a_matrix_from_a_spreadsheet(read):
    assert read('Field,,\n"1","0.5",\n,,\n"0.5","-1",', numbers="matrix") == hamiltonian(Z=1, X=0.5)
