"""Loads one word of a table."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from cirq_ode._support.progress import Advance, task
from cirq_ode.fixed_point.logic import Selections, choose, one_hot
from cirq_ode.hamiltonian.masks import set_bits, to_bits
from cirq_ode.tracing import Bit, Builder, Op, TracedBloq, Wires, bit


def look_up_ands(size: int, width: int, low_bits: int) -> int:
    pages = -(-size >> low_bits)
    return (1 << low_bits) + (pages - 1) * (1 + width * bool(low_bits))


@functools.cache
def best_low_bits(size: int, width: int, most: int | None = None) -> int:
    options = range((size - 1).bit_length() + 1)[: None if most is None else most + 1]
    return min(options, key=lambda low_bits: look_up_ands(size, width, low_bits))


def look_up(
    c: Builder, address: Sequence[Bit], tables: Mapping[tuple[int, ...], Bit], on: Bit, width: int
) -> list[Bit]:
    """The addressed word of the short table whose bit is one. `on` is whether any is.

    The high bits load several words, and the low bits pick one: 2 sqrt(words width) Ands.
    """
    size = 1 << len(address)
    low = min(range(len(address) + 1), key=lambda k: len(tables) * (size >> k) + (width << k))
    wires = [
        w for chosen in tables.values() for w in one_hot(c, address[low:], size >> low, chosen)
    ]
    rows, words = Selections(c, wires, on), [word for table in tables for word in table]
    loaded = [
        rows.load(((word, 1 << row) for row, word in enumerate(words[k :: 1 << low])), width)
        for k in range(1 << low)
    ]
    for selector in address[:low]:
        pairs = zip(loaded[::2], loaded[1::2], strict=True)
        loaded = [[choose(c, selector, *two) for two in zip(*pair, strict=True)] for pair in pairs]
    return loaded[0]


@attrs.frozen(cache_hash=True)
class LookUp(TracedBloq):
    """|active>|address> -> |active>|address>|words[address]>, or a word of zeros unless `active`.

    The address's low bits are decoded once, so that any bit of one *page* of words is an XOR of
    wires. The high bits go through the pages. That is the trade of Low, Kliuchnikov and Schaeffer's
    select-swap (arXiv:1812.00954). An address past the words gives no particular word.

    Attributes:
        low_bits: A page has 2^low_bits words.
        lean: Whether each And is undone at once, so that the adjoint costs as much again.

    Registers:
        active: Whether to load at all.
        address: An unsigned integer.
        word: Produced.
        junk: Produced, unless `lean`. The Ands, which the adjoint clears.

    Cost:
        An And for each word of one page, and 1 + `width` for each further page. With pages of one
        word, one And a word.
    """

    label = "select hop"

    words: tuple[int, ...] = attrs.field(repr=False)
    width: int
    low_bits: int
    lean: bool

    @property
    def registers(self) -> dict[str, int]:
        return {"active": 1, "address": (len(self.words) - 1).bit_length()}

    def trace(self, c: Builder, active: Wires, address: Wires) -> dict[str, Wires]:
        word, high = c.alloc(self.width), address[self.low_bits :]
        with c.recording() as decoding:
            low = [*map(bit, address[: self.low_bits])]
            lines = one_hot(c, low, 1 << len(low), bit(*active))
        with task("table", len(self.words)) as advance:
            pages = _Pages(c, self, lines, word, advance)
            pages.load(bit(*active), high, 0)
            pages.finish()
        if self.lean:
            c.undo(decoding)
        return {"word": word}


class _Pages:
    """Goes through a table's pages, with the addressed word of the latest on wires of its own."""

    def __init__(
        self, c: Builder, table: LookUp, lines: Wires, word: Wires, advance: Advance
    ) -> None:
        self._c, self._table, self._word, self._advance = c, table, word, advance
        # As objects, so that all steps share one integer for each wire.
        self._lines = np.array(lines, object)
        self._first = self._page(0)
        self._held = np.zeros_like(self._first)
        self._wires = c.alloc(table.width) if 1 < len(lines) < len(table.words) else ()
        self._xor(self._first, word)

    def load(self, here: frozenset[int], address: Wires, page: int) -> None:
        """Where `here`, XORs in how the page at `page` + address differs from the first."""
        c, table = self._c, self._table
        if not address:
            self._load_page(here, page)
            self._advance(len(self._lines))
            return
        upper = page + (1 << len(address) - 1)
        if upper << table.low_bits >= len(table.words):
            self.load(here, address[:-1], page)
            return
        with c.recording() as descending:
            above = c.and_(here, bit(address[-1]))
        self.load(here ^ above, address[:-1], page)
        self.load(above, address[:-1], upper)
        if table.lean:
            c.undo(descending)

    def finish(self) -> None:
        self._xor(self._held, self._wires)
        self._c.gate(Op.FREE, *self._wires)

    def _load_page(self, here: frozenset[int], page: int) -> None:
        c, table = self._c, self._table
        if not table.low_bits:
            c.xor(here, *(self._word[k] for k in set_bits(table.words[page] ^ table.words[0])))
        elif page:
            wanted = self._page(page) ^ self._first
            self._xor(wanted ^ self._held, self._wires)
            self._held = wanted
            for k in np.flatnonzero(wanted.any(axis=1)).tolist():
                with c.recording() as masking:
                    digit = c.and_(here, bit(self._wires[k]))
                c.xor(digit, self._word[k])
                if table.lean:
                    c.undo(masking)

    def _page(self, page: int) -> NDArray[np.bool_]:
        """A row for each bit, and a column for each word."""
        size = len(self._lines)
        words: Sequence[int] = self._table.words[page * size : (page + 1) * size]
        return to_bits([*words, *[0] * (size - len(words))], self._table.width).T.astype(bool)

    def _xor(self, rows: NDArray[np.bool_], targets: Wires) -> None:
        for row, target in zip(rows, targets, strict=False):
            if row.any():
                self._c.add(Op.CX, self._lines[row].tolist(), (target,))
