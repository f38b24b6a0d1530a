"""Rounds D0 to one unit, and hands what that leaves to V, as moves that go nowhere.

Disorder or a long tail makes the energy change some 50 bits wide, and each bit is multiplied by the
time. Rounded, it is a narrow integer, and Gamma grows by a few parts in a hundred.
"""

import math
from collections.abc import Iterator

import attrs

from cirq_ode.hamiltonian.bosons.ladder_sum import LadderSum
from cirq_ode.methods.ladders.model import LadderModel

# How much Gamma may grow. The coarsest unit within each is tried.
_GROWTHS: tuple[float, ...] = (0.2, 0.04, 0.01)
_MOST_HALVINGS = 24


def rounded_models(ladders: LadderSum, gamma: float) -> Iterator[LadderModel]:
    """The same Hamiltonian, with a unit that is the largest diagonal term's over a power of two."""
    fixed = [term for term in ladders.terms if not term.is_diagonal or not (term.z or term.words)]
    loose = [term for term in ladders.terms if term.is_diagonal and (term.z or term.words)]
    if not loose:
        return
    largest, growths = abs(max(loose, key=ladders.size).coefficient), _GROWTHS
    norms = [ladders.size(term._replace(coefficient=1)) for term in loose]
    for halvings in range(_MOST_HALVINGS):
        unit = math.ldexp(largest, -halvings)
        values = [unit * round(term.coefficient.real / unit) for term in loose]
        # Each is zero or within a factor of two of its coefficient, so the difference is exact.
        rests = [term.coefficient.real - v for term, v in zip(loose, values, strict=True)]
        growth = math.fsum(abs(r) * norm for r, norm in zip(rests, norms, strict=True)) / gamma
        if not growth or not growths:
            return
        if growth <= growths[0]:
            growths = tuple(limit for limit in growths if limit < growth)
            kept, extra = (
                [t._replace(coefficient=complex(x)) for t, x in zip(loose, part, strict=True) if x]
                for part in (values, rests)
            )
            yield LadderModel.of(attrs.evolve(ladders, terms=(*fixed, *kept)), extra)
