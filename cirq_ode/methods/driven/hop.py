"""The timed hop of a drive, and the preparation of its index."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import attrs

from cirq_ode.fixed_point.bit_heap import add_bits
from cirq_ode.methods.driven.envelopes import LineEnvelope, WaveEnvelope
from cirq_ode.methods.driven.levels import PrepareLevel
from cirq_ode.methods.driven.model import DriveModel
from cirq_ode.methods.driven.phases import IntegralPhase
from cirq_ode.methods.walk.hops import TimedHop
from cirq_ode.methods.walk.move_hop import MoveHop
from cirq_ode.oracles.hop_sum import EnergyChange
from cirq_ode.tracing import Builder, DType, Op, TracedBloq, Wires, bit


@attrs.frozen(slots=False, cache_hash=True)
class DrivenHop(TimedHop):
    """The timed hop of a drive's steady part, with its moves scaled and phased by the schedules.

    On the prepared index its block is the sum over moves of g(s) exp(i (F(z', s) - F(z, s))) times
    the move from |z> to |z'>. Here g is the move's envelope, and F is the diagonal's integral.

    Attributes:
        steady: It chooses among all the moves, and applies the one chosen.
        schedule_bits: The schedules read only so many of the time's top bits.
        channels: The energy change of each channel, and the phase that it gives.

    Registers:
        control, active, coin, time, system: As in `TimedHop`.
        index: That of `steady`. Above it are the level of `line`, and the swing of `wave`.

    Cost:
        That of its parts.
    """

    model: DriveModel = attrs.field(repr=False)
    steady: MoveHop
    schedule_bits: int
    line: LineEnvelope | None
    wave: WaveEnvelope | None
    channels: tuple[tuple[EnergyChange, IntegralPhase], ...]

    @property
    def level_positions(self) -> range:
        """Where in the index the level lies. The swing is next."""
        start = self.steady.registers["index"]
        return range(start, start + (self.line.bits if self.line else 0))

    @property
    def registers(self) -> dict[str, int]:
        return {**self.steady.registers, "index": self.level_positions.stop + bool(self.wave)}

    @property
    def dtypes(self) -> Mapping[str, DType]:
        return self.steady.dtypes

    @property
    def error(self) -> float:
        phases = (math.tau * energy.error + phase.error for energy, phase in self.channels)
        return self.steady.error + (self.wave.error if self.wave else 0.0) + math.fsum(phases)

    def trace(self, c: Builder, index: Wires, **wires: Wires) -> None:
        levels = self.level_positions
        system, time = wires["system"], wires["time"][len(wires["time"]) - self.schedule_bits :]

        def modulate(hop: Wires, state: Wires = system, back: Wires = ()) -> None:
            """Bosons give the state that a move leaves, and a wire that says they undo the move."""
            with c.recording() as merging:
                active = c.store([bit(*hop)])
            move = {"active": active, "hop": hop}
            if self.line:
                c.call(self.line, time=time, level=index[levels.start : levels.stop], **move)
            if self.wave:
                c.call(self.wave, time=time, swing=index[levels.stop :], **move)
            for energy, phase in self.channels:
                with c.recording() as summing:
                    found = c.call(energy, system=state, **move)
                    change = negated_if(c, found["value"], *back) if back else found["value"]
                    allowed = c.store([bit(*active) ^ bit(*found.get("forbidden", ()))])
                chosen = move if phase.registers["hop"] else {}
                c.call(phase, control=allowed, change=change, time=time, **chosen)
                c.undo(summing)
            c.undo(merging)

        self.steady.trace(c, index=index[: levels.start], while_chosen=modulate, **wires)


def negated_if(c: Builder, number: Wires, minus: int) -> Wires:
    digits = [(bit(wire, minus), 1 << k) for k, wire in enumerate(number)]
    return c.store(add_bits(c, [*digits, (bit(minus), 1)], len(number)))


@attrs.frozen
class PrepareIndex(TracedBloq):
    """|0> -> the prepared index of a `DrivenHop`: the move's bits, the level and the swing.

    Attributes:
        moves: Prepares the steady hop's index, if there is one to prepare.

    Registers:
        number: The index.

    Cost:
        That of `moves`, and two T gates for each wire of the level.
    """

    moves: TracedBloq | None
    level_bits: int
    has_swing: bool

    @property
    def _move_bits(self) -> int:
        return self.moves.registers["number"] if self.moves else 0

    @property
    def registers(self) -> dict[str, int]:
        return {"number": self._move_bits + self.level_bits + self.has_swing}

    def trace(self, c: Builder, number: Sequence[int]) -> None:
        start, stop = self._move_bits, self._move_bits + self.level_bits
        if self.moves and start:
            c.call(self.moves, number=number[:start])
        if self.level_bits:
            c.call(PrepareLevel(self.level_bits), level=number[start:stop])
        c.gate(Op.H, *number[stop:])
