"""The paths that a segment's B prepares, as its gates give them."""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from cirq_ode.simulator.reading import Component, Frame
from cirq_ode.simulator.wiring import require

Wires = tuple[int, ...]


def split(wires: Wires, widths: Sequence[int]) -> list[Wires]:
    require(sum(widths) == len(wires), "A register is not as wide as the plan says.")
    return [wires[a:b] for a, b in itertools.pairwise(itertools.accumulate(widths, initial=0))]


def marginal(parts: Sequence[Component], wires: Wires) -> list[Component]:
    """The components cut down to these wires."""
    result = []
    for part in parts:
        if kept := [k for k, wire in enumerate(part.wires) if wire in wires]:
            bits, which = np.unique(part.bits[:, kept], axis=0, return_inverse=True)
            roots = np.bincount(which.ravel(), part.odds) ** 0.5
            result.append(Component(tuple(part.wires[k] for k in kept), (), bits, roots + 0j))
    return result


class PreparedPaths:
    """A path's length is the number of ones that its `order` starts with.

    Attributes:
        weights: For each length, twice its odds times the pad's mean sign.
        choices: For each hop, the odds of its index in the paths that reach it.
    """

    def __init__(
        self,
        frame: Frame,
        parts: Sequence[Component],
        registers: Mapping[str, Wires],
        index_widths: Sequence[int],
    ) -> None:
        self._frame, self._parts = frame, parts
        self.order, self.pad, self.coins = (registers[name] for name in ("order", "pad", "coins"))
        self.indices = split(registers["index"], index_widths)
        even = {part.wires[0] for part in parts if part.is_even}
        require(
            even.issuperset(registers["times"] + self.coins),
            "B does not spread a time or a coin evenly.",
        )
        pads = [part for part in parts if part.wires == self.pad]
        require(len(pads) == 1, "B does not prepare the pad by itself.")
        sign = float(pads[0].odds @ (1 - 2.0 * pads[0].bits[:, 0]))
        self._by_length = [self._given([*[1] * q, 0]) for q in range(len(self.order) + 1)]
        self.weights = [2 * sign * odds for odds, _ in self._by_length]
        reaching = (self._given([1] * (j + 1))[1] for j in range(len(self.order)))
        self.choices = [marginal(*pair) for pair in zip(reaching, self.indices, strict=True)]

    def component(self, wire: int) -> Component:
        return next(part for part in self._parts if wire in part.wires)

    def draw(self, length: int, lanes: int) -> dict[int, NDArray[np.uint8]]:
        """Each wire's bit in so many random paths of this length."""
        drawn: dict[int, NDArray[np.uint8]] = {}
        for part in self._by_length[length][1]:
            rows = self._frame.rng.choice(len(part.bits), lanes, p=part.odds)
            drawn |= dict(zip(part.wires, part.bits[rows].T, strict=True))
        return drawn

    def dependence(self, length: int) -> float:
        """How far the hops of such paths are from being drawn one by one, from `choices`."""
        total = 0.0
        for joint in marginal(self._by_length[length][1], sum(self.indices[:length], ())):
            apart = np.ones(len(joint.bits))
            for own in itertools.chain(*self.choices[:length]):
                if own.wires[0] in joint.wires:
                    rows = joint.bits[:, [joint.wires.index(wire) for wire in own.wires]]
                    places = 1 << np.arange(len(own.wires))
                    odds = dict(zip((own.bits @ places).tolist(), own.odds, strict=True))
                    apart *= [odds[value] for value in (rows @ places).tolist()]
            total += np.abs(joint.odds - apart).sum() + abs(1 - math.fsum(apart))
        return total

    def _given(self, start: Sequence[int]) -> tuple[float, list[Component]]:
        """The odds that `order` starts so, and the components if it does."""
        wanted, odds, parts = dict(zip(self.order, start, strict=False)), 1.0, []
        for part in self._parts:
            own = [k for k, wire in enumerate(part.wires) if wire in wanted]
            values = [wanted[part.wires[k]] for k in own]
            kept = (part.bits[:, own] == values).all(axis=1)
            odds *= part.odds[kept].sum()
            if not kept.any():
                # Such paths are too rare to list. They are still tried, from one content.
                part = part._replace(bits=part.bits[:1].copy(), amplitudes=np.ones(1, complex))
                part.bits[:, own], kept = values, np.ones(1, bool)
            parts.append(part._replace(bits=part.bits[kept], amplitudes=part.amplitudes[kept]))
        return odds, parts
