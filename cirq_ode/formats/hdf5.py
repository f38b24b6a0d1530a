"""HDF5: OpenFermion's MolecularData, and HamLib's datasets of OpenFermion text."""

import io

import h5py
import numpy as np
from numpy.typing import NDArray

from cirq_ode.drives import Driven
from cirq_ode.formats import keys, limits, text_formats
from cirq_ode.formats.decoding import decode
from cirq_ode.formats.errors import FormatError
from cirq_ode.formats.integrals import (
    ONE_BODY_TOLERANCE,
    TWO_BODY_TOLERANCE,
    Integrals,
    check_integral_count,
    molecular_hamiltonian,
    partner,
)
from cirq_ode.formats.reading import Reading
from cirq_ode.hamiltonian import Hamiltonian

_MOLECULE = {"nuclear_repulsion": 0, "one_body_integrals": 2, "two_body_integrals": 4}


def read(source: str | io.BytesIO, key: str | None, reading: Reading) -> Hamiltonian | Driven:
    try:
        with h5py.File(source, "r") as file:
            entries = _entries(file)
            if _MOLECULE.keys() <= entries.keys():
                if key is not None:
                    raise FormatError("A MolecularData file holds one Hamiltonian. Pass no key.")
                reading.format = "MolecularData HDF5"
                return _molecule(*(_integrals(file, entries, name) for name in _MOLECULE))
            name = keys.chosen(entries, key)
            data = _text(_dataset(file, entries, name), name)
    except FormatError:
        raise
    # h5py turns the library's errors into any of these, by where the damage lies.
    except (OSError, RuntimeError, KeyError, TypeError, ValueError, SystemError) as error:
        raise FormatError(f"The HDF5 file is damaged, cut short or locked: {error}") from None
    try:
        h = text_formats.read(decode(data), reading)
    except FormatError as error:
        error.key = name
        raise
    reading.format += " in HDF5"
    return h


def _entries(file: h5py.File) -> dict[str, bool]:
    """The name of each dataset and link, and whether it is a link. No link is followed."""
    links: list[tuple[bytes, int]] = []
    file.id.links.visit(lambda name, info: links.append((name, info.type)), info=True)
    return {
        name.decode(): kind != h5py.h5l.TYPE_HARD
        for name, kind in links
        if kind != h5py.h5l.TYPE_HARD or isinstance(file[name], h5py.Dataset)
    }


def _dataset(file: h5py.File, entries: dict[str, bool], name: str) -> h5py.Dataset:
    if entries[name]:
        raise FormatError(f"{name!r} is a link, and links are not followed.")
    dataset = file[name]
    if dataset.is_virtual or dataset.external:
        raise FormatError(f"{name!r} keeps its data in other files, which are not opened.")
    limits.check_bytes((dataset.size or 0) * dataset.dtype.itemsize)
    return dataset


def _text(dataset: h5py.Dataset, name: str) -> bytes:
    if h5py.check_string_dtype(dataset.dtype) is None or dataset.size != 1:
        raise FormatError(f"{name!r} is not one string of text, as a HamLib operator is.")
    data = bytes(dataset[(0,) * dataset.ndim])
    limits.check_bytes(len(data))
    return data


def _integrals(file: h5py.File, entries: dict[str, bool], name: str) -> NDArray[np.float64]:
    dataset = _dataset(file, entries, name)
    if dataset.dtype.kind == "b":  # MolecularData stores False for what it has not computed.
        raise FormatError(f"The molecule was saved before its {name} had been computed.")
    if dataset.dtype.kind not in "iuf" or dataset.ndim != _MOLECULE[name]:
        raise FormatError(f"{name} must be real, with {_MOLECULE[name]} axes.")
    values = np.asarray(dataset[()], dtype=float)
    if not np.isfinite(values).all():
        raise FormatError(f"{name} holds a number that is not finite.")
    return values


def _molecule(core: NDArray, one_body: NDArray, two_body: NDArray) -> Hamiltonian:
    orbitals = len(one_body)
    if not orbitals or {*one_body.shape, *two_body.shape} != {orbitals}:
        raise FormatError(f"The integrals' shapes {one_body.shape} and {two_body.shape} disagree.")
    one_body = _symmetrised("one_body_integrals", one_body, ONE_BODY_TOLERANCE, (1, 0))
    # OpenFermion's entry [p, q, r, s] is (ps|qr) in chemists' order.
    chemists = two_body.transpose(0, 3, 1, 2)
    chemists = _symmetrised(
        "two_body_integrals", chemists, TWO_BODY_TOLERANCE, (1, 0, 2, 3), (0, 1, 3, 2), (2, 3, 0, 1)
    )
    p, q = np.triu_indices(orbitals)
    pairs = list(zip(p.tolist(), q.tolist(), strict=True))
    by_pair = np.triu(chemists[p, q][:, p, q])
    check_integral_count(int(np.count_nonzero(by_pair)))
    integrals: Integrals = {pair: float(one_body[pair]) for pair in pairs}
    integrals[()] = float(core)
    for i, j in np.argwhere(by_pair).tolist():
        # With p <= q, r <= s and (p, q) <= (r, s), this is the least member of its class.
        key = pairs[i] + pairs[j]
        integrals[key] = integrals[partner(key)] = float(by_pair[i, j])
    return molecular_hamiltonian(2 * orbitals, integrals, restricted=True)


def _symmetrised(name: str, values: NDArray, tolerance: float, *swaps: tuple[int, ...]) -> NDArray:
    for axes in swaps:
        swapped = values.transpose(axes)
        if np.abs(values - swapped).max() > tolerance * np.abs(values).max():
            raise FormatError(f"{name} lacks the symmetry of integrals over real orbitals.")
        values = values / 2 + swapped / 2
    return values
