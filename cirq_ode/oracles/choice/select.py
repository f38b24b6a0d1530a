"""Choosing a hop, and applying it."""

from fractions import Fraction

import attrs

from cirq_ode.fixed_point.logic import parity
from cirq_ode.hamiltonian.masks import set_bits
from cirq_ode.maths.moves import Move
from cirq_ode.oracles.choice.codes import MoveCode
from cirq_ode.oracles.choice.samplers import Sampler
from cirq_ode.tracing import Builder, Op, TracedBloq, Wires, bit

_QUARTER_TURNS = {1: Op.S, 2: Op.Z, 3: Op.S_INVERSE}


@attrs.frozen
class SelectHop(TracedBloq):
    """|active>|index> -> |active>|index>|hop>, one-hot if active and otherwise zero.

    This is unary iteration with every leaf kept, so its adjoint takes no T gate.

    Registers:
        active: Whether to choose a hop at all.
        index: The sampler's prepared bits.
        hop: Produced. A qubit for each move, or those of `short_code`.
        rejected: Produced, if the sampler rejects some values.
        junk: Produced. Workspace that the adjoint clears.

    Cost:
        One And for each move but one, and those of the sampler's decoding.
    """

    label = "select hop"

    sampler: Sampler
    num_moves: int
    short_code: MoveCode | None = None

    @property
    def registers(self) -> dict[str, int]:
        return {"active": 1, "index": self.sampler.bits}

    def trace(self, c: Builder, active: Wires, index: Wires) -> dict[str, Wires]:
        number, rejected = self.sampler.decode(c, [*map(bit, index)])
        hop = (self.short_code or MoveCode(self.num_moves)).decode(c, number, active)
        return {"hop": hop, "rejected": c.store(filter(None, [rejected]))}


@attrs.frozen(cache_hash=True)
class ApplyHop(TracedBloq):
    """U_p: |hop>|z> -> |hop> P_i |z>, for a one-hot `hop`.

    Attributes:
        with_phase: Whether to apply the move's Pauli phase too, and the series' factor -i.

    Registers:
        hop: A qubit for each move, of which at most one is one, or those of `short_code`.
        system: The Hamiltonian's qubits, z.

    Cost:
        Cliffords alone: one for each qubit that each move flips or reads.
    """

    symbol = "U_p"
    label = "apply hop (U_p)"

    num_qubits: int
    moves: tuple[Move, ...] = attrs.field(repr=False)
    with_phase: bool = True
    short_code: MoveCode | None = None

    @property
    def code(self) -> MoveCode:
        return self.short_code or MoveCode(len(self.moves))

    @property
    def registers(self) -> dict[str, int]:
        return {"hop": self.code.width, "system": self.num_qubits}

    def _by_qubit(self, c: Builder, hop: Wires, system: Wires) -> None:
        """With no wire for each move, it asks which qubits the move reads and flips."""
        with c.recording() as asking:
            hops = self.code.selections(c, hop)
            fields = [(m.string, (m.quarter_turns - 1) % 4, m.flip) for m in self.moves]
            reads, quarters, flips = (
                hops.load(((x, 1 << k) for k, x in enumerate(field)), max(2, len(system)))
                for field in zip(*fields, strict=True)
            )
        if self.with_phase:
            for value, wire in zip(reads, system, strict=False):
                c.negate_if(value, bit(wire))
            c.phase(quarters[0], Fraction(1, 4), 0.0)
            c.negate_if(quarters[1])
        for value, wire in zip(flips, system, strict=False):
            c.xor(value, wire)
        c.undo(asking)

    def trace(self, c: Builder, hop: Wires, system: Wires) -> None:
        if self.code.low_bits:
            self._by_qubit(c, hop, system)
            return
        for wire, move in zip(hop, self.moves, strict=True):
            if self.with_phase:
                c.negate_if(bit(wire), parity(system, move.string))
                if quarters := (move.quarter_turns - 1) % 4:
                    c.gate(_QUARTER_TURNS[quarters], wire)
            c.xor(bit(wire), *(system[qubit] for qubit in set_bits(move.flip)))
