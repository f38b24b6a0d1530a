"""What some bloqs' gates should give, worked out with no gates."""

import math
import random
from collections.abc import Sequence
from fractions import Fraction

import mpmath

from cirq_ode.fixed_point.logic import sorting_network
from cirq_ode.hamiltonian.masks import parity_sign
from cirq_ode.maths.exact import TWO_PI
from cirq_ode.maths.polynomials import Diagonal, merged
from cirq_ode.oracles.choice.samplers import ScaledBits
from cirq_ode.oracles.diagonal.term_grids import Cell


def divided_difference(points: Sequence[Fraction | float]) -> complex:
    """e(x_0..x_q) = q! i^q f[x_0..x_q] for f(x) = exp(-ix). Points may tie or nearly tie."""
    x = sorted(Fraction(point) for point in points)
    gaps = [b - a for a, b in zip(x, x[1:], strict=False) if b != a]
    # Each level can cancel as many bits as the smallest gap is below one.
    lost_per_level = max(0, math.ceil(2 * len(x) / min(gaps, default=1))).bit_length()
    largest = math.ceil(max(-x[0], x[-1]))
    # A context of its own, as other threads may be using mpmath's.
    mp = mpmath.mp.clone()
    mp.prec = 80 + len(x) * lost_per_level + largest.bit_length()

    def real(value: Fraction) -> mpmath.mpf:
        return mp.mpf(value.numerator) / value.denominator

    row = [mp.expj(-real(point)) for point in x]
    for level in range(1, len(x)):
        row = [
            1j * level * (row[j + 1] - row[j]) / real(x[j + level] - x[j])
            if x[j + level] != x[j]
            else row[j]
            for j in range(len(row) - 1)
        ]
    return complex(row[0])


def amplitude_of(move, state: int) -> complex:
    """The move's matrix element out of `state`, over its weight."""
    terms = [value * parity_sign((mask ^ move.string) & state) for mask, value in move.terms]
    total = complex(math.fsum(t.real for t in terms), math.fsum(t.imag for t in terms))
    return 1j**move.quarter_turns * total / float(move.weight)


def leaf_of(tree, draw: int) -> int:
    nodes = ((depth, draw % (1 << depth)) for depth in range(tree.bits + 1))
    return next((tree._leaves[n] for n in nodes if n in tree._leaves), len(tree.depths))


def follow(series, state: int, hops: Sequence[int]) -> tuple[int, complex, list[Fraction]]:
    """A path's last state, the product of its -i d_j / Gamma_j, and its x_0..x_q."""
    amplitude, energies = complex(1), [0]
    for move in (series.moves[hop] for hop in hops):
        amplitude *= -1j * amplitude_of(move, state)
        change = series.diagonal.change(move.flip).items()
        energies.append(energies[-1] + sum(a * parity_sign(m & state) for m, a in change))
        state ^= move.flip
    scale = TWO_PI * series.diagonal.unit
    return state, amplitude, [scale * energy for energy in energies]


def sorted_times(contents: Sequence[int], widths: Sequence[int]) -> list[Fraction]:
    """The grid midpoints that `SortTimes` leaves, for the active hops' register contents."""
    times = [Fraction(2 * k + 1, 2 << width) for k, width in zip(contents, widths, strict=False)]
    for j, k in sorting_network(len(widths)):
        if k < len(times):
            cell = Fraction(1, 1 << widths[k])
            exchanged = max(0, times[k] // cell - times[j] // cell) * cell
            times[j], times[k] = times[j] + exchanged, times[k] - exchanged
    return times


def level_odds(size: int) -> dict[int, Fraction]:
    """Each content of the prepared register, and its probability."""
    return {(1 << r) - 1: Fraction(1, 1 << min(r + 1, size)) for r in range(size + 1)}


def contents_for(sampler, hop):
    """The ranges of a random-bit sampler's contents that name one hop."""
    if isinstance(sampler, ScaledBits):
        return [range(*(-(-(edge << sampler.bits) // sampler.size) for edge in (hop, hop + 1)))]
    stride, spans = len(sampler.buckets), []
    for bucket, (threshold, other) in enumerate(sampler.buckets):
        edge = bucket + threshold * stride
        spans += [range(bucket, edge, stride)] * (bucket == hop)
        spans += [range(edge, 1 << sampler.bits, stride)] * (other == hop)
    return [span for span in spans if span]


def mean_sign(oracle) -> Diagonal:
    """The mean sign, from each cell's odds and its threshold."""
    grid, deepest = oracle.grid, max(oracle.grid.depths)
    terms = [
        (
            grid.string(*cell[:2], cell.partner),
            (-1) ** (cell.value < 0) * (n << deepest - depth),
        )
        for cell, n, depth in zip(grid.cells, oracle._thresholds, grid.depths, strict=True)
    ]
    unit = Fraction(1, 1 << deepest + oracle._threshold_bits)
    return Diagonal(oracle.num_qubits, merged(terms), unit)


def telling_draw(oracle, rng: random.Random) -> int:
    """A draw that mostly lands beside some cell's threshold, where any wrong bit shows."""
    if rng.random() < 0.25:
        return rng.getrandbits(oracle.registers["draw"])
    grid, k = oracle.grid, rng.randrange(len(oracle.grid.cells))
    draw = 1 << oracle._threshold_bits | max(0, oracle._thresholds[k] - rng.getrandbits(1))
    for tree, leaf in ((grid.columns, grid.cells[k].column), (grid.rows, grid.cells[k].row)):
        unread = rng.getrandbits(tree.bits) >> tree.depths[leaf] << tree.depths[leaf]
        draw = (
            draw << tree.bits | unread | next(p for (_, p), k in tree._leaves.items() if k == leaf)
        )
    return draw


def sign_of(oracle, draw: int, state: int) -> int:
    """s(u, z), worked out with no gates."""
    grid, parts = oracle.grid, []
    for width in oracle._draw_widths:
        draw, part = divmod(draw, 1 << width)
        parts.append(part)
    row_draw, column_draw, uniform, coin = parts
    row, column = leaf_of(grid.rows, row_draw), leaf_of(grid.columns, column_draw)
    k = next((k for k, cell in enumerate(grid.cells) if cell[:2] == (row, column)), None)
    cell, threshold = Cell(row, column, 0), 0
    if k is not None:
        cell, threshold = grid.cells[k], oracle._thresholds[k]
    negated = (cell.value < 0) != bool(coin and uniform >= threshold)
    return parity_sign(grid.string(row, column, cell.partner) & state) * (-1) ** negated
