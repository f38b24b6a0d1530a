"""Sorting the hops' times."""

import attrs

from cirq_ode.fixed_point.logic import put_larger_first, sorting_network
from cirq_ode.methods.segments.paths import split
from cirq_ode.tracing import Builder, TracedBloq, Wires, bit


@attrs.frozen
class SortTimes(TracedBloq):
    """|s_1..s_Q> -> |s_1..s_Q with those of the active hops in falling order>|junk>.

    Two times compare and swap only as many top bits as the later one has. Paths that long weigh
    little, and the low bits that stay behind are still uniform.

    Registers:
        active: For each hop, whether it happens.
        times: The time left after each hop, in `widths` bits. The first hop's is lowest.
        junk: Produced. Workspace that the adjoint clears.

    Cost:
        2 w + 1 Ands for each pair of `sorting_network(Q)` whose later time has w > 0 bits. The
        adjoint takes none.
    """

    label = "sort times"

    widths: tuple[int, ...]

    @property
    def registers(self) -> dict[str, int]:
        return {"active": len(self.widths), "times": sum(self.widths)}

    def trace(self, c: Builder, active: Wires, times: Wires) -> None:
        registers = split(times, self.widths)
        for j, k in sorting_network(len(registers)):
            if width := self.widths[k]:
                put_larger_first(c, registers[j][-width:], registers[k], bit(active[k]))
