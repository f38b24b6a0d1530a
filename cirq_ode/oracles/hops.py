"""Choosing a hop, and applying it."""

import attrs

from cirq_ode.fixed_point.logic import one_hot, parity
from cirq_ode.hamiltonian.masks import set_bits
from cirq_ode.maths.moves import Move
from cirq_ode.oracles.samplers import Sampler
from cirq_ode.tracing import Builder, Op, TracedBloq, Wires, bit

_QUARTER_TURNS = {1: Op.S, 2: Op.Z, 3: Op.S_INVERSE}


@attrs.frozen
class SelectHop(TracedBloq):
    """|active>|index> -> |active>|index>|hop>, one-hot if active and otherwise zero.

    This is unary iteration with every leaf kept, so its adjoint takes no T gate.

    Registers:
        active: Whether to choose a hop at all.
        index: The sampler's prepared bits.
        hop: Produced. A qubit for each move.
        junk: Produced. Workspace that the adjoint clears.

    Cost:
        One And for each move but one, and those of the sampler's decoding.
    """

    label = "select hop"

    sampler: Sampler
    num_moves: int

    @property
    def registers(self) -> dict[str, int]:
        return {"active": 1, "index": self.sampler.bits}

    def trace(self, c: Builder, active: Wires, index: Wires) -> dict[str, Wires]:
        number = self.sampler.decode(c, [*map(bit, index)])
        return {"hop": one_hot(c, number, self.num_moves, bit(*active))}


@attrs.frozen(cache_hash=True)
class ApplyHop(TracedBloq):
    """U_p: |hop>|z> -> |hop> P_i |z>, for a one-hot `hop`.

    Attributes:
        with_phase: Whether to apply the move's Pauli phase too, and the series' factor -i.

    Registers:
        hop: A qubit for each move, of which at most one is one.
        system: The Hamiltonian's qubits, z.

    Cost:
        Cliffords alone: one for each qubit that each move flips or reads.
    """

    symbol = "U_p"
    label = "apply hop (U_p)"

    num_qubits: int
    moves: tuple[Move, ...] = attrs.field(repr=False)
    with_phase: bool = True

    @property
    def registers(self) -> dict[str, int]:
        return {"hop": len(self.moves), "system": self.num_qubits}

    def trace(self, c: Builder, hop: Wires, system: Wires) -> None:
        for wire, move in zip(hop, self.moves, strict=True):
            if self.with_phase:
                c.negate_if(bit(wire), parity(system, move.string))
                if quarters := (move.quarter_turns - 1) % 4:
                    c.gate(_QUARTER_TURNS[quarters], wire)
            c.xor(bit(wire), *(system[qubit] for qubit in set_bits(move.flip)))
