"""The result of `verify`."""

from typing import Any

import attrs

from cirq_ode._support.tables import Tabular
from cirq_ode.methods.checks import Check


@attrs.frozen
class Verification(Tabular):
    """What running the gates showed.

    Attributes:
        mode: "whole" if the circuit ran against exact evolution, or "sampled" if its parts ran on
            sampled paths against their classical values.
        error: For "whole", the distance from the exact state, leakage included. For "sampled",
            the worst errors seen, weighted as in the bound. That leaves out what has no gates
            to run: truncation, the time grid, dropped terms and rotation synthesis.
        error_bound: The plan's.
        checks: Each comparison, with what it was allowed.
        gates: The Toffoli-gateset gates that were run.
        qubits: The circuit's width.
    """

    mode: str
    error: float
    error_bound: float
    checks: tuple[Check, ...]
    gates: int
    qubits: int

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    def __bool__(self) -> bool:
        return self.passed

    def as_dict(self) -> dict[str, Any]:
        return attrs.asdict(self) | {"passed": self.passed}

    def _table(self) -> list[list[str]]:
        ran = "whole circuit" if self.mode == "whole" else "sampled paths"
        rows = [[f"{ran}: {self.gates:,} gates, {self.qubits:,} qubits", "error", "bound", ""]]
        lines = [(c.name, c.error, c.allowed, c.passed) for c in self.checks]
        if self.mode == "sampled":
            lines.append(("the evolution, from these", self.error, self.error_bound, self.passed))
        for name, error, bound, passed in lines:
            rows.append([name, f"{error:.2e}", f"{bound:.2e}", "ok" if passed else "FAILED"])
        return rows
