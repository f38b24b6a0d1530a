"""U_C, the one part in which the segmented methods differ."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

import attrs

from cirq_ode.fixed_point import Kickback
from cirq_ode.methods.interface import Method
from cirq_ode.methods.segments.paths import Paths
from cirq_ode.oracles.diagonal.step import DiagonalStep
from cirq_ode.series.segment import Series
from cirq_ode.tracing import TracedBloq


@attrs.frozen
class Problem:
    """A series to encode, how often it runs, how to apply phases, and whether under a control."""

    series: Series
    segments: int
    kickback: Kickback
    controlled: bool


@attrs.frozen
class Select(TracedBloq):
    """U_C: |path>|z> -> phase(path, z) |path>|z after the path's hops>.

    Averaged over the state that B gives the path's registers, it is U_od / 2. Where the control is
    zero it is the identity.

    Registers:
        control: One qubit, if the evolution is controlled.
        system: The Hamiltonian's qubits, z.
        order: A qubit for each hop, the first hop's lowest. The path ends at the first zero.
        index: For each hop, the bits that name its move.
        times: For each hop, its time within the segment. Only `simplex` has them.
        coins: Qubits in |+>, each of which averages two phases.
        pad: One qubit, whose one negates the path. Its odds set the block's scale to 1 / 2.

    Cost:
        Each method's subclass gives its own.
    """

    problem: Problem
    paths: Paths

    @property
    def registers(self) -> dict[str, int]:
        return {
            "control": int(self.problem.controlled),
            **self.paths.registers,
            "system": self.problem.series.num_qubits,
        }

    def around(self, step: DiagonalStep) -> TracedBloq | None:
        """U_C, then `step`, then U_C again, if the two can share work."""
        return None


@attrs.frozen
class Encoding:
    """A method's answer.

    Attributes:
        errors: Each source's bound on how far the block, doubled, is from the truncated series.
        widths: The registers' widths, for the plan.
        method: The method, with the options that were left to it filled in.
    """

    select: Select
    errors: Mapping[str, float]
    widths: Mapping[str, int | tuple[int, ...]]
    method: Method


def move_weights(series: Series) -> tuple[Fraction, ...]:
    return tuple(move.weight for move in series.moves)
