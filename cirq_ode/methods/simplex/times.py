"""The hops' times: sorting them, and turning one into a phase."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import attrs
from qualtran import QFxp, QInt

from cirq_ode.fixed_point.bit_heap import WeightedBits, add_bits, signed_width, twos_complement
from cirq_ode.fixed_point.logic import put_larger_first, sorting_network
from cirq_ode.fixed_point.phase import TUNED_GRADIENT, Kickback, apply_phases, rounding_error
from cirq_ode.fixed_point.registers import Fixed, add
from cirq_ode.methods.segments.paths import split
from cirq_ode.tracing import ONE, ZERO, Builder, DType, TracedBloq, Wires, bit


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


def sorted_times(contents: Sequence[int], widths: Sequence[int]) -> list[Fraction]:
    """The grid midpoints that `SortTimes` leaves, for the active hops' register contents."""
    times = [Fraction(2 * k + 1, 2 << width) for k, width in zip(contents, widths, strict=False)]
    for j, k in sorting_network(len(widths)):
        if k < len(times):
            cell = Fraction(1, 1 << widths[k])
            exchanged = max(0, times[k] // cell - times[j] // cell) * cell
            times[j], times[k] = times[j] + exchanged, times[k] - exchanged
    return times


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
        return signed_width((self.bound << self.time_bits + 1 >> self._cut) + self._cut_rows)

    @property
    def _cut_rows(self) -> int:
        return min(self._cut, self.time_bits + 1)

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
            largest = self.bound + self._cut_rows * self._grain / self.unit
            return math.tau * (self._cut_rows * grain + float(detuning * largest))
        angles = [] if self._is_binary else [grain * 2**k for k in range(self._product_width)]
        return math.tau * self._cut_rows * grain + rounding_error(angles, self.bits)

    def trace(self, c: Builder, change: Wires, time: Wires) -> None:
        digits = twos_complement([*map(bit, change)])
        terms: WeightedBits = []
        # 2 k + 1 is 2^time_bits plus or minus each lower power, and +-x is (x xor minus) - minus.
        for row, minus in enumerate([*(bit(wire) ^ ONE for wire in time), ZERO]):
            for digit, weight in digits[max(0, self._cut - row) :]:
                kept = weight << row >> self._cut
                terms += [(digit ^ minus, kept), (minus, -kept)]
        with c.recording() as multiplying:
            if self.tuning:
                product = Fixed(0, c.store(add_bits(c, terms, self._product_width)))
            elif not self._is_binary:
                terms = twos_complement(add_bits(c, terms, self._product_width))
        if not self.tuning:
            phases = [(digit, -weight * self._grain) for digit, weight in terms]
            apply_phases(c, phases, self.bits, self.kickback)
        elif (width := self.tuning.bits + self.time_bits + 1 - self._cut) > 0:
            gradient = c.ambient(TUNED_GRADIENT, width, self.tuning.frequency)
            add(c, Fixed(0, gradient), product, subtract=ONE)
        c.undo(multiplying)
