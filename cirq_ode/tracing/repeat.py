"""Bloqs one after another, any number of times."""

from collections.abc import Iterable, Mapping

import attrs

from cirq_ode.tracing.bloq import TracedBloq
from cirq_ode.tracing.builder import Builder, Wires


@attrs.frozen
class Repeat(TracedBloq):
    """`parts` in turn, `count` times. It halves, so its depth is log(count)."""

    parts: tuple[TracedBloq, ...]
    count: int

    @property
    def registers(self) -> dict[str, int]:
        return {name: width for part in self.parts for name, width in part.registers.items()}

    def trace(self, c: Builder, **wires: Wires) -> None:
        halves = 2 * (attrs.evolve(self, count=self.count // 2),) if self.count > 1 else ()
        call_each(c, halves + self.count % 2 * self.parts, wires)


def call_each(c: Builder, parts: Iterable[TracedBloq], wires: Mapping[str, Wires]) -> None:
    for part in parts:
        c.call(part, **{name: wires[name] for name in part.registers})
