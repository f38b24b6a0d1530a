"""A drive as moves and diagonals, and the error of sampling it on a grid of times."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from cirq_ode._support.identity import Unique
from cirq_ode.drives import Window
from cirq_ode.drives.shapes import STEADY, Shape
from cirq_ode.drives.window import Part
from cirq_ode.hamiltonian import Hop
from cirq_ode.hamiltonian.masks import mask_key
from cirq_ode.maths.exact import TWO_PI, power_of_two
from cirq_ode.maths.moves import Move
from cirq_ode.maths.norms import norm_ratio
from cirq_ode.maths.polynomials import Diagonal, on_allowed_states
from cirq_ode.oracles.hop_table import HopTable, energy_table

# Diagonals are added up on a grid this far below their largest term, where no register reaches.
_GRID_BITS = 200

# (mask of moves, the shape that goes with those moves) pairs. No move is in two.
Members: TypeAlias = tuple[tuple[int, Shape], ...]


class Channel(NamedTuple):
    """Driven diagonals of which no move changes two, so that one energy change serves them all.

    Attributes:
        diagonal: Their sum in turns, each times the reach of its shape's integral.
    """

    diagonal: Diagonal
    members: Members


@attrs.frozen(eq=False, slots=False)
class DriveModel(Unique):
    """The sum of envelope times move, and of shape times diagonal.

    Attributes:
        moves: Their weights are those at the peaks of their envelopes.
        envelopes: The shape that scales each move.
        diagonals: Each shape's, times the duration, in turns.
        norm: A bound on the norm of the moves' sum at every time.
    """

    window: Window
    moves: tuple[Move, ...]
    envelopes: tuple[Shape, ...]
    diagonals: dict[Shape, Diagonal]
    norm: float

    @classmethod
    def of(
        cls, window: Window, split: Callable[[Hop], Iterable[Move]], parts: Sequence[Part] = ()
    ) -> DriveModel:
        """`parts` may be another way to write the window's own."""
        width = len(window.qubits)
        moves: list[Move] = []
        envelopes: list[Shape] = []
        diagonals = defaultdict(list)
        norm = 0.0
        for size, shape, operator in parts or window.parts:
            own = tuple(_scaled(move, size) for hop in operator.hops for move in split(hop))
            moves += own
            envelopes += [shape] * len(own)
            norm += norm_ratio(own) * float(sum(move.weight for move in own))
            if operator.diagonal:
                diagonal = Diagonal.from_floats(width, operator.diagonal)
                diagonals[shape].append((diagonal, size * window.duration / TWO_PI))
        summed = {shape: sum_of_diagonals(width, own) for shape, own in diagonals.items()}
        return cls(window, tuple(moves), tuple(envelopes), summed, norm)

    def frame(self, x: Fraction) -> list[tuple[Diagonal, Fraction]]:
        """The diagonals, each with its shape's integral at x, less that integral's middle value."""
        return [(d, s.integral(x) - s.integral_range[0]) for s, d in self.diagonals.items()]

    def scaled_by(self, kind: type) -> Members:
        """The moves whose envelopes are of this kind, and not steady."""
        masks: dict[Shape, int] = defaultdict(int)
        for number, shape in enumerate(self.envelopes):
            if isinstance(shape, kind) and shape != STEADY:
                masks[shape] |= 1 << number
        return tuple((mask, shape) for shape, mask in masks.items())

    @cached_property
    def channels(self) -> list[Channel]:
        """Each driven diagonal that a move changes joins the first of its kind that has room."""
        groups: list[list[tuple[int, Shape]]] = []
        for shape, changes in self._changes.items():
            mask = sum(1 << number for number in np.flatnonzero(changes).tolist())
            if not mask or shape == STEADY:
                continue
            for group in groups:
                if type(group[0][1]) is type(shape) and not any(mask & own for own, _ in group):
                    group.append((mask, shape))
                    break
            else:
                groups.append([(mask, shape)])
        return [self._channel(tuple(members)) for members in groups]

    def _channel(self, members: Members) -> Channel:
        parts = [(self.diagonals[shape], shape.integral_range[1]) for _, shape in members]
        return Channel(sum_of_diagonals(len(self.window.qubits), parts), members)

    def table(self, diagonal: Diagonal) -> HopTable:
        """The change that each move makes to a diagonal."""
        changing, _ = diagonal.split_commuting(self.moves)
        return energy_table(changing, self.moves)

    def largest_changes(self, diagonal: Diagonal) -> list[int]:
        """A bound on that change for each move, in the diagonal's units."""
        changes = (on_allowed_states(diagonal.change(m.flip), m) for m in self.moves)
        return [sum(map(abs, change.values())) for change in changes]

    @cached_property
    def _changes(self) -> dict[Shape, NDArray]:
        """For each diagonal and move, a bound on the change of energy times the duration."""
        found = {}
        for shape, diagonal in self.diagonals.items():
            sizes = self.largest_changes(diagonal)
            radians = {size: float(size * diagonal.unit * TWO_PI) for size in set(sizes)}
            found[shape] = np.array([radians[size] for size in sizes])
        return found

    def grid_error(self, step: float) -> float:
        """A bound on what it costs to hold the hops at the midpoint of each step."""
        h, (jumps, second, _) = step / float(self.window.duration), self._grid_coefficients
        return jumps * h + second * h * h

    def holding_error(self, bits: int) -> float:
        """A bound on what it costs to hold the schedules alone, over each of 2^bits steps."""
        h, (jumps, _, second) = math.ldexp(1, -bits), self._grid_coefficients
        return jumps * h + second * h * h

    @cached_property
    def _grid_coefficients(self) -> tuple[float, float, float]:
        """That of h, and those of h^2 in the two bounds. docs/driven.md derives them."""
        duration = float(self.window.duration)
        weights, norm = (
            duration * np.array([float(m.weight) for m in self.moves]),
            duration * self.norm,
        )
        slope, bend, jumps = np.array([shape.roughness for shape in self.envelopes]).T
        none = np.zeros(len(weights))
        steady = self._changes.get(STEADY, none)
        driven = sum((changes for shape, changes in self._changes.items() if shape != STEADY), none)
        chirp = sum(shape.roughness.slope * changes for shape, changes in self._changes.items())

        def midpoint_rule(energy: NDArray) -> NDArray:
            return energy**2 / 24 + 2 * slope * energy + bend + chirp

        whole = midpoint_rule(steady + driven) + norm * ((steady + driven) / 6 + 4 * slope)
        held = midpoint_rule(driven) + steady * (driven / 12 + 2 * slope)
        held += norm * (driven / 2 + 12 * slope)
        return float(weights @ jumps) / 2, float(weights @ whole), float(weights @ held)


def _scaled(move: Move, factor: Fraction) -> Move:
    return attrs.evolve(
        move,
        weight=move.weight * abs(factor),
        quarter_turns=(move.quarter_turns + 2 * (factor < 0)) % 4,
        terms=tuple((mask, value * abs(float(factor))) for mask, value in move.terms),
    )


def sum_of_diagonals(num_qubits: int, parts: Sequence[tuple[Diagonal, Fraction]]) -> Diagonal:
    """The sum of diagonal times factor."""
    parts = [(diagonal, factor) for diagonal, factor in parts if factor and diagonal.terms]
    if not parts:
        return Diagonal.from_floats(num_qubits, [])
    if len(parts) == 1:
        ((diagonal, factor),) = parts
        terms = tuple((mask, value if factor > 0 else -value) for mask, value in diagonal.terms)
        return Diagonal(num_qubits, terms, diagonal.unit * abs(factor))
    largest = max(abs(factor) * d.unit * max(abs(a) for _, a in d.terms) for d, factor in parts)
    exponent = largest.numerator.bit_length() - largest.denominator.bit_length()
    unit = power_of_two(exponent - _GRID_BITS)
    totals: dict[tuple[int, int], int] = defaultdict(int)
    for diagonal, factor in parts:
        ratio = factor * diagonal.unit / unit
        rounded = {value: round(value * ratio) for value in {value for _, value in diagonal.terms}}
        for mask, value in diagonal.terms:
            totals[mask_key(mask)] += rounded[value]
    return Diagonal(num_qubits, tuple((m, a) for (m, _), a in sorted(totals.items()) if a), unit)
