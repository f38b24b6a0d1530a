"""A sparse, bit-sliced simulator. It runs gates, and never a bloq's classical meaning."""

from cirq_ode.simulator.basis import run_on_basis_states
from cirq_ode.simulator.sampler import SimulationResult, Simulator

__all__ = ["SimulationResult", "Simulator", "run_on_basis_states"]
