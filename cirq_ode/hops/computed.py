"""Joins a task's computed terms to the rest of its diagonal."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

import attrs

from cirq_ode.drives.shapes import Shape
from cirq_ode.hops.parts import EnergyOracle
from cirq_ode.oracles.computed.sums import COMPUTED_SHARE, ComputedSum
from cirq_ode.oracles.energy.hop_sum import Integer, IntegerOracle
from cirq_ode.task import Task
from cirq_ode.tracing import Builder, Wires


class ComputedPart(NamedTuple):
    """The computed terms of one part of a task: a positive size, times `shape`, times `terms`."""

    size: Fraction
    shape: Shape
    terms: ComputedSum


def computed_parts(task: Task) -> list[ComputedPart]:
    """Rounded within their share of epsilon."""
    pairs = [pair for pair in zip(task.parts, task.ladders, strict=False) if pair[1].computed]
    allowed = COMPUTED_SHARE * task.epsilon / max(1, len(pairs)) / (task.time or 1)
    return [
        ComputedPart(
            abs(size),
            shape,
            ComputedSum.within((h if size > 0 else -h).computed, allowed / abs(size)),
        )
        for (size, shape, _), h in pairs
    ]


def rounding_of(parts: list[ComputedPart], time: float) -> float:
    return time * sum(float(part.size) * part.terms.error for part in parts)


@attrs.frozen
class JoinedChange(IntegerOracle):
    """The integers of the change in D0's Z strings, and then that of its computed terms.

    Registers:
        Those of `strings`, and one more integer that is produced.

    Cost:
        That of its two parts.
    """

    symbol = "U_DeltaE"

    strings: EnergyOracle
    computed: EnergyOracle

    @property
    def registers(self) -> dict[str, int]:
        return self.strings.registers

    @property
    def parts(self) -> list[Integer]:
        number = len(self.strings.parts) + 1
        name = f"value_{number}" if number > 1 else "value"
        return [*self.strings.parts, self.computed.parts[0]._replace(name=name)]

    def trace(self, c: Builder, **wires: Wires) -> dict[str, Wires]:
        found = c.call(self.strings, **wires) | {
            self.parts[-1].name: c.call(self.computed, **wires)["value"]
        }
        return {name: own for name, own in found.items() if name != "junk"}
