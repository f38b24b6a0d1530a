"""The command `cirq-ode`. Nothing heavy is imported until the arguments have been checked."""

from cirq_ode.cli.entry import main

__all__ = ["main"]
