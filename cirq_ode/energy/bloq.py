"""The Qualtran face of an energy walk, and its effect on a dense state."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import attrs
import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from qualtran import QUInt

from cirq_ode.energy.planning import EnergyDesign, EnergyRequest, energy_design
from cirq_ode.hamiltonian.bosons import LadderHamiltonian
from cirq_ode.hamiltonian.masks import diagonal_values
from cirq_ode.maths.energy_walk import ReadOut, read_out, sine_window
from cirq_ode.maths.grids import Levels
from cirq_ode.simulator.effort import WholeRun
from cirq_ode.tracing import Builder, DType, TracedBloq, Wires


@attrs.frozen(slots=False)
class EnergyBloq(TracedBloq):
    """An estimate of an energy as a bloq. Get one from `EnergyGate.bloq`.

    Registers:
        readout: It must start at zero, and ends as the outcome.
        system: The Hamiltonian's qubits, the first one most significant.
    """

    is_driven = False

    request: EnergyRequest

    @cached_property
    def design(self) -> EnergyDesign:
        return energy_design(self.request)

    @property
    def whole_run(self) -> WholeRun:
        steps = self.design.steps
        spread = steps.registers["readout"] + steps.reflection.label_bits
        return WholeRun(1 << spread, rounds=steps.steps, is_walk=True)

    @property
    def registers(self) -> dict[str, int]:
        return self.design.steps.registers

    @property
    def dtypes(self) -> dict[str, DType]:
        return {"readout": QUInt}

    def trace(self, c: Builder, readout: Wires, system: Wires) -> None:
        c.call(self.design.circuit, readout=readout, system=system)

    def read_dense(self, states: NDArray) -> ReadOut:
        """The walk as matrices on each column, with no gate and no rounding of V or the angles."""
        plan = self.design.plan
        h, energies = self.request.hamiltonian, _energies(self.design.levels)
        if isinstance(h, LadderHamiltonian) and self.design.levels.further != (0, 0):
            energies += h.ladders.computed_energies()
        hop = h.sparse_matrix() - scipy.sparse.diags_array(energies)
        phases = -np.exp(2j * np.arctan((plan.near - energies) / plan.gamma))
        window = sine_window(plan.steps, np.arange(2 * plan.steps))
        return read_out(hop.tocsr() / plan.gamma, phases, window, plan.readout_bits, states)

    def __getstate__(self) -> dict[str, Any]:
        # The design is large, and follows from the request.
        return {"request": self.request}

    def __str__(self) -> str:
        return f"Energy({self.request.near:g} ± {self.request.precision:g})"


def _energies(levels: Levels) -> NDArray[np.float64]:
    diagonal = levels.diagonal
    total = diagonal_values(diagonal.terms, diagonal.num_qubits).real
    return float(levels.constant) + float(diagonal.unit) * total
