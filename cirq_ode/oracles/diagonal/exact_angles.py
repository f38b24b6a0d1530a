"""The terms of a diagonal that Clifford and T gates apply exactly.

exp(-2 pi i (k / 16) Z) is T^k on the term's parity, times the phase of -k / 16 turns.
"""

import functools
import math
from collections.abc import Iterator
from fractions import Fraction

import attrs

from cirq_ode.fixed_point.logic import parity
from cirq_ode.hamiltonian.masks import mask_key
from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.tracing import ONE, ZERO, Builder, Wires, bit


@attrs.frozen(cache_hash=True)
class ExactTerms:
    """(Z mask, k) for the terms that are taken as k sixteenths of a turn.

    Attributes:
        error: What that changes them by in all, in radians.
    """

    terms: tuple[tuple[int, int], ...] = attrs.field(default=(), repr=False)
    error: float = 0.0

    def left_over(self, controlled: bool) -> Fraction:
        """The constant phase that `apply` leaves out, as it is no power of T on the control."""
        return Fraction(-sum(k for _, k in self.terms) % 2 if controlled else 0, 16)

    def apply(self, c: Builder, control: Wires, system: Wires) -> None:
        enabled = bit(*control) or ONE
        constant = -self.left_over(bool(control))
        for mask, k in self.terms:
            value, turns = parity(system, mask), Fraction(k, 8)
            constant -= turns / 2
            if not control or not mask:
                c.phase(value, turns, 0.0)
            elif k % 4 == 0:
                c.negate_if(value if k % 8 else ZERO, enabled)
            elif k % 2 == 0:
                # a AND b is (a + b - (a XOR b)) / 2.
                c.phase(value, turns / 2, 0.0)
                c.phase(value ^ enabled, -turns / 2, 0.0)
                constant += turns / 2
            else:
                with c.recording() as masking:
                    masked = c.and_(value, enabled)
                c.phase(masked, turns, 0.0)
                c.undo(masking)
        c.phase(enabled, constant, 0.0)


def exact_choices(diagonal: Diagonal, tolerance: float, controlled: bool) -> Iterator[ExactTerms]:
    """The terms that are powers of T within the tolerance in all, and the Cliffords among them."""
    top, bottom = (16 * diagonal.unit).as_integer_ratio()
    radians = math.tau / 16
    reach = int(bottom * Fraction(tolerance / radians / max(1, len(diagonal.terms))))
    found = []
    for mask, value in diagonal.terms:
        k, shifted = divmod(value * top + reach, bottom)
        # With no control, the constant is free at any angle.
        if k and shifted <= 2 * reach and (mask or controlled):
            found.append((mask, k % 16, radians * (abs(shifted - reach) / bottom)))
    cliffords = [term for term in found if term[1] % 2 == 0]
    for chosen in (found, cliffords if len(cliffords) < len(found) else []):
        if chosen:
            error = math.fsum(miss for *_, miss in chosen)
            yield ExactTerms(tuple((mask, k) for mask, k, _ in chosen), error)


@functools.lru_cache(maxsize=8)
def without(diagonal: Diagonal, exact: ExactTerms) -> Diagonal:
    if not exact.terms:
        return diagonal
    taken = {mask_key(mask) for mask, _ in exact.terms}
    return attrs.evolve(
        diagonal, terms=tuple(t for t in diagonal.terms if mask_key(t[0]) not in taken)
    )
