"""The two ends of phase estimation: a sine window, and the Fourier transform that reads it."""

import math
from fractions import Fraction

import attrs
from qualtran import QUInt

from cirq_ode.fixed_point.logic import all_of, less_than
from cirq_ode.fixed_point.phase import ApplyPhase, Kickback, apply_phases, rounding_error
from cirq_ode.fixed_point.registers import constant_bits
from cirq_ode.maths.exact import evaluate
from cirq_ode.tracing import ONE, Builder, DType, Op, TracedBloq, Wires, bit


class _OnNumber(TracedBloq):
    label = "readout"

    @property
    def dtypes(self) -> dict[str, DType]:
        return {"number": QUInt}


@attrs.frozen
class SpreadSine(_OnNumber):
    """|0>|00> -> half of the sine window beside |00>, and the rest beside other flags or past it.

    Each flag is turned by Hadamards around a phase of plus or minus an angle, which leaves that
    angle's cosine on zero. The first gives the sine, and the second brings its norm down to a half.

    Registers:
        number: m, in the fewest bits that hold `last`.
        flags: Two qubits.

    Cost:
        About `bits` / 3 Ands for each qubit.
    """

    last: int
    bits: int

    @property
    def registers(self) -> dict[str, int]:
        return {"number": self.last.bit_length(), "flags": 2}

    @property
    def error(self) -> float:
        return rounding_error([math.inf] * (self.last.bit_length() + 2), self.bits)

    def trace(self, c: Builder, number: Wires, flags: Wires) -> None:
        size, slope = 1 << len(number), Fraction(1, 2 * self.last + 4)
        odds = Fraction(size, 2 * self.last + 4)
        damping = evaluate(lambda mp, p: mp.acos(mp.sqrt(p)) / (2 * mp.pi), odds)
        sine, damped = map(bit, flags)
        # Each angle is taken where its bit is one, and its opposite where that is zero.
        angles = [(bit(wire) ^ sine, slope * 2**k / 2) for k, wire in enumerate(number)]
        angles += [(sine ^ ONE, slope * (size - 1 - self.last) / 2), (damped, damping)]
        c.gate(Op.H, *number, *flags)
        c.global_phase(-sum((turns for _, turns in angles), Fraction(0)))
        apply_phases(c, [(value, 2 * turns) for value, turns in angles], self.bits, Kickback())
        c.gate(Op.H, *flags)


@attrs.frozen
class NegateZeros(_OnNumber):
    """Applies a minus sign where `flags` are zero and `number` is at most `last`.

    Registers:
        number, flags: As in `SpreadSine`.

    Cost:
        An And for each qubit.
    """

    width: int
    last: int

    @property
    def registers(self) -> dict[str, int]:
        return {"number": self.width, "flags": 2}

    def trace(self, c: Builder, number: Wires, flags: Wires) -> None:
        with c.recording() as testing:
            beyond = less_than(c, constant_bits(self.last, self.width), [*map(bit, number)])
            zero = all_of(c, (bit(wire) ^ ONE for wire in flags))
        c.negate_if(beyond ^ ONE, zero)
        c.undo(testing)


@attrs.frozen
class SineWindow(_OnNumber):
    """|0> -> the sum of sin(pi (m + 1) / (last + 2)) |m> up to `last`, normalised, within `error`.

    One round of amplitude amplification brings the half that `spread` makes up to the whole. The
    global phase is arbitrary.

    Registers:
        number, flags: As in `SpreadSine`. The flags start at zero, and end there within `error`.

    Cost:
        Three times that of `spread`, and two Ands for each qubit.
    """

    spread: SpreadSine

    @property
    def registers(self) -> dict[str, int]:
        return self.spread.registers

    @property
    def error(self) -> float:
        return 3 * self.spread.error

    def trace(self, c: Builder, **wires: Wires) -> None:
        width = len(wires["number"])
        c.call(self.spread, **wires)
        c.call(NegateZeros(width, self.spread.last), **wires)
        c.uncall(self.spread, **wires)
        c.call(NegateZeros(width, 0), **wires)
        c.call(self.spread, **wires)


@attrs.frozen
class Fourier(_OnNumber):
    """|m> -> the sum of exp(2 pi i m (k + 1/2 - M/2) / M) |k>, normalised, for M = 2^width.

    So the outcomes k lie evenly on both sides of the frequency zero.

    Registers:
        number: m, and then k.

    Cost:
        About width^2 Ands.
    """

    width: int

    @property
    def registers(self) -> dict[str, int]:
        return {"number": self.width}

    def trace(self, c: Builder, number: Wires) -> None:
        c.gate(Op.Z, number[0])
        with c.recording() as padding:
            top = c.alloc(1)
        c.call(ApplyPhase(self.width + 1), angle=(*number, *top))
        for k in reversed(range(self.width)):
            c.gate(Op.H, number[k])
            if k:
                with c.recording() as masking:
                    lower = [w for x in number[:k] for w in c.and_(bit(x), bit(number[k]))]
                c.call(ApplyPhase(k + 1), angle=(*lower, *top))
                c.undo(masking)
        c.undo(padding)
        for a, b in zip(number[: self.width // 2], reversed(number), strict=False):
            for source, target in ((a, b), (b, a), (a, b)):
                c.xor(bit(source), target)
