"""The gates of one timed hop."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable

import attrs
from qualtran import QUInt

from cirq_ode.fixed_point.logic import Selections, any_of, parity
from cirq_ode.fixed_point.phase import Kickback
from cirq_ode.fixed_point.time_phase import TimePhase
from cirq_ode.hamiltonian.masks import set_bits
from cirq_ode.methods.ladders.model import LadderModel
from cirq_ode.methods.ladders.seats import TakeSeats
from cirq_ode.methods.ladders.strengths import RootPhase, apply_signed_angle
from cirq_ode.methods.walk.hops import TimedHop
from cirq_ode.methods.walk.indexing import ChooseMove
from cirq_ode.oracles.gather import gather
from cirq_ode.oracles.hop_sum import EnergyChange
from cirq_ode.oracles.unit_sums import EnergyInUnits
from cirq_ode.tracing import ONE, ZERO, Builder, DType, Wires, bit


@attrs.frozen(slots=False, cache_hash=True)
class LadderHop(TimedHop):
    """|index>|j>|z> -> exp(i (E(z') - E(z)) s_j) times the indexed move or its adjoint on |z>.

    Its modulus is one, and its mean over the sign bits has the move's square roots. Occupations
    wrap around at the ends of the ladder, where that mean is zero. Time runs from minus half the
    duration to plus half.

    Attributes:
        phases: One for each integer of the energy change.
        angle_bits: The fraction bits, in turns, of each root's angle and of each move's phase.

    Registers:
        control, active, coin, time, system: As in `TimedHop`.
        index: The bits that choose the move, then the direction if any move lacks a compass, and
            then a sign for each seat. The hop flips the direction.

    Cost:
        That of its parts, `TakeSeats` twice, and an And for each qubit that moves flip.
    """

    model: LadderModel
    choose: ChooseMove
    energy: EnergyChange | EnergyInUnits
    phases: tuple[TimePhase, ...]
    time_bits: int
    angle_bits: int
    kickback: Kickback
    controlled: bool

    @property
    def registers(self) -> dict[str, int]:
        return {
            "control": int(self.controlled),
            "active": 1,
            "index": self.choose.odds.bits + self.model.spare_bits,
            "coin": int(self.controlled or self.energy.flag_forbidden or self.choose.rejects),
            "time": self.time_bits,
            "system": self.model.num_qubits,
        }

    @property
    def dtypes(self) -> dict[str, DType]:
        return {"time": QUInt}

    @property
    def error(self) -> float:
        angles = self.model.angle_error(self.angle_bits)
        return (
            math.pi * self.energy.error + math.fsum(phase.error for phase in self.phases) + angles
        )

    def trace(
        self,
        c: Builder,
        control: Wires,
        active: Wires,
        index: Wires,
        coin: Wires,
        time: Wires,
        system: Wires,
        while_chosen: Callable[[Wires, Wires, Wires], None] | None = None,
    ) -> None:
        """`while_chosen` adds gates, given the one-hot move, what energies read, and `back`."""
        model, cut = self.model, self.choose.odds.bits
        direction, signs = index[cut:][: model.has_direction], index[cut:][model.has_direction :]
        seating = TakeSeats(model.num_qubits, len(model.moves), model.seats)
        with c.recording() as choosing:
            chosen = c.call(self.choose, active=active, index=index[:cut])
            back, seats = c.alloc(1), c.alloc(seating.registers["seats"])
        move = {"active": active, "hop": chosen["hop"]}
        self._toggle_back(c, back, direction, system, **move)
        c.call(seating, back=back, system=system, seats=seats, **move)

        # Both directions find their phases at the state that the forward move leaves.
        with c.recording() as selecting:
            hops = Selections(c, chosen["hop"], bit(*active))
            flips = [
                (hops.any_in(moves), [system[qubit] for qubit in qubits])
                for moves, qubits in self._flips.items()
            ]
            early = [c.and_(flipped, bit(*back)) for flipped, _ in flips]
        for now, (_, qubits) in zip(early, flips, strict=True):
            c.xor(now, *qubits)
        self._apply_element(c, back, signs, seating.split(seats), system, **move)
        with c.recording() as summing:
            found = c.call(self.energy, system=(*system, *seats), **move)
            off = bit(*control) ^ ONE if control else ZERO
            idle = c.and_(bit(*active), any_of(c, [bit(*chosen["rejected"]), off]))
            forbidden = any_of(c, [bit(*found.get("forbidden", ())), idle])
            # Inverting the time's bits negates it, which gives the phase its sign.
            c.xor(bit(*back) ^ ONE, *time)
        for part, phase in zip(self.energy.parts, self.phases, strict=True):
            c.call(phase, change=found[part.name], time=time)
        c.negate_if(bit(*coin), forbidden)
        c.undo(summing)
        if while_chosen:
            while_chosen(chosen["hop"], (*system, *seats), back)
        for done, (flipped, qubits) in zip(early, flips, strict=True):
            c.xor(done ^ flipped, *qubits)
        c.undo(selecting)

        c.xor(bit(*active), *back, *direction)
        c.uncall(seating, back=back, system=system, seats=seats, **move)
        self._toggle_back(c, back, direction, system, **move)
        c.undo(choosing)

    @property
    def _flips(self) -> dict[int, list[int]]:
        """For each set of moves, the qubits that just those moves flip."""
        flippers: dict[int, int] = defaultdict(int)
        for number, move in enumerate(self.model.moves):
            for qubit in set_bits(move.qubits.flip):
                flippers[qubit] |= 1 << number
        qubits = defaultdict(list)
        for qubit, moves in flippers.items():
            qubits[moves].append(qubit)
        return qubits

    def _toggle_back(
        self, c: Builder, back: Wires, direction: Wires, system: Wires, active: Wires, hop: Wires
    ) -> None:
        """back ^= whether the hop goes back, by the move's compass or else by `direction`."""
        column = tuple(
            2 * m.compass[0] + m.compass[1] if m.compass else 0 for m in self.model.moves
        )
        with c.recording() as reading:
            hops = Selections(c, hop, bit(*active))
            (broken,) = gather(c, hops, system, [column])
            guided = hops.any_in(sum(1 << k for k, entry in enumerate(column) if entry))
            drawn = bit(*direction) ^ c.and_(guided, bit(*direction))
        c.xor(broken ^ drawn, *back)
        c.undo(reading)

    def _apply_element(
        self,
        c: Builder,
        back: Wires,
        signs: Wires,
        occupations: list[Wires],
        system: Wires,
        active: Wires,
        hop: Wires,
    ) -> None:
        """The phase whose mean is the move's matrix element over its size, or the conjugate."""
        moves, bits, kickback = self.model.moves, self.angle_bits, self.kickback
        for wire, move in zip(hop, moves, strict=True):
            c.negate_if(bit(wire), parity(system, move.qubits.string))
        with c.recording() as loading:
            angles = ((round(move.turns * 2**bits), 1 << k) for k, move in enumerate(moves))
            angle = Selections(c, hop, bit(*active)).load(angles, bits)
        apply_signed_angle(c, angle, bit(*back), kickback)
        c.undo(loading)
        c.xor(bit(*back), *signs)
        for seat, occupation, sign in zip(self.model.seats, occupations, signs, strict=True):
            root = RootPhase(seat, len(moves), bits, kickback)
            c.call(root, active=active, hop=hop, occupation=occupation, minus=[sign])
        c.xor(bit(*back), *signs)
