"""Where classical gates take the system, and with what amplitude."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cirq_ode.simulator.reading.frame import Frame
from cirq_ode.simulator.symbolic import Machine, Value


class Landing(NamedTuple):
    """By group of the variables' values and by lane.

    Attributes:
        flips: The sum of the flipped qubits' `Frame.tags`.
        amplitudes: The group's odds times its mean phase.
    """

    flips: NDArray[np.uint64]
    amplitudes: NDArray[np.complex128]

    @classmethod
    def mean(cls, pieces: Sequence["Landing"]) -> "Landing":
        flips, amplitudes = map(np.concatenate, zip(*pieces, strict=True))
        return cls(flips, amplitudes / len(pieces))


def flips_since(frame: Frame, machine: Machine, before: Mapping[int, Value]) -> Value:
    """The table of `Landing.flips`."""
    return machine.table(
        (machine.algebra.xor(machine.wires[wire], before[wire]), tag)
        for wire, tag in zip(frame.system, frame.tags, strict=True)
        if machine.wires[wire] is not before[wire]
    )
