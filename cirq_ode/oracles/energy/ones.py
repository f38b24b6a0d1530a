"""The number of ones in the system, as an ambient register, for hops that conserve it.

A forbidden hop makes the register stale, but its path cancels exactly. So the LCU's block never
leaves the states that the register describes.
"""

import attrs
from qualtran import QUInt

from cirq_ode.fixed_point.bit_heap import WeightedBits, add_bits, unsigned
from cirq_ode.tracing import Bit, Builder, DType, TracedBloq, Wires, bit

ONES = "ones"


@attrs.frozen
class CountOnes(TracedBloq):
    """|z>|count> -> |z>|count xor the Hamming weight of z>.

    Registers:
        system: The Hamiltonian's qubits, z.
        count: An unsigned integer.

    Cost:
        At most one And for each qubit of the system.
    """

    num_qubits: int

    @property
    def registers(self) -> dict[str, int]:
        return {"system": self.num_qubits, "count": self.num_qubits.bit_length()}

    @property
    def dtypes(self) -> dict[str, DType]:
        return {"count": QUInt}

    def trace(self, c: Builder, system: Wires, count: Wires) -> None:
        with c.recording() as counting:
            total = add_bits(c, [(bit(wire), 1) for wire in system], len(count))
        for value, wire in zip(total, count, strict=True):
            c.xor(value, wire)
        c.undo(counting)


def sum_over_system(c: Builder, num_qubits: int, invert: Bit) -> WeightedBits:
    """The sum over all qubits of (z xor invert), from the register."""
    count = c.ambient(ONES, num_qubits.bit_length())
    terms = unsigned([bit(wire) ^ invert for wire in count])
    return [*terms, (invert, num_qubits + 1 - (1 << len(count)))]
