"""The price of qubitization's iterate, and of an evolution made from it by signal processing."""

from __future__ import annotations

import attrs
from qualtran import Bloq
from qualtran.resource_counting import QECGatesCost, get_cost_value

from cirq_ode.comparison.degree import bessel_tail, least_degree
from cirq_ode.comparison.report import Cost
from cirq_ode.compiler.synthesis import estimated_t_count

T_PER_AND = 4

# Result files without these words were priced at two calls a degree.
PRICE_NOTE = "one call a degree"


@attrs.frozen
class Gates:
    """Rotations, and the T gates outside them."""

    t: int = 0
    rotations: int = 0

    @classmethod
    def of(cls, bloq: Bloq) -> Gates:
        """Qualtran's count. A Toffoli or a controlled swap can be made of one And."""
        counts = get_cost_value(bloq, QECGatesCost())
        ands = counts.and_bloq + counts.toffoli + counts.cswap
        return cls(int(counts.t + T_PER_AND * ands), int(counts.rotation))

    def __add__(self, other: Gates) -> Gates:
        return Gates(self.t + other.t, self.rotations + other.rotations)

    def __rmul__(self, times: int) -> Gates:
        return Gates(times * self.t, times * self.rotations)

    def total_t(self, tolerance: float) -> int:
        """All T gates, when the rotations share `tolerance` equally."""
        if not self.rotations:
            return self.t
        return self.t + round(self.rotations * estimated_t_count(tolerance / self.rotations))


@attrs.frozen
class Iterate:
    """Qubitization's walk operator: a block encoding of H / lambda, and then a reflection.

    Attributes:
        call: One controlled call, with its two preparations.
        prepare: One preparation.
        qubits: The width of a controlled call.
    """

    call: Gates
    prepare: Gates
    qubits: int

    def polynomial(self, degree: int) -> Gates:
        """A polynomial in the iterate and its inverse, at one call a degree (arXiv:2401.10321).

        The control chooses between the iterate and its inverse, which only moves the reflection.
        Two more calls line up the polynomial's even and odd parts. Two rotations come between any
        two calls.
        """
        calls = degree + 2
        return calls * self.call + 2 * self.prepare + Gates(rotations=2 * calls + 3)


def evolution_cost(
    iterate: Iterate, tau: float, tolerance: float, extra_rotations: int = 0
) -> Cost:
    """The cost of evolving for tau, which is the time times the normalisation lambda.

    The tolerance is on the encoded block. Leakage out of it is not charged.
    """
    # Scaling the polynomial to stay within the unit circle doubles the tail's error.
    degree = least_degree(tau, tolerance / 4)
    gates = iterate.polynomial(degree) + Gates(rotations=extra_rotations)
    t = gates.total_t(tolerance - 2 * bessel_tail(tau, degree))
    note = f"lambda t = {tau:.6g}, degree {degree:,} at {PRICE_NOTE}"
    return Cost(t, iterate.qubits, False, tolerance, note)
