"""The ladder operators of OpenFermion's and PennyLane's bosons, without importing either."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from cirq_ode.hamiltonian.conversions import BOSON_CLASSES, class_names
from cirq_ode.hamiltonian.pennylane_operators import ladder_words

# A product of k quadratures is 2^k products of ladder operators.
MAX_QUADRATURES = 16
# The weights of b and b† in q and p, times the root of two.
_QUADRATURES = {"q": (("", 1), ("^", 1)), "p": (("", -1j), ("^", 1j))}


def is_boson(value: Any) -> bool:
    return isinstance(value, str) or bool(BOSON_CLASSES & class_names(value))


def ladder_terms(bosons: Any) -> Iterable[tuple[Any, Any]]:
    """(ladder, coefficient) pairs that add up to anything that `is_boson`."""
    if isinstance(bosons, str):
        return [(bosons, 1)]
    kinds = class_names(bosons)
    if "BosonOperator" in kinds:
        return bosons.terms.items()
    if "QuadOperator" in kinds:
        return (
            (ladder, weight * value)
            for factors, value in bosons.terms.items()
            for ladder, weight in quadrature_ladders(factors)
        )
    return ladder_words(bosons)


def quadrature_ladders(factors: Sequence[tuple[int, str]]) -> Iterator[tuple[str, complex]]:
    """A product of (mode, "q" or "p") multiplied out, for [q, p] = i."""
    if len(factors) > MAX_QUADRATURES:
        raise ValueError(
            f"A product of {len(factors)} quadratures is past the limit of {MAX_QUADRATURES}."
        )
    scale = 2 ** (-len(factors) / 2)
    options = [[(f"{mode}{mark}", w) for mark, w in _QUADRATURES[name]] for mode, name in factors]
    for choice in itertools.product(*options):
        yield " ".join(token for token, _ in choice), scale * math.prod(w for _, w in choice)
