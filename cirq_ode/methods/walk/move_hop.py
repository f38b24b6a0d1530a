"""The timed hop of a constant Hamiltonian on qubits."""

from __future__ import annotations

import math
from collections.abc import Callable

import attrs
from qualtran import QUInt

from cirq_ode.fixed_point.bit_heap import add_bits, signed_width, twos_complement
from cirq_ode.fixed_point.logic import any_of
from cirq_ode.fixed_point.time_phase import TimePhase
from cirq_ode.maths.moves import Move
from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.methods.walk.hops import TimedHop
from cirq_ode.methods.walk.indexing import ChooseMove
from cirq_ode.oracles.hop_sum import EnergyChange, HoppingStrength
from cirq_ode.oracles.hops import ApplyHop
from cirq_ode.oracles.unit_sums import EnergyInUnits
from cirq_ode.tracing import ONE, ZERO, Builder, DType, Op, Wires, bit


@attrs.frozen(slots=False, cache_hash=True)
class MoveHop(TimedHop):
    """|index>|j>|z> -> exp(i (E(z') - E(z)) s_j) times the indexed move on |z>, which gives |z'>.

    Time runs from minus half the duration to plus half. A forbidden move flips its qubits too, but
    with no energy phase, and with Z on the coin, so that it adds nothing to V.

    Attributes:
        diagonal: The duration times D0, in turns.
        phases: One for each integer of the energy change.
        strength: Computes the move's strength over its weight, if that varies. The move's sign is
            then minus where the strength is below a random number from -1 to 1.

    Registers:
        control, active, coin, time, system: As in `TimedHop`.
        index: The bits that choose the move, and above them those of the random number.

    Cost:
        That of its parts, and an And for each bit of the energy change and of the strength.
    """

    diagonal: Diagonal
    moves: tuple[Move, ...] = attrs.field(repr=False)
    choose: ChooseMove
    energy: EnergyChange | EnergyInUnits
    phases: tuple[TimePhase, ...]
    time_bits: int
    strength: HoppingStrength | None
    controlled: bool

    @property
    def _number_bits(self) -> int:
        return (self.strength.bits or 0) + 1 if self.strength else 0

    @property
    def registers(self) -> dict[str, int]:
        return {
            "control": int(self.controlled),
            "active": 1,
            "index": self.choose.odds.bits + self._number_bits,
            "coin": int(self.controlled or self.energy.flag_forbidden or self.choose.rejects),
            "time": self.time_bits,
            "system": self.diagonal.num_qubits,
        }

    @property
    def dtypes(self) -> dict[str, DType]:
        return {"time": QUInt}

    @property
    def error(self) -> float:
        return math.pi * self.energy.error + math.fsum(phase.error for phase in self.phases)

    def trace(
        self,
        c: Builder,
        control: Wires,
        active: Wires,
        index: Wires,
        coin: Wires,
        time: Wires,
        system: Wires,
        while_chosen: Callable[[Wires], None] | None = None,
    ) -> None:
        """`while_chosen` adds gates that are given the one-hot move, before it is applied."""
        cut = self.choose.odds.bits
        with c.recording() as choosing:
            chosen = c.call(self.choose, active=active, index=index[:cut])
        move = {"active": active, "hop": chosen["hop"], "system": system}
        with c.recording() as summing:
            found = c.call(self.energy, **move)
            broken = bit(*found.get("forbidden", ()))
            # A forbidden move spoils the count of ones, so its energy change is not to be trusted.
            changes = [
                [wire for digit in found[part.name] for wire in c.and_(bit(digit), broken ^ ONE)]
                for part in self.energy.parts
            ]
            off = bit(*control) ^ ONE if control else ZERO
            forbidden = any_of(c, [broken, bit(*chosen["rejected"]), off])
            if forbidden != broken:
                forbidden = c.and_(forbidden, bit(*active))
            # Inverting the time's bits negates it, which gives the phase its sign.
            c.xor(ONE, *time)
        for phase, change in zip(self.phases, changes, strict=True):
            c.call(phase, change=change, time=time)
        c.negate_if(bit(*coin), forbidden)
        c.undo(summing)
        if self.strength:
            with c.recording() as comparing:
                value = c.call(self.strength, **move)["value"]
                terms = [
                    term for x in (value, index[cut:]) for term in twos_complement([*map(bit, x)])
                ]
                largest = self.strength.bound + (1 << self._number_bits - 1) - 1
                *_, below = add_bits(c, terms, signed_width(largest))
            c.negate_if(below, bit(*active))
            c.undo(comparing)
        if while_chosen:
            while_chosen(chosen["hop"])
        c.call(ApplyHop(len(system), self.moves), hop=chosen["hop"], system=system)
        # That came with the series' factor -i.
        c.gate(Op.S, *active)
        c.undo(choosing)
