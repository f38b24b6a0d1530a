"""A drive between two times, in the form that circuits are built from."""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import attrs
import cirq

from cirq_ode.drives import schedules
from cirq_ode.drives.driven import Driven, weighted_sum
from cirq_ode.drives.shapes import Shape, shape_of
from cirq_ode.hamiltonian import Hamiltonian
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
        """One for each schedule, in an order that does not depend on how the drive was written."""
        if not self.time:
            return ()
        start, end = Fraction(0), Fraction(self.time)
        if self.inverted:
            start, end = end, start
        alike = defaultdict(list)
        for operator, schedule in self.driven.terms:
            if schedules.is_constant(schedule):
                alike[1.0].append((operator, schedule))
            else:
                alike[schedule].append((operator, 1.0))
        parts = []
        for schedule in sorted(alike, key=repr):
            size, shape = shape_of(schedule, start, end)
            operator = weighted_sum(alike[schedule], self.qubits)
            if size and operator.strings:
                parts.append(Part(size if end > start else -size, shape, operator))
        sizes = (abs(float(p.size) * value) for p in parts for *_, value in p.operator.strings)
        check_total_angle(self.time, sizes)
        return tuple(parts)

    def __reduce__(self) -> tuple[type, tuple[Driven, float, bool]]:
        return type(self), (self.driven, self.time, self.inverted)
