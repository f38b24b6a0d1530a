"""The preparation of a hop's index."""

from collections.abc import Sequence

import attrs

from cirq_ode.fixed_point.amplitudes import PrepareAmplitudes
from cirq_ode.hops.schedules.levels import PrepareLevel
from cirq_ode.tracing import Builder, Op, TracedBloq, Wires


@attrs.frozen
class PrepareIndex(TracedBloq):
    """|0> -> the moves' amplitudes on the lowest bits, a level on the top ones, and |+> between.

    Attributes:
        moves: Only if the choice reads the move's number straight from the index.

    Registers:
        number: The index, of `width` bits.

    Cost:
        That of `moves`, and two T gates for each bit of the level.
    """

    width: int
    level_bits: int = 0
    moves: PrepareAmplitudes | None = None

    @property
    def registers(self) -> dict[str, int]:
        return {"number": self.width}

    @property
    def _even(self) -> range:
        start = self.moves.registers["number"] if self.moves else 0
        return range(start, self.width - self.level_bits)

    @property
    def num_values(self) -> int:
        """How many it spreads over."""
        moves = len(self.moves.amplitudes) if self.moves else 1
        return moves * (self.level_bits + 1) << len(self._even)

    @property
    def tested_wires(self) -> Sequence[int]:
        """Those that are zero only if the whole index is. A level needs only its lowest."""
        return range(self._even.stop + bool(self.level_bits))

    def trace(self, c: Builder, number: Wires) -> None:
        start, stop = self._even.start, self._even.stop
        if self.moves:
            c.call(self.moves, number=number[:start])
        c.gate(Op.H, *number[start:stop])
        if self.level_bits:
            c.call(PrepareLevel(self.level_bits), level=number[stop:])
