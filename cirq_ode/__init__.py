"""Hamiltonian evolution for Cirq by Kalev and Hen's off-diagonal series."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cirq_ode.hamiltonian import Hamiltonian as Hamiltonian

__version__ = "0.1.0"

# Names load on first use: importing Cirq takes seconds, and `cirq-ode --help` must not.
_HOMES = {
    "Hamiltonian": "hamiltonian",
    "load": "formats",
}
_SUBMODULES = ("models",)

__all__ = sorted([*_HOMES, *_SUBMODULES])


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return importlib.import_module(f"cirq_ode.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'cirq_ode' has no attribute {name!r}")
    value = getattr(importlib.import_module(f"cirq_ode.{_HOMES[name]}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
