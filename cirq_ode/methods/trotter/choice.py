"""Picks a formula and its number of steps."""

import math
from typing import NamedTuple

from cirq_ode.methods.trotter.bound import Bound
from cirq_ode.methods.trotter.formulas import FORMULAS
from cirq_ode.methods.trotter.layers import Splitting
from cirq_ode.methods.trotter.sequence import schedule_of, uses_in

# Its step is seven times as long as another of its order, and its bound takes seconds to work out.
_ONLY_BY_NAME = ("suzuki8",)


class Choice(NamedTuple):
    """A formula's name, its steps, their proven error, and the Pauli strings phased in all."""

    formula: str
    steps: int
    error: float
    cost: int


def choose(
    splitting: Splitting, time: float, tolerance: float, formula: str, steps: int | None
) -> Choice:
    """The cheapest choice within the tolerance or, if `steps` allows none, the most accurate."""
    sizes = {part: splitting.size(part) for part in splitting.parts}

    def cost(name: str, count: int) -> int:
        uses = uses_in(schedule_of(FORMULAS[name].exponentials(splitting.parts), count))
        return sum(sizes[part] * number for (part, _), number in uses.items())

    names = [n for n in FORMULAS if n not in _ONLY_BY_NAME] if formula == "auto" else [formula]
    choices: list[Choice] = []
    for name in names:
        cheapest = min((c.cost for c in choices if c.error <= tolerance), default=math.inf)
        if cost(name, steps or 1) < cheapest:
            bound = Bound(splitting, FORMULAS[name], time)
            count = steps or bound.fewest_steps(tolerance)
            choices.append(Choice(name, count, min(2.0, bound.error(count)), cost(name, count)))
    return min(choices, key=lambda choice: (max(choice.error, tolerance), choice.cost))
