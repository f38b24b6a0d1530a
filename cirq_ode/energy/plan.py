"""What was chosen for one estimate of an energy."""

import math
import numbers
from collections.abc import Mapping
from typing import Any, ClassVar

import attrs

from cirq_ode._support.tables import Tabular
from cirq_ode.plan import bits_text

# A larger phase says only that the state is far from the guess, so its tangent is not taken.
_STEEPEST = math.atan(8)


@attrs.frozen
class EnergyWalkPlan(Tabular):
    """The parameters of an energy walk, and what they promise.

    Attributes:
        window: The lowest and highest energy of an eigenstate for which the promise holds.
        steps: N, each of which is one hop and one reflection.
        gamma: Gamma as the circuit has it, with rejected draws and any remainder.
        num_moves: The terms that a hop chooses among.
        widths: Register widths in bits.
        budget: How far each rounding can move an energy.
        error_bound: On the odds of a result that is off by more than three times `precision`.
    """

    method: ClassVar[str] = "energy walk"

    precision: float
    near: float
    window: tuple[float, float]
    steps: int
    gamma: float
    num_moves: int
    widths: Mapping[str, int | tuple[int, ...]] = attrs.field(hash=False)
    budget: Mapping[str, float] = attrs.field(hash=False)
    error_bound: float

    @property
    def readout_bits(self) -> int:
        return (2 * self.steps - 1).bit_length() + 1

    def energy(self, outcome: int) -> float:
        """The energy that the readout's value stands for. It rises with the value."""
        size = 1 << self.readout_bits
        if isinstance(outcome, bool) or not isinstance(outcome, numbers.Integral):
            raise TypeError(
                f"An outcome must be an integer, not {outcome!r}. cirq.big_endian_bits_to_int "
                "makes one from measured bits."
            )
        if not 0 <= int(outcome) < size:
            raise ValueError(f"An outcome must be from 0 to {size - 1:,}, not {outcome}.")
        phase = math.pi * (2 * int(outcome) + 1 - size) / size
        steep = max(-_STEEPEST, min(phase, _STEEPEST))
        return self.near + self.gamma * (math.tan(steep) + (phase - steep))

    @property
    def summary(self) -> str:
        return f"{self.method}, {self.steps:,} steps"

    def as_dict(self) -> dict[str, Any]:
        return {"method": self.method, **attrs.asdict(self), "readout_bits": self.readout_bits}

    def _table(self) -> list[list[str]]:
        low, high = self.window
        return [
            ["plan", ""],
            ["method", self.method],
            ["precision", f"{self.precision:.6g}"],
            ["window", f"{self.near:.12g} ± {(high - low) / 2:.3g}"],
            ["Gamma", f"{self.gamma:.6g}"],
            ["steps", f"{self.steps:,}"],
            ["moves", f"{self.num_moves:,}"],
            *([f"bits: {name}", bits_text(width)] for name, width in self.widths.items()),
            *([f"shift: {name}", f"{shift:.2e}"] for name, shift in self.budget.items()),
            ["odds of missing by 3 times the precision", f"{self.error_bound:.3g}"],
        ]
