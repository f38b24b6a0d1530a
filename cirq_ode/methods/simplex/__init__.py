"""Method `simplex`: the divided difference as a mean of phases over sorted times.

By the Hermite-Genocchi formula this is the Dyson series of Low and Wiebe (arXiv:1805.00675), with
local energy changes in place of evolutions under D0. Kalev and Hen take a related route in "A
simple quantum simulation algorithm with near-optimal precision scaling".
"""

from cirq_ode.methods.simplex.method import Simplex, Taylor

__all__ = ["Simplex", "Taylor"]
