"""A timed hop that now and then applies a small diagonal operator in place of a move."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import attrs

from cirq_ode.fixed_point.logic import less_than
from cirq_ode.fixed_point.registers import constant_bits
from cirq_ode.methods.walk.hops import TimedHop
from cirq_ode.oracles.remainder import RemainderSign
from cirq_ode.tracing import ONE, Builder, DType, Wires, bit


@attrs.frozen(slots=False, cache_hash=True)
class RemainderHop(TimedHop):
    """The sign of `remainder` on a `share` of the index's values, and `moves` on the others.

    Its block is then (V(s) + R) / Gamma, where R is the remainder, whose weight is that share of
    Gamma. R commutes with D0, so it takes no phase from the time.

    Attributes:
        share: A fraction whose denominator is a power of two.

    Registers:
        control, active, coin, time, system: As in `TimedHop`.
        index: The top bits decide between the two, which both draw on the bits below.

    Cost:
        That of its parts, and an And for each of those top bits.
    """

    moves: TimedHop
    remainder: RemainderSign
    share: Fraction

    @property
    def _low_bits(self) -> int:
        return max(self.moves.registers["index"], self.remainder.registers["draw"])

    @property
    def _share_bits(self) -> int:
        return self.share.denominator.bit_length() - 1

    @property
    def registers(self) -> dict[str, int]:
        return {**self.moves.registers, "index": self._low_bits + self._share_bits}

    @property
    def dtypes(self) -> Mapping[str, DType]:
        return self.moves.dtypes

    @property
    def error(self) -> float:
        return self.moves.error

    def trace(
        self, c: Builder, active: Wires, index: Wires, while_chosen: Any = None, **wires: Wires
    ) -> None:
        """`while_chosen` is that of `MoveHop.trace`. Its one-hot move is zero for the remainder."""
        with c.recording() as deciding:
            top = [*map(bit, index[self._low_bits :])]
            below = less_than(c, top, constant_bits(self.share.numerator, len(top)))
            staying = c.and_(bit(*active), below)
            stay, move = c.store([staying, staying ^ bit(*active)])
        moving = {"active": [move], "index": index[: self.moves.registers["index"]], **wires}
        if while_chosen:
            self.moves.trace(c, while_chosen=while_chosen, **moving)
        else:
            c.call(self.moves, **moving)
        draw = index[: self.remainder.registers["draw"]]
        c.call(self.remainder, active=[stay], draw=draw, system=wires["system"])
        if control := wires["control"]:
            with c.recording() as cancelling:
                off = c.and_(bit(stay), bit(*control) ^ ONE)
            c.negate_if(bit(*wires["coin"]), off)
            c.undo(cancelling)
        c.undo(deciding)
