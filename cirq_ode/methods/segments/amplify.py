"""Oblivious amplitude amplification of one segment."""

from fractions import Fraction

import attrs

from cirq_ode.fixed_point.logic import all_of
from cirq_ode.methods.segments.prepare import Prepare
from cirq_ode.methods.segments.select import Select
from cirq_ode.tracing import ONE, Builder, TracedBloq, Wires, bit


@attrs.frozen
class Reflect(TracedBloq):
    """R = 1 - 2 |0><0|: the sign -1 where every ancilla is zero.

    Registers:
        ancillas: `width` qubits.

    Cost:
        width - 2 Ands, and none on one qubit.
    """

    label = "reflect (R)"

    width: int

    @property
    def registers(self) -> dict[str, int]:
        return {"ancillas": self.width}

    def trace(self, c: Builder, ancillas: Wires) -> None:
        last, *others = (bit(wire) ^ ONE for wire in ancillas)
        with c.recording() as testing:
            others_are_zero = all_of(c, others)
        c.negate_if(others_are_zero, last)
        c.undo(testing)


@attrs.frozen
class BlockEncoding(TracedBloq):
    """W = B* U_C B. Between zero ancillas it is <0|W|0> = U_od / 2.

    Registers:
        control, system, order, index, times, coins, pad: As in `Select`.

    Cost:
        That of U_C and two B.
    """

    select: Select

    @property
    def registers(self) -> dict[str, int]:
        return self.select.registers

    def trace(self, c: Builder, control: Wires, system: Wires, **ancillas: Wires) -> None:
        with c.recording() as preparing:
            c.call(Prepare(self.select.paths), **ancillas)
        c.call(self.select, control=control, system=system, **ancillas)
        c.undo(preparing)


@attrs.frozen
class Reflections(TracedBloq):
    """-B R W* R B*: all of the amplification that lies between its first U_C and its last.

    Registers:
        control, system, order, index, times, coins, pad: As in `Select`.

    Cost:
        That of U_C, four B and two R.
    """

    select: Select

    @property
    def registers(self) -> dict[str, int]:
        return self.select.registers

    def trace(self, c: Builder, control: Wires, system: Wires, **ancillas: Wires) -> None:
        prepare = Prepare(self.select.paths)
        flat = [wire for wires in ancillas.values() for wire in wires]
        c.uncall(prepare, **ancillas)
        c.call(Reflect(len(flat)), ancillas=flat)
        c.uncall(BlockEncoding(self.select), control=control, system=system, **ancillas)
        c.call(Reflect(len(flat)), ancillas=flat)
        c.call(prepare, **ancillas)
        c.phase(bit(*control) or ONE, Fraction(1, 2), 0.0)


@attrs.frozen
class Amplify(TracedBloq):
    """B (-W R W* R W) B*: U_od, on ancillas that start and end in B's state instead of zero.

    One segment's last B* and the next one's first B would cancel, so neither is applied. Where the
    control is zero W is the identity, and so is this.

    Registers:
        control, system, order, index, times, coins, pad: As in `Select`.

    Cost:
        That of three U_C, four B and two R.
    """

    select: Select

    @property
    def registers(self) -> dict[str, int]:
        return self.select.registers

    def trace(self, c: Builder, **wires: Wires) -> None:
        for part in (self.select, Reflections(self.select), self.select):
            c.call(part, **wires)
