"""The result of `count`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import attrs

from cirq_ode._support.tables import Tabular
from cirq_ode.released_names import as_released

if TYPE_CHECKING:
    from cirq_ode.compiler.surface_code import PhysicalCost

_FIGURES = ("t", "toffoli", "rotations", "clifford", "measurements", "qubits")


@attrs.frozen
class Resources(Tabular):
    """The exact contents of a Clifford+T circuit.

    Attributes:
        t: T and inverse T gates, those inside Toffolis and rotations included.
        toffoli: Toffolis and Ands. An And that is undone by measurement counts once.
        rotations: One-qubit rotations, before synthesis.
        clifford: Clifford gates, conditional ones included, and identities and resets not.
        measurements: Qubits measured.
        qubits: The circuit's width, the system included.
        breakdown: The same figures for each subroutine, where `qubits` is the most in use while
            that subroutine runs.
        full_toffolis: How many of `toffoli` take seven T gates. The rest are Ands, and take four.
    """

    t: int
    toffoli: int
    rotations: int
    clifford: int
    measurements: int
    qubits: int
    breakdown: Mapping[str, Resources] = attrs.field(factory=dict, hash=False, repr=False)
    full_toffolis: int = attrs.field(default=0, eq=False, repr=False, kw_only=True)

    def __getstate__(self) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle from an earlier release lacks the later fields, which then take their defaults.
        self.__init__(**state)  # type: ignore[misc]

    def physical(self, model: Any = "gidney_fowler", failure: float = 0.01) -> PhysicalCost:
        """Physical qubits and run time on a surface code; see `surface_code.physical_cost`."""
        # Qualtran's surface-code models are slow to import.
        from cirq_ode.compiler.surface_code import physical_cost

        return physical_cost(self, model, failure)

    def as_dict(self) -> dict[str, Any]:
        figures: dict[str, Any] = {name: getattr(self, name) for name in _FIGURES}
        if self.breakdown:
            rows = as_released(self.breakdown).items()
            figures["breakdown"] = {name: part.as_dict() for name, part in rows}
        return figures

    def _table(self) -> list[list[str]]:
        rows = [["subroutine", "T", "share", "Toffoli", "rotations", "qubits"]]
        for name, part in [*self.breakdown.items(), ("total", self)]:
            share = f"{part.t / self.t:.1%}" if self.t else "-"
            figures = (part.toffoli, part.rotations, part.qubits)
            rows.append([name, f"{part.t:,}", share, *(f"{figure:,}" for figure in figures)])
        return rows
