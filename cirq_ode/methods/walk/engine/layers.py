"""The rotations of the cascade, which couples the line to every ring in one tick.

Each layer turns many qubits at once. In the Y basis that is one phase, so it is one sum of fixed
angles added into the gradient.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, pairwise

import attrs
from qualtran import QUInt

from cirq_ode.fixed_point.amplitudes import to_y_basis
from cirq_ode.fixed_point.bit_heap import unsigned
from cirq_ode.fixed_point.phase import TUNED_GRADIENT, Kickback
from cirq_ode.fixed_point.phase_tables import add_into_gradient, table_plan, tabulated, xor_of_words
from cirq_ode.fixed_point.registers import add_wires
from cirq_ode.tracing import ONE, ZERO, Bit, Builder, DType, TracedBloq, Wires, bit

DECAY_GRADIENT = f"{TUNED_GRADIENT}_for_decay"
_QUARTER = Fraction(1, 4)


@attrs.frozen(slots=False, cache_hash=True)
class Angles:
    """One angle for each qubit, in turns, and the form in which gates apply it.

    An angle is a multiple of a quarter turn, which takes Cliffords, plus a multiple of 2^-bits.
    The lowest `linear` angles nearly double from `unit`. That part of them all is one addition into
    a gradient tuned to the unit.
    """

    exact: tuple[Fraction, ...] = attrs.field(repr=False)
    bits: int
    linear: int = 0
    unit: Fraction = Fraction(0)

    @cached_property
    def parts(self) -> list[tuple[int, int]]:
        """(quarter turns, multiples of 2^-bits) for each angle, without its linear part."""
        parts = []
        for k, angle in enumerate(self.exact):
            rest = angle - (self.unit * 2**k if k < self.linear else 0)
            quarters = round(4 * rest)
            parts.append((quarters, round((rest - quarters * _QUARTER) * 2**self.bits)))
        return parts

    @cached_property
    def rounded(self) -> list[Fraction]:
        return [
            quarters * _QUARTER
            + Fraction(rest, 1 << self.bits)
            + self.unit * 2**k * (k < self.linear)
            for k, (quarters, rest) in enumerate(self.parts)
        ]

    @cached_property
    def misses(self) -> list[float]:
        """What rounding moves each angle by, in radians."""
        return [math.tau * abs(a - b) for a, b in zip(self.exact, self.rounded, strict=True)]

    @property
    def error(self) -> float:
        return math.fsum(self.misses)

    @property
    def ands(self) -> int:
        """About what one layer takes."""
        return table_plan([rest for _, rest in self.parts])[0] + self._tuned_bits * bool(
            self.linear
        )

    @property
    def _tuned_bits(self) -> int:
        return self.unit.denominator.bit_length() - 1

    def add_linear(self, c: Builder, digits: Sequence[Bit], subtract: Bit) -> None:
        """Applies the phase of `unit` times the number with these digits, or its inverse."""
        if self.linear:
            width = self._tuned_bits
            with c.recording() as copying:
                number = c.store([*digits, *[ZERO] * width][:width])
            add_wires(c, c.ambient(DECAY_GRADIENT, width, self.unit.numerator), number, subtract)
            c.undo(copying)


@attrs.frozen
class OuterLayer(TracedBloq):
    """Turns time bit k by +-(1/8 turn) - angle_k / 2, and each branch bit by +-angle / 2.

    The signs are minus for the cascade's first layer, and plus for its last. On the line, the last
    layer is the inverse of the first.

    Registers:
        ring: One in a ring, and zero on the line.
        time, branch: The qubits to turn, whose angles follow each other in `angles`.
        gradient, tuned_gradient_for_decay: Phase gradients, unless rotations are direct.

    Cost:
        About a third of an And for each bit of each angle.
    """

    label = "cascade"

    angles: Angles
    time_bits: int
    is_last: bool
    kickback: Kickback

    @property
    def registers(self) -> dict[str, int]:
        return {
            "ring": 1,
            "time": self.time_bits,
            "branch": len(self.angles.exact) - self.time_bits,
        }

    @property
    def dtypes(self) -> dict[str, DType]:
        return {"time": QUInt}

    def trace(self, c: Builder, ring: Wires, time: Wires, branch: Wires) -> None:
        with c.recording() as turning:
            to_y_basis(c, [*time, *branch])
        eighth = _QUARTER if self.is_last else -_QUARTER
        for wire in time:
            c.phase(bit(wire), eighth, 0.0)
        c.global_phase(-eighth * len(time) / 2 + sum(self.angles.rounded, Fraction(0)) / 2)
        # Inverting a qubit in the Y basis reverses its turn.
        with c.recording() as reversing:
            if self.is_last:
                c.xor(bit(*ring) ^ ONE, *time)
                c.xor(ONE, *branch)
        values = [*map(bit, (*time, *branch))]
        if self.kickback.tolerance is not None:
            for y, angle in zip(values, self.angles.rounded, strict=True):
                c.phase(y, -angle, self.kickback.tolerance)
        else:
            self._add_into_gradients(c, values)
        c.undo(reversing)
        c.undo(turning)

    def _add_into_gradients(self, c: Builder, values: Sequence[Bit]) -> None:
        angles = self.angles
        for y, (quarters, _) in zip(values, angles.parts, strict=True):
            c.phase(y, -quarters * _QUARTER, 0.0)
        angles.add_linear(c, values[: angles.linear], subtract=ONE)
        with c.recording() as tabulating:
            terms = tabulated(c, [(y, -r) for y, (_, r) in zip(values, angles.parts, strict=True)])
        add_into_gradient(c, terms, angles.bits)
        c.undo(tabulating)


@attrs.frozen
class MiddleLayer(TracedBloq):
    """Turns qubit k by angle_k, unless it is to stay still.

    Registers:
        still: A thermometer code: some number of ones, from the lowest qubit up, and then zeros.
        qubits: The qubits to turn.
        gradient, tuned_gradient_for_decay: Phase gradients, unless rotations are direct.

    Cost:
        That of an outer layer, an And for each qubit, and one for each bit of precision.
    """

    label = "cascade"

    angles: Angles
    kickback: Kickback

    @property
    def registers(self) -> dict[str, int]:
        return dict.fromkeys(("still", "qubits"), len(self.angles.exact))

    def trace(self, c: Builder, still: Wires, qubits: Wires) -> None:
        with c.recording() as turning:
            to_y_basis(c, qubits)
        # The phase is angle (2 y - 1), where the qubit moves.
        values, moving = [*map(bit, qubits)], [bit(wire) ^ ONE for wire in still]
        for y, moves, (quarters, _) in zip(values, moving, self.angles.parts, strict=True):
            c.phase(moves, -quarters * _QUARTER, 0.0)
            if quarters % 2:
                c.negate_if(moves, y)
        if self.kickback.tolerance is None:
            self._add_into_gradients(c, values, moving)
        else:
            for y, wire, (_, rest) in zip(values, still, self.angles.parts, strict=True):
                angle = Fraction(rest, 1 << self.angles.bits)
                # Two half turns, which cancel where the qubit stays still.
                for value in (y, y ^ bit(wire)):
                    c.phase(value, angle, self.kickback.tolerance)
                c.global_phase(-angle)
        c.undo(turning)

    def _add_into_gradients(self, c: Builder, values: Sequence[Bit], moving: Sequence[Bit]) -> None:
        angles, linear = self.angles, self.angles.linear
        rests = [rest for _, rest in angles.parts]
        still = [moves ^ ONE for moves in moving]
        with c.recording() as tabulating:
            masked = [
                c.and_(moves, y) if rest or k < linear else ZERO
                for k, (y, moves, rest) in enumerate(zip(values, moving, rests, strict=True))
            ]
            terms = tabulated(c, list(zip(masked, rests, strict=True)))
            # The -1 of every moving qubit is one number for each length of the thermometer.
            sums = [0, *accumulate(rests)]
            words = [total - min(sums) for total in sums]
            changes = [words[0], *(a ^ b for a, b in pairwise(words))]
            offsets = unsigned(xor_of_words(c, [ONE, *still], changes))
        doubled = [(y, 2 * weight) for y, weight in terms]
        add_into_gradient(c, [*doubled, *offsets, (ONE, min(sums) - sums[-1])], angles.bits)
        # Still qubits lie below the moving ones, so the two numbers have no digit in common.
        digits = zip([ZERO, *masked[:linear]], [*still[:linear], ZERO], strict=True)
        angles.add_linear(c, [a ^ b for a, b in digits], subtract=ZERO)
        c.global_phase(-angles.unit * ((1 << linear) - 1))
        c.undo(tabulating)
