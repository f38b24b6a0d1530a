"""Turning numbers into phases."""

import math
from collections.abc import Iterable
from fractions import Fraction

import attrs

from cirq_ode.fixed_point.bit_heap import add_bits
from cirq_ode.fixed_point.registers import add_wires
from cirq_ode.tracing import ONE, Bit, Builder, Op, TracedBloq, Wires, bit

# The names of ambient registers.
GRADIENT = "gradient"
TUNED_GRADIENT = "tuned_gradient"


@attrs.frozen
class PreparePhaseGradient(TracedBloq):
    """-> the sum of exp(-2 pi i k / 2^bits) |k>.

    Adding v multiplies it by exp(2 pi i v / 2^bits). It is within `tolerance` once its rotations
    are synthesised.
    """

    label = "phase gradient"
    frequency = 1

    bits: int
    tolerance: float

    @property
    def registers(self) -> dict[str, int]:
        return {}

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
    """-> the sum of exp(-2 pi i frequency k / 2^bits) |k>, within `error`.

    Adding v multiplies it by exp(2 pi i frequency v / 2^bits), so one addition also does a
    multiplication by a constant. Its phases come from the plain gradient, with no rotation.
    """

    label = "phase gradient"

    bits: int
    frequency: int
    phase_bits: int

    @property
    def registers(self) -> dict[str, int]:
        return {}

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
    """|angle>|gradient> -> |angle>|gradient + angle>, in bits - 1 Ands."""

    bits: int

    @property
    def registers(self) -> dict[str, int]:
        return {"angle": self.bits}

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
    """U_ph: |angle> -> exp(+2 pi i angle / 2^bits) |angle>, where the control, if any, is one."""

    symbol = "U_ph"
    label = "apply phase (U_ph)"

    bits: int
    kickback: Kickback = Kickback()
    controlled: bool = False

    @property
    def registers(self) -> dict[str, int]:
        return {"control": int(self.controlled), "angle": self.bits}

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
