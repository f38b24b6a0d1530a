"""U_C for `simplex`."""

import cmath
import itertools
import math

import attrs

from cirq_ode.methods.interface import Draw, Select
from cirq_ode.methods.simplex.times import SortTimes, TimePhase, sorted_times
from cirq_ode.oracles.hop_sum import EnergyChange
from cirq_ode.oracles.hops import ApplyHop, SelectHop
from cirq_ode.oracles.paths import split
from cirq_ode.series.exact import TWO_PI
from cirq_ode.tracing import ONE, Builder, TracedBloq, Wires, bit


@attrs.frozen
class TimedHop(TracedBloq):
    """One hop, with the phase of its energy change over the time that is left after it.

    Where the move's constraints are broken the coin flips the sign, so that the path cancels.
    """

    selection: SelectHop
    energy: EnergyChange
    phase: TimePhase
    has_coin: bool

    @property
    def registers(self) -> dict[str, int]:
        return self.selection.registers | {
            "time": self.phase.time_bits,
            "coin": int(self.has_coin),
            "system": self.energy.table.num_qubits,
        }

    @property
    def error(self) -> float:
        return math.tau * self.energy.error + self.phase.error

    def trace(
        self, c: Builder, active: Wires, index: Wires, time: Wires, coin: Wires, system: Wires
    ) -> None:
        with c.recording() as selecting:
            hop = c.call(self.selection, active=active, index=index)["hop"]
        with c.recording() as summing:
            found = c.call(self.energy, active=active, hop=hop, system=system)
        c.call(self.phase, change=found["value"], time=time)
        if coin:
            c.negate_if(bit(*coin), bit(*found["forbidden"]))
        c.undo(summing)
        c.call(ApplyHop(len(system), self.energy.table.moves), hop=hop, system=system)
        c.undo(selecting)


@attrs.frozen
class SimplexSelect(Select):
    """U_C with no divided difference: sort the times, then take the hops one by one."""

    hops: tuple[TimedHop, ...]

    def trace(
        self,
        c: Builder,
        control: Wires,
        order: Wires,
        index: Wires,
        times: Wires,
        coins: Wires,
        pad: Wires,
        system: Wires,
    ) -> None:
        with c.recording() as sorting:
            active = self.paths.active_flags(c, order, control)
            c.call(SortTimes(self.paths.time_bits), active=active, times=times)
        indices, registers = self.paths.split_index(index), split(times, self.paths.time_bits)
        for j, hop in enumerate(self.hops):
            own = {"active": active[j : j + 1], "coin": coins[j : j + 1]}
            c.call(hop, index=indices[j], time=registers[j], system=system, **own)
        c.undo(sorting)
        c.negate_if(bit(*pad), bit(*control) or ONE)

    def reference(self, state: int, draw: Draw) -> tuple[int, complex]:
        state, amplitude, x = self.problem.series.follow(state, draw.hops)
        left = sorted_times(draw.times, self.paths.time_bits)
        angle = sum((b - a) * s for (a, b), s in zip(itertools.pairwise(x), left, strict=True))
        return state, amplitude * cmath.exp(-1j * float(angle % TWO_PI))

    def path_error(self, num_hops: int) -> float:
        return math.fsum(hop.error for hop in self.hops[:num_hops])
