"""`cirq-ode energy`, which counts an estimate as `count` does an evolution."""

from cirq_ode.cli.count import run

__all__ = ["run"]
