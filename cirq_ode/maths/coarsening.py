"""Splits a diagonal into a coarse part, which is exact in a few units, and a small rest."""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cirq_ode.maths.exact import nearest
from cirq_ode.maths.polynomials import Diagonal

# A size that this many terms share may keep a unit of its own, and this many sizes may.
_POPULAR = 4
_MAX_SPARED = 3
# Steps are tried down to this many halvings of a size, and as every small fraction of it.
_MAX_HALVINGS = 24
_DIVISORS = sorted({*range(1, 13), *(k << n for k in (2, 3) for n in range(_MAX_HALVINGS))})


class Rounding(NamedTuple):
    """Every coefficient goes to a multiple of `step`, or to zero without one, unless it is spared.

    Attributes:
        spared: Sizes that stay as they are. Like `step`, they are in the diagonal's units.
    """

    step: Fraction | None
    spared: frozenset[int] = frozenset()

    def split(self, diagonal: Diagonal) -> tuple[Diagonal, Diagonal]:
        """(the coarse part, the rest), which add up to the diagonal exactly."""
        step = self.step
        numerator, denominator = step.as_integer_ratio() if step else (0, 1)
        sizes = {abs(value) for _, value in diagonal.terms}
        rounded = {size: nearest(size, step) * numerator if step else 0 for size in sizes}
        rounded |= {size: size * denominator for size in self.spared}
        coarse, rest = [], []
        for mask, value in diagonal.terms:
            if kept := rounded[abs(value)] if value > 0 else -rounded[abs(value)]:
                coarse.append((mask, kept))
            if left := value * denominator - kept:
                rest.append((mask, left))
        size, unit = diagonal.num_qubits, diagonal.unit / denominator
        return Diagonal(size, tuple(coarse), unit), Diagonal(size, tuple(rest), unit)


class RoundedSizes(NamedTuple):
    """What a rounding does to each distinct size that it does not spare.

    Attributes:
        counts: How many terms have the size.
        degrees: How many qubits those terms act on, in all.
        multiples: The size in steps, rounded.
        residues: What the rounding leaves of it, as an energy that is not negative.
    """

    rounding: Rounding
    counts: NDArray
    degrees: NDArray
    multiples: NDArray
    residues: NDArray


def roundings(diagonal: Diagonal) -> Iterator[RoundedSizes]:
    """Steps that divide the commonest, the heaviest or the largest size, coarse and fine."""
    counts: Counter[int] = Counter()
    degrees: Counter[int] = Counter()
    for mask, value in diagonal.terms:
        counts[abs(value)] += 1
        degrees[abs(value)] += mask.bit_count()
    heaviest = sorted(counts, key=lambda size: (-size * counts[size], size))
    for number in range(min(_MAX_SPARED, len(heaviest) - 1) + 1):
        if number and counts[heaviest[number - 1]] < _POPULAR:
            return
        spared, sizes = frozenset(heaviest[:number]), heaviest[number:]
        largest = max(sizes)
        relative = np.array([size / largest for size in sizes])
        times, reach = (np.array([tally[size] for size in sizes]) for tally in (counts, degrees))
        scale = float(largest * diagonal.unit)
        yield RoundedSizes(Rounding(None, spared), times, reach, 0 * relative, scale * relative)
        anchors = {sizes[0], largest, sizes[int(times.argmax())]}
        steps = {
            _refined(Fraction(a, k), sizes, relative, times) for a in anchors for k in _DIVISORS
        }
        for step in sorted(steps):
            if largest < step * 2**_MAX_HALVINGS:
                exact = relative / float(step / largest)
                residues = np.abs(exact - exact.round()) * float(step * diagonal.unit)
                yield RoundedSizes(Rounding(step, spared), times, reach, exact.round(), residues)


def _refined(step: Fraction, sizes: list[int], relative: NDArray, times: NDArray) -> Fraction:
    """The nearby step that leaves the least, if most sizes are close to multiples of this one.

    Sizes that were printed to a few digits fix their unit only together.
    """
    largest = sizes[int(relative.argmax())]
    if largest >= step * 2**_MAX_HALVINGS:
        return step
    exact = relative / float(step / largest)
    multiples = exact.round()
    (near,) = np.nonzero((multiples > 0) & (np.abs(exact - multiples) < 1 / 64))
    if 2 * times[near].sum() <= times.sum():
        return step
    # A weighted median minimises a sum of distances.
    near = near[np.argsort(exact[near] / multiples[near], kind="stable")]
    running = np.cumsum(times[near] * multiples[near])
    middle = near[np.searchsorted(running, running[-1] / 2)]
    return Fraction(sizes[middle], int(multiples[middle]))
