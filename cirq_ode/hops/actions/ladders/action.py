"""Applies a ladder move or its adjoint."""

import contextlib
from collections import defaultdict
from collections.abc import Iterator

import attrs

from cirq_ode.fixed_point.logic import Selections, parity
from cirq_ode.hamiltonian.masks import set_bits
from cirq_ode.hops.actions.ladders.moves import LadderMove
from cirq_ode.hops.actions.ladders.seats import TakeSeats
from cirq_ode.hops.actions.wired import kind_wires
from cirq_ode.hops.hop import Underway
from cirq_ode.oracles.energy.gather import gather
from cirq_ode.tracing import Builder, Wires, bit


@attrs.frozen(cache_hash=True)
class LadderAction:
    """The factors see the state that the forward move leaves, and then the seats and their flags.

    Its bit of the index is the direction, which it flips. It has none if every move has a compass.
    Occupations wrap around at the ends of the ladder. It takes `seating` twice, and an And for each
    qubit that moves flip.
    """

    moves: tuple[LadderMove, ...] = attrs.field(repr=False)
    seating: TakeSeats
    kinds: tuple[int, ...] = attrs.field(repr=False)

    @property
    def registers(self) -> dict[str, int]:
        direction = not all(move.compass for move in self.moves)
        return {"hop": len(self.moves), "index": int(direction), "system": self.seating.num_qubits}

    @contextlib.contextmanager
    def during(
        self, c: Builder, active: Wires, hop: Wires, index: Wires, system: Wires
    ) -> Iterator[Underway]:
        with c.recording() as allocating:
            back, seats = c.alloc(1), c.alloc(self.seating.registers["seats"])
        move = {"active": active, "hop": hop, "system": system}
        self._toggle_back(c, back, index, **move)
        c.call(self.seating, back=back, seats=seats, **move)
        with c.recording() as selecting:
            hops = Selections(c, hop, bit(*active))
            kind = kind_wires(c, hops, self.kinds)
            flags = self.seating.flags(c, hops, seats)
            flips = [
                (hops.any_in(moves), [system[qubit] for qubit in qubits])
                for moves, qubits in self._flips.items()
            ]
            early = [c.and_(flipped, bit(*back)) for flipped, _ in flips]
        for now, (_, qubits) in zip(early, flips, strict=True):
            c.xor(now, *qubits)
        for wire, each in zip(hop, self.moves, strict=True):
            c.negate_if(bit(wire), parity(system, each.qubits.string))

        yield Underway(move | {"system": (*system, *seats, *flags)}, kind, bit(*back))

        for done, (flipped, qubits) in zip(early, flips, strict=True):
            c.xor(done ^ flipped, *qubits)
        c.undo(selecting)
        c.xor(bit(*active), *back, *index)
        c.uncall(self.seating, back=back, seats=seats, **move)
        self._toggle_back(c, back, index, **move)
        c.undo(allocating)

    @property
    def _flips(self) -> dict[int, list[int]]:
        """For each set of moves, the qubits that just those moves flip."""
        flippers: dict[int, int] = defaultdict(int)
        for number, move in enumerate(self.moves):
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
        column = tuple(2 * m.compass[0] + m.compass[1] if m.compass else 0 for m in self.moves)
        with c.recording() as reading:
            hops = Selections(c, hop, bit(*active))
            (broken,) = gather(c, hops, system, [column])
            guided = hops.any_in(sum(1 << k for k, entry in enumerate(column) if entry))
            drawn = bit(*direction) ^ c.and_(guided, bit(*direction))
        c.xor(broken ^ drawn, *back)
        c.undo(reading)
