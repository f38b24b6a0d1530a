"""Product formulas: short evolutions under the diagonal and under layers of hops, in turn."""

from cirq_ode.methods.trotter.method import Trotter

__all__ = ["Trotter"]
