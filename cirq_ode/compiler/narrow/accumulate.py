"""Adds many bits into a register in place, with no workspace but the carries."""

from __future__ import annotations

from collections.abc import Sequence

import attrs

from cirq_ode.fixed_point.logic import majority, xor_of
from cirq_ode.tracing import ONE, ZERO, Bit, Builder, Step, TracedBloq, Wires, bit


@attrs.frozen(cache_hash=True)
class Accumulate(TracedBloq):
    """|bits>|total> -> |bits>|total + the sum of 2^place digit>, modulo the total's range.

    Attributes:
        digits: (digit, place) pairs. A digit is an XOR of positions in `bits`.
        from_zero: Whether the total starts at zero, which saves an And for each place.

    Registers:
        bits: What the digits read.
        total: An unsigned integer.

    Cost:
        An And for each digit, and at most one for each place.
    """

    digits: tuple[tuple[Bit, int], ...] = attrs.field(repr=False)
    num_bits: int
    width: int
    from_zero: bool

    @property
    def registers(self) -> dict[str, int]:
        return {"bits": self.num_bits, "total": self.width}

    def trace(self, c: Builder, bits: Wires, total: Wires) -> None:
        wires = (*bits, -1)
        digits = [(bit(*(wires[k] for k in value)), place) for value, place in self.digits]
        columns = add_with_carries_standing(c, total, digits, self.from_zero)
        # A place's carries are undone while those from below it still stand.
        for wire, (steps, change) in reversed(list(zip(total, columns, strict=True))):
            c.undo(steps)
            c.xor(change, wire)


def accumulate(
    c: Builder, total: Wires, digits: Sequence[tuple[Bit, int]], from_zero: bool
) -> None:
    """total += the sum of 2^place digit."""
    wires = sorted(frozenset().union(*(value for value, _ in digits)) - ONE)
    position = {wire: k for k, wire in enumerate(wires)} | {-1: -1}
    renumbered = tuple((bit(*(position[w] for w in value)), place) for value, place in digits)
    c.call(Accumulate(renumbered, len(wires), len(total), from_zero), bits=wires, total=total)


def add_with_carries_standing(
    c: Builder, total: Wires, digits: Sequence[tuple[Bit, int]], from_zero: bool
) -> list[tuple[list[Step], Bit]]:
    """The same sum, which `undo` takes back with no T gate. Gives each place's steps and change."""
    columns: list[list[Bit]] = [[] for _ in range(len(total) + 1)]
    for value, place in digits:
        columns[place] += [value] if value else []
    result = []
    for place, wire in enumerate(total):
        # A half adder with a constant input is free, so constants go last.
        column = sorted(columns[place], key=ONE.__eq__)
        change = xor_of(column)
        with c.recording() as steps:
            if place == len(total) - 1:
                column = []
                c.xor(change, wire)
            elif from_zero and column:
                c.xor(column.pop(0), wire)
            for x, y in zip(column[::2], [*column[1::2], ZERO], strict=False):
                carry = majority(c, x, y, bit(wire))
                if carry:
                    columns[place + 1].append(bit(*c.store([carry])) if wire in carry else carry)
                c.xor(x ^ y, wire)
        result.append((steps, change))
    return result
