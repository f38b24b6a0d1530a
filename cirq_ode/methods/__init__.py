"""The ways to build U_C, the LCU's controlled unitary, behind one interface."""

from cirq_ode.methods.arithmetic import Arithmetic
from cirq_ode.methods.interface import Encoding, Method, Problem, Select
from cirq_ode.methods.lookup import Lookup
from cirq_ode.methods.simplex import Simplex, Taylor

__all__ = [
    "Arithmetic",
    "Encoding",
    "Lookup",
    "Method",
    "Problem",
    "Select",
    "Simplex",
    "Taylor",
]
