"""The options that name a Hamiltonian."""

from typing import Any

from cirq_ode.cli.options.values import add_assignments


def add_hamiltonian(group: Any) -> None:
    group.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="OpenFermion or PMRQMC text, FCIDUMP, HDF5, or Qiskit, HamLib or Cirq JSON",
    )
    group.add_argument("--key", help="which dataset of an HDF5 file")
    group.add_argument(
        "--model",
        metavar="NAME",
        help="a built-in model, such as schwinger, rydberg or fermi_hubbard; any other name lists "
        "them all",
    )
    add_assignments(group, "--param", "a model's parameter, such as sites=8 or shape=4,4")
