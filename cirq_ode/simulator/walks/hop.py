"""Runs a walk's hop on every value of its index at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cirq_ode.hamiltonian.masks import to_bits
from cirq_ode.simulator.reading import Frame, components
from cirq_ode.simulator.reading.landing import Landing, flips_since
from cirq_ode.simulator.reading.shares import Share, Shares
from cirq_ode.simulator.symbolic import FALSE, TRUE, Machine, Value, radians
from cirq_ode.simulator.wiring import require
from cirq_ode.tracing import Step

_LANES_AT_ONCE = 1 << 13


class HopSite(NamedTuple):
    """A hop's steps, and the wires that they act on beside the system.

    Attributes:
        prepared: The wires that `preparing` spreads.
        side: The one among them, if any, that is not the hop's.
        kept: Wires from the setup that the hop keeps up to date.
    """

    frame: Frame
    preparing: Sequence[Step]
    hop: Sequence[Step]
    active: int
    prepared: tuple[int, ...]
    side: tuple[int, ...] = ()
    time: tuple[int, ...] = ()
    kept: tuple[int, ...] = ()


class Hopped(NamedTuple):
    """One hop, with the index's values in groups that act alike.

    Attributes:
        odds: Each group's.
        twice: By group and lane, the phase of two hops in a row, in radians. It should be zero.
        diagonal: The amplitude to stay, for each of some other states.
        digests: By group and lane, the frame's digest after the hop, if it keeps any wire.
    """

    landing: Landing
    odds: NDArray[np.float64]
    twice: NDArray[np.float64]
    diagonal: NDArray[np.complex128]
    digests: NDArray[np.uint64]


class HopRun:
    """A hop between its index's preparation and the inverse. Its mean is a column of V / Gamma.

    Attributes:
        labels: The prepared index, coin and side.
    """

    def __init__(self, site: HopSite) -> None:
        self.frame, self._site = site.frame, site
        self.labels = components(site.frame, site.preparing, site.prepared)
        self._even = [part.wires[0] for part in self.labels if part.is_even]
        require(set(self._even).issuperset(site.side), "The side is not prepared in |+>.")
        own = [part for part in self.labels if part.wires != site.side]
        self._shares = Shares(own, site.hop)

    def run(
        self, states: NDArray, times: Sequence[int], on: bool, others: NDArray | None = None
    ) -> Hopped:
        """From each lane's state, as a row of bits, at each lane's time."""
        runs = self._shares.run(lambda share: self._run(share, states, times, on, others))
        return Hopped(
            Landing.mean([run.landing for run in runs]),
            np.concatenate([run.odds for run in runs]) / len(runs),
            np.concatenate([run.twice for run in runs]),
            np.mean([run.diagonal for run in runs], axis=0),
            np.concatenate([run.digests for run in runs]),
        )

    def check_idle(self, states: NDArray, times: Sequence[int], on: bool) -> None:
        """Unless `active`, as on the line, it must do nothing at all."""

        def check(share: Share) -> None:
            machine, before = self._hopped(share, states, times, on, FALSE)
            idle = not machine.changed_since(before) and machine.whole_phase().is_zero
            require(idle, "The hop acts on the line, or where it is switched off.")

        self._shares.run(check)

    def _hopped(
        self, share: Share, states: NDArray, times: Sequence[int], on: bool, active: Value
    ) -> tuple[Machine, dict[int, Value]]:
        """A machine after one hop, and its wires before."""
        machine = self.frame.set_up(states, on, share.diagrams)
        machine.load(self._site.time, to_bits(times, len(self._site.time)))
        share.load(machine)
        machine.wires[self._site.active] = active
        before = dict(machine.wires)
        machine.run(self._site.hop)
        return machine, before

    def _run(
        self, share: Share, states: NDArray, times: Sequence[int], on: bool, others: NDArray | None
    ) -> Hopped:
        frame, kept = self.frame, self._site.kept
        machine, before = self._hopped(share, states, times, on, TRUE)
        strays = machine.changed_since(before).difference(frame.system, self._even, kept)
        require(not strays, "The hop changes a register that it should only read.")
        flips, (phase, sign) = flips_since(frame, machine, before), machine.phase()
        digest = frame.digest(machine) if kept else machine.table([])
        machine.run(self._site.hop)
        require(not machine.changed_since(before), "Two hops in a row do not return.")
        odds, means, tables = machine.average([flips, phase, machine.whole_phase(), digest], sign)
        landing = Landing(tables[0], means * np.exp(1j * radians(tables[1])))
        staying = Value(flips.diagram, np.count_nonzero(flips.rows, axis=1) == 0)
        diagonal = np.zeros(0 if others is None else len(others), complex)
        for start in range(0, 0 if staying.is_zero else len(diagonal), _LANES_AT_ONCE):
            some = slice(start, start + _LANES_AT_ONCE)
            diagonal[some] = self._diagonal(share, np.asarray(others)[some], times, on, staying)
        return Hopped(landing, odds, radians(tables[2]), diagonal, tables[3])

    def _diagonal(
        self, share: Share, states: NDArray, times: Sequence[int], on: bool, staying: Value
    ) -> NDArray[np.complex128]:
        """With the hop active only where it flips nothing, a great many states are cheap to run."""
        each = [times[k % len(times)] for k in range(len(states))]
        machine, before = self._hopped(share, states, each, on, staying)
        flips = flips_since(self.frame, machine, before)
        phase, sign = machine.phase()
        tables = [flips, phase, machine.table([(staying, 1)])]
        _, means, (flipped, phases, active) = machine.average(tables, sign)
        return (means * np.exp(1j * radians(phases)) * active * (flipped == 0)).sum(axis=0)
