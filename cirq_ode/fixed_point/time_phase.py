"""An integer times a time, as a phase."""

import math
from fractions import Fraction
from typing import NamedTuple

import attrs
from qualtran import QFxp, QInt

from cirq_ode.fixed_point.bit_heap import WeightedBits, add_bits, signed_width, twos_complement
from cirq_ode.fixed_point.phase import TUNED_GRADIENT, Kickback, apply_phases, rounding_error
from cirq_ode.fixed_point.registers import Fixed, add
from cirq_ode.tracing import ONE, ZERO, Builder, DType, TracedBloq, Wires, bit


class Tuning(NamedTuple):
    """A tuned gradient whose top `bits` wires turn by frequency / 2^bits for each unit added."""

    frequency: int
    bits: int

    @classmethod
    def near(cls, turns: Fraction, bits: int) -> "Tuning":
        return cls(max(1, round(turns * 2**bits)), bits)


@attrs.frozen
class TimePhase(TracedBloq):
    """|n>|k> -> exp(-2 pi i unit n s) |n>|k> within `error`, for s = (k + 1/2) / 2^time_bits.

    Written as 1/2 plus digits of +-1, s multiplies n with XORs alone. A zero n gives no phase at
    all, however few bits are kept.

    Attributes:
        bound: On the magnitude of n.
        bits: The fraction bits of the phase.
        tuning: A gradient tuned to `unit`, which saves multiplying the product by it.
        centred: Whether s is less by 1/2, so that it runs from -1/2 to 1/2.
        gradient: The name of the tuned gradient's register.

    Registers:
        change: n, a signed integer of w bits.
        time: k, as the fraction k / 2^time_bits.

    Cost:
        At most (w + 3) (time_bits + 2) Ands for the product. Its phase takes an And for each qubit
        of the tuned gradient, or else at most (w + time_bits + 6) (bits + 1) / 2 Ands and, with no
        gradient, `bits` rotations.
    """

    label = "energy times time"

    bound: int
    unit: Fraction
    time_bits: int
    bits: int
    kickback: Kickback = Kickback()
    tuning: Tuning | None = None
    centred: bool = False
    gradient: str = TUNED_GRADIENT

    @property
    def registers(self) -> dict[str, int]:
        return {"change": signed_width(self.bound), "time": self.time_bits}

    @property
    def dtypes(self) -> dict[str, DType]:
        return {"change": QInt, "time": lambda bits: QFxp(bits, bits)}

    @property
    def _cut(self) -> int:
        """The low bits of n (2 k + 1) that lie below the phase's last bit."""
        ulp_in_grains = Fraction(2 << self.time_bits, 1 << self.bits) / self.unit
        return max(0, math.floor(ulp_in_grains).bit_length() - 1)

    @property
    def _grain(self) -> Fraction:
        """The phase, in turns, of the lowest bit that is kept."""
        return self.unit * Fraction(1 << self._cut, 2 << self.time_bits)

    @property
    def _product_width(self) -> int:
        return signed_width((self.bound << self._rows >> self._cut) + self._cut_rows)

    @property
    def _cut_rows(self) -> int:
        return min(self._cut, self._rows)

    @property
    def _rows(self) -> int:
        return self.time_bits + (not self.centred)

    @property
    def is_odd(self) -> bool:
        """Whether -n gives exactly the opposite phase to n."""
        return not self._cut and (self._is_binary or self.tuning is not None)

    @property
    def _is_binary(self) -> bool:
        """Whether the product's bits are the phase's own, so that no constant multiplies them."""
        return (self._grain.numerator * self._grain.denominator).bit_count() == 1

    @property
    def error(self) -> float:
        if not self.bound:
            return 0.0
        grain = float(self._grain)
        if self.tuning:
            detuning = abs(self.unit - Fraction(self.tuning.frequency, 1 << self.tuning.bits))
            largest = (
                self.bound / Fraction(1 + self.centred) + self._cut_rows * self._grain / self.unit
            )
            return math.tau * (self._cut_rows * grain + float(detuning * largest))
        angles = [] if self._is_binary else [grain * 2**k for k in range(self._product_width)]
        return math.tau * self._cut_rows * grain + rounding_error(angles, self.bits)

    def _product_terms(self, c: Builder, change: Wires, time: Wires) -> WeightedBits:
        """n (2 k + 1), less n 2^time_bits if centred, without the bits that are cut."""
        if self.bound == 1 and self.centred and not self._cut:
            # An odd number is negated by inverting all but its lowest bit.
            nonzero, negative = map(bit, change)
            upper = [bit(wire) ^ negative for wire in time]
            upper[-1] ^= ONE
            return twos_complement([nonzero, *(c.and_(nonzero, digit) for digit in upper)])
        digits = twos_complement([*map(bit, change)])
        terms: WeightedBits = []
        # 2 k + 1 is 2^time_bits plus or minus each lower power, and +-x is (x xor minus) - minus.
        for row, minus in enumerate([*(bit(wire) ^ ONE for wire in time), ZERO][: self._rows]):
            for digit, weight in digits[max(0, self._cut - row) :]:
                kept = weight << row >> self._cut
                terms += [(digit ^ minus, kept), (minus, -kept)]
        return terms

    def trace(self, c: Builder, change: Wires, time: Wires) -> None:
        if not change or self._cut >= self._rows + len(change) - 1 or not self._rows:
            return
        with c.recording() as multiplying:
            terms = self._product_terms(c, change, time)
            if self.tuning:
                product = Fixed(0, c.store(add_bits(c, terms, self._product_width)))
            elif not self._is_binary:
                terms = twos_complement(add_bits(c, terms, self._product_width))
        if not self.tuning:
            phases = [(digit, -weight * self._grain) for digit, weight in terms]
            apply_phases(c, phases, self.bits, self.kickback)
        elif (width := self.tuning.bits + self.time_bits + 1 - self._cut) > 0:
            gradient = c.ambient(self.gradient, width, self.tuning.frequency)
            add(c, Fixed(0, gradient), product, subtract=ONE)
        c.undo(multiplying)
