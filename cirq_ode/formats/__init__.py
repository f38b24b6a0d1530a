"""Reads Hamiltonians from files. Nothing in a file is evaluated or unpickled."""

from cirq_ode.formats.errors import FormatError, FormatWarning
from cirq_ode.formats.loading import load

__all__ = ["FormatError", "FormatWarning", "load"]
