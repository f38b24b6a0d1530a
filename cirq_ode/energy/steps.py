"""The energy walk's circuit. Between its parts the index and the coin are unprepared."""

import attrs
from qualtran import QUInt

from cirq_ode.fixed_point.bit_heap import add_bits
from cirq_ode.fixed_point.fourier import Fourier, SineWindow
from cirq_ode.fixed_point.logic import all_of
from cirq_ode.fixed_point.phase import Kickback, apply_signed_angle
from cirq_ode.fixed_point.piecewise import Piecewise
from cirq_ode.fixed_point.registers import add_wires
from cirq_ode.hops.hop import TimedHop
from cirq_ode.hops.index import PrepareIndex
from cirq_ode.oracles.diagonal.level import LEVEL
from cirq_ode.tracing import ONE, ZERO, Bit, Builder, DType, Op, TracedBloq, Wires, bit
from cirq_ode.tracing.repeat import Repeat


@attrs.frozen
class PreparedHop(TracedBloq):
    """O, between the preparation of its index and coin and the inverse. Its block on zero is V.

    Registers:
        active: Whether to hop at all.
        labels: The index, and above it any coin.
        system: The Hamiltonian's qubits.

    Cost:
        That of the hop. The preparation is Hadamards.
    """

    hop: TimedHop

    @property
    def registers(self) -> dict[str, int]:
        inner = self.hop.registers
        return {"active": 1, "labels": inner["index"] + inner["coin"], "system": inner["system"]}

    def trace(self, c: Builder, labels: Wires, **wires: Wires) -> None:
        cut = self.hop.registers["index"]
        with c.recording() as preparing:
            c.call(PrepareIndex(len(labels)), number=labels)
        c.call(self.hop, index=labels[:cut], coin=labels[cut:], **wires)
        c.undo(preparing)


@attrs.frozen
class SoftReflection(TracedBloq):
    """-R: the phase -exp(i theta) where the labels are zero, or its inverse unless `forward`.

    Attributes:
        angle: theta + pi in turns, by the level.

    Registers:
        active: Whether to reflect at all.
        forward: Which way the walk is going.
        labels: As in `PreparedHop`.
        level: The ambient level of D0.

    Cost:
        An And for each label and each bit of the angle, and those of the look-up.
    """

    label = "reflection"

    angle: Piecewise
    label_bits: int
    level_bits: int

    @property
    def registers(self) -> dict[str, int]:
        return {"active": 1, "forward": 1, "labels": self.label_bits}

    def trace(self, c: Builder, active: Wires, forward: Wires, labels: Wires) -> None:
        with c.recording() as looking_up:
            prepared = all_of(c, [bit(*active), *(bit(wire) ^ ONE for wire in labels)])
            terms = self.angle.terms(c, c.ambient(LEVEL, self.level_bits), prepared)
            digits = add_bits(c, terms, self.angle.bits)
        apply_signed_angle(c, digits, bit(*forward) ^ ONE, Kickback())
        c.undo(looking_up)


@attrs.frozen
class EnergySteps(TracedBloq):
    """For each number j of the window, W to the power j + 1 - `steps`. Then it reads the phase.

    For j = 2 m + b that is b steps forward, m more forward, and `steps` - 1 - m backward.

    Registers:
        readout: It starts at zero, and has a bit more than the window needs.
        system: The Hamiltonian's qubits.

    Cost:
        A hop and a reflection for each step, a few more hops, the window and the transform.
    """

    window: SineWindow
    hop: PreparedHop
    reflection: SoftReflection

    @property
    def steps(self) -> int:
        return (self.window.spread.last + 1) // 2

    @property
    def registers(self) -> dict[str, int]:
        return {
            "readout": self.window.registers["number"] + 1,
            "system": self.hop.registers["system"],
        }

    @property
    def dtypes(self) -> dict[str, DType]:
        return {"readout": QUInt}

    def trace(self, c: Builder, readout: Wires, system: Wires) -> None:
        with c.recording() as borrowing:
            flags, active = c.alloc(2, Op.BORROW), c.alloc(1, Op.BORROW)
            labels = c.alloc(self.reflection.label_bits, Op.BORROW)
        wires, number = {"active": active, "labels": labels, "system": system}, readout[:-1]
        c.call(self.window, number=number, flags=flags)
        with c.recording() as starting:
            self._start(c, wires)
        self._walk(c, number, wires)
        c.undo(starting)
        c.call(Fourier(len(readout)), number=readout)
        c.undo(borrowing)

    def _start(self, c: Builder, wires: dict[str, Wires]) -> None:
        """1 + iO, up to a factor: O's sign is measured into `active`, phased, and unmeasured."""
        with c.recording() as measuring:
            c.gate(Op.H, *wires["active"])
            c.call(self.hop, **wires)
            c.gate(Op.H, *wires["active"])
        c.gate(Op.S_INVERSE, *wires["active"])
        c.steps += measuring

    def _walk(self, c: Builder, number: Wires, wires: dict[str, Wires]) -> None:
        """Each bit of the number says which way one block of steps goes."""
        odd, *low, top = number
        counts = [1 << k for k in range(len(low))]
        counts.append(self.steps - 1 - sum(counts))
        turning = {name: wires[name] for name in ("active", "labels")}
        # Each step has a factor of i, or of -i backwards.
        c.gate(Op.S, odd)
        c.gate(Op.Z, low[0])
        # With even powers alone, the phases delta and delta + pi would read alike.
        self._with_active(c, bit(odd), self.hop, wires)
        self._with_active(c, bit(odd), self.reflection, turning | {"forward": [odd]})
        with c.recording() as recoding:
            # The last block is shorter than its bit is worth, and the others make up for that.
            lack = (1 << len(low)) - counts[-1]
            with c.recording() as loading:
                extra = c.store(bit(top) if lack >> k & 1 else ZERO for k in range(len(low)))
            add_wires(c, low, extra)
            c.undo(loading)
        # A forward step begins with a hop and a backward one ends with it, so two may cancel.
        owed = ZERO
        for wire, count in zip(number[1:], counts, strict=True):
            self._with_active(c, owed ^ bit(wire), self.hop, wires)
            self._with_active(c, ONE, self.reflection, turning | {"forward": [wire]})
            if count > 1:
                rest = Repeat((self.hop, self.reflection), count - 1)
                self._with_active(c, ONE, rest, wires | {"forward": [wire]})
            owed = bit(wire) ^ ONE
        self._with_active(c, owed, self.hop, wires)
        c.undo(recoding)

    def _with_active(
        self, c: Builder, value: Bit, part: TracedBloq, wires: dict[str, Wires]
    ) -> None:
        c.xor(value, *wires["active"])
        c.call(part, **wires)
        c.xor(value, *wires["active"])
