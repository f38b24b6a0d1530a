"""The request to try every method."""

from collections.abc import Iterator

import attrs

from cirq_ode.methods.interface import Design, Method
from cirq_ode.task import Task


@attrs.frozen(repr=False)
class Cheapest(Method):
    """Stands for "cheapest" in a request. The planner puts each method in its place in turn."""

    name = "cheapest"

    def designs(self, task: Task) -> Iterator[Design]:
        raise TypeError("Each method needs a task of its own. Use cirq_ode.evolve.")

    def __repr__(self) -> str:
        return repr(self.name)
