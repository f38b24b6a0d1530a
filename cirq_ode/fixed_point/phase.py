"""Turning numbers into phases."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

import attrs

from cirq_ode.fixed_point.bit_heap import add_bits
from cirq_ode.fixed_point.registers import add_wires
from cirq_ode.tracing import ONE, Bit, Builder, DType, Op, TracedBloq, Wires, bit, dtypes

# The names of ambient registers.
GRADIENT = "gradient"
TUNED_GRADIENT = "tuned_gradient"


@attrs.frozen
class PreparePhaseGradient(TracedBloq):
    """Makes the phase gradient: the sum of exp(-2 pi i k / 2^bits) |k>, normalised.

    Adding v to it multiplies it by exp(2 pi i v / 2^bits), and leaves it as it was.

    Attributes:
        tolerance: How far from that state it may be, once its rotations are synthesised.

    Registers:
        state: Produced. The gradient.

    Cost:
        One T gate for the third qubit, and a rotation for each qubit after it.
    """

    label = "phase gradient"
    frequency = 1

    bits: int
    tolerance: float

    @property
    def registers(self) -> dict[str, int]:
        return {}

    @property
    def dtypes(self) -> dict[str, DType]:
        return {"state": dtypes.turns}

    @property
    def error(self) -> float:
        """The top three qubits are exact."""
        return self.tolerance if self.bits > 3 else 0.0

    def trace(self, c: Builder) -> dict[str, Wires]:
        state = c.alloc(self.bits, Op.BORROW)
        c.gate(Op.H, *state)
        for depth, wire in enumerate(reversed(state), 1):
            c.phase(bit(wire), Fraction(-1, 2**depth), self.tolerance / max(1, self.bits - 3))
        return {"state": state}


@attrs.frozen
class PrepareTunedGradient(TracedBloq):
    """Makes a tuned gradient: the sum of exp(-2 pi i frequency k / 2^bits) |k>, within `error`.

    Adding v multiplies it by exp(2 pi i frequency v / 2^bits), so one addition also does a
    multiplication by a constant. Its phases come from the plain gradient, with no rotation.

    Attributes:
        phase_bits: The fraction bits of each qubit's phase, in turns.

    Registers:
        gradient: The plain phase gradient.
        state: Produced. The tuned one.

    Cost:
        At most (bits + 2) phase_bits Ands.
    """

    label = "phase gradient"

    bits: int
    frequency: int
    phase_bits: int

    @property
    def registers(self) -> dict[str, int]:
        return {}

    @property
    def dtypes(self) -> dict[str, DType]:
        return {"state": dtypes.turns}

    @property
    def error(self) -> float:
        return rounding_error([math.inf] * self.bits, self.phase_bits)

    def trace(self, c: Builder) -> dict[str, Wires]:
        state = c.alloc(self.bits, Op.BORROW)
        c.gate(Op.H, *state)
        lowest = Fraction(-self.frequency, 1 << self.bits)
        terms = [(bit(wire), lowest * (1 << k)) for k, wire in enumerate(state)]
        apply_phases(c, terms, self.phase_bits, Kickback())
        return {"state": state}


@attrs.frozen
class AddIntoGradient(TracedBloq):
    """|angle>|gradient> -> |angle>|gradient + angle>, modulo one turn.

    On the state that `PreparePhaseGradient` makes, that is the phase exp(2 pi i angle).

    Registers:
        angle: In turns, of `bits` bits.
        gradient: The phase gradient, as wide.

    Cost:
        bits - 1 Ands.
    """

    bits: int

    @property
    def registers(self) -> dict[str, int]:
        return {"angle": self.bits}

    @property
    def dtypes(self) -> dict[str, DType]:
        return {"angle": dtypes.turns}

    def trace(self, c: Builder, angle: Wires) -> None:
        add_wires(c, c.ambient(GRADIENT, self.bits, frequency=1), angle)


@attrs.frozen
class Kickback:
    """How phases are applied.

    Attributes:
        tolerance: That of each rotation, or None to add into a phase gradient instead.
        per_term: Whether to rotate by each term of a sum, which needs no workspace.
    """

    tolerance: float | None = None
    per_term: bool = False


@attrs.frozen
class ApplyPhase(TracedBloq):
    """U_ph: |angle> -> exp(+2 pi i angle) |angle>, where the control, if any, is one.

    Attributes:
        kickback: Whether to add the angle into a gradient, or to rotate each of its bits.

    Registers:
        control: One qubit, if `controlled`.
        angle: In turns, of `bits` bits.
        gradient: The phase gradient, unless `kickback` asks for rotations.

    Cost:
        bits - 1 Ands, or else a T gate for the third bit and a rotation for each bit after it. A
        control takes `bits` more Ands.
    """

    symbol = "U_ph"
    label = "apply phase (U_ph)"

    bits: int
    kickback: Kickback = Kickback()
    controlled: bool = False

    @property
    def registers(self) -> dict[str, int]:
        return {"control": int(self.controlled), "angle": self.bits}

    @property
    def dtypes(self) -> dict[str, DType]:
        return {"angle": dtypes.turns}

    def trace(self, c: Builder, control: Wires, angle: Wires) -> None:
        with c.recording() as masking:
            if control:
                angle = [wire for part in angle for wire in c.and_(bit(*control), bit(part))]
        if self.kickback.tolerance is None:
            c.call(AddIntoGradient(self.bits), angle=angle)
        else:
            for depth, wire in enumerate(reversed(angle), 1):
                c.phase(bit(wire), Fraction(1, 2**depth), self.kickback.tolerance)
        c.undo(masking)


def rounding_error(turns: Iterable[float], bits: int) -> float:
    """A bound, in radians, on what `apply_phases` loses on terms of these sizes."""
    half_ulp = math.ldexp(0.5, -bits)
    return math.tau * math.fsum(min(abs(angle), half_ulp) for angle in turns)


def apply_phases(
    c: Builder,
    terms: Iterable[tuple[Bit, Fraction]],
    bits: int,
    kickback: Kickback,
    control: Wires = (),
) -> None:
    """Applies exp(2 pi i sum of turns times bit), each angle rounded to `bits` bits or finer."""
    terms = [(value, turns) for value, turns in terms if value and turns % 1]
    if not control:
        c.global_phase(sum((turns for value, turns in terms if value == ONE), Fraction(0)))
        terms = [(value, turns) for value, turns in terms if value != ONE]
    if kickback.tolerance is not None and (kickback.per_term or len(terms) <= bits):
        for value, turns in terms:
            with c.recording() as masking:
                masked = c.and_(value, bit(*control) or ONE)
            c.phase(masked, turns, kickback.tolerance)
            c.undo(masking)
        return
    with c.recording() as summing:
        total = add_bits(c, [(value, round(turns * 2**bits)) for value, turns in terms], bits)
        while total and not total[0]:
            del total[0]
        angle = c.store(total)
    if angle:
        c.call(ApplyPhase(len(angle), kickback, bool(control)), control=control, angle=angle)
    c.undo(summing)


def apply_signed_angle(c: Builder, digits: Sequence[Bit], minus: Bit, kickback: Kickback) -> None:
    """Applies exp(+-2 pi i x) for the binary fraction x. The two signs are exact inverses."""
    lowest = next((k for k, digit in enumerate(digits) if digit), len(digits))
    if not (digits := digits[lowest:]):
        return
    if kickback.tolerance is None:
        with c.recording() as storing:
            angle = c.store(digits)
        add_wires(c, c.ambient(GRADIENT, len(angle), frequency=1), angle, minus)
        c.undo(storing)
        return
    # -x is the complement of x, and one more in the last place.
    c.phase(minus, Fraction(1, 2 ** len(digits)), kickback.tolerance)
    for depth, digit in enumerate(reversed(digits), 1):
        c.phase(digit ^ minus, Fraction(1, 2**depth), kickback.tolerance)
