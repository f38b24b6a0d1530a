"""Costs over a range of times, epsilons, limits on qubits or a model's parameter."""

from cirq_ode.sweeps.result import Row, Sweep
from cirq_ode.sweeps.run import SweepInterrupted, sweep

__all__ = ["Row", "Sweep", "SweepInterrupted", "sweep"]
