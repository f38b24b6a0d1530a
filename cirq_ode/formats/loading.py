"""`load`: from a path to a Hamiltonian."""

import os

from cirq_ode.formats import limits, text_formats
from cirq_ode.formats.decoding import decode
from cirq_ode.formats.errors import FormatError
from cirq_ode.hamiltonian import Hamiltonian

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def load(path: str | os.PathLike[str], *, key: str | None = None) -> Hamiltonian:
    """Reads a Hamiltonian from a file, recognising the format by its content.

    The formats are OpenFermion text (qubit and fermion), PMRQMC text, FCIDUMP, Qiskit label JSON,
    HamLib's JSON export, Cirq JSON, and MolecularData and HamLib HDF5. Fermions are mapped by
    Jordan-Wigner. Small terms are kept.

    Args:
        path: The file.
        key: Which dataset to read, from an HDF5 file that has several.

    Raises:
        FormatError: The file is broken, ambiguous, past a limit or in no known format.
        OSError: The file cannot be opened.
    """
    name = os.fsdecode(path)
    try:
        return _read(name, key)
    except FormatError as error:
        error.path = name
        raise


def _read(path: str, key: str | None) -> Hamiltonian:
    with open(path, "rb") as file:
        start = file.read(len(_HDF5_SIGNATURE))
        if start == _HDF5_SIGNATURE:
            from cirq_ode.formats import hdf5  # Only these files need h5py.

            return hdf5.read(path, key)
        if key is not None:
            raise FormatError(f"The key {key!r} was given, but only HDF5 files have keys.")
        limits.check_bytes(os.fstat(file.fileno()).st_size)
        # A pipe reports no size, so the read is bounded as well.
        data = start + file.read(limits.MAX_BYTES)
    limits.check_bytes(len(data))
    return text_formats.read(decode(data))
