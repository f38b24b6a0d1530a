"""Method `arithmetic`: the paper's circuit, which computes each path's divided difference."""

from cirq_ode.methods.arithmetic.method import Arithmetic

__all__ = ["Arithmetic"]
