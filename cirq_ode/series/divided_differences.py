"""The normalised divided difference e, classically and to double precision."""

import math
from collections.abc import Sequence
from fractions import Fraction

import mpmath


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
