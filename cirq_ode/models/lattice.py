"""Hypercubic lattices. Sites are numbered with the first axis fastest, as in OpenFermion."""

import itertools
import math
from collections.abc import Sequence
from typing import TypeAlias

from cirq_ode.models.parameters import checked_flag, per_axis

Periodic: TypeAlias = bool | Sequence[bool]


def coordinates(shape: Sequence[int]) -> list[tuple[int, ...]]:
    """Each site's integer coordinates, in site order."""
    return [point[::-1] for point in itertools.product(*map(range, reversed(shape)))]


def wrapping_axes(shape: Sequence[int], periodic: Periodic) -> list[bool]:
    return [checked_flag("periodic", flag) for flag in per_axis("periodic", periodic, len(shape))]


def bonds(shape: Sequence[int], periodic: Periodic) -> list[tuple[int, int]]:
    """Each pair of nearest neighbours once, lower site first."""
    wraps = wrapping_axes(shape, periodic)
    strides = [math.prod(shape[:axis]) for axis in range(len(shape))]
    pairs = []
    for site, point in enumerate(coordinates(shape)):
        for x, length, stride, wrap in zip(point, shape, strides, wraps, strict=True):
            if x + 1 < length:
                pairs.append((site, site + stride))
            elif wrap and length > 2:  # A ring of two would repeat its only bond.
                pairs.append((site - x * stride, site))
    return pairs
