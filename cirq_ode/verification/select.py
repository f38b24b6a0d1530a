"""Runs a segment's U_C on paths."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from cirq_ode.hamiltonian.masks import from_bits, to_bits
from cirq_ode.simulator.reading import Component, Frame
from cirq_ode.simulator.reading.landing import Landing, flips_since
from cirq_ode.simulator.reading.shares import Share, Shares
from cirq_ode.simulator.symbolic import Diagrams, Machine, radians
from cirq_ode.simulator.symbolic.values import in_lanes
from cirq_ode.simulator.wiring import require
from cirq_ode.tracing import Step
from cirq_ode.verification.paths import Wires

# Each wire's bit in every lane.
Contents = Mapping[int, NDArray[np.uint8]]


class SelectRun:
    """Steps that may change the system, and must only read the other registers."""

    def __init__(self, frame: Frame, steps: Sequence[Step], on: bool = True) -> None:
        self._frame, self._steps, self._on = frame, steps, on

    def landing(
        self,
        states: NDArray,
        contents: Contents,
        varied: Sequence[Component] = (),
        origins: NDArray | None = None,
    ) -> Landing:
        """The wires of `varied` take all of their values, whatever `contents` has for them.

        The flips are counted from `origins`, or else from `states`.
        """
        starts = in_lanes(states if origins is None else origins)
        before = dict(zip(self._frame.system, starts, strict=True))

        def land(share: Share) -> Landing:
            machine = self._run(states, contents, share)
            flips, (phase, sign) = flips_since(self._frame, machine, before), machine.phase()
            _, means, (flipped, phases) = machine.average([flips, phase], sign)
            return Landing(flipped, means * np.exp(1j * radians(phases)))

        return Landing.mean(Shares(varied, self._steps).run(land))

    def ends(self, states: NDArray, contents: Contents) -> NDArray[np.uint8]:
        machine = self._run(states, contents, Share(Diagrams(), (), 0, ()))
        return machine.bits(self._frame.system)

    def _run(self, states: NDArray, contents: Contents, share: Share) -> Machine:
        machine = self._frame.set_up(states, self._on, share.diagrams)
        machine.load(list(contents), np.array([*contents.values()], np.uint8).T)
        share.load(machine)
        before = dict(machine.wires)
        machine.run(self._steps)
        strays = machine.changed_since(before).difference(self._frame.system)
        require(not strays, "U_C changes a register that it should only read.")
        return machine


def are_same(a: Landing, b: Landing) -> bool:
    return np.array_equal(a.flips, b.flips) and np.abs(a.amplitudes - b.amplitudes).max() < 1e-14


def time_contents(registers: Sequence[Wires], times: Sequence[Sequence[int]]) -> Contents:
    """From each lane's times, in as many bits as the first hop has. Later hops lose low bits."""
    contents: dict[int, NDArray] = {}
    for wires, column in zip(registers, zip(*times, strict=True), strict=False):
        bits = to_bits(column, len(registers[0]))[:, len(registers[0]) - len(wires) :]
        contents.update(zip(wires, bits.T, strict=True))
    return contents


def random_numbers(frame: Frame, count: int, width: int) -> list[int]:
    return from_bits(frame.random_bits(count, width))
