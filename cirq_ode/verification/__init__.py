"""Runs an evolution's gates, and reports the error beside the bound."""

from cirq_ode.verification.report import Verification
from cirq_ode.verification.run import verify

__all__ = ["Verification", "verify"]
