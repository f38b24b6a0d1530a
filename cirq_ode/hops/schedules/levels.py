"""Scales a hop by a number in a register, with no rotation and no comparison.

A number from -1 to 1 is a sum of digits +-1 with the weights 1/2, 1/4 and so on. A *level* register
picks one digit with its weight as its probability, and the hop takes that digit as its sign. The
mean of the sign is the number, and the hop still squares to one.
"""

from collections.abc import Sequence
from fractions import Fraction

import attrs

from cirq_ode.tracing import ONE, ZERO, Bit, Builder, Op, Rotation, TracedBloq, Wires, bit


@attrs.frozen
class PrepareLevel(TracedBloq):
    """|0> -> the sum over r of 2^(-(r + 1) / 2) |r ones, then zeros>. The last two weigh the same.

    It is exact. It keeps such states among themselves, so they stay few in a simulation, and the
    lowest wire alone tells whether the register is zero.

    Registers:
        level: `size` wires.

    Cost:
        Two T gates a wire.
    """

    label = "schedules"

    size: int

    @property
    def registers(self) -> dict[str, int]:
        return {"level": self.size}

    def trace(self, c: Builder, level: Wires) -> None:
        marks = [ONE, *map(bit, level), ZERO]
        for k, wire in enumerate(level):
            # A Hadamard, where the run of ones ends next to this wire.
            if (edge := marks[k] ^ marks[k + 2]) == ONE:
                c.gate(Op.H, wire)
            else:
                c.rotate_y(wire, Rotation(Fraction(-1, 8), 0.0))
                c.negate_if(edge, bit(wire))
                c.rotate_y(wire, Rotation(Fraction(1, 8), 0.0))


def apply_digit(c: Builder, level: Wires, number: Sequence[int]) -> None:
    """The sign whose mean over the prepared level is 1 - 2 number / 2^size. Cliffords alone."""
    marks: list[Bit] = [ONE, *map(bit, level)]
    for k, digit in enumerate(reversed(number)):
        c.negate_if(marks[k] ^ marks[k + 1], bit(digit))
