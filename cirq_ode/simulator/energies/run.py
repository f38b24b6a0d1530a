"""A whole energy walk, from what its parts' gates do."""

import functools
from collections.abc import Sequence

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from cirq_ode.hamiltonian.masks import to_bits
from cirq_ode.maths.energy_walk import ReadOut, read_out
from cirq_ode.simulator.energies.parts import read_energy_parts
from cirq_ode.simulator.energies.readout import check_fourier, window_amplitudes
from cirq_ode.simulator.reading import Frame, registers
from cirq_ode.simulator.state import BranchLimitError
from cirq_ode.simulator.symbolic import TRUE, radians
from cirq_ode.simulator.walks.hop import Hopped, HopRun
from cirq_ode.simulator.walks.sectors import sectors_of
from cirq_ode.simulator.wiring import require

READOUT_NOT_ZERO = "The readout of an estimate of an energy must start at zero."

_CHECKED_STATES, _MOST_QUBITS = 64, 64
# What rounding may leave of a phase or an amplitude that should be zero.
_SPECK = 1e-14


class EnergyRun:
    """An energy walk's parts, read from its gates and checked.

    Attributes:
        level: The wires that the reflection reads D0's level from.
    """

    def __init__(self, frame: Frame) -> None:
        self.frame, self.parts = frame, read_energy_parts(frame)
        self.hop = HopRun(self.parts.site)
        self.level = registers(self.parts.reflection).get("level", ())
        require(frame.derived.keys() >= set(self.level), "The level is not summed at the start.")
        states = frame.random_bits(_CHECKED_STATES, len(frame.system))
        self.hop.check_idle(states, [0] * len(states), True)
        self._check_unprepared()
        check_fourier(self.parts)

    def hopped(self, states: NDArray, others: NDArray | None = None) -> Hopped:
        """As `HopRun.run`."""
        hopped = self.hop.run(states, [0] * len(states), True, others)
        require(np.abs(hopped.twice).max() < _SPECK, "Two hops in a row apply a phase.")
        return hopped

    def levels(self, states: NDArray) -> NDArray[np.uint8]:
        """The bits of each state's level."""
        return self.frame.set_up(states, True).bits(self.level) if self.level else states[:, :0]

    def angles(self, levels: NDArray) -> NDArray[np.float64]:
        """The forward reflection's phase on a prepared index, for each row of bits."""
        named = registers(self.parts.reflection)
        loads: dict = {self.level: levels, named["labels"]: 0, named["active"]: 1}
        machines = (self.frame.machine(loads | {named["forward"]: way}) for way in (1, 0))
        forward, backward = (
            self.frame.phases([self.parts.reflection], machine, "The reflection")
            for machine in machines
        )
        require(not (forward + backward).any(), "The backward reflection is not the inverse.")
        return radians(forward)

    def _check_unprepared(self) -> None:
        """On all other labels, and unless active, the reflection must do nothing."""
        named, lanes = registers(self.parts.reflection), 4 * _CHECKED_STATES
        read = self.level + named["forward"]
        machine = self.frame.machine({read: self.frame.random_bits(lanes, len(read))})
        *others, last = values = [machine.variable() for _ in (*named["labels"], "off")]
        all_zero = functools.reduce(machine.algebra.and_, (~x for x in values), TRUE)
        values = [*others, ~machine.algebra.xor(last, all_zero)]
        machine.wires.update(zip(named["labels"] + named["active"], values, strict=True))
        before = dict(machine.wires)
        machine.run([self.parts.reflection])
        idle = not machine.changed_since(before) and machine.whole_phase().is_zero
        require(idle, "The reflection acts on an index that is not the prepared one.")

    def apply(
        self, starts: Sequence[int], vectors: NDArray, max_branches: int
    ) -> tuple[list[int], ReadOut]:
        """The states that hops join to `starts`, and the result for each column of `vectors`."""
        bits, width = len(self.frame.readout), len(self.frame.system)
        each = vectors.shape[1] << bits
        if width > _MOST_QUBITS or each * len(starts) > max_branches:
            raise BranchLimitError(each * max(len(starts), width >> 6 << 64), max_branches)
        sectors = sectors_of(self.hop, True, starts, max_branches // each)
        joined = {state for sector in sectors for state in sector}
        states = [*starts, *sorted(joined.difference(starts))]
        if each * len(states) > max_branches:
            raise BranchLimitError(each * len(states), max_branches)
        phases = np.exp(1j * self.angles(self.levels(to_bits(states, width))))
        window, outside = window_amplitudes(self.parts, np.arange(2 * self.parts.steps))
        columns = np.pad(vectors, ((0, len(states) - len(starts)), (0, 0)))
        found = read_out(self._matrix(states), phases, window, bits, columns)
        lost = outside * np.linalg.norm(vectors) ** 2 / 2**bits
        return states, found._replace(leaked=found.leaked + lost)

    def _matrix(self, states: Sequence[int]) -> scipy.sparse.csr_array:
        """V / Gamma. Whatever leaves the level or the count of ones stale must cancel."""
        bits, masks = to_bits(states, len(self.frame.system)), np.array(states, np.uint64)
        (flips, amplitudes), order = (hopped := self.hopped(bits)).landing, np.argsort(masks)
        ends, columns = masks ^ flips, np.broadcast_to(np.arange(len(masks)), flips.shape)
        rows = order[np.searchsorted(masks, ends, sorter=order) % len(masks)]
        fresh = masks[rows] == ends
        if self.parts.site.kept:
            fresh &= self.frame.digests(bits)[rows] == hopped.digests
        keys = np.stack([columns.astype(np.uint64), ends, hopped.digests])[:, ~fresh]
        stale = np.zeros(keys.shape[1] + 1, complex)
        np.add.at(
            stale, np.unique(keys, axis=1, return_inverse=True)[1].ravel(), amplitudes[~fresh]
        )
        require(np.abs(stale).max() < _SPECK, "A hop does not keep the level up to date.")
        entries = amplitudes[fresh], (rows[fresh], columns[fresh])
        return scipy.sparse.csr_array(entries, shape=(len(states),) * 2)
