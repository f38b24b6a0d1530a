"""Signed fixed-point registers, and the one addition that the other circuits are made of."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any, TypeAlias

import attrs
from qualtran import QFxp

from cirq_ode.tracing import ONE, ZERO, Bit, Builder, Wires, adder, bit
from cirq_ode.tracing.dtypes import RawFxp


@attrs.frozen
class Format:
    """A two's complement integer of `width` bits, times 2^lsb."""

    lsb: int
    width: int

    @classmethod
    def covering(cls, bound: float, lsb: int) -> Format:
        """The narrowest format on this grid that holds -bound to bound."""
        return cls(lsb, max(1, math.frexp(bound)[1] + 1 - lsb))

    @classmethod
    def unit_disc(cls, fraction_bits: int) -> Format:
        """Holds -2 up to 2: a part of a number in the unit disc, and its error."""
        return cls(-fraction_bits, fraction_bits + 2)

    @classmethod
    def holding(cls, number: NumberType) -> Format:
        """The format that holds a type's values. An unsigned type gains a sign bit."""
        if isinstance(number, Format):
            return number
        return cls(-int(number.num_frac), int(number.bitsize) + (not number.signed))

    @property
    def ulp(self) -> float:
        """The unit in the last place: what the lowest bit is worth."""
        return math.ldexp(1.0, self.lsb)

    def encode(self, value: Fraction | float) -> int:
        """The register content nearest to `value`."""
        return round(Fraction(value) / Fraction(2) ** self.lsb) % (1 << self.width)

    def decode(self, content: int) -> Fraction:
        """The number that a register holds. `content` may be read with its sign or without."""
        content = int(content) % (1 << self.width)
        return (content - (content >> self.width - 1 << self.width)) * Fraction(2) ** self.lsb

    def on(self, wires: Wires) -> Fixed:
        return Fixed(self.lsb, tuple(wires))

    def zero(self, c: Builder) -> Fixed:
        return self.on(c.alloc(self.width))

    def constant(self, c: Builder, value: Fraction | float) -> Fixed:
        return self.on(c.store(constant_bits(self.encode(value), self.width)))


# How a bloq is told what a fixed-point register holds.
NumberType: TypeAlias = Format | QFxp


def check_number_type(_: object, field: attrs.Attribute, number: Any) -> None:
    if not isinstance(number, NumberType):
        raise TypeError(f"`{field.name}` must be a QFxp or a Format, not {number!r}.")
    if isinstance(number, QFxp) and number.is_symbolic():
        raise ValueError(f"`{field.name}` needs a size in numbers to have gates, not {number}.")


def dtype_of(number: NumberType) -> QFxp:
    return RawFxp(number.width, -number.lsb, True) if isinstance(number, Format) else number


def width_of(number: NumberType) -> int:
    return number.width if isinstance(number, Format) else int(number.bitsize)


def read_signed(c: Builder, number: NumberType, wires: Wires) -> Fixed:
    """The wires as a signed number. An unsigned one gets a fresh wire for its sign."""
    form = Format.holding(number)
    return form.on((*wires, *c.alloc(form.width - len(wires))))


@attrs.frozen
class Fixed:
    """Wires that hold a fixed-point number."""

    lsb: int
    wires: tuple[int, ...]

    @property
    def format(self) -> Format:
        return Format(self.lsb, len(self.wires))

    @property
    def is_negative(self) -> Bit:
        return bit(self.wires[-1])

    def scaled(self, exponent: int) -> Fixed:
        """The same wires, read as this number times 2^exponent."""
        return Fixed(self.lsb + exponent, self.wires)

    def bits_in(self, target: Format) -> list[Bit]:
        """This number rounded down to another format."""
        positions = range(target.lsb - self.lsb, target.lsb - self.lsb + target.width)
        return [bit(self.wires[min(k, len(self.wires) - 1)]) if k >= 0 else ZERO for k in positions]

    def copy(self, c: Builder, target: Format | None = None) -> Fixed:
        target = target or self.format
        return target.on(c.store(self.bits_in(target)))


def constant_bits(value: int, width: int) -> list[Bit]:
    return [ONE if value >> position & 1 else ZERO for position in range(width)]


def add_wires(c: Builder, target: Wires, source: Wires, subtract: Bit = ZERO) -> None:
    """target +-= source, for registers of one width. Subtraction is not(not(target) + source)."""
    c.xor(subtract, *target)
    if len(target) == 1:
        c.xor(bit(*source), *target)
    else:
        c.call(adder(len(target)), a=source, b=target)
    c.xor(subtract, *target)


def add(c: Builder, target: Fixed, source: Fixed, subtract: Bit = ZERO) -> None:
    """target +-= source, rounded down to the target's grid and wrapping around its range.

    A source that lies wholly below the grid is skipped. Either way the error is under one ulp.
    """
    offset = source.lsb - target.lsb
    upper = target.wires[max(offset, 0) :]
    addend = source.wires[max(-offset, 0) :][: len(upper)]
    if not addend:
        return
    # Qualtran's adders pad a narrower signed input with zeros, so the sign is copied here.
    with c.recording() as extension:
        signs = c.alloc(len(upper) - len(addend))
        c.xor(source.is_negative, *signs)
    add_wires(c, upper, addend + signs, subtract)
    c.undo(extension)


def add_constant(c: Builder, target: Wires, value: int, subtract: Bit = ZERO) -> None:
    """target +-= value, modulo its range."""
    value %= 1 << len(target)
    if not value:
        return
    zeros = (value & -value).bit_length() - 1
    with c.recording() as loading:
        source = c.store(constant_bits(value >> zeros, len(target) - zeros))
    add_wires(c, target[zeros:], source, subtract)
    c.undo(loading)
