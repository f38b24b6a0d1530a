"""Reads an evolution's emitted circuit: its parts, their order, and the states that they prepare.

A part is known by the names of its registers and by its gates, and never by its class. Whatever
does not have the expected form raises `CircuitFault`.
"""

from cirq_ode.simulator.reading.calls import Reader, Spelling, registers
from cirq_ode.simulator.reading.frame import Frame
from cirq_ode.simulator.reading.preparation import Component, components, run_from

__all__ = ["Component", "Frame", "Reader", "Spelling", "components", "registers", "run_from"]
