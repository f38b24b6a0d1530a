"""Inputs on which to run a hop's gates, and what it should do on them, worked out with no gate."""

import cmath
import math
import random
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from cirq_ode.hamiltonian.bosons import words
from cirq_ode.hamiltonian.bosons.ladder_sum import Mode, spread
from cirq_ode.hamiltonian.masks import parity_sign, set_bits
from cirq_ode.maths.polynomials import Diagonal, Polynomial
from cirq_ode.methods.checks import FEWEST_SAMPLES, MOST_SAMPLES, random_state
from cirq_ode.methods.ladders.model import LadderModel
from cirq_ode.methods.walk.hops import Landing
from cirq_ode.methods.walk.indexing import EvenOdds, Odds
from cirq_ode.oracles.hop_table import HopTable

_DRAWS_A_MOVE = 16
_REDRAWS = 32
_UNSTEERED_SHARE = 0.25


class Edge(NamedTuple):
    """The two basis states that a hop joins, in the forward direction.

    Attributes:
        seated: `start` as the energy tables read it, with the move's modes in their seats.
        angle: The phase of the forward hop, for the drawn signs, without that of the energy.
        wraps: Whether it leaves the ladder, so that its mean over the signs is zero.
    """

    number: int
    is_back: bool
    start: int
    end: int
    seated: int
    angle: float
    wraps: bool


class Reference:
    """Follows a hop on integers. `table` is the duration times the energy changes, in turns."""

    def __init__(self, model: LadderModel, odds: Odds, table: HopTable, time_bits: int) -> None:
        self._model, self._odds, self._table, self._time_bits = model, odds, table, time_bits
        self.rejects = isinstance(odds, EvenOdds) and odds.waste > 1
        self._named: dict[int, int] = {}

    def draws(self, number: int | None, rng: random.Random) -> Iterator[dict[str, int]]:
        model, odds = self._model, self._odds
        order = [k for k in range(len(model.moves)) if odds.contents_for(k)]
        rng.shuffle(order)
        levels = sum(len(seat.words) << seat.bits for seat in model.seats)
        wanted = max(_DRAWS_A_MOVE * len(order), 4 * levels, FEWEST_SAMPLES)
        for k in range(number or min(wanted, MOST_SAMPLES)):
            named = order[k % len(order)]
            # The first and last values that name a move are where the lowest carries decide.
            span = rng.choice(odds.contents_for(named))
            content = rng.choice(
                [span[0], span[-1], rng.randrange(span.start, span.stop, span.step)]
            )
            self._named[content] = named
            if self.rejects and rng.random() < _UNSTEERED_SHARE:
                content = rng.getrandbits(odds.bits)
            index = content | rng.getrandbits(model.spare_bits) << odds.bits
            yield {"index": index, "system": self._draw_state(named, index, rng)}

    def _draw_state(self, number: int, index: int, rng: random.Random) -> int:
        """Mostly a state on which the move is allowed, and often at an end of its ladders."""
        state = random_state(self._model.num_qubits, rng)
        for seat in self._model.seats:
            if guest := seat.guest(number):
                mode, word = guest
                near_an_end = rng.randint(-len(word) - 1, len(word))
                level = (
                    near_an_end if rng.random() < _UNSTEERED_SHARE else rng.getrandbits(len(mode))
                )
                state = _with_occupation(state, mode, level)
        move = self._model.moves[number].qubits
        for _ in range(_REDRAWS * (rng.random() > _UNSTEERED_SHARE)):
            if move.allows(self._edge(number, index, state).start):
                break
            state ^= 1 << rng.choice(set_bits(rng.choice(move.constraints)[0]))
        return state

    def move_at(self, index: int) -> int | None:
        content = index % (1 << self._odds.bits)
        if isinstance(self._odds, EvenOdds):
            return self._odds.move_at(content)
        return self._named[content]

    def edge(self, inputs: Mapping[str, int]) -> Edge | None:
        """The edge of a drawn input, unless its index is rejected or its move forbidden."""
        if (number := self.move_at(inputs["index"])) is None:
            return None
        edge = self._edge(number, inputs["index"], inputs["system"])
        return edge if self._model.moves[number].qubits.allows(edge.start) else None

    def _edge(self, number: int, index: int, state: int) -> Edge:
        model, move = self._model, self._model.moves[number]
        spare = index >> self._odds.bits
        is_back = bool(spare & 1)
        if move.compass:
            is_back = (move.compass[0] & state).bit_count() % 2 != move.compass[1]
        seated = start = state ^ move.qubits.flip * is_back
        end = start ^ move.qubits.flip
        angle, wraps, position = math.tau * float(move.turns), False, model.num_qubits
        angle += math.pi * ((move.qubits.string & start).bit_count() % 2)
        for k, seat in enumerate(model.seats, model.has_direction):
            if guest := seat.guest(number):
                mode, word = guest
                step, squares = words.shift(word), words.squared_elements(word, len(mode))
                before = _occupation(state, mode) - step * is_back
                start = _with_occupation(start, mode, before)
                end = _with_occupation(end, mode, before + step)
                lower = min(before, before + step) % len(squares)
                seated = _with_occupation(seated, mode, 0) | lower << position
                root = math.atan2(
                    math.sqrt(max(squares) - squares[lower]), math.sqrt(squares[lower])
                )
                angle += -root if spare >> k & 1 else root
                wraps |= lower + abs(step) >= len(squares)
            position += seat.bits
        return Edge(number, is_back, start, end, seated, angle, wraps)

    def landing(self, inputs: Mapping[str, int]) -> Landing:
        if (edge := self.edge(inputs)) is None:
            return Landing({}, 0)
        when = Fraction(2 * inputs["time"] + 1, 2 << self._time_bits) - Fraction(1, 2)
        turns = energy_change(self._model.diagonal, self._table, edge) * when
        angle = edge.angle + math.tau * float(turns % 1)
        registers = {
            "system": edge.start if edge.is_back else edge.end,
            "index": inputs["index"] ^ self._model.has_direction << self._odds.bits,
        }
        return Landing(registers, cmath.exp(-1j * angle if edge.is_back else 1j * angle))


def energy_change(diagonal: Diagonal, table: HopTable, edge: Edge) -> Fraction:
    """The diagonal's change along the edge. One that wraps may have any, so it has the table's."""
    if edge.wraps:
        return table.scale * _value(table.polynomials[edge.number], edge.seated)
    return diagonal.unit * _value(diagonal.change(edge.start ^ edge.end), edge.start)


def _value(polynomial: Polynomial, state: int) -> int:
    return sum(value * parity_sign(mask & state) for mask, value in polynomial.items())


def _occupation(state: int, mode: Mode) -> int:
    return sum((state >> position & 1) << k for k, position in enumerate(mode))


def _with_occupation(state: int, mode: Mode, level: int) -> int:
    return state ^ spread(_occupation(state, mode) ^ level % (1 << len(mode)), mode)
