"""The inputs that a sampled verification runs."""

import random
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from cirq_ode.hamiltonian.masks import set_bits
from cirq_ode.maths.moves import Move
from cirq_ode.methods.checks import FEWEST_SAMPLES, MOST_SAMPLES, random_control, random_state
from cirq_ode.methods.segments.select import Draw, Select
from cirq_ode.oracles.ones import ONES
from cirq_ode.oracles.samplers import Sampler

# A hop's energy change has terms that show only on some states, so each move ends several paths.
_PATHS_A_MOVE = 3
# A long random path nearly always meets a forbidden hop, so most samples redraw those.
_REDRAWS = 32
_UNSTEERED_SHARE = 0.15
_CROWDED_SHARE = 0.6


class Sample(NamedTuple):
    """U_C's registers, and the path that they name."""

    registers: dict[str, int]
    draw: Draw


def draw_paths(select: Select, number: int | None, rng: random.Random) -> Iterator[Sample]:
    """Paths of each order in turn, whose last hops go through the moves in turn.

    Each position has gates of its own for each move, and a later hop's looser bound would hide a
    fault in them.
    """
    paths = select.paths
    orders = range(len(paths.order) + 1) if paths.order else [1]
    choices = [[k for k in range(s.size) if s.contents_for(k)] for s in paths.samplers]
    for moves in choices:
        rng.shuffle(moves)
    if number is None:
        wanted = _PATHS_A_MOVE * len(orders) * max(map(len, choices))
        number = min(max(wanted, FEWEST_SAMPLES), MOST_SAMPLES)
    for k in range(number):
        turn, position = divmod(k, len(orders))
        order = orders[position]
        hops = [rng.choice(moves) for moves in choices]
        if order:
            hops[order - 1] = choices[order - 1][turn % len(choices[order - 1])]
        state = random_state(select.problem.series.num_qubits, rng)
        if paths.order and rng.random() > _UNSTEERED_SHARE:
            state = _steer(select.problem.series.moves, choices[:order], hops, state, rng)
        yield _sample(select, order, hops, state, rng)


def _steer(
    moves: Sequence[Move],
    choices: Sequence[Sequence[int]],
    hops: list[int],
    state: int,
    rng: random.Random,
) -> int:
    """Works back from the last hop, redrawing earlier ones that are forbidden. Gives the start."""
    if not choices:
        return state
    last = moves[hops[len(choices) - 1]]
    for _ in range(_REDRAWS):
        if last.allows(state):
            break
        state ^= 1 << rng.choice(set_bits(rng.choice(last.constraints)[0]))
    for j in reversed(range(len(choices) - 1)):
        for _ in range(_REDRAWS):
            if moves[hops[j]].allows(state ^ moves[hops[j]].flip):
                break
            hops[j] = rng.choice(choices[j])
        state ^= moves[hops[j]].flip
    return state


def _sample(select: Select, order: int, hops: list[int], state: int, rng: random.Random) -> Sample:
    paths = select.paths
    contents = [_content(s, hop, rng) for s, hop in zip(paths.samplers, hops, strict=True)]
    times = _times(paths.time_bits, rng)
    # Coins after the first zero are free, unless B ties each to the one before.
    later = 0 if paths.junk_free else rng.getrandbits(len(paths.order)) << order + 1
    registers = {
        "control": random_control(select.problem.controlled, rng),
        "order": ((1 << order) - 1 | later) % (1 << len(paths.order)),
        "index": _pack(contents, (sampler.bits for sampler in paths.samplers)),
        "times": _pack(times, paths.time_bits),
        "coins": rng.getrandbits(paths.coins),
        "pad": rng.getrandbits(paths.registers["pad"]),
        "system": state,
    }
    if ONES in select.routine.ambient:
        registers[ONES] = state.bit_count()
    return Sample(registers, Draw(hops[:order], times[:order]))


def _times(widths: Sequence[int], rng: random.Random) -> list[int]:
    """Often crowded around one point, as uniform times seldom reach the sort's last comparisons."""
    finest = max(widths, default=0)
    if not finest or rng.random() > _CROWDED_SHARE:
        return [rng.getrandbits(width) for width in widths]
    # Around the edge of a coarse cell, close times differ in their top bits too.
    cell_bits = rng.choice([finest - 1, rng.randrange(finest)])
    edge = (2 * rng.getrandbits(finest) + 1) << cell_bits
    reach = 1 << cell_bits
    start = edge - rng.randint(0, reach)
    return [(start + rng.randint(0, reach)) % (1 << finest) >> finest - width for width in widths]


def _content(sampler: Sampler, hop: int, rng: random.Random) -> int:
    """Often the first or last content that names the hop, where the lowest carries decide."""
    span = rng.choice(sampler.contents_for(hop))
    return rng.choice([span[0], span[-1], rng.randrange(span.start, span.stop, span.step)])


def _pack(values: Iterable[int], widths: Iterable[int]) -> int:
    packed = shift = 0
    for value, width in zip(values, widths, strict=True):
        packed |= value << shift
        shift += width
    return packed
