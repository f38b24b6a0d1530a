"""Preparing a register with given real amplitudes."""

import math
from collections.abc import Sequence
from fractions import Fraction

import attrs
import mpmath

from cirq_ode.fixed_point.logic import parity, unary_load
from cirq_ode.fixed_point.phase import ApplyPhase, Kickback
from cirq_ode.tracing import ONE, Builder, Op, TracedBloq, Wires, bit


def to_y_basis(c: Builder, wires: Wires) -> None:
    """After this, the phase 2 a (y - 1/2) on a wire's value y turns it by the angle a.

    To turn by a is to apply [[cos a, -sin a], [sin a, cos a]].
    """
    c.gate(Op.S_INVERSE, *wires)
    c.gate(Op.H, *wires)


@attrs.frozen(cache_hash=True)
class PrepareAmplitudes(TracedBloq):
    """|0> -> the sum of amplitudes[k] |k>, normalised, within `error`.

    Each qubit, from the top, turns by an angle that the qubits above it look up (Grover and
    Rudolph, quant-ph/0208112).

    Attributes:
        bits: The fraction bits of each angle, in turns.

    Registers:
        number: k, with as many qubits as the last amplitude needs.
        gradient: The phase gradient, unless rotations are direct.

    Cost:
        About two Ands for each amplitude, and `bits` for each qubit.
    """

    label = "packet"

    amplitudes: tuple[int, ...] = attrs.field(repr=False)
    bits: int
    kickback: Kickback = Kickback()

    @property
    def registers(self) -> dict[str, int]:
        return {"number": (len(self.amplitudes) - 1).bit_length()}

    @property
    def error(self) -> float:
        return math.ldexp(math.pi * self.registers["number"], -self.bits)

    def trace(self, c: Builder, number: Wires) -> None:
        for position, words in reversed(list(enumerate(self._words()))):
            target, above = number[position], number[position + 1 :]
            with c.recording() as turning:
                to_y_basis(c, [target])
            if self.kickback.tolerance is not None and len(words) <= self.bits:
                self._rotate_by_parities(c, target, above, words)
            else:
                with c.recording() as loading:
                    angle = c.alloc(self.bits)
                    unary_load(c, ONE, above, words, angle)
                    # The angle is word + 1/2, so inverting the word negates it.
                    c.xor(bit(target) ^ ONE, *angle)
                c.call(ApplyPhase(self.bits, self.kickback), angle=angle)
                c.global_phase(Fraction(1, 2 << self.bits))
                c.undo(loading)
            c.undo(turning)

    def _words(self) -> list[list[int]]:
        """For each qubit from the lowest, its angles rounded down, by the value of those above."""
        mp = mpmath.mp.clone()
        mp.prec = self.bits + 64
        scale = 2**self.bits / (2 * mp.pi)
        padding = [0] * ((1 << self.registers["number"]) - len(self.amplitudes))
        level = [*map(mp.mpf, (*self.amplitudes, *padding))]
        tables = []
        while len(level) > 1:
            pairs = list(zip(level[::2], level[1::2], strict=True))
            angles = (mp.floor(scale * mp.atan2(one, zero)) for zero, one in pairs)
            tables.append([int(angle) % (1 << self.bits) for angle in angles])
            level = [mp.hypot(*pair) for pair in pairs]
        return tables

    def _rotate_by_parities(
        self, c: Builder, target: int, above: Wires, words: Sequence[int]
    ) -> None:
        """One rotation for each Walsh coefficient of the table, with no workspace."""
        for mask in range(len(words)):
            signed = (
                (2 * word + 1) * (-1) ** (mask & k).bit_count() for k, word in enumerate(words)
            )
            turns = Fraction(sum(signed), len(words) << self.bits)
            c.phase(parity(above, mask) ^ bit(target), turns, self.kickback.tolerance or 0.0)
            c.global_phase(-turns / 2)
