"""Hamiltonians that depend on time, or on symbols. No circuits live here.

A *schedule* is a function of time as the user writes it, and `Driven` is a sum of operators times
schedules. A `Window` is a `Driven` between two times. It rescales them to run from 0 to 1, and
turns each schedule into a *shape*: an exact function on that interval, whose peak is one.
"""

from cirq_ode.drives.driven import Driven
from cirq_ode.drives.schedules import Cosine
from cirq_ode.drives.window import Window

__all__ = ["Cosine", "Driven", "Window"]
