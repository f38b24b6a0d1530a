"""Phases with a fixed angle for each bit, in the fewest Ands.

`apply_phases` adds one signed digit at a time. For a few bits with long angles, tables are cheaper:
every product of m bits takes 2^m - m - 1 Ands, and then any number that depends on those bits is
made of CNOTs, and added once.
"""

from collections.abc import Sequence
from fractions import Fraction

from cirq_ode.fixed_point.bit_heap import WeightedBits, add_bits, digit_count, unsigned
from cirq_ode.fixed_point.phase import ApplyPhase
from cirq_ode.tracing import ONE, ZERO, Bit, Builder, bit

_MAX_TABLE_BITS = 6


def table_plan(values: Sequence[int]) -> tuple[int, list[list[int]]]:
    """About how many Ands it takes to add each value times a bit, and which bits share a table."""
    order = sorted((k for k, value in enumerate(values) if value), key=lambda k: abs(values[k]))
    plans: list[tuple[int, list[list[int]]]] = [(0, [])]
    for end in range(1, len(order) + 1):
        options = []
        for start in range(max(0, end - _MAX_TABLE_BITS), end):
            group = order[start:end]
            if len(group) == 1:
                cost = digit_count(values[group[0]])
            else:
                width = sum(abs(values[k]) for k in group).bit_length()
                cost = (1 << len(group)) - len(group) - 1 + width
            options.append((plans[start][0] + cost, [*plans[start][1], group]))
        plans.append(min(options))
    return plans[-1]


def tabulated(c: Builder, terms: Sequence[tuple[Bit, int]]) -> WeightedBits:
    """The same sum of weighted bits, in the fewest digits."""
    result: WeightedBits = []
    for group in table_plan([value for _, value in terms])[1]:
        if len(group) == 1:
            result.append(terms[group[0]])
            continue
        products, sums = [ONE], [0]
        for y, value in (terms[k] for k in group):
            products += [c.and_(product, y) for product in products]
            sums += [total + value for total in sums]
        least = min(sums)
        # An entry is the XOR of the words of all its subsets, which this undoes.
        words = [total - least for total in sums]
        for position in range(len(group)):
            for subset in range(len(words)):
                if subset >> position & 1:
                    words[subset] ^= words[subset ^ 1 << position]
        result += [(ONE, least), *unsigned(xor_of_words(c, products, words))]
    return result


def xor_of_words(c: Builder, conditions: Sequence[Bit], words: Sequence[int]) -> list[Bit]:
    """The bits of the XOR of those words whose condition is one."""
    digits = []
    for position in range(max(words, default=0).bit_length()):
        value = ZERO
        for condition, word in zip(conditions, words, strict=True):
            if word >> position & 1:
                value ^= condition
        digits.append(value if len(value) < 2 else bit(*c.store([value])))
    return digits


def add_into_gradient(c: Builder, terms: WeightedBits, bits: int) -> None:
    """Applies exp(2 pi i sum of weight times bit / 2^bits)."""
    c.global_phase(Fraction(sum(weight for y, weight in terms if y == ONE), 1 << bits))
    with c.recording() as summing:
        total = add_bits(c, [(y, weight) for y, weight in terms if y != ONE], bits)
        while total and not total[0]:
            del total[0]
        angle = c.store(total)
    if angle:
        c.call(ApplyPhase(len(angle)), angle=angle)
    c.undo(summing)
