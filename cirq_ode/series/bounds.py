"""Error bounds of the series. docs/algorithm.md derives them."""

import math
from collections.abc import Sequence

# Tolerances are divided by weights, so a weight that would underflow is rounded up to this.
LEAST_WEIGHT = 1e-200


def order_weights(step: float, order: int) -> list[float]:
    """w_q = step^q / q! for q up to `order`, where step = Gamma dt."""
    return [max(step**q / math.factorial(q), LEAST_WEIGHT) for q in range(order + 1)]


def hop_weights(weights: Sequence[float]) -> list[float]:
    """W_j, the weight of all paths with at least j hops."""
    return [math.fsum(weights[j:]) for j in range(len(weights))]


def truncation_error(step: float, order: int) -> float:
    """The norm of the terms beyond `order`, for a `step` of at least dt |H - D0|."""
    return step ** (order + 1) / math.factorial(order + 1) / (1 - step / (order + 2))


def amplification_factor(block_error: float) -> float:
    """A block within delta of a unitary is amplified to within this times delta, with leakage."""
    return math.sqrt(3 + block_error)


def time_grid_error(order: int, largest_change: float, bits: int, finer_early: bool) -> float:
    """How far the mean over a midpoint grid of 2^bits times is from e, for a path of `order` hops.

    Args:
        order: q.
        largest_change: A bound on |x_j - x_(j-1)|.
        bits: The bits of the last hop's time, which are the bits that get sorted.
        finer_early: Whether earlier hops' times have further bits.
    """
    q, change = order, largest_change
    numerator = change * q * (q - 1) / 6 + (change * q) ** 2 / 24
    if finer_early:
        numerator += change * q * q * (q - 1) / 4 + change**2 * q / 24
    return min(2.0, math.ldexp(numerator, -2 * bits))
