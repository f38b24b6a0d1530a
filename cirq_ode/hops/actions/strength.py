"""Scales a move by a strength that depends on the state."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import attrs

from cirq_ode.fixed_point.bit_heap import add_bits, signed_width, twos_complement
from cirq_ode.hops.hop import Factor, Underway
from cirq_ode.hops.parts import Sizing
from cirq_ode.maths.budget import fewest_bits, narrowest
from cirq_ode.maths.moves import Move
from cirq_ode.maths.polynomials import on_allowed_states
from cirq_ode.oracles.energy.hop_sum import HoppingStrength
from cirq_ode.oracles.energy.hop_table import HopTable, strength_tables
from cirq_ode.tracing import Builder, Wires, bit

_CLAIM = "hopping strengths"


@attrs.frozen
class ComparedStrength(Factor):
    """Minus, where the move's strength over its weight is below a random number from -1 to 1."""

    oracle: HoppingStrength

    @property
    def even_bits(self) -> int:
        return (self.oracle.bits or 0) + 1

    def apply(self, c: Builder, move: Underway, index: Wires) -> None:
        with c.recording() as comparing:
            value = c.call(self.oracle, **move.reads)["value"]
            terms = [term for x in (value, index) for term in twos_complement([*map(bit, x)])]
            largest = self.oracle.bound + (1 << len(index) - 1) - 1
            *_, below = add_bits(c, terms, signed_width(largest))
        c.negate_if(below, bit(*move.reads["active"]))
        c.undo(comparing)


class ComparisonPlan(NamedTuple):
    """For moves that have the weights of their odds, which come to a T of `total`."""

    num_qubits: int
    moves: tuple[Move, ...]
    total: float

    @property
    def claims(self) -> dict[str, float]:
        return {_CLAIM: 2 if all(move.is_plain for move in self.moves) else 8}

    def factors(self, sizing: Sizing) -> Iterator[ComparedStrength]:
        (table,) = strength_tables(self.num_qubits, self.moves)
        reduced = [*map(on_allowed_states, table.polynomials, self.moves)]
        make = functools.partial(
            HoppingStrength, HopTable(self.num_qubits, self.moves, table.scale, reduced)
        )
        tolerance = sizing.budget.share(_CLAIM) / self.total
        if (bits := sizing.overrides.strength_bits) is None:
            bits = fewest_bits(lambda trial: make(trial).mean_error, tolerance, least=1)
        oracle = narrowest(make, tolerance, least=1, bits=bits)
        sizing.budget.spend(_CLAIM, oracle.mean_error * self.total)
        yield ComparedStrength(oracle)
