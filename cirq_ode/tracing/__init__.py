"""Bloqs written as short functions over wires, and the routines that record them.

A bloq's `trace` method runs once and yields a `Routine`. Qualtran's decomposition, the counts, the
Cirq operations and the simulator's program are all read from that one routine.
"""

from cirq_ode.tracing.bloq import TracedBloq
from cirq_ode.tracing.builder import ONE, ZERO, Bit, Builder, Wires, bit
from cirq_ode.tracing.dtypes import DType
from cirq_ode.tracing.qualtran_import import adder, routine_of
from cirq_ode.tracing.routine import Op, Rotation, Routine, Step

__all__ = [
    "ONE",
    "ZERO",
    "Bit",
    "Builder",
    "DType",
    "Op",
    "Rotation",
    "Routine",
    "Step",
    "TracedBloq",
    "Wires",
    "adder",
    "bit",
    "routine_of",
]
