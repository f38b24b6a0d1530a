"""A drive between two times, in the form that circuits are built from."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import attrs
import cirq

from cirq_ode.drives.driven import Driven, weighted_sum
from cirq_ode.drives.shapes import STEADY, Shape, shape_of
from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.hamiltonian.bosons import LadderHamiltonian
from cirq_ode.maths.budget import check_total_angle


class Part(NamedTuple):
    """size times shape(x) times operator. The size has the sign of the direction of time in it."""

    size: Fraction
    shape: Shape
    operator: Hamiltonian


@attrs.frozen(slots=False)
class Window:
    """The evolution under `driven` from 0 to `time`, or if `inverted` from there back to 0.

    Either way it is the evolution, for |time|, under the sum of `parts`.
    """

    driven: Driven
    time: float
    inverted: bool = False

    @property
    def qubits(self) -> tuple[cirq.Qid, ...]:
        return self.driven.qubits

    @property
    def duration(self) -> Fraction:
        return abs(Fraction(self.time))

    def inverse(self) -> Window:
        return attrs.evolve(self, inverted=not self.inverted)

    @cached_property
    def parts(self) -> tuple[Part, ...]:
        """The steady part, whose size is one, and then one for each schedule that varies."""
        start, end = Fraction(0), Fraction(self.time)
        if self.inverted:
            start, end = end, start
        direction = 1 if end > start else -1
        alike = defaultdict(list)
        for operator, schedule in self.driven.terms if self.time else ():
            alike[schedule].append(operator)
        steady, varying = [], []
        # The circuit must not depend on the order in which the terms were written.
        for schedule in sorted(alike, key=repr):
            size, shape = shape_of(schedule, start, end)
            if shape == STEADY:
                steady += [(operator, float(direction * size)) for operator in alike[schedule]]
            elif size:
                operator = weighted_sum([(h, 1.0) for h in alike[schedule]], self.qubits)
                varying.append(Part(direction * size, shape, operator))
        parts = (Part(Fraction(1), STEADY, weighted_sum(steady, self.qubits)), *varying)
        check_total_angle(self.time, _sizes(parts))
        return parts

    @property
    def total_angle(self) -> float:
        """A bound on the integral of the norm of H."""
        return abs(self.time) * math.fsum(_sizes(self.parts))

    def __reduce__(self) -> tuple[type, tuple[Driven, float, bool]]:
        return type(self), (self.driven, self.time, self.inverted)


def term_sizes(h: Hamiltonian) -> Iterator[float]:
    """The norm of each term, with bosons and registers left as they are."""
    if isinstance(h, LadderHamiltonian):
        computed = (term.size for term in h.ladders.computed)
        return itertools.chain(map(h.ladders.size, h.ladders.terms), computed)
    return (abs(value) for *_, value in h.strings)


def _sizes(parts: Iterable[Part]) -> Iterator[float]:
    return (abs(float(size)) * norm for size, _, h in parts for norm in term_sizes(h))
