"""Looks a move up as a word, and applies it."""

import contextlib
from collections.abc import Iterator, Sequence
from fractions import Fraction

import attrs

from cirq_ode.fixed_point.logic import one_hot
from cirq_ode.fixed_point.look_up import LookUp, best_low_bits
from cirq_ode.hops.actions.words.encoding import MoveWords
from cirq_ode.hops.hop import Underway
from cirq_ode.oracles.choice.samplers import Sampler, index_bits
from cirq_ode.tracing import Bit, Builder, TracedBloq, Wires, bit


@attrs.frozen(cache_hash=True)
class SelectWord(TracedBloq):
    """|active>|index> -> |active>|index>|hop>: the chosen move's word, or zero unless `active`.

    Attributes:
        page_bits: If set, the tables are lean, and their pages have at most 2^page_bits words.

    Registers:
        active, index, rejected, junk: As in `SelectHop`.
        hop: Produced. The word, and above it the number of the move's kind.

    Cost:
        For M moves, about 2 sqrt(M w) Ands for each table of w bits: the words, and any odds.
    """

    label = "select hop"

    sampler: Sampler
    words: MoveWords
    kinds: tuple[int, ...] = attrs.field(repr=False)
    page_bits: int | None

    @property
    def registers(self) -> dict[str, int]:
        return {"active": 1, "index": self.sampler.bits}

    def trace(self, c: Builder, active: Wires, index: Wires) -> dict[str, Wires]:
        def look_up(c: Builder, address: Sequence[Bit], words: Sequence[int], width: int) -> Wires:
            low_bits = best_low_bits(len(words), width, self.page_bits)
            table = LookUp(tuple(words), width, low_bits, lean=self.page_bits is not None)
            return c.call(table, active=active, address=c.store(address))["word"]

        number, rejected = self.sampler.decode(
            c, [*map(bit, index)], lambda *table: [*map(bit, look_up(*table))]
        )
        words, width = self.words.words, self.words.width
        if self.kinds:
            words = tuple(w | kind << width for w, kind in zip(words, self.kinds, strict=True))
            width += max(self.kinds).bit_length()
        return {
            "hop": look_up(c, number, words, width),
            "rejected": c.store(filter(None, [rejected])),
        }


@attrs.frozen
class WordAction:
    """The factors see the state that the move leaves. Only its kind takes any And."""

    words: MoveWords
    num_kinds: int

    @property
    def registers(self) -> dict[str, int]:
        width = self.words.width + index_bits(max(1, self.num_kinds))
        return {"hop": width, "index": 0, "system": self.words.num_qubits}

    @contextlib.contextmanager
    def during(
        self, c: Builder, active: Wires, hop: Wires, index: Wires, system: Wires
    ) -> Iterator[Underway]:
        word, number = hop[: self.words.width], [*map(bit, hop[self.words.width :])]
        move = self.words.read(word)
        for reads, wire in zip(move.string, system, strict=True):
            c.negate_if(reads, bit(wire))
        for k, value in enumerate(move.quarter_turns):
            c.phase(value, Fraction(1 << k, 4), 0.0)
        with c.recording() as sorting:
            kind = one_hot(c, number, self.num_kinds, bit(*active)) if self.num_kinds else []
        yield Underway({"active": active, "hop": word, "system": system}, kind)
        c.undo(sorting)
        for value, wire in zip(move.flip, system, strict=True):
            c.xor(value, wire)
