"""Matrices in NumPy's .npy and .npz, and in SciPy's sparse .npz. Pickles in them are refused."""

import contextlib
import io
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse

from cirq_ode.formats import keys, limits
from cirq_ode.formats.errors import FormatError
from cirq_ode.formats.reading import Reading
from cirq_ode.hamiltonian import Hamiltonian

NPY_SIGNATURE = b"\x93NUMPY"
ZIP_SIGNATURE = b"PK\x03\x04"
_SPARSE_MEMBERS = {"format", "shape", "data"}


def read_npy(data: bytes, reading: Reading) -> Hamiltonian:
    file = io.BytesIO(data)
    with _refusing_damage():
        matrix = np.load(file, allow_pickle=False)
    if file.read(1):
        raise FormatError("More data follows the array. Save each array in a file of its own.")
    reading.format = "a NumPy matrix"
    return from_matrix(matrix)


def read_npz(data: bytes, key: str | None, reading: Reading) -> Hamiltonian:
    with _refusing_damage(), zipfile.ZipFile(io.BytesIO(data)) as archive:
        if not all(name.endswith(".npy") for name in archive.namelist()):
            raise FormatError("This is a zip file, and holds more than arrays. Unpack it first.")
        members = {info.filename.removesuffix(".npy"): info for info in archive.infolist()}
        if members.keys() >= _SPARSE_MEMBERS:
            if key is not None:
                raise FormatError("SciPy's .npz holds one matrix. Pass no key.")
            limits.check_bytes(sum(info.file_size for info in members.values()))
            reading.format = "a SciPy sparse matrix"
            matrix = scipy.sparse.load_npz(io.BytesIO(data))
            # SciPy's conversions trust the indices.
            if hasattr(matrix, "check_format"):
                matrix.check_format(full_check=True)
        else:
            member = members[keys.chosen(members, key)]
            limits.check_bytes(member.file_size)
            return read_npy(archive.read(member), reading)
    return from_matrix(matrix)


def from_matrix(matrix: Any) -> Hamiltonian:
    if matrix.dtype.kind not in "biufc":
        raise FormatError(f"The array holds {matrix.dtype}, where a matrix holds numbers.")
    try:
        return Hamiltonian.from_matrix(matrix)
    except ValueError as error:
        raise FormatError(str(error)) from None


@contextlib.contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except FormatError:
        raise
    # NumPy, SciPy, zipfile and the decompressors raise a dozen kinds, by where the damage lies.
    except Exception as error:
        if "allow_pickle" in str(error):
            raise FormatError(
                "The array holds a pickle, which is unsafe to read. Save a matrix of numbers with "
                "numpy.save, or a sparse one with scipy.sparse.save_npz."
            ) from None
        raise FormatError(f"The array is damaged or cut short: {error}") from None
