"""Model Hamiltonians on `cirq.LineQubit`s. `MODELS` maps each function's name to it."""

from collections.abc import Callable

from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.models.atom_arrays import rydberg
from cirq_ode.models.bosons import bose_hubbard, hubbard_holstein
from cirq_ode.models.electronic_structure import jellium, plane_wave
from cirq_ode.models.hubbard import fermi_hubbard
from cirq_ode.models.lattice_gauge import schwinger
from cirq_ode.models.magnets import heisenberg, transverse_field_ising
from cirq_ode.models.registers import particles, scalar_field, u1_gauge
from cirq_ode.models.spin_families import zz, zz_zx, zzz_zzx

__all__ = [
    "MODELS",
    "bose_hubbard",
    "fermi_hubbard",
    "heisenberg",
    "hubbard_holstein",
    "jellium",
    "particles",
    "plane_wave",
    "rydberg",
    "scalar_field",
    "schwinger",
    "transverse_field_ising",
    "u1_gauge",
    "zz",
    "zz_zx",
    "zzz_zzx",
]

MODELS: dict[str, Callable[..., Hamiltonian]] = {
    name: globals()[name] for name in __all__ if name != "MODELS"
}
