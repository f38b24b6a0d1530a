"""FCIDUMP: a Fortran namelist, then rows `value p q r s` of integrals in chemists' order."""

from cirq_ode.formats import fcidump_header, fcidump_rows, fcidump_spins, fcidump_symmetry
from cirq_ode.formats.integrals import ONE_BODY_TOLERANCE, Integrals, molecular_hamiltonian
from cirq_ode.formats.lines import Lines
from cirq_ode.formats.reading import Reading
from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.hamiltonian.terms import MAX_QUBITS


def read(lines: Lines, reading: Reading) -> Hamiltonian:
    reading.used |= {"spin_orbitals", "symmetry"}
    lines.check_count()
    rest = iter(lines)
    header = fcidump_header.read(rest)
    found = fcidump_rows.read(rest)
    if not (found.constants or found.blocks[0]):
        raise header.line.error("No integrals follow the header. The file may be cut short.")
    layout = fcidump_spins.layout(header, found, reading)
    qubits = len(layout.listed) * (2 if layout.restricted else 1)
    if qubits > MAX_QUBITS:
        raise header.line.error(f"NORB is {header.orbitals}, past the limit of {MAX_QUBITS // 2}.")
    if layout.core is None:
        # Writers put this row last, so it is the only sign that the file is whole.
        reading.warnings.append(
            "The core energy's row is missing, so the file may be cut short. The core energy was "
            "taken as 0. If the file is whole, add the row '0.0 0 0 0 0'."
        )
    integrals: Integrals = {}
    one_body = [row for row in layout.rows if len(row.orbitals) == 2]
    for rows in (one_body, [layout.core] if layout.core else []):
        integrals |= fcidump_symmetry.agreed(fcidump_symmetry.by_class(rows), ONE_BODY_TOLERANCE)
    two_body, symmetry = fcidump_symmetry.two_body(
        header, layout, found.written_as_complex, reading
    )
    reading.format = f"FCIDUMP ({layout.name}, {symmetry}-fold symmetry)"
    return molecular_hamiltonian(qubits, integrals | two_body, layout.restricted)
