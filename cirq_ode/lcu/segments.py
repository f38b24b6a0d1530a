"""The segments, one after another."""

from collections.abc import Iterable, Mapping

import attrs

from cirq_ode.lcu.amplify import Amplify, Reflections
from cirq_ode.methods import Select
from cirq_ode.oracles.diagonal_step import DiagonalStep
from cirq_ode.tracing import Builder, TracedBloq, Wires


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
        _call_each(c, halves + self.count % 2 * self.parts, wires)


@attrs.frozen
class Segments(TracedBloq):
    """`count` times the diagonal step and then U_od."""

    step: DiagonalStep
    select: Select
    count: int = 1

    @property
    def registers(self) -> dict[str, int]:
        return self.select.registers

    @property
    def seam(self) -> TracedBloq | None:
        """One segment's last U_C with the next one's first, if that is cheaper than the two."""
        return self.select.around(self.step) if self.count > 1 else None

    def trace(self, c: Builder, **wires: Wires) -> None:
        if self.seam is None:
            c.call(Repeat((self.step, Amplify(self.select)), self.count), **wires)
            return
        reflections = Reflections(self.select)
        inner = Repeat((reflections, self.seam), self.count - 1)
        _call_each(c, (self.step, self.select, inner, reflections, self.select), wires)


def _call_each(c: Builder, parts: Iterable[TracedBloq], wires: Mapping[str, Wires]) -> None:
    for part in parts:
        c.call(part, **{name: wires[name] for name in part.registers})
