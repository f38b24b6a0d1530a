"""One segment's series, before any choice of circuit."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import attrs

from cirq_ode.maths.moves import Move
from cirq_ode.maths.norms import norm_ratio, unsigned_ratio
from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.series import bounds


@attrs.frozen(slots=False, cache_hash=True)
class Series:
    """exp(-i dt H) to `order` hops.

    Attributes:
        diagonal: dt D0, in turns.
        moves: H - D0.
    """

    diagonal: Diagonal
    moves: tuple[Move, ...] = attrs.field(repr=lambda moves: f"<{len(moves)} moves>")
    dt: Fraction
    order: int

    @property
    def num_qubits(self) -> int:
        return self.diagonal.num_qubits

    @cached_property
    def step(self) -> Fraction:
        """Gamma dt, at most ln 2."""
        return self.dt * sum(move.weight for move in self.moves)

    @property
    def order_weights(self) -> list[float]:
        return bounds.order_weights(float(self.step), self.order)

    @property
    def allowed_weights(self) -> list[float]:
        """What each order's errors weigh if the paths that break a constraint have none."""
        return bounds.order_weights(float(self.step) * unsigned_ratio(self.moves), self.order)

    @property
    def truncation_error(self) -> float:
        return bounds.truncation_error(float(self.step) * norm_ratio(self.moves), self.order)

    def weigh(self, errors: Sequence[float]) -> float:
        """The block's error, given the largest error of a path of each order."""
        return math.fsum(w * min(e, 2.0) for w, e in zip(self.order_weights, errors, strict=True))
