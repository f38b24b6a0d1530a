"""The timed hop of a constant Hamiltonian on qubits."""

from __future__ import annotations

import cmath
import math
import random
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import cached_property

import attrs
from qualtran import QUInt

from cirq_ode.fixed_point.bit_heap import add_bits, signed_width, twos_complement
from cirq_ode.fixed_point.logic import any_of
from cirq_ode.fixed_point.time_phase import TimePhase
from cirq_ode.hamiltonian.masks import parity_sign, set_bits
from cirq_ode.maths.moves import Move
from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.methods.checks import FEWEST_SAMPLES, MOST_SAMPLES, random_state
from cirq_ode.methods.walk.hops import Landing, TimedHop
from cirq_ode.methods.walk.indexing import ChooseMove, EvenOdds
from cirq_ode.oracles.hop_sum import EnergyChange, HoppingStrength
from cirq_ode.oracles.hops import ApplyHop
from cirq_ode.oracles.ones import ONES
from cirq_ode.oracles.unit_sums import EnergyInUnits
from cirq_ode.tracing import ONE, ZERO, Builder, DType, Op, Wires, bit

# An energy change has terms that show only on some states, so each move is drawn several times.
_DRAWS_A_MOVE = 8
_REDRAWS = 32
_UNSTEERED_SHARE = 0.25


@attrs.frozen(slots=False, cache_hash=True)
class MoveHop(TimedHop):
    """|index>|j>|z> -> exp(i (E(z') - E(z)) s_j) times the indexed move on |z>, which gives |z'>.

    Time runs from minus half the duration to plus half. A forbidden move flips its qubits too, but
    with no energy phase, and with Z on the coin, so that it adds nothing to V.

    Attributes:
        diagonal: The duration times D0, in turns.
        phases: One for each integer of the energy change.
        strength: Computes the move's strength over its weight, if that varies. The move's sign is
            then minus where the strength is below a random number from -1 to 1.

    Registers:
        control, active, coin, time, system: As in `TimedHop`.
        index: The bits that choose the move, and above them those of the random number.

    Cost:
        That of its parts, and an And for each bit of the energy change and of the strength.
    """

    diagonal: Diagonal
    moves: tuple[Move, ...] = attrs.field(repr=False)
    choose: ChooseMove
    energy: EnergyChange | EnergyInUnits
    phases: tuple[TimePhase, ...]
    time_bits: int
    strength: HoppingStrength | None
    controlled: bool

    @property
    def _number_bits(self) -> int:
        return (self.strength.bits or 0) + 1 if self.strength else 0

    @property
    def _rejects(self) -> bool:
        return isinstance(self.choose.odds, EvenOdds) and self.choose.odds.waste > 1

    @property
    def registers(self) -> dict[str, int]:
        return {
            "control": int(self.controlled),
            "active": 1,
            "index": self.choose.odds.bits + self._number_bits,
            "coin": int(self.controlled or self.energy.flag_forbidden or self._rejects),
            "time": self.time_bits,
            "system": self.diagonal.num_qubits,
        }

    @property
    def dtypes(self) -> dict[str, DType]:
        return {"time": QUInt}

    @property
    def error(self) -> float:
        return math.pi * self.energy.error + math.fsum(phase.error for phase in self.phases)

    def trace(
        self,
        c: Builder,
        control: Wires,
        active: Wires,
        index: Wires,
        coin: Wires,
        time: Wires,
        system: Wires,
        while_chosen: Callable[[Wires], None] | None = None,
    ) -> None:
        """`while_chosen` adds gates that are given the one-hot move, before it is applied."""
        cut = self.choose.odds.bits
        with c.recording() as choosing:
            chosen = c.call(self.choose, active=active, index=index[:cut])
        move = {"active": active, "hop": chosen["hop"], "system": system}
        with c.recording() as summing:
            found = c.call(self.energy, **move)
            broken = bit(*found.get("forbidden", ()))
            # A forbidden move spoils the count of ones, so its energy change is not to be trusted.
            changes = [
                [wire for digit in found[part.name] for wire in c.and_(bit(digit), broken ^ ONE)]
                for part in self.energy.parts
            ]
            off = bit(*control) ^ ONE if control else ZERO
            forbidden = any_of(c, [broken, bit(*chosen["rejected"]), off])
            if forbidden != broken:
                forbidden = c.and_(forbidden, bit(*active))
            # Inverting the time's bits negates it, which gives the phase its sign.
            c.xor(ONE, *time)
        for phase, change in zip(self.phases, changes, strict=True):
            c.call(phase, change=change, time=time)
        c.negate_if(bit(*coin), forbidden)
        c.undo(summing)
        if self.strength:
            with c.recording() as comparing:
                value = c.call(self.strength, **move)["value"]
                terms = [
                    term for x in (value, index[cut:]) for term in twos_complement([*map(bit, x)])
                ]
                largest = self.strength.bound + (1 << self._number_bits - 1) - 1
                *_, below = add_bits(c, terms, signed_width(largest))
            c.negate_if(below, bit(*active))
            c.undo(comparing)
        if while_chosen:
            while_chosen(chosen["hop"])
        c.call(ApplyHop(len(system), self.moves), hop=chosen["hop"], system=system)
        # That came with the series' factor -i.
        c.gate(Op.S, *active)
        c.undo(choosing)

    def draws(self, number: int | None, rng: random.Random) -> Iterator[dict[str, int]]:
        odds = self.choose.odds
        order = [k for k in range(len(self.moves)) if odds.contents_for(k)]
        rng.shuffle(order)
        for k in range(
            number or min(max(_DRAWS_A_MOVE * len(order), FEWEST_SAMPLES), MOST_SAMPLES)
        ):
            move = self.moves[order[k % len(order)]]
            # The first and last values that name a move are where the lowest carries decide.
            span = rng.choice(odds.contents_for(order[k % len(order)]))
            content = rng.choice(
                [span[0], span[-1], rng.randrange(span.start, span.stop, span.step)]
            )
            if self._rejects and rng.random() < _UNSTEERED_SHARE:
                content = rng.choice([span[0] - span.step, rng.getrandbits(odds.bits)])
                content %= 1 << odds.bits
            else:
                self._named[content] = order[k % len(order)]
            state = random_state(self.diagonal.num_qubits, rng)
            for _ in range(_REDRAWS * (rng.random() > _UNSTEERED_SHARE)):
                if move.allows(state):
                    break
                state ^= 1 << rng.choice(set_bits(rng.choice(move.constraints)[0]))
            content |= self._draw_number(move, state, rng) << odds.bits
            ones = {ONES: state.bit_count()} if ONES in self.routine.ambient else {}
            yield {"index": content, "system": state, **ones}

    @cached_property
    def _named(self) -> dict[int, int]:
        """The move that each value drawn so far names."""
        return {}

    def _draw_number(self, move: Move, state: int, rng: random.Random) -> int:
        """A random number, often just clear of the strength, so that a small error shows."""
        if not self.strength:
            return 0
        half = 1 << self._number_bits - 1
        clearance = math.ceil((self.strength.error + 1e-14) * half) + 1
        threshold = round(-_strength(move, state) * half)
        near = [threshold + side * clearance for side in (1, -1)]
        options = [n for n in (*near, rng.randrange(-half, half)) if -half <= n < half]
        return rng.choice([n for n in options if abs(n - threshold) >= clearance] or [0]) % (
            2 * half
        )

    def move_at(self, index: int) -> int | None:
        """The move that a drawn index names, unless it is rejected."""
        odds, content = self.choose.odds, index % (1 << self.choose.odds.bits)
        return odds.move_at(content) if isinstance(odds, EvenOdds) else self._named[content]

    def reference(self, inputs: Mapping[str, int]) -> Landing:
        state, number = inputs["system"], inputs["index"] >> self.choose.odds.bits
        named = self.move_at(inputs["index"])
        if named is None or not (move := self.moves[named]).allows(state):
            return Landing({}, 0)
        change = sum(a * parity_sign(m & state) for m, a in self.diagonal.change(move.flip).items())
        when = Fraction(2 * inputs["time"] + 1, 2 << self.time_bits) - Fraction(1, 2)
        amplitude = cmath.exp(1j * math.tau * float(change * self.diagonal.unit * when % 1))
        amplitude *= 1j**move.quarter_turns * parity_sign(move.string & state)
        if self.strength:
            half = 1 << self._number_bits - 1
            amplitude *= math.copysign(
                1, (number + half) % (2 * half) / half - 1 + _strength(move, state)
            )
        return Landing({"system": state ^ move.flip}, amplitude)


def _strength(move: Move, state: int) -> float:
    """The move's matrix element over its weight, without the phase of its Pauli string."""
    total = math.fsum(value.real * parity_sign(mask & state) for mask, value in move.terms)
    return total / float(move.weight)
