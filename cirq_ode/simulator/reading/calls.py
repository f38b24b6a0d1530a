"""Opens calls, and tells the order of parts that repeat too often to list."""

from __future__ import annotations

import itertools
import random
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import attrs

from cirq_ode.simulator.wiring import CircuitFault, require
from cirq_ode.tracing import Op, Routine, Step
from cirq_ode.tracing.routine import CALLS, inverted

_PRIME = 2**127 - 1
# Above every wire that a routine names.
_FIRST_NEW_WIRE = 1 << 32


def registers(step: Step) -> dict[str, tuple[int, ...]]:
    """The wires that a call passes, by its callee's names for them. A gate has no registers."""
    op, controls, _, routine = step
    wires, named = iter(controls), routine.shared.items() if op in CALLS else ()
    return {name: tuple(itertools.islice(wires, len(own))) for name, own in named}


def branches(routine: Routine) -> bool:
    return not routine.is_classical


def borrowing(steps: Sequence[Step]) -> tuple[set[int], Sequence[Step]]:
    """The wires that the first steps borrow and the last release, and the steps between."""
    count = next((k for k, step in enumerate(steps) if step[0] is not Op.BORROW), 0)
    taking, rest = steps[:count], steps[count : len(steps) - count]
    released = list(steps[len(steps) - count :]) == list(inverted(taking))
    require(released, "The ancillas are not released at the end.")
    return {wire for step in taking for wire in step[2]}, rest


class Occurrence(NamedTuple):
    first: int
    times: int


@attrs.frozen
class Spelling:
    """A sequence of letters, of any length. `a + b` and `a * 3` mean what they do for strings.

    Each letter stands for a random matrix modulo a large prime, and a word for their product. So
    two words that differ are all but certain to compare as different.
    """

    matrix: tuple[int, int, int, int] = (1, 0, 0, 1)
    length: int = 0
    letters: Mapping[Any, Occurrence] = attrs.field(factory=dict, eq=False)

    @classmethod
    def of(cls, *letters: Hashable) -> Spelling:
        """Any letter that is None is left out."""
        word = cls()
        for letter in (letter for letter in letters if letter is not None):
            rng = random.Random(hash(letter))
            a, b, c, d = (rng.randrange(_PRIME) for _ in range(4))
            word += cls((a, b, c, d), 1, {letter: Occurrence(0, 1)})
        return word

    def __add__(self, later: Spelling) -> Spelling:
        (a, b, c, d), (e, f, g, h) = self.matrix, later.matrix
        a, b, c, d = (
            x % _PRIME for x in (a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h)
        )
        letters = dict(self.letters)
        for letter, (first, times) in later.letters.items():
            first, earlier = letters.get(letter, (self.length + first, 0))
            letters[letter] = Occurrence(first, earlier + times)
        return Spelling((a, b, c, d), self.length + later.length, letters)

    def __mul__(self, times: int) -> Spelling:
        word = Spelling()
        for digit in f"{times:b}":
            word += word + self if int(digit) else word
        return word


class Reader:
    """Puts callees' steps on their callers' wires, with new numbers for the wires of their own."""

    def __init__(self) -> None:
        self._new_wires = itertools.count(_FIRST_NEW_WIRE)
        self._insides: dict[Step, list[Step]] = {}

    def inside(self, call: Step) -> list[Step]:
        if call not in self._insides:
            op, controls, targets, routine = call
            ports = zip(
                routine.shared_wires + routine.produced_wires, controls + targets, strict=True
            )
            outer = defaultdict(self._new_wires.__next__, ports).__getitem__
            steps = routine.steps if op is Op.CALL else inverted(routine.steps)
            self._insides[call] = [
                (kind, tuple(map(outer, read)), tuple(map(outer, written)), payload)
                for kind, read, written, payload in steps
            ]
        return self._insides[call]

    def opened(
        self, steps: Iterable[Step], opens: Callable[[Routine], bool] = branches
    ) -> Iterator[Step]:
        """The steps, with each call that `opens` accepts replaced by its own, at every depth."""
        for step in steps:
            if step[0] in CALLS and opens(step[3]):
                yield from self.opened(self.inside(step), opens)
            else:
                yield step

    def word(
        self,
        steps: Iterable[Step],
        opens: Callable[[Routine], bool],
        meaning: Callable[[Step], Spelling] = Spelling.of,
    ) -> Spelling:
        """The same as a word, without going through a repeated call twice."""
        known: dict[Step, Spelling] = {}

        def spell(step: Step) -> Spelling:
            if step not in known:
                whole = step[0] not in CALLS or not opens(step[3])
                known[step] = (
                    meaning(step) if whole else sum(map(spell, self.inside(step)), Spelling())
                )
            return known[step]

        return sum(map(spell, steps), Spelling())


def cut(
    steps: Sequence[Step], kind: Callable[[Step], str], pattern: str, name: str
) -> list[Sequence[Step]]:
    """The steps in each group of a regular expression, over one letter for each step's kind."""
    steps = [step for step in steps if step[0] not in CALLS or step[3].steps]
    match = re.fullmatch(pattern, "".join(map(kind, steps)))
    if not match:
        raise CircuitFault(f"{name} has a part missing, repeated, miswired or out of order.")
    return [steps[slice(*match.span(k + 1))] for k in range(len(match.groups()))]
