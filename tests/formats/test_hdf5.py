import gzip

import h5py
import numpy as np
import openfermion
import pytest

from cirq_ode import load
from cirq_ode.formats import FormatError, limits
from tests.formats import samples
from tests.reference import hamiltonian


@pytest.fixture
def write(tmp_path):
    def write(entries, name="library"):
        with h5py.File(tmp_path / name, "w") as file:
            for key, value in entries.items():
                file[key] = value
        return tmp_path / name

    return write


@pytest.fixture
def save_molecule(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # MolecularData.save writes its scratch file here.

    def save_molecule(core, one, two):
        data = openfermion.MolecularData([("He", (0, 0, 0))], "sto-3g", 1, filename="molecule")
        data.nuclear_repulsion, data.one_body_integrals = core, one
        data.two_body_integrals = None if two is None else two.transpose(0, 2, 3, 1)
        data.save()
        return "molecule.hdf5"

    return save_molecule


def test_molecular_data(save_molecule):
    integrals = samples.random_integrals(0, 3)
    path = save_molecule(*integrals)
    assert load(path) == samples.molecule(*integrals)
    reference = openfermion.MolecularData(filename=path).get_molecular_hamiltonian()
    expected = openfermion.get_sparse_operator(reference).toarray()
    np.testing.assert_allclose(load(path).matrix(), expected, atol=1e-12)
    with pytest.raises(FormatError, match="no key"):
        load(path, key="name")


def test_molecular_data_keeps_small_integrals(save_molecule):
    path = save_molecule(0.0, np.zeros((1, 1)), np.full((1, 1, 1, 1), 4e-12))
    assert load(path) == hamiltonian(II=1e-12, ZI=-1e-12, IZ=-1e-12, ZZ=1e-12)


def test_the_noise_of_a_diffuse_basis_is_averaged(save_molecule):
    two = np.zeros((2, 2, 2, 2))
    two[0, 0, 1, 1], two[1, 1, 0, 0] = 0.5000004, 0.5
    h = load(save_molecule(0.0, np.zeros((2, 2)), two))
    assert h.energy(0b1010) == pytest.approx(0.5000002, abs=1e-14)


@pytest.mark.parametrize(
    "two, cause",
    [
        (None, "before its two_body_integrals had been computed"),
        (np.arange(16.0).reshape(2, 2, 2, 2), "symmetry"),
        (np.ones((3, 3, 3, 3)), "disagree"),
        (np.ones((2, 2, 2, 2)) * 1j, "must be real"),
        (np.ones((2, 2, 2, 2)) * np.nan, "not finite"),
    ],
)
def test_unusable_molecules(save_molecule, two, cause):
    with pytest.raises(FormatError, match=cause):
        load(save_molecule(0.0, np.eye(2), two))


@pytest.mark.parametrize("text", ["0.5 [X1]", np.bytes_("0.5 [X1]"), [b"0.5 [X1]"]])
def test_a_single_dataset_needs_no_key(write, text):
    assert load(write({"group/ham": text})) == hamiltonian(IX=0.5)


def test_a_gzipped_library(write, read):
    packed = gzip.compress(write({"one": "1 [Z0]", "two": "2 [X0]"}).read_bytes())
    assert read(packed, key="two") == hamiltonian(X=2)


def test_keys_are_listed_and_chosen(write):
    path = write({"ham_JW-4": "1 [Z0]", "nested/ham_molec-4": "2 [0^ 0]"})
    for key in (None, "missing"):
        with pytest.raises(FormatError, match="'ham_JW-4', 'nested/ham_molec-4'"):
            load(path, key=key)
    with pytest.raises(FormatError, match=r"from 'ham_JW-4'\.$"):
        load(path, key="jw")
    assert load(path, key="./ham_JW-4") == hamiltonian(Z=1)
    assert load(path, key="/nested/ham_molec-4") == hamiltonian(I=1, Z=-1)


def test_a_long_list_of_keys_is_cut(write):
    with pytest.raises(FormatError, match="and 5 more"):
        load(write({f"ham{k}": "0" for k in range(205)}))


def test_a_bad_dataset_is_named(write):
    path = write({"broken": "1 [Z0] +\n1 [Q0]", "graph": np.eye(2)})
    with pytest.raises(FormatError, match="library, key 'broken', line 2: "):
        load(path, key="broken")
    with pytest.raises(FormatError, match="'graph' is not one string"):
        load(path, key="graph")
    with pytest.raises(FormatError, match="no datasets"):
        load(write({}))


def test_other_files_are_not_opened(write, tmp_path):
    other = write({"ham": [np.bytes_("1 [Z0]")]}, "other")
    (tmp_path / "raw").write_text("1 [Z0]")
    path = write(
        {
            "external": h5py.ExternalLink(other, "/ham"),
            "group": h5py.ExternalLink(other, "/"),
            "soft": h5py.SoftLink("/external"),
        }
    )
    with h5py.File(path, "a") as file:
        file.create_dataset("stored", (1,), "S6", external=[(tmp_path / "raw", 0, 6)])
        layout = h5py.VirtualLayout((1,), "S6")
        layout[:] = h5py.VirtualSource(other, "ham", (1,))
        file.create_virtual_dataset("virtual", layout)
    causes = {"external": "link", "soft": "link", "group/ham": "no key"}
    for key, cause in (causes | dict.fromkeys(["stored", "virtual"], "other files")).items():
        with pytest.raises(FormatError, match=f": .*{cause}"):
            load(path, key=key)


def test_the_size_limit_applies_to_a_dataset_before_it_is_read(write, monkeypatch):
    path = write({"nuclear_repulsion": 0.0, "one_body_integrals": np.eye(2)})
    with h5py.File(path, "a") as file:
        file.create_dataset("two_body_integrals", (1000,) * 4, float, chunks=True)
    with pytest.raises(FormatError, match="larger than the limit"):
        load(path)
    monkeypatch.setattr(limits, "MAX_BYTES", 20)
    path = write({"short": "1 [Z0]", "long": "1 [Z0] +\n" * 9 + "1 []"})
    assert load(path, key="short") == hamiltonian(Z=1)
    with pytest.raises(FormatError, match="larger than the limit"):
        load(path, key="long")


def test_a_file_cut_short_is_refused(write, assert_refused):
    assert_refused(write({"ham": "1 [Z0]"}).read_bytes()[:-100], None, "cut short")
