"""The circuit's parts as Qualtran bloqs, to inspect or to count alone.

The fixed-point bloqs take plain numbers. The others are sized by a plan, so take them from `parts`.
"""

import cirq
from qualtran import Bloq

from cirq_ode.arithmetic import (
    AddIntoGradient,
    ApplyPhase,
    Divide,
    Format,
    MultiplyAccumulate,
    MultiplyByConstant,
    PreparePhaseGradient,
    SinCos,
    SquareRoot,
    TwoPhases,
)
from cirq_ode.evolution_bloq import EvolutionBloq
from cirq_ode.gate import EvolutionGate, as_evolution_gate
from cirq_ode.lcu.amplify import Amplify, BlockEncoding, Reflect
from cirq_ode.lcu.prepare import Prepare
from cirq_ode.lcu.segments import Segments
from cirq_ode.methods import Select
from cirq_ode.methods.arithmetic.hopping import MultiplyStrengths
from cirq_ode.methods.arithmetic.routine import DividedDifference
from cirq_ode.methods.arithmetic.select import ApplyPath, LoadEnergies
from cirq_ode.oracles.diagonal_step import DiagonalStep
from cirq_ode.oracles.hop_sum import EnergyChange
from cirq_ode.oracles.hops import ApplyHop
from cirq_ode.tracing import Routine
from cirq_ode.tracing.routine import CALLS

__all__ = [
    "AddIntoGradient",
    "Amplify",
    "ApplyHop",
    "ApplyPath",
    "ApplyPhase",
    "BlockEncoding",
    "DiagonalStep",
    "Divide",
    "DividedDifference",
    "EnergyChange",
    "EvolutionBloq",
    "Format",
    "LoadEnergies",
    "MultiplyAccumulate",
    "MultiplyByConstant",
    "MultiplyStrengths",
    "Prepare",
    "PreparePhaseGradient",
    "Reflect",
    "Segments",
    "Select",
    "SinCos",
    "SquareRoot",
    "TwoPhases",
    "parts",
]

_SYMBOLS = {
    "U_p": ApplyHop,
    "U_CP": ApplyPath,
    "U_DeltaE": EnergyChange,
    "U_Delta": LoadEnergies,
    "U_dd": DividedDifference,
    "U_beta": MultiplyStrengths,
    "U_decomp": TwoPhases,
    "U_ph": ApplyPhase,
}


def parts(evolution: cirq.Operation | EvolutionGate) -> dict[str, Bloq]:
    """An evolution's bloqs by the paper's symbols. A part that it does not need is left out.

    Where hops differ in precision, the part is the first hop's.
    """
    steps = as_evolution_gate(evolution).bloq.design.circuit.steps
    if steps.segments is None:
        return {"diagonal": steps.once}
    select = steps.segments.select
    found: dict[str, Bloq] = {
        "segment": Segments(steps.segments.step, select),
        "diagonal": steps.segments.step,
        "A": Amplify(select),
        "W": BlockEncoding(select),
        "R": Reflect(sum(select.paths.registers.values())),
        "B": Prepare(select.paths),
        "U_C": select,
    }
    seen: set[Routine] = set()

    def visit(routine: Routine) -> None:
        seen.add(routine)
        for symbol, kind in _SYMBOLS.items():
            if isinstance(routine.bloq, kind):
                found.setdefault(symbol, routine.bloq)
                if kind not in (ApplyPath, LoadEnergies):
                    return
        for op, _, _, callee in routine.steps:
            if op in CALLS and callee not in seen:
                visit(callee)

    visit(select.routine)
    return found
