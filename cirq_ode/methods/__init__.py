"""The ways to build exp(-iHt). Each owns its circuit, plan and error budget."""

from cirq_ode.methods.arithmetic import Arithmetic
from cirq_ode.methods.interface import Design, Method
from cirq_ode.methods.lookup import Lookup
from cirq_ode.methods.simplex import Simplex, Taylor
from cirq_ode.methods.trotter import Trotter
from cirq_ode.methods.walk import Walk
from cirq_ode.task import Task

__all__ = [
    "Arithmetic",
    "Design",
    "Lookup",
    "Method",
    "Simplex",
    "Task",
    "Taylor",
    "Trotter",
    "Walk",
]
