"""The recorded form of one bloq's decomposition."""

from __future__ import annotations

import enum
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import attrs
from qualtran import Bloq


class Op(enum.IntEnum):
    """What a step does. CX and CZ act on every pair of a control and a target."""

    X = 0
    CX = 1
    CCX = 2
    AND = 3  # Allocates its target.
    UNAND = 4  # Frees its target.
    Z = 5
    CZ = 6
    S = 7
    S_INVERSE = 8
    T = 9
    T_INVERSE = 10
    PHASE = 11  # diag(1, exp(2 pi i turns))
    GLOBAL_PHASE = 12
    ALLOC = 13
    FREE = 14  # The wires are exactly zero.
    CALL = 15  # Controls are the callee's shared wires, and targets the wires that it produces.
    UNCALL = 16
    H = 17
    RY = 18
    BORROW = 19
    RELEASE = 20  # The wires are zero up to the algorithm's leakage.


class Rotation(NamedTuple):
    """An exact angle, and how far in operator norm its Clifford+T form may be from it.

    If `odds_only`, that form need only move the right probability, within the tolerance.
    """

    turns: Fraction
    tolerance: float
    odds_only: bool = False

    def inverse(self) -> Rotation:
        return self._replace(turns=-self.turns)


# (op, controls, targets, a Rotation or the Routine called). Plain tuples, as there are millions.
Step: TypeAlias = tuple[Op, tuple[int, ...], tuple[int, ...], Any]

_PAIRS = (
    (Op.AND, Op.UNAND),
    (Op.S, Op.S_INVERSE),
    (Op.T, Op.T_INVERSE),
    (Op.ALLOC, Op.FREE),
    (Op.CALL, Op.UNCALL),
    (Op.BORROW, Op.RELEASE),
)
INVERSE_OP = {op: op for op in Op} | dict(_PAIRS) | {b: a for a, b in _PAIRS}
CALLS = frozenset({Op.CALL, Op.UNCALL})
ALLOCATING = frozenset({Op.AND, Op.ALLOC, Op.CALL, Op.BORROW})
FREEING = frozenset(INVERSE_OP[op] for op in ALLOCATING)
_OWN_INVERSE = frozenset({Op.X, Op.CX, Op.CCX, Op.Z, Op.CZ, Op.H})
_BRANCHING = frozenset({Op.H, Op.RY, Op.BORROW, Op.RELEASE})


def inverted(steps: Sequence[Step]) -> Iterator[Step]:
    """The steps that undo `steps`."""
    for step in reversed(steps):
        if step[0] in _OWN_INVERSE:
            yield step
            continue
        op, controls, targets, payload = step
        if type(payload) is Rotation:
            payload = payload.inverse()
        yield INVERSE_OP[op], controls, targets, payload


@attrs.define(eq=False, slots=False, repr=False)
class Routine:
    """Steps over numbered wires. Every register lists its least significant wire first.

    Attributes:
        bloq: The bloq recorded, if there is one.
        shared: The registers that go in and come out.
        produced: The registers that are allocated inside and come out.
        record: Gives the steps. It is deferred so that counting need not open an adder.
        ambient: The shared registers that callers pass on unasked, each with its frequency if it
            is a phase gradient, and otherwise zero.
    """

    bloq: Bloq | None
    shared: dict[str, tuple[int, ...]]
    produced: dict[str, tuple[int, ...]]
    record: Callable[[], list[Step]]
    ambient: dict[str, int] = attrs.field(factory=dict)

    @cached_property
    def steps(self) -> list[Step]:
        return self.record()

    @cached_property
    def shared_wires(self) -> tuple[int, ...]:
        return tuple(wire for wires in self.shared.values() for wire in wires)

    @cached_property
    def produced_wires(self) -> tuple[int, ...]:
        return tuple(wire for wires in self.produced.values() for wire in wires)

    @cached_property
    def is_classical(self) -> bool:
        """Whether it sends each basis state to one basis state, times a phase."""
        return all(
            payload.is_classical if op in CALLS else op not in _BRANCHING
            for op, _, _, payload in self.steps
        )
