"""Fixed-point bloqs, built from Ands and Qualtran's adder. They know nothing of Hamiltonians.

An And writes the product of two bits on a fresh qubit. It takes four T gates, and undoing it none.
An ulp, or unit in the last place, is what a register's lowest bit is worth.
"""

from cirq_ode.fixed_point.cordic import SinCos, TwoPhases
from cirq_ode.fixed_point.division import Divide, SquareRoot
from cirq_ode.fixed_point.multiplication import MultiplyAccumulate, MultiplyByConstant
from cirq_ode.fixed_point.phase import AddIntoGradient, ApplyPhase, Kickback, PreparePhaseGradient
from cirq_ode.fixed_point.registers import Format

__all__ = [
    "AddIntoGradient",
    "ApplyPhase",
    "Divide",
    "Format",
    "Kickback",
    "MultiplyAccumulate",
    "MultiplyByConstant",
    "PreparePhaseGradient",
    "SinCos",
    "SquareRoot",
    "TwoPhases",
]
