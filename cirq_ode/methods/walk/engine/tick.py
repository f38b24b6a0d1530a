"""One tick, and the rounds that are made of ticks.

Between ticks the branch, index, coin and time registers are unprepared. A state is then *coupled*,
so that the cascade mixes it with the other rings, where the first three are zero. On the line all
four are zero.
"""

from __future__ import annotations

from fractions import Fraction

import attrs
from qualtran import QUInt

from cirq_ode.fixed_point.amplitudes import PrepareAmplitudes
from cirq_ode.fixed_point.logic import all_of
from cirq_ode.fixed_point.phase import ApplyPhase, Kickback
from cirq_ode.fixed_point.phase_tables import xor_of_words
from cirq_ode.hops.index import PrepareIndex
from cirq_ode.hops.plan import FramedHop
from cirq_ode.methods.walk.engine.layers import MiddleLayer, OuterLayer
from cirq_ode.tracing import ONE, ZERO, Bit, Builder, DType, Op, TracedBloq, Wires, bit
from cirq_ode.tracing.repeat import Repeat, call_each


class _OnCounters(TracedBloq):
    @property
    def dtypes(self) -> dict[str, DType]:
        return {name: QUInt for name in ("clock", "time", "lap") if name in self.registers}


@attrs.frozen
class FindCoupled(_OnCounters):
    """Marks the coupled states, and the lowest set bit of their time.

    Registers:
        here: Whether the clock is zero.
        labels: The branch, the index and the coin.
        time: The time, unprepared.
        still: Bit k is one if the labels and all lower time bits are zero.
        apart: Zero only if the clock, the labels and the time are all zero.
        junk: The Ands, which the adjoint clears.

    Cost:
        One And for each qubit of the labels and the time.
    """

    label = "find coupled"

    label_bits: int
    time_bits: int

    @property
    def registers(self) -> dict[str, int]:
        return {"here": 1, "labels": self.label_bits, "time": self.time_bits}

    def trace(self, c: Builder, here: Wires, labels: Wires, time: Wires) -> dict[str, Wires]:
        chain = [all_of(c, (bit(wire) ^ ONE for wire in labels))]
        for wire in time:
            chain.append(c.and_(chain[-1], bit(wire) ^ ONE))
        meeting = c.and_(chain.pop(), bit(*here))
        return {"still": c.store(chain), "apart": c.store([meeting ^ ONE])}


@attrs.frozen
class BranchPhase(TracedBloq):
    """In a ring, applies i, the sign of the branch's weight, and plus or minus its offset.

    Attributes:
        offsets: Each side branch's, as odd multiples of one power of two, in turns.
        negative: Whether each weight is, the main branch's last.

    Registers:
        ring: One in a ring, and zero on the line.
        branch: Its lowest set bit names a side branch, and zero the main one.
        side: One to take the offset, and zero to add it.
        gradient: The phase gradient, unless rotations are direct.

    Cost:
        One And for each side branch, and one for each bit of the offsets.
    """

    label = "branch phase"

    offsets: tuple[Fraction, ...]
    negative: tuple[bool, ...]
    kickback: Kickback

    @property
    def registers(self) -> dict[str, int]:
        return {"ring": 1, "branch": len(self.offsets), "side": int(bool(self.offsets))}

    def trace(self, c: Builder, ring: Wires, branch: Wires, side: Wires) -> None:
        c.gate(Op.S, *ring)
        with c.recording() as decoding:
            chosen: list[Bit] = []
            main = bit(*ring)
            for wire in branch:
                chosen.append(c.and_(main, bit(wire)))
                main ^= chosen[-1]
        for y, negative in zip([*chosen, main], self.negative, strict=True):
            c.negate_if(y if negative else ZERO)
        if self.offsets:
            bits = self.offsets[0].denominator.bit_length() - 1
            with c.recording() as loading:
                lowest, *digits = xor_of_words(c, chosen, [x.numerator for x in self.offsets])
                # An odd number is negated by inverting all but its lowest bit.
                minus = c.and_(lowest, bit(*side))
                padded = [*digits, *[ZERO] * bits][: bits - 1]
                angle = c.store([lowest, *(digit ^ minus for digit in padded)])
            c.call(ApplyPhase(bits, self.kickback), angle=angle)
            c.undo(loading)
        c.undo(decoding)


@attrs.frozen
class RingStep(_OnCounters):
    """All of a tick but its clock: the cascade's second half, the hop, and the next first half.

    Attributes:
        exchange: Turns `ring` where the line meets the rings.

    Registers:
        control, system: The evolution's.
        here: Whether the clock is zero.
        ring: One in a ring, and zero on the line.
        branch, side: Which of a time's rings.
        index, coin: Which hop.
        time: Which time, within this round.
        lap: Which round, if the Hamiltonian changes with time.

    Cost:
        That of its parts, with the index prepared and unprepared.
    """

    framed: FramedHop
    first: OuterLayer
    middle: MiddleLayer
    exchange: MiddleLayer
    branch_phase: BranchPhase

    @property
    def last(self) -> OuterLayer:
        return attrs.evolve(self.first, is_last=True)

    @property
    def find_coupled(self) -> FindCoupled:
        labels = sum(self.registers[name] for name in ("branch", "side", "coin"))
        return FindCoupled(labels + len(self.framed.prepare.tested_wires), self.first.time_bits)

    @property
    def spread(self) -> PrepareIndex:
        return PrepareIndex(self.registers["side"] + self.registers["coin"])

    @property
    def registers(self) -> dict[str, int]:
        hop = self.framed.hop.registers
        return {
            "control": hop["control"],
            "here": 1,
            **self.branch_phase.registers,
            "index": hop["index"],
            "coin": hop["coin"],
            "time": self.first.time_bits,
            "lap": hop["time"] - self.first.time_bits,
            "system": hop["system"],
        }

    def trace(self, c: Builder, **wires: Wires) -> None:
        ring, time, branch, side = (wires[name] for name in ("ring", "time", "branch", "side"))
        index, coin = wires["index"], wires["coin"]
        with c.recording() as finding:
            labels = (*branch, *side, *coin, *(index[k] for k in self.framed.prepare.tested_wires))
            found = c.call(self.find_coupled, here=wires["here"], labels=labels, time=time)
        c.call(self.exchange, still=found["apart"], qubits=ring)
        c.call(self.middle, still=found["still"], qubits=time)
        c.undo(finding)
        c.call(self.last, ring=ring, time=time, branch=branch)
        with c.recording() as preparing:
            c.call(self.framed.prepare, number=index)
            c.call(self.spread, number=(*side, *coin))
        c.call(self.branch_phase, ring=ring, branch=branch, side=side)
        outer = {name: wires[name] for name in ("control", "system")}
        now = (*time, *wires["lap"])
        c.call(self.framed.hop, active=ring, index=index, coin=coin, time=now, **outer)
        c.undo(preparing)
        c.call(self.first, ring=ring, time=time, branch=branch)


@attrs.frozen
class Tick(_OnCounters):
    """A ring step, after which the line's clock falls by one. In a ring the clock stays at zero.

    Registers:
        clock: On the line, the ticks until this part of the packet meets the rings.
        control, system, ring, branch, side, index, coin, time, lap: As in `RingStep`.

    Cost:
        The ring step, and one And for each bit of the clock but the first.
    """

    step: RingStep
    clock_bits: int

    @property
    def registers(self) -> dict[str, int]:
        inner = {name: width for name, width in self.step.registers.items() if name != "here"}
        return {"clock": self.clock_bits, **inner}

    def trace(self, c: Builder, clock: Wires, **wires: Wires) -> None:
        # The borrows of the subtraction also tell whether the clock is zero.
        borrows, takings = [ONE], []
        for wire in clock:
            with c.recording() as taking:
                borrows.append(c.and_(borrows[-1], bit(wire) ^ ONE))
            takings.append(taking)
        c.call(self.step, here=tuple(borrows.pop()), **wires)
        for wire in reversed(clock):
            c.undo(takings.pop())
            c.xor(borrows.pop(), wire)
        c.xor(bit(*wires["ring"]), *clock)


@attrs.frozen
class Round(_OnCounters):
    """Sends the packet, runs the ticks, and unprepares the packet that has arrived.

    Registers:
        clock, control, system, ring, branch, side, index, coin, time, lap: As in `Tick`. All but
            the control, the system and the lap start and end at zero. The lap rises by one.

    Cost:
        That of the ticks, and of the packet twice.
    """

    packet: PrepareAmplitudes
    tick: Tick
    ticks: int

    @property
    def registers(self) -> dict[str, int]:
        return self.tick.registers

    def trace(self, c: Builder, **wires: Wires) -> None:
        number = wires["clock"][: self.packet.registers["number"]]
        c.call(self.packet, number=number)
        c.call(Repeat((self.tick,), self.ticks), **wires)
        # What left m ticks before the end has the clock -1 - m, and the amplitude that m had.
        c.xor(ONE, *wires["clock"])
        c.uncall(self.packet, number=number)
        lap = wires["lap"]
        for position in reversed(range(len(lap))):
            with c.recording() as carrying:
                carry = all_of(c, map(bit, lap[:position]))
            c.xor(carry, lap[position])
            c.undo(carrying)


@attrs.frozen
class WalkSteps(TracedBloq):
    """exp(-iHt): the rounds, between the diagonal's evolutions.

    Registers:
        control: One wire, or none.
        system: The Hamiltonian's qubits.

    Cost:
        That of the rounds, and of the diagonal steps around each.
    """

    round: Round
    rounds: int

    @property
    def registers(self) -> dict[str, int]:
        return {name: self.round.registers[name] for name in ("control", "system")}

    def trace(self, c: Builder, **outer: Wires) -> None:
        framed, widths = self.round.tick.step.framed, self.round.registers
        with c.recording() as borrowing:
            own = {name: c.alloc(n, Op.BORROW) for name, n in widths.items() if name not in outer}
        # With a lap register all rounds share one frame. Otherwise each has its own.
        inner, repeats = (self.rounds, 1) if own["lap"] else (1, self.rounds)
        parts = (framed.before, Repeat((self.round,), inner), framed.after)
        call_each(c, [Repeat(parts, repeats)], outer | own)
        c.undo(borrowing)
