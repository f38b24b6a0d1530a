"""Fixed-point bloqs, built from Ands and Qualtran's adder. They know nothing of Hamiltonians."""

from cirq_ode.arithmetic.cordic import SinCos, TwoPhases
from cirq_ode.arithmetic.division import Divide, SquareRoot
from cirq_ode.arithmetic.fixed_point import Format
from cirq_ode.arithmetic.multiplication import MultiplyAccumulate, MultiplyByConstant
from cirq_ode.arithmetic.phase import AddIntoGradient, ApplyPhase, Kickback, PreparePhaseGradient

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
