"""U_C for `simplex`."""

import contextlib
from collections.abc import Callable, Iterator, Mapping

import attrs

from cirq_ode.fixed_point.time_phase import TimePhase
from cirq_ode.methods.segments.paths import split
from cirq_ode.methods.segments.select import Select
from cirq_ode.methods.simplex.times import SortTimes
from cirq_ode.oracles.choice.select import ApplyHop, SelectHop
from cirq_ode.oracles.diagonal.step import DiagonalStep
from cirq_ode.oracles.energy.hop_sum import EnergyChange
from cirq_ode.tracing import ONE, Builder, DType, TracedBloq, Wires, bit


@attrs.frozen
class SegmentHop(TracedBloq):
    """|z> -> exp(-i x s) P |z>: one hop P, with its energy change x over the time s left after it.

    Both are in units of the segment. P includes the move's Pauli phase and the series' factor -i.

    Registers:
        active: Whether the hop happens.
        hop: A qubit for each move, of which the chosen one is one if the hop happens.
        system: The Hamiltonian's qubits, z.
        time: s, as in `TimePhase`.
        coin: Flips the sign where the move's strength is zero, so that the path cancels.

    Cost:
        That of `energy`, its adjoint and `phase`.
    """

    energy: EnergyChange
    phase: TimePhase
    has_coin: bool

    @property
    def registers(self) -> dict[str, int]:
        return self.energy.registers | {"time": self.phase.time_bits, "coin": int(self.has_coin)}

    @property
    def dtypes(self) -> dict[str, DType]:
        return {"time": self.phase.dtypes["time"]}

    def trace(
        self, c: Builder, active: Wires, hop: Wires, system: Wires, time: Wires, coin: Wires
    ) -> None:
        with c.recording() as summing:
            found = c.call(self.energy, active=active, hop=hop, system=system)
        c.call(self.phase, change=found["value"], time=time)
        if coin:
            c.negate_if(bit(*coin), bit(*found["forbidden"]))
        c.undo(summing)
        c.call(ApplyHop(len(system), self.energy.table.moves), hop=hop, system=system)


@attrs.frozen
class SimplexSelect(Select):
    """U_C with no divided difference: sort the times, then take the hops one by one.

    A path's phase is the product of those of its `SegmentHop`s.

    Registers:
        control, system, order, index, times, coins, pad: As in `Select`.

    Cost:
        That of `SortTimes`, and for each hop a `SelectHop`, a `SegmentHop` and at most one And.
    """

    hops: tuple[SegmentHop, ...]
    share_decoding: bool

    def trace(self, c: Builder, **wires: Wires) -> None:
        with self.decoded(c, wires, keep=False) as take_path:
            take_path()

    def around(self, step: DiagonalStep) -> TracedBloq | None:
        return Seam(self, step) if self.share_decoding else None

    @contextlib.contextmanager
    def decoded(
        self, c: Builder, wires: Mapping[str, Wires], keep: bool
    ) -> Iterator[Callable[[], None]]:
        """Sorts the times and, if `keep`, decodes every hop. Gives what applies the rest of U_C."""
        indices = self.paths.split_index(wires["index"])
        times = split(wires["times"], self.paths.time_bits)

        def decode(j: int) -> Wires:
            selection = SelectHop(self.paths.samplers[j], len(self.problem.series.moves))
            return c.call(selection, active=active[j : j + 1], index=indices[j])["hop"]

        def take_path() -> None:
            for j, timed in enumerate(self.hops):
                with c.recording() as selecting:
                    hop = kept[j] if keep else decode(j)
                own = {"active": active[j : j + 1], "coin": wires["coins"][j : j + 1]}
                c.call(timed, hop=hop, time=times[j], system=wires["system"], **own)
                c.undo(selecting)
            c.negate_if(bit(*wires["pad"]), bit(*wires["control"]) or ONE)

        with c.recording() as preparing:
            active = self.paths.active_flags(c, wires["order"], wires["control"])
            c.call(SortTimes(self.paths.time_bits), active=active, times=wires["times"])
            kept = [decode(j) for j in range(len(self.hops))] if keep else []
        yield take_path
        c.undo(preparing)


@attrs.frozen
class Seam(TracedBloq):
    """U_C exp(-i dt D0) U_C, for one sorting of the times and one decoding of the hops.

    No reflection comes between two segments, so both find the same path in the registers.

    Registers:
        control, system, order, index, times, coins, pad: As in `Select`.

    Cost:
        That of U_C, the diagonal step, and each `SegmentHop` once more.
    """

    select: SimplexSelect
    step: DiagonalStep

    @property
    def registers(self) -> dict[str, int]:
        return self.select.registers

    def trace(self, c: Builder, **wires: Wires) -> None:
        with self.select.decoded(c, wires, keep=True) as take_path:
            take_path()
            c.call(self.step, control=wires["control"], system=wires["system"])
            take_path()
