"""The bloqs that join a hop's parts, and what they ask of each."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple, Protocol

import attrs
from qualtran import QUInt

from cirq_ode.fixed_point.logic import any_of
from cirq_ode.tracing import ONE, ZERO, Bit, Builder, DType, TracedBloq, Wires, bit


class Underway(NamedTuple):
    """The chosen move, as an action shows it to the factors.

    Attributes:
        reads: `active`, `hop` and `system`, as the action's oracles take them.
        kind: One-hot, or zero with no move. Moves of one *kind* follow the same schedules.
        back: Whether the move is being undone, so that its phases must be negated.
        vetoed: Whether the control or the choice forbids it.
    """

    reads: Mapping[str, Wires]
    kind: Wires
    back: Bit = ZERO
    vetoed: Bit = ZERO
    coin: Wires = ()
    time: Wires = ()


class Action(Protocol):
    """Applies the move that `hop` names. Twice in a row, it returns."""

    @property
    def registers(self) -> Mapping[str, int]:
        """The widths of `hop`, `index` and `system`. Its `index` is evenly spread."""

    def during(
        self, c: Builder, active: Wires, hop: Wires, index: Wires, system: Wires
    ) -> AbstractContextManager[Underway]:
        """Applies the move's gates around the block."""


class Factor:
    """A phase on the chosen move, which its reverse undoes. With no move it must do nothing.

    Attributes:
        even_bits: The evenly spread bits of the index that it takes.
        level_bits: Or else, those of a level. One factor of a hop may have a level.
    """

    @property
    def even_bits(self) -> int:
        return 0

    @property
    def level_bits(self) -> int:
        return 0

    def apply(self, c: Builder, move: Underway, index: Wires) -> None:
        raise NotImplementedError


class TimedHop(TracedBloq):
    """O: a classical bloq that squares to one, and is the identity where `active` is zero.

    On the prepared `index` and `coin` its block is exp(i D0 s) V exp(-i D0 s) / Gamma, for the time
    s that `time` names, from minus half the duration to plus half. Where the control is zero that
    block is zero.

    Its registers are `control` (one wire or none), `active`, `index`, `coin` (one wire or none),
    `time` and `system`.
    """

    # The top bits of the index, which hold a level.
    level_bits: int

    @property
    def dtypes(self) -> Mapping[str, DType]:
        return {"time": QUInt}


@attrs.frozen(cache_hash=True)
class ApplyMove(TracedBloq):
    """|hop>|z> -> the factors' phases, times the move that `hop` names on |z>.

    A forbidden move acts too, but with Z on the coin, so that it adds nothing to V.

    Registers:
        control, active, coin, time, system: As in `TimedHop`.
        hop, rejected: What the choice produced.
        index: The action's bits, the factors' even bits, and last the level.

    Cost:
        That of the action and the factors.
    """

    action: Action
    factors: tuple[Factor, ...]
    time_bits: int
    controlled: bool
    rejects: bool
    has_constraints: bool

    @property
    def _widths(self) -> Sequence[int]:
        even = (factor.even_bits for factor in self.factors)
        return self.action.registers["index"], *even, sum(f.level_bits for f in self.factors)

    @property
    def registers(self) -> dict[str, int]:
        return {
            "control": int(self.controlled),
            "active": 1,
            "coin": int(self.controlled or self.rejects or self.has_constraints),
            "time": self.time_bits,
            "rejected": int(self.rejects),
            **self.action.registers,
            "index": sum(self._widths),
        }

    def trace(
        self,
        c: Builder,
        control: Wires,
        rejected: Wires,
        index: Wires,
        coin: Wires,
        time: Wires,
        **wires: Wires,
    ) -> None:
        edges = itertools.accumulate(self._widths, initial=0)
        own, *even, level = (index[start:stop] for start, stop in itertools.pairwise(edges))
        with c.recording() as vetoing:
            off = bit(*control) ^ ONE if control else ZERO
            vetoed = c.and_(bit(*wires["active"]), any_of(c, [bit(*rejected), off]))
        with self.action.during(c, index=own, **wires) as move:
            move = move._replace(vetoed=vetoed, coin=coin, time=time)
            for factor, bits in zip(self.factors, even, strict=True):
                factor.apply(c, move, level if factor.level_bits else bits)
        c.undo(vetoing)


@attrs.frozen(cache_hash=True)
class MoveHop(TimedHop):
    """Chooses a move, applies it, and undoes the choice.

    Attributes:
        choice: From `active` and `index` it produces `hop`, and `rejected` if it rejects any value.

    Registers:
        control, active, coin, time, system: As in `TimedHop`.
        index: The choice's bits, and above them those of `move`.

    Cost:
        That of its two parts.
    """

    choice: TracedBloq
    move: ApplyMove

    @property
    def level_bits(self) -> int:  # type: ignore[override]
        return sum(factor.level_bits for factor in self.move.factors)

    @property
    def registers(self) -> dict[str, int]:
        inner = self.move.registers
        names = "control", "active", "index", "coin", "time", "system"
        index = self.choice.registers["index"] + inner["index"]
        return {name: inner[name] for name in names} | {"index": index}

    def trace(self, c: Builder, active: Wires, index: Wires, **wires: Wires) -> None:
        cut = self.choice.registers["index"]
        with c.recording() as choosing:
            chosen = c.call(self.choice, active=active, index=index[:cut])
        named = {name: chosen.get(name, ()) for name in ("hop", "rejected")}
        c.call(self.move, active=active, index=index[cut:], **named, **wires)
        c.undo(choosing)
