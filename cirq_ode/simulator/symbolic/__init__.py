"""Runs classical gates on every value of some wires at once, however many values those have.

Two kinds of input meet here:

- A *variable* is a random bit. The gates run on both of its values, so a mean over sixty random
  bits is exact, and misses no cell of a table.
- A *lane* is one setting of all the other wires, such as a state and a time. Many run side by side.

A wire then holds a `Value`: a decision diagram that sorts the variables' values into *classes*, and
for each class the wire's bit in every lane.
"""

from cirq_ode.simulator.symbolic.diagrams import Diagrams, TooLarge
from cirq_ode.simulator.symbolic.machine import Machine, radians
from cirq_ode.simulator.symbolic.values import FALSE, TRUE, Value

__all__ = ["FALSE", "TRUE", "Diagrams", "Machine", "TooLarge", "Value", "radians"]
