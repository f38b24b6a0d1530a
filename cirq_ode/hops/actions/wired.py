"""What is common to actions with a wire for each move, and a row of energy changes for each."""

import abc
from collections import defaultdict
from collections.abc import Sequence

from cirq_ode.fixed_point.logic import Selections
from cirq_ode.hops import prices
from cirq_ode.hops.parts import MoveSet
from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.oracles.energy.hop_sum import EnergyChange
from cirq_ode.oracles.energy.hop_table import HopTable
from cirq_ode.oracles.energy.unit_sums import EnergyInUnits
from cirq_ode.tracing import Builder, Wires


class WiredMoves(MoveSet):
    # Whether no move changes the number of ones, so that oracles may read it from a register.
    use_ones = False

    @abc.abstractmethod
    def table(self, diagonal: Diagonal) -> HopTable:
        """The change that each move makes to it."""

    @property
    def choosing_ands(self) -> float:
        return prices.MOVE * len(self.moves)

    @property
    def _options(self) -> dict[str, bool]:
        return {"flag_forbidden": self.has_constraints, "use_ones": self.use_ones}

    def energy(self, diagonal: Diagonal, tolerance: float, bits: int | None) -> EnergyChange:
        return EnergyChange.within(self.table(diagonal), tolerance, bits, **self._options)

    def summing_ands(self, diagonal: Diagonal, bits: int) -> float:
        return self.table(diagonal).rounded(bits).cost

    def exact_energy(
        self, diagonal: Diagonal, tolerance: float, prices: prices.Prices
    ) -> EnergyInUnits | None:
        table, each = self.table(diagonal), prices.integers
        # Narrowing takes the plain sum apart better.
        halved = table.halved if self.use_ones and self.task.max_qubits is None else None
        tables = filter(None, (table, halved))
        found = (EnergyInUnits.cheapest(t, tolerance, each, **self._options) for t in tables)
        return min(filter(None, found), key=lambda oracle: oracle.cost(each), default=None)


def kind_wires(c: Builder, hops: Selections, kinds: Sequence[int]) -> Wires:
    """A wire for each kind, given the kind of each move."""
    members: dict[int, int] = defaultdict(int)
    for move, kind in enumerate(kinds):
        members[kind] |= 1 << move
    return c.store([hops.any_in(members[kind]) for kind in range(len(members))])
