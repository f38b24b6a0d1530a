"""Bloqs one after another, any number of times."""

from collections.abc import Iterable, Mapping

import attrs

from cirq_ode.tracing.bloq import TracedBloq
from cirq_ode.tracing.builder import Builder, Wires
from cirq_ode.tracing.dtypes import DType


@attrs.frozen
class Repeat(TracedBloq):
    """`parts` in turn, `count` times. It calls two halves, so its call graph is log(count) deep.

    Registers:
        Those of its parts, which share the ones of the same name.

    Cost:
        `count` times that of the parts.
    """

    parts: tuple[TracedBloq, ...]
    count: int

    @property
    def registers(self) -> dict[str, int]:
        return {name: width for part in self.parts for name, width in part.registers.items()}

    @property
    def dtypes(self) -> dict[str, DType]:
        return {name: dtype for part in self.parts for name, dtype in part.dtypes.items()}

    def trace(self, c: Builder, **wires: Wires) -> None:
        halves = 2 * (attrs.evolve(self, count=self.count // 2),) if self.count > 1 else ()
        call_each(c, halves + self.count % 2 * self.parts, wires)


def call_each(c: Builder, parts: Iterable[TracedBloq], wires: Mapping[str, Wires]) -> None:
    for part in parts:
        c.call(part, **{name: wires[name] for name in part.registers})
