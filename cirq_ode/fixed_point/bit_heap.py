"""Sums of weighted bits by column compression, at one And for each digit added."""

import functools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

from cirq_ode.fixed_point.logic import majority
from cirq_ode.hamiltonian.masks import set_bits
from cirq_ode.tracing import ONE, ZERO, Bit, Builder, bit

# The number sum of weight times bit.
WeightedBits: TypeAlias = list[tuple[Bit, int]]


def signed_digits(value: int) -> Iterator[tuple[int, int]]:
    """(position, +-1) pairs that add up to `value`. No form has fewer: a third of its bits."""
    position = 0
    while value:
        zeros = (value & -value).bit_length() - 1
        value >>= zeros
        position += zeros
        digit = 2 - value % 4
        yield position, digit
        value -= digit


def digit_count(value: int) -> int:
    """The length of `signed_digits(value)`."""
    return (abs(value) ^ 3 * abs(value)).bit_count()


def unsigned(bits: Sequence[Bit]) -> WeightedBits:
    return [(value, 1 << position) for position, value in enumerate(bits)]


def twos_complement(bits: Sequence[Bit]) -> WeightedBits:
    return [*unsigned(bits[:-1]), (bits[-1], -1 << len(bits) - 1)] if bits else []


def signed(terms: WeightedBits, minus: Bit) -> WeightedBits:
    """The sum, negated where `minus` is one: -y is (not y) - 1."""
    correction = -sum(weight for _, weight in terms) if minus != ZERO else 0
    return [*((value ^ minus, weight) for value, weight in terms), (minus, correction)]


def signed_width(bound: int) -> int:
    """The bits that hold every integer from -bound to bound."""
    return bound.bit_length() + 1 if bound else 0


# A subclass of Builder may register its own way to record it.
@functools.singledispatch
def add_bits(c: Builder, terms: Iterable[tuple[Bit, int]], width: int) -> list[Bit]:
    """The bits of the sum of weight times bit, modulo 2^width. The inputs are left as they were."""
    columns: list[list[Bit]] = [[] for _ in range(width + 1)]
    for value, position in placed_digits(terms, width):
        columns[position].append(value)
    return [
        _compress(c, columns[k], columns[k + 1] if k + 1 < width else None) for k in range(width)
    ]


def placed_digits(terms: Iterable[tuple[Bit, int]], width: int) -> Iterator[tuple[Bit, int]]:
    """Bits and their places, which add up to the terms modulo 2^width."""
    weights: dict[Bit, int] = defaultdict(int)
    for value, weight in terms:
        if value > ONE:
            weights[ONE] += weight
            weights[value ^ ONE] -= weight
        elif value:
            weights[value] += weight
    constant = weights.pop(ONE, 0)
    for value, weight in weights.items():
        for position, digit in _fewest_digits(weight, width):
            # -y = (not y) - 1
            yield value if digit > 0 else value ^ ONE, position
            constant -= (digit < 0) << position
    yield from ((ONE, position) for position in set_bits(constant % (1 << width)))


@functools.lru_cache(maxsize=4096)
def _fewest_digits(weight: int, width: int) -> list[tuple[int, int]]:
    if weight > 0 and weight.bit_count() <= digit_count(weight):
        # Plain binary is no longer, and brings no constant with it.
        digits = [(position, 1) for position in set_bits(weight)]
    else:
        digits = list(signed_digits(weight))
    return [(position, digit) for position, digit in digits if position < width]


def _compress(c: Builder, column: list[Bit], carries: list[Bit] | None) -> Bit:
    """The XOR of a column. Its carries join `carries`, unless it is the top one."""
    if ONE in column:
        # A half adder with a constant input is free.
        column = [value for value in column if value != ONE] + [ONE]
    if len(column) < 2:
        return column[0] if column else ZERO
    if len(column) == 2 and ONE in column:
        if carries is not None:
            carries.append(column[0])
        return column[0] ^ ONE
    (total,) = c.store(column[:1])
    running = bit(total)
    for k in range(1, len(column), 2):
        x, y = column[k], column[k + 1] if k + 1 < len(column) else ZERO
        if carries is not None:
            carry = majority(c, x, y, running)
            if total in carry:
                carry = bit(*c.store([carry]))
            if carry:
                carries.append(carry)
        c.xor(x ^ y, total)
    return running
