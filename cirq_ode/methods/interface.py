"""What a method is given, and what it must return."""

from __future__ import annotations

import abc
import numbers
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple

import attrs

from cirq_ode.arithmetic import Kickback
from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.oracles.diagonal_step import DiagonalStep
from cirq_ode.oracles.paths import Paths
from cirq_ode.series.budget import MAX_BITS
from cirq_ode.series.moves import Move, whole_move
from cirq_ode.series.segment import Series
from cirq_ode.tracing import TracedBloq


@attrs.frozen
class Problem:
    """A series to encode, how often it runs, how to apply phases, and whether under a control."""

    series: Series
    segments: int
    kickback: Kickback
    controlled: bool


class Draw(NamedTuple):
    """One term of the LCU: its moves in order, and the content of each hop's time register."""

    hops: Sequence[int]
    times: Sequence[int]


@attrs.frozen
class Select(TracedBloq):
    """U_C. Averaged over the state that B gives `paths`, it is U_od / 2.

    Where the control is zero it is the identity.
    """

    # Whether a path that breaks a constraint has no amplitude at all, not just a small one.
    cancels_forbidden: ClassVar[bool] = False

    problem: Problem
    paths: Paths

    @property
    def registers(self) -> dict[str, int]:
        return {
            "control": int(self.problem.controlled),
            **self.paths.registers,
            "system": self.problem.series.num_qubits,
        }

    @abc.abstractmethod
    def reference(self, state: int, draw: Draw) -> tuple[int, complex]:
        """The state and the amplitude, averaged over the coins, that the gates should give."""

    @abc.abstractmethod
    def path_error(self, num_hops: int) -> float:
        """How far from `reference` the gates may be."""

    def around(self, step: DiagonalStep) -> TracedBloq | None:
        """U_C, then `step`, then U_C again, if the two can share work."""
        return None


@attrs.frozen
class Encoding:
    """A method's answer.

    Attributes:
        errors: Each source's bound on how far the block, doubled, is from the truncated series.
        widths: The registers' widths, for the plan.
        method: The method, with the options that were left to it filled in.
    """

    select: Select
    errors: Mapping[str, float]
    widths: Mapping[str, int | tuple[int, ...]]
    method: Method


class Method(abc.ABC):
    """A way to apply each path's amplitude. Subclasses are frozen sets of options."""

    name: ClassVar[str]

    def split(self, h: Hamiltonian) -> tuple[Sequence[tuple[int, float]], list[Move]]:
        """The diagonal terms to integrate out, and the moves that make up the rest."""
        return h.diagonal, [whole_move(hop) for hop in h.hops]

    def kickback(self, direct: bool, tolerance: float) -> Kickback:
        return Kickback(tolerance if direct else None)

    @abc.abstractmethod
    def cost_per_bit(self, series: Series) -> float:
        """Roughly the T gates a segment that one more bit of precision costs."""

    @abc.abstractmethod
    def encode(self, problem: Problem, tolerance: float) -> Encoding:
        """The cheapest U_C whose errors sum to `tolerance` at most. It may raise `Declined`."""

    @property
    def options(self) -> dict[str, Any]:
        return attrs.asdict(self)  # type: ignore[arg-type]

    def as_dict(self) -> dict[str, Any]:
        """The form in which Cirq JSON and result files store it."""
        return {"name": self.name, **self.options}

    def __repr__(self) -> str:
        defaults = type(self)().options
        changed = (f"{k}={v!r}" for k, v in self.options.items() if v != defaults[k])
        return f"cirq_ode.{type(self).__name__}({', '.join(changed)})"


def move_weights(series: Series) -> tuple[Fraction, ...]:
    return tuple(move.weight for move in series.moves)


def one_of(*choices: str) -> Callable[[Any, Any, Any], None]:
    def validate(_: Any, field: Any, value: Any) -> None:
        if value not in choices:
            raise ValueError(f"{field.name} must be one of {', '.join(choices)}, not {value!r}.")

    return validate


def switch(default: bool) -> Any:
    def validate(_: Any, field: Any, value: Any) -> None:
        if type(value) is not bool:
            raise ValueError(f"{field.name} must be True or False, not {value!r}.")

    return attrs.field(default=default, validator=validate)


def width_override() -> Any:
    """An option that is None to follow from epsilon, or a number of bits."""

    def convert(value: Any) -> Any:
        is_integer = isinstance(value, numbers.Integral) and not isinstance(value, bool)
        return int(value) if is_integer else value

    def validate(_: Any, field: Any, value: Any) -> None:
        if value is not None and (type(value) is not int or not 0 <= value <= MAX_BITS):
            raise ValueError(
                f"{field.name} must be an integer from 0 to {MAX_BITS}, not {value!r}."
            )

    return attrs.field(default=None, converter=convert, validator=validate)
