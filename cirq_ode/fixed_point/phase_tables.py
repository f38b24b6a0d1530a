"""Phases with a fixed angle for each bit, in the fewest Ands.

`apply_phases` adds one signed digit at a time. For a few bits with long angles, tables are cheaper:
once every product of some bits is there, any number that depends on them is made of CNOTs, and is
added once. Inverting all the bits of a sum negates it, but for a constant, so one of m bits only
inverts the others and the result. The products of the rest take 2^(m - 1) - m Ands.
"""

from collections.abc import Sequence
from fractions import Fraction

from cirq_ode.fixed_point.bit_heap import WeightedBits, add_bits, digit_count, unsigned
from cirq_ode.fixed_point.logic import xor_of
from cirq_ode.fixed_point.phase import ApplyPhase
from cirq_ode.tracing import ONE, Bit, Builder, bit

_MAX_TABLE_BITS = 7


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
                span = sum(abs(values[k]) for k in group)
                cost = (1 << len(group) - 1) - len(group) + span.bit_length() + 1 - span % 2
            options.append((plans[start][0] + cost, [*plans[start][1], group]))
        plans.append(min(options))
    return plans[-1]


def tabulated(c: Builder, terms: Sequence[tuple[Bit, int]]) -> WeightedBits:
    """The same sum of weighted bits, in the fewest digits."""
    result: WeightedBits = []
    for group in table_plan([value for _, value in terms])[1]:
        result += [terms[group[0]]] if len(group) == 1 else _table(c, [terms[k] for k in group])
    return result


def _table(c: Builder, terms: Sequence[tuple[Bit, int]]) -> WeightedBits:
    *others, (mirror, last) = terms
    products, sums = [ONE], [0]
    for y, value in others:
        products += [c.and_(product, y ^ mirror) for product in products]
        sums += [total + value for total in sums]
    span = sum(abs(value) for _, value in terms)
    # Where the mirror bit is one, the sum is `whole` less the entry. With this offset that is the
    # inverse of the entry's word, or one more.
    whole = sums[-1] + last
    offset, spare = divmod(whole + 1 - (1 << span.bit_length()), 2)
    words = [total - offset for total in sums]
    # An entry is the XOR of the words of all its subsets, which this undoes.
    for position in range(len(others)):
        for subset in range(len(words)):
            if subset >> position & 1:
                words[subset] ^= words[subset ^ 1 << position]
    digits = xor_of_words(c, [*products, mirror], [*words, (1 << span.bit_length()) - 1])
    return [(ONE, offset), (mirror, spare), *unsigned(digits)]


def xor_of_words(c: Builder, conditions: Sequence[Bit], words: Sequence[int]) -> list[Bit]:
    """The bits of the XOR of those words whose condition is one."""
    pairs = list(zip(conditions, words, strict=True))
    places = range(max(words, default=0).bit_length())
    digits = (xor_of(condition for condition, word in pairs if word >> k & 1) for k in places)
    return [value if len(value) < 2 else bit(*c.store([value])) for value in digits]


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
