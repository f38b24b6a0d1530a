"""The angles of the cascade, and the cheapest layers that apply them."""

import functools
import math
from fractions import Fraction

from cirq_ode.fixed_point.phase import Kickback
from cirq_ode.maths.budget import fewest_bits
from cirq_ode.maths.exact import evaluate
from cirq_ode.methods.walk.engine.layers import Angles, MiddleLayer, OuterLayer
from cirq_ode.methods.walk.engine.packet import Packet

# Past this decay, in turns, a transmission is below 2^-700, and so zero to every register.
_OPAQUE = 80
# Below this decay an angle is nearly the decay itself.
_NEARLY_LINEAR = Fraction(1, 8)


def plan_cascade(
    packet: Packet, bits: int, ticks: int, tolerance: float, kickback: Kickback
) -> tuple[OuterLayer, MiddleLayer, MiddleLayer]:
    """The first layer, the middle one and the exchange, within the tolerance over all ticks."""
    times = tuple(_time_angle(packet.decay * 2**k) for k in range(bits))
    outer = (*times, *packet.branch_angles)
    exchange = (_exchange_angle(packet.decay * 2**bits),)

    def angles(linear: int, width: int) -> tuple[Angles, Angles, Angles]:
        both = (Angles(exact, width, linear, packet.decay) for exact in (outer, times))
        return next(both), next(both), Angles(exchange, width)

    def error(linear: int, width: int) -> float:
        return ticks * tick_error(*angles(linear, width))

    def cost(layers: tuple[Angles, Angles, Angles]) -> float:
        first, middle, _ = layers
        # Making a tuned gradient and unmaking it takes about its width squared.
        setting_up = packet.decay.denominator.bit_length() ** 2 * bool(first.linear)
        return 2 * first.ands + middle.ands + first.bits + setting_up / ticks

    most = sum(packet.decay * 2**k < _NEARLY_LINEAR for k in range(bits))
    choices = [0] if kickback.tolerance else [0, *range(max(1, most - 3), most + 1)]
    options = (
        angles(linear, fewest_bits(functools.partial(error, linear), tolerance, least=3))
        for linear in choices
    )
    first, middle, last = min(options, key=cost)
    return (
        OuterLayer(first, bits, False, kickback),
        MiddleLayer(middle, kickback),
        MiddleLayer(last, kickback),
    )


def tick_error(outer: Angles, middle: Angles, exchange: Angles) -> float:
    """How far rounding moves one tick.

    The layers share their rounded angles, so together they are two ladders, in which a time bit
    turns only where the lower ones are zero. The errors of a ladder's rungs lead to orthogonal
    states, so they add as squares.
    """
    times, branches = middle.misses, outer.misses[len(middle.misses) :]
    return min(math.fsum(times), 2 * math.hypot(*times)) + math.fsum(branches) + exchange.error


def _time_angle(decay: Fraction) -> Fraction:
    """pi / 2 - 2 arctan c, in turns, for rings that pass c = exp(-2 pi decay) between them."""
    if decay > _OPAQUE:
        return Fraction(1, 4)
    return evaluate(lambda mp, x: 0.25 - mp.atan(mp.exp(-2 * mp.pi * x)) / mp.pi, decay)


def _exchange_angle(decay: Fraction) -> Fraction:
    """arccos c, in turns."""
    if decay > _OPAQUE:
        return Fraction(1, 4)
    return evaluate(lambda mp, x: mp.acos(mp.exp(-2 * mp.pi * x)) / 2 / mp.pi, decay)
