"""Shares out a walk's error, and sizes each of its parts."""

from __future__ import annotations

import functools
import math
from fractions import Fraction

from cirq_ode.fixed_point.amplitudes import PrepareAmplitudes
from cirq_ode.fixed_point.phase import Kickback
from cirq_ode.maths.budget import Budget, fewest_bits, narrowest
from cirq_ode.methods.circuit import EvolutionCircuit
from cirq_ode.methods.interface import UNCOUNTED, Method, Task, with_rotations_counted
from cirq_ode.methods.walk.cascade import plan_cascade, tick_error
from cirq_ode.methods.walk.design import WalkDesign
from cirq_ode.methods.walk.hops import Grid, Hops
from cirq_ode.methods.walk.packet import Packet, make_packet
from cirq_ode.methods.walk.search import best_shape
from cirq_ode.methods.walk.tick import BranchPhase, RingStep, Round, Tick, WalkSteps
from cirq_ode.plan import Plan

# The largest T of one round. Its packet, whose table grows as the root of T, then wastes a fifth
# of the ticks, and a longer round would need more time bits for little gain.
_LONGEST_ROUND = 40_000
# The Ands a tick that one more bit of precision costs. A time bit gives two.
_CLAIMS = {"cascade": 14.0, "state preparation": 0.3}
_PACKET_CLAIM, _GRID_CLAIM = 14.0, 11.0
# Programs read these rows from the plans of `auto`, so a walk has them even where they are zero.
_SEGMENTS_ROWS = (
    "truncation",
    "time grid",
    "energies",
    "phases",
    "state preparation",
    "diagonal step",
    "commuting terms",
)


def plan_walk(task: Task, method: Method, hops: Hops, time_bits: int | None = None) -> WalkDesign:
    """The walk that meets the task. `time_bits` overrides the grid of a round."""
    build = functools.partial(_design, task, method, hops, time_bits)
    return with_rotations_counted(build, task.direct)


def _design(
    task: Task, method: Method, hops: Hops, time_bits: int | None, rotations: int | None
) -> WalkDesign:
    time = Fraction(task.time)
    rounds = math.ceil(time * hops.weight / _LONGEST_ROUND)
    lap_bits = 0 if hops.is_constant else (rounds - 1).bit_length()
    rounds = 1 << lap_bits if lap_bits else rounds
    errors = {"dropped terms": task.dropped, **hops.errors}
    claims = {**hops.claims, **_CLAIMS}
    claims["packet and grid"] = _PACKET_CLAIM + _GRID_CLAIM + claims.pop("time grid") / 2
    claims["rotation synthesis"] = sum(claims.values()) * (1 if task.direct else 0.01)
    # The margin covers the rounding of the bounds themselves.
    budget = Budget((task.epsilon - math.fsum(errors.values())) * (1 - 1e-9), claims)

    def spend(name: str, error: float) -> None:
        errors[name] = errors.get(name, 0.0) + budget.spend(name, error)

    synthesis = budget.spend("rotation synthesis", budget.share("rotation synthesis"))
    each = UNCOUNTED if rotations is None else synthesis / max(1, rotations)
    kickback = Kickback(each if task.direct else None)

    both = budget.share("packet and grid")
    packet, bits, errors["time grid"] = _packet_and_grid(task, hops, rounds, both, time_bits)
    errors["truncation"] = rounds * packet.spread_error
    budget.spend("packet and grid", errors["truncation"] + errors["time grid"])
    ticks = rounds * packet.ticks
    repeats = 1 if lap_bits else rounds
    timed = hops.timed(Grid(bits + lap_bits, time / repeats, repeats, ticks), budget, kickback)
    for name, error in timed.errors.items():
        errors[name] = errors.get(name, 0.0) + error

    make = functools.partial(PrepareAmplitudes, packet.amplitudes, kickback=kickback)
    sending = narrowest(make, budget.share("state preparation") / 2 / rounds, least=3)
    spend("state preparation", 2 * rounds * sending.error)
    first, middle, exchange = plan_cascade(packet, bits, ticks, budget.share("cascade"), kickback)
    spend("cascade", ticks * tick_error(first.angles, middle.angles, exchange.angles))

    phase = BranchPhase(packet.offsets, tuple(weight < 0 for weight in packet.weights), kickback)
    clock_bits = max(2, (packet.ticks - 1).bit_length())
    tick = Tick(RingStep(timed, first, middle, exchange, phase), clock_bits)
    steps = WalkSteps(Round(sending, tick, packet.ticks), rounds)
    circuit = EvolutionCircuit(steps, synthesis, task.patterns)
    errors["rotation synthesis"] = synthesis if rotations else circuit.gradient_error
    widths: dict[str, int | tuple[int, ...]] = {
        "clock": clock_bits,
        "branch": len(packet.offsets),
        "index": (tick.registers["index"],),
        "time": (bits + lap_bits,),
        **timed.widths,
        "cascade phase": first.angles.bits,
        **{name.replace("_", " "): made.bits for name, made in circuit.gradients.items()},
    }
    plan = Plan(
        method=method.name,
        options=method,
        rotations="direct" if task.direct else "gradient",
        segments=ticks,
        order=1,
        num_moves=hops.num_moves,
        dimensionless_time=float(time * hops.strength),
        widths={name: width for name, width in widths.items() if width},
        budget=dict.fromkeys(_SEGMENTS_ROWS, 0.0) | {k: v for k, v in errors.items() if v},
        error_bound=min(2.0, math.fsum(errors.values())),
        epsilon=task.epsilon,
    )
    return WalkDesign(plan, circuit, steps, hops, packet)


def _packet_and_grid(
    task: Task, hops: Hops, rounds: int, both: float, override: int | None
) -> tuple[Packet, int, float]:
    """A round's packet and time bits, and the error of all rounds' grids."""
    time = Fraction(task.time)
    total = time * hops.weight / rounds
    # Rounding changes V by less than epsilon / t.
    ratio = min(1.0, math.ceil(1024 * (hops.norm + task.epsilon / time) / hops.weight) / 1024)
    shape = best_shape(float(total), ratio, _rounded_down(both / rounds / 2))

    def grid_error(bits: int) -> float:
        return hops.grid_error(math.ldexp(time / rounds, -bits))

    def estimate(bits: int) -> float:
        return grid_error(bits) + rounds * shape.cubic * math.ldexp(float(total) ** 3, -2 * bits)

    # The grid's error falls in steps of four, and the packet takes what it leaves.
    least = fewest_bits(estimate, 0.7 * both, shape.least_bits)
    allowed = both - estimate(least)
    tolerance = allowed / rounds
    while True:
        shape = best_shape(float(total), ratio, _rounded_down(tolerance))
        if override is not None and override < shape.least_bits:
            raise ValueError(
                f"A width of {override} bits is too small: the time needs {shape.least_bits}."
            )
        bits = max(least, shape.least_bits) if override is None else override
        packet = make_packet(shape, total, ratio, bits, _rounded_down(tolerance))
        error = grid_error(bits) + rounds * packet.step_error
        if rounds * packet.spread_error > allowed:
            tolerance *= 0.8
        elif override is None and error + rounds * packet.spread_error > both:
            least = bits + 1
        else:
            return packet, bits, error


def _rounded_down(value: float) -> float:
    """Five bits of a tolerance, so that plans which differ a little find the same packet."""
    mantissa, exponent = math.frexp(value)
    return math.ldexp(math.floor(32 * mantissa), exponent - 5)
