"""The values that a bloq computes, and what it does with them.

Values have numbers, and a `Bit` here is an XOR of those numbers, not of wires.
"""

from __future__ import annotations

import enum
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import attrs

from cirq_ode.hamiltonian.masks import union
from cirq_ode.tracing import ONE, ZERO, Bit, bit


class Unsupported(Exception):
    """The bloq's gates are not of a form that can be rescheduled."""


class Kind(enum.Enum):
    """What a node makes of its inputs. The first five are values, and the rest effects."""

    INPUT = enum.auto()  # What a wire of the bloq holds, until that wire is next changed.
    AND = enum.auto()
    COPY = enum.auto()  # Its input, which a schedule may hold on a wire of its own.
    SUM = enum.auto()  # Input k times 2^detail[k], summed over k.
    # The first input says whether to decode, and the rest are the index. Or else `detail` is a
    # routine that stays whole, and the outputs are what it produces and copies of the inputs.
    ONE_HOT = enum.auto()
    NEGATE = enum.auto()  # The sign of the product of two inputs.
    PHASE = enum.auto()  # The rotation `detail`, where the input is one.
    FLIP = enum.auto()  # XORs the input into `wires`.
    ADD = enum.auto()  # A sum, into the register on `wires`.
    GATE = enum.auto()  # The step (op, payload) in `detail`, on `wires`.


@attrs.define(eq=False)
class Node:
    """A value or an effect.

    Attributes:
        order: Its place among the nodes. Each comes after those that it reads.
        outputs: The numbers of the values that it makes.
        reads: The nodes that make its inputs.
        support: As a mask of orders, the INPUT nodes that it depends on.
        changes: The same for those whose wires it changes.
    """

    kind: Kind
    order: int
    inputs: Sequence[Bit]
    outputs: range
    reads: Sequence[Node]
    support: int
    detail: Any = None
    wires: Sequence[int] = ()
    changes: int = 0


class Graph:
    """Nodes in the order of their making.

    A one-hot register past `block` wires is never made. Its wire a block + b is the product of
    wire a of one for the high bits, the *gate*, and wire b of one for the low bits. Such products
    stay *gated*, not multiplied out, so that an XOR of many takes one And for each gate.
    """

    def __init__(self, block: int | None) -> None:
        self._block = block
        self.nodes: list[Node] = []
        self.effects: list[Node] = []
        self.maker: dict[int, Node] = {}
        self.widest_one_hot = 0
        self._count = self._changed = 0
        self._gated: dict[int, tuple[int, Bit]] = {}
        self._low_wires: dict[int, Bit] = {}
        self._costly: set[int] = set()
        self._products: dict[frozenset[Bit], Bit] = {}
        self._copies: dict[Bit, Bit] = {}
        self._ungated: dict[Bit, Bit] = {}

    def add(self, kind: Kind, inputs: Iterable[Bit] = (), outputs: int = 0, **details: Any) -> Node:
        values = [*map(self._without_gates, inputs)]
        reads = list({self.maker[k]: None for value in values for k in value if k >= 0})
        order, numbers = len(self.nodes), self._name(outputs)
        support = 1 << order if kind is Kind.INPUT else union(node.support for node in reads)
        node = Node(kind, order, values, numbers, reads, support, **details)
        self.nodes.append(node)
        self.maker.update(dict.fromkeys(numbers, node))
        self._costly.update(numbers if kind is Kind.AND else ())
        if not outputs:
            self._changed |= node.changes
            if support & self._changed:
                raise Unsupported("it needs what a wire held before it changed")
            self.effects.append(node)
        return node

    def gathered(self, value: Bit, least: int) -> Bit:
        """The value, as one node if it is an XOR of `least` Ands or more."""
        if len(value & self._costly) < least:
            return value
        if value not in self._copies:
            self._copies[value] = bit(*self.add(Kind.COPY, [value], 1).outputs)
        return self._copies[value]

    def product(self, a: Bit, b: Bit) -> Bit:
        for x, y in ((a, b), (b, a)):
            if x and all(k in self._gated for k in x) and self._gated.keys().isdisjoint(y):
                parts = self._by_gate(x).items()
                return bit(*(self._gate(gate, self._and(rest, y)) for gate, rest in parts))
        return self._and(self._without_gates(a), self._without_gates(b))

    def one_hot(self, index: Sequence[Bit], size: int, active: Bit) -> list[Bit]:
        self.widest_one_hot = max(self.widest_one_hot, size)
        block = self._block
        if block is None or size <= 2 * block:
            return [*map(bit, self.add(Kind.ONE_HOT, [active, *index], size).outputs)]
        cut = block.bit_length() - 1
        low = self.add(Kind.ONE_HOT, [ONE, *index[:cut]], block).outputs
        high = self.add(Kind.ONE_HOT, [active, *index[cut:]], -(-size // block)).outputs
        self._low_wires.update(dict.fromkeys(high, bit(*low)))
        rests: list[Bit] = [ZERO] * size
        for a in range(len(high)):
            for b, number in enumerate(low):
                rests[_decoded(a * block, b, cut, size)] |= {number}
        return [bit(self._gate(high[k >> cut], rest)) for k, rest in enumerate(rests)]

    def _name(self, count: int) -> range:
        self._count += count
        return range(self._count - count, self._count)

    def _gate(self, gate: int, rest: Bit) -> int:
        (number,) = self._name(1)
        self._gated[number] = gate, rest
        if not self._costly.isdisjoint(rest):
            self._costly.add(number)
        return number

    def _by_gate(self, value: Bit) -> dict[int, Bit]:
        """What each gate multiplies, in the value's gated part."""
        rests: dict[int, set[int]] = defaultdict(set)
        for number in sorted(value & self._gated.keys()):
            gate, rest = self._gated[number]
            rests[gate] ^= rest
        for gate, total in rests.items():
            # Exactly one of the low wires is set.
            if total >= self._low_wires[gate]:
                total ^= self._low_wires[gate] | ONE
        return {gate: frozenset(total) for gate, total in rests.items() if total}

    def _without_gates(self, value: Bit) -> Bit:
        if not self._gated:
            return value
        if value not in self._ungated:
            gates: dict[Bit, Bit] = defaultdict(frozenset)
            for gate, rest in self._by_gate(value).items():
                gates[rest] |= {gate}
            result = frozenset(k for k in value if k not in self._gated)
            for rest, chosen in gates.items():
                result ^= self._and(chosen, rest)
            self._ungated[value] = result
        return self._ungated[value]

    def _and(self, a: Bit, b: Bit) -> Bit:
        if not a or not b or a ^ b == ONE:
            return ZERO
        if a == ONE or b in (ONE, a):
            return b if a == ONE else a
        if (pair := frozenset((a, b))) not in self._products:
            self._products[pair] = bit(*self.add(Kind.AND, (a, b), 1).outputs)
        return self._products[pair]


def _decoded(start: int, low: int, bits: int, size: int) -> int:
    """The wire that `one_hot` sets for start + low. It ignores a bit that would pass the size."""
    for position in reversed(range(bits)):
        if low >> position & 1 and start + (1 << position) < size:
            start += 1 << position
    return start
