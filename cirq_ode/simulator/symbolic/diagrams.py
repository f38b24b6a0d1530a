"""Decision diagrams with any number of classes (Bryant, IEEE Trans. Comput. C-35, 677)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# One class, for every value of the variables.
CONSTANT = ~0

# About 350 MB.
_MOST_NODES = 1 << 24
_EVERY_PAIR = np.zeros((0, 0), np.int32)
_UNLIMITED = 1 << 30


class TooLarge(Exception):
    """A diagram needs more nodes or classes than it may have."""


class Joint(NamedTuple):
    """A diagram that tells apart all that several do, and for each of those its class in each."""

    diagram: int
    classes: Sequence[NDArray]


class Diagrams:
    """A store of diagrams, in which equal ones are one number. Variable 0 is decided first."""

    def __init__(self) -> None:
        from cirq_ode.simulator.symbolic import kernels

        self._kernels = kernels
        self._nodes, self._index = np.zeros((1024, 3), np.int32), np.zeros(2048, np.int32)
        self._nodes[0, 0] = 1
        self._depth = 0
        self._mapped: dict[tuple[int, int, bytes], int] = {}
        self._joined: dict[tuple[int, int], Joint] = {}
        self._exceeded: dict[tuple[int, int], int] = {}

    @property
    def is_crowded(self) -> bool:
        return 4 * self._nodes[0, 0] > _MOST_NODES

    def choice(self, variable: int, low: int, high: int) -> int:
        """`low` or `high`, by a variable that comes before all of theirs."""
        self._depth = max(self._depth, variable + 1)
        while not (found := self._kernels.node(self._nodes, self._index, variable, low, high)):
            self._grow()
        return found

    def mapped(self, a: int, b: int, classes: NDArray[np.int32]) -> int:
        """The diagram whose class is classes[i, j] where a's is i and b's is j."""
        if (key := (a, b, classes.tobytes())) not in self._mapped:
            self._mapped[key], _ = self._combine(a, b, classes, _UNLIMITED)
        return self._mapped[key]

    def joint(self, a: int, b: int, most: int = _UNLIMITED) -> Joint:
        """Raises `TooLarge` if it has more than `most` classes."""
        if (a, b) not in self._joined and most > self._exceeded.get((a, b), -1):
            self._exceeded[a, b] = most
            diagram, pairs = self._combine(a, b, _EVERY_PAIR, most)
            self._joined[a, b] = Joint(diagram, list(pairs))
        if (a, b) not in self._joined or len(self._joined[a, b].classes[0]) > most:
            raise TooLarge
        return self._joined[a, b]

    def joint_of(self, parts: Sequence[tuple[int, int]], most: int = _UNLIMITED) -> Joint:
        """The same for any number of diagrams, each given with its number of classes."""
        if len(parts) == 1:
            return Joint(parts[0][0], [np.arange(parts[0][1], dtype=np.int32)])
        middle = len(parts) // 2
        halves = self.joint_of(parts[:middle], most), self.joint_of(parts[middle:], most)
        diagram, outer = self.joint(halves[0].diagram, halves[1].diagram, most)
        pairs = zip(halves, outer, strict=True)
        return Joint(diagram, [inner[own] for half, own in pairs for inner in half.classes])

    def odds(self, diagram: int, size: int, chances: Sequence[float]) -> NDArray[np.float64]:
        """The probability of each class, given each variable's chance of being one."""
        return self._kernels.odds(self._nodes, diagram, size, np.array(chances, float))

    def _combine(self, a: int, b: int, classes: NDArray, most: int) -> tuple[int, NDArray]:
        while True:
            diagram, size, pairs = self._kernels.combine(
                self._nodes, self._index, self._depth, a, b, classes, most
            )
            if diagram:
                return diagram, pairs
            if size > most:
                raise TooLarge
            self._grow()

    def _grow(self) -> None:
        if (size := len(self._nodes)) >= _MOST_NODES:
            raise TooLarge
        nodes = np.zeros((4 * size, 3), np.int32)
        nodes[:size] = self._nodes
        self._nodes, self._index = nodes, np.zeros(8 * size, np.int32)
        self._kernels.fill_index(self._nodes, self._index)
