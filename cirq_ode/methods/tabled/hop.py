"""The timed hop that looks its move up."""

from __future__ import annotations

import math
from fractions import Fraction

import attrs
from qualtran import QUInt

from cirq_ode.fixed_point.bit_heap import add_bits, signed_width
from cirq_ode.fixed_point.logic import any_of, choose, less_than
from cirq_ode.fixed_point.time_phase import TimePhase
from cirq_ode.methods.tabled.energy import QubitTable, inner_product, peel
from cirq_ode.methods.tabled.look_up import LookUp, best_low_bits
from cirq_ode.methods.tabled.words import MoveWords
from cirq_ode.methods.walk.hops import TimedHop
from cirq_ode.oracles.samplers import AliasTable, index_bits
from cirq_ode.tracing import ONE, ZERO, Builder, DType, TracedBloq, Wires, bit


@attrs.frozen
class WordPhase(TracedBloq):
    """The phase of the move in `word`: that of its Pauli string, and exp(i (E(z') - E(z)) s_j).

    Where the move is forbidden, or the control is zero, it also applies Z to the coin.

    Registers:
        control, active, coin, time, system: As in `TimedHop`.
        word: The move, or zero unless `active`.

    Cost:
        For moves that flip up to f of n qubits, and couplings of b bits, about f n (b + 3) Ands,
        and those of `phase`.
    """

    label = "energy change"

    words: MoveWords
    energy: QubitTable
    phase: TimePhase
    controlled: bool

    @property
    def registers(self) -> dict[str, int]:
        constrained = any(move.constraints for move in self.words.moves)
        return {
            "control": int(self.controlled),
            "active": 1,
            "coin": int(self.controlled or constrained),
            "time": self.phase.time_bits,
            "system": self.words.num_qubits,
            "word": self.words.width,
        }

    def trace(
        self,
        c: Builder,
        control: Wires,
        active: Wires,
        coin: Wires,
        time: Wires,
        system: Wires,
        word: Wires,
    ) -> None:
        move, state = self.words.read(word), [*map(bit, system)]
        for reads, value in zip(move.string, state, strict=True):
            c.negate_if(reads, value)
        for k, value in enumerate(move.quarter_turns):
            c.phase(value, Fraction(1 << k, 4), 0.0)
        with c.recording() as summing:
            slots = peel(c, move.flip, self.words.slots)
            flipped = [inner_product(c, slot, state) for slot in slots]
            broken = [
                odd ^ inner_product(c, [*among, *qubits], [*flipped, *state])
                for odd, among, qubits in move.constraints
            ]
            off = c.and_(bit(*active), bit(*control) ^ ONE) if control else ZERO
            forbidden = any_of(c, [*broken, off])
            terms = self.energy.terms(system, move.flip, slots, flipped)
            change = c.store(add_bits(c, terms, signed_width(self.energy.bound)))
        c.negate_if(bit(*coin), forbidden)
        if change:
            c.call(self.phase, change=change, time=time)
        c.undo(summing)


@attrs.frozen(slots=False, cache_hash=True)
class TabledHop(TimedHop):
    """|index>|j>|z> -> exp(i (E(z') - E(z)) s_j) times the indexed move on |z>, which gives |z'>.

    Time runs from minus half the duration to plus half. A forbidden move acts too, but with Z on
    the coin, so that it adds nothing to V.

    Attributes:
        page_bits: If set, the tables are lean, and their pages have at most 2^page_bits words.

    Registers:
        control, active, coin, time, system: As in `TimedHop`.
        index: The random bits of the alias table.

    Cost:
        That of `phase`, and for M moves about 2 sqrt(M w) Ands for each of two tables of w bits.
    """

    odds: AliasTable
    phase: WordPhase
    page_bits: int | None

    @property
    def registers(self) -> dict[str, int]:
        own = {name: width for name, width in self.phase.registers.items() if name != "word"}
        return {**own, "index": self.odds.bits}

    @property
    def dtypes(self) -> dict[str, DType]:
        return {"time": QUInt}

    @property
    def error(self) -> float:
        return math.pi * self.phase.energy.error + self.phase.phase.error

    def trace(self, c: Builder, index: Wires, **wires: Wires) -> None:
        words, cut = self.phase.words, index_bits(self.odds.size)
        bucket, draw = index[:cut], [*map(bit, index[cut:])]
        with c.recording() as choosing:
            number: Wires = ()
            if cut:
                entries = tuple(edge | other << len(draw) for edge, other in self.odds.buckets)
                entry = [*map(bit, self._look_up(c, entries, len(index), bucket, wires["active"]))]
                keep = less_than(c, draw, entry[: len(draw)])
                pairs = zip(entry[len(draw) :], map(bit, bucket), strict=True)
                number = c.store([choose(c, keep, *pair) for pair in pairs])
            word = self._look_up(c, words.words, words.width, number, wires["active"])
        c.call(self.phase, word=word, **wires)
        for value, wire in zip(words.read(word).flip, wires["system"], strict=True):
            c.xor(value, wire)
        c.undo(choosing)

    def _look_up(
        self, c: Builder, words: tuple[int, ...], width: int, address: Wires, active: Wires
    ) -> Wires:
        low_bits = best_low_bits(len(words), width, self.page_bits)
        table = LookUp(words, width, low_bits, lean=self.page_bits is not None)
        return c.call(table, active=active, address=address)["word"]
