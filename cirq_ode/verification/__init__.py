"""Runs an evolution's emitted gates against the user's Hamiltonian, and reports their error.

`whole` runs the circuit on one state. The other checks work at any size: `walk`, `segments` and
`formulas` each assert how one kind of circuit is put together, and run its parts against `target`.
"""

from cirq_ode.verification.report import Verification
from cirq_ode.verification.run import verify

__all__ = ["Verification", "verify"]
