"""Shares out the values of prepared wires among several runs, where one would be too large."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from cirq_ode._support.progress import tracked
from cirq_ode.simulator.reading.preparation import Component
from cirq_ode.simulator.symbolic import Diagrams, Machine, TooLarge
from cirq_ode.simulator.symbolic.machine import first_uses
from cirq_ode.simulator.wiring import CircuitFault
from cirq_ode.tracing import Step

_MOST_FIXED_WIRES = 12
_Result = TypeVar("_Result")


def vary(machine: Machine, parts: Iterable[Component]) -> None:
    """Gives each component's wires all of their contents, with their odds."""
    for part in parts:
        machine.vary(part.wires, part.bits, np.full(2, 0.5) if part.is_even else part.odds)


class Share(NamedTuple):
    """One run's share. Its machines must use `diagrams`."""

    diagrams: Diagrams
    fixed: Sequence[int]
    value: int
    varied: Sequence[Component]

    def load(self, machine: Machine) -> None:
        machine.load(self.fixed, self.value)
        vary(machine, self.varied)


class Shares:
    """Fixes as few wires as it can. It takes the lowest, as those choose a table's cell."""

    def __init__(self, parts: Sequence[Component], steps: Sequence[Step]) -> None:
        owners = {wire: part for part in parts for wire in part.wires}
        self._varied = list({id(owners[w]): owners[w] for w in first_uses(steps, owners)}.values())
        self._even = [part.wires[0] for part in parts if part.is_even]
        self._diagrams, self._count = Diagrams(), 0

    def run(self, job: Callable[[Share], _Result]) -> list[_Result]:
        """The job's result on each share. The shares have equal odds."""
        while self._count <= min(_MOST_FIXED_WIRES, len(self._even)):
            fixed = self._even[: self._count]
            varied = [part for part in self._varied if part.wires[0] not in fixed]
            try:
                values = tracked(range(1 << self._count), "shares") if fixed else [0]
                return [job(Share(self._roomy(), fixed, value, varied)) for value in values]
            except TooLarge:
                self._count += 1
        raise CircuitFault("The gates depend on the index in too many ways to follow.")

    def _roomy(self) -> Diagrams:
        if self._diagrams.is_crowded:
            self._diagrams = Diagrams()
        return self._diagrams
