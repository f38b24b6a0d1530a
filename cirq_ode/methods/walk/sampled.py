"""Runs a walk's parts one by one, against values that are worked out apart from their gates."""

import cmath
import math
import random
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from cirq_ode.fixed_point.amplitudes import PrepareAmplitudes, to_y_basis
from cirq_ode.fixed_point.phase import GRADIENT, PreparePhaseGradient
from cirq_ode.methods.checks import FEWEST_SAMPLES, ROUNDING, Check, Sampled, gates_in
from cirq_ode.methods.checks import random_control as random_flag
from cirq_ode.methods.walk.cascade import tick_error
from cirq_ode.methods.walk.hops import Hops, Spread, TimedHop
from cirq_ode.methods.walk.layers import MiddleLayer, OuterLayer
from cirq_ode.methods.walk.packet import Packet
from cirq_ode.methods.walk.tick import BranchPhase, FindCoupled, Tick, WalkSteps
from cirq_ode.simulator import run_on_basis_states
from cirq_ode.simulator.state import SparseState
from cirq_ode.tracing import Builder, Op, Routine, TracedBloq
from cirq_ode.tracing.routine import inverted

Row = Mapping[str, int]


def check_parts(
    steps: WalkSteps, hops: Hops, packet: Packet, time: float, samples: int | None, seed: int
) -> Sampled:
    rng, number = random.Random(seed), samples or FEWEST_SAMPLES
    tick = steps.round.tick
    step, bits = tick.step, tick.step.first.time_bits
    # 2^k rings pass this much of the line's amplitude.
    passed = [math.exp(-math.tau * float(packet.decay * 2**k)) for k in range(bits + 1)]
    first, last = [-math.atan2(1, c) for c in passed[:-1]], [math.atan(c) for c in passed[:-1]]
    sizes = [abs(weight) for weight in packet.weights]
    branch = [math.asin(math.sqrt(size / sum(sizes[k:]))) for k, size in enumerate(sizes[:-1])]
    undoing = [-a - b for a, b in zip(first, last, strict=True)]
    exchange = 2 * math.asin(math.sqrt(-math.expm1(-math.tau * float(packet.decay * 2**bits)) / 2))
    spreads = [x for x in (step.spread, step.timed.prepare) if isinstance(x, Spread)]
    hop, *others = _check_hop(step.timed.hop, samples, rng)
    layers = [
        _check_outer("first layer", step.first, first, first, [-a for a in branch], number, rng),
        _check_middle("middle layer", step.middle, undoing, number, rng),
        _check_outer("last layer", step.last, [-a for a in first], last, branch, number, rng),
        _check_middle("exchange with the line", step.exchange, [exchange], number, rng),
    ]
    exact = [
        _check_coupled(step.find_coupled, number, rng),
        _check_branch_phase(step.branch_phase, packet, number, rng),
        Check("Hadamards", max(map(spread_error, spreads)), ROUNDING),
        _check_clock(tick, number, rng),
    ]
    scale = math.isqrt(sum(a * a for a in packet.amplitudes))
    sent = check_prepared("packet", steps.round.packet, [a / scale for a in packet.amplitudes])
    around = hops.check_around(step.timed, number, rng)
    # Errors within their bounds partly cancel between the layers.
    together = tick_error(step.first.angles, step.middle.angles, step.exchange.angles)
    each_tick = together * max(min(1, check.error / check.allowed) for check in layers)
    each_tick += sum(max(0, check.error - check.allowed) for check in layers)
    each_tick += sum(max(0, check.error - check.allowed) for check in (*others, *exact))
    error = steps.rounds * steps.round.ticks * each_tick
    error += 2 * steps.rounds * sum(_beyond_rounding(check) for check in (sent, *around))
    # A hop that still squares to one only changes V, by a phase that grows from the middle time.
    error += _beyond_rounding(hop) * time * hops.norm / 2
    ran: list[TracedBloq] = [tick, steps.round.packet, step.timed.after]
    return Sampled([hop, *others, *layers, *exact, sent, *around], min(2.0, error), gates_in(ran))


def _beyond_rounding(check: Check) -> float:
    """The simulator's own error would otherwise count again in every tick or round."""
    return max(0.0, check.error - ROUNDING)


def check_prepared(name: str, prepare: PrepareAmplitudes, amplitudes: Sequence[float]) -> Check:
    """Runs a preparation whole, and measures its distance from the amplitudes."""
    c, width = Builder(), prepare.registers["number"]
    number = c.name_wires(width)
    with c.recording() as making:
        bits = len(prepare.routine.shared.get(GRADIENT, ()))
        gradient = {GRADIENT: c.call(PreparePhaseGradient(bits, 0.0))["state"]} if bits else {}
    c.call(prepare, number=number, **gradient)
    c.undo(making)
    state = SparseState(width)
    state.apply_routine(c.finish(None, {"number": number}, {}), range(width))
    difference = np.zeros(1 << width, complex)
    difference[: len(amplitudes)] = amplitudes
    difference[state.bits(range(width)) @ (1 << np.arange(width))] -= state.amplitudes
    return Check(name, float(np.linalg.norm(difference)), prepare.error + 10 * ROUNDING)


def _columns(rows: Sequence[Row]) -> dict[str, list[int]]:
    return {name: [row[name] for row in rows] for name in rows[0]}


def _worst(
    routine: Routine, rows: Sequence[Row], expected: Callable[[Row], tuple[Row, complex]]
) -> float:
    """The largest miss of the phase, or 2 if a register is wrong. Unnamed ones must not change."""
    out, phases = run_on_basis_states(routine, _columns(rows))
    worst = 0.0
    for k, row in enumerate(rows):
        changed, phase = expected(row)
        intact = all(out[name][k] == value for name, value in {**row, **changed}.items())
        worst = max(worst, abs(phases[k] - phase) if intact else 2.0)
    return worst


def _check_hop(hop: TimedHop, samples: int | None, rng: random.Random) -> list[Check]:
    widths, rows, landings = hop.registers, [], []
    for drawn in hop.draws(samples, rng):
        ends = [0, (1 << widths["time"]) - 1]
        time = rng.choice(ends) if rng.random() < 0.1 else rng.getrandbits(widths["time"])
        control = {"control": random_flag(True, rng)} if widths["control"] else {}
        row = {"time": time, **drawn, **control, "active": random_flag(True, rng)}
        rows += [{**row, "coin": coin & widths["coin"]} for coin in (0, 1)]
        landings.append(hop.reference(row) if row["active"] and row.get("control", 1) else None)
    start = _columns(rows)
    out, phases = run_on_basis_states(hop, start)
    back, returning = run_on_basis_states(hop, {name: out[name] for name in start})
    allowed = idle = forbidden = 0.0
    for k, landing in zip(range(0, len(rows), 2), landings, strict=True):
        row, pair = rows[k], phases[k : k + 2]
        landed = [{name: out[name][j] for name in row} | {"coin": 0} for j in (k, k + 1)]
        if not row["active"]:
            idle = max(idle, np.abs(pair - 1).max() if landed == [row, row] else 2.0)
        elif landing and landing.amplitude:
            right = landed == [row | dict(landing.registers)] * 2
            allowed = max(allowed, abs(pair.mean() - landing.amplitude) if right else 2.0)
        else:
            forbidden = max(forbidden, abs(pair.mean()) if landed[0] == landed[1] else 2.0)
    returned = all(back[name] == start[name] for name in start) and out["coin"] == start["coin"]
    twice = np.abs(phases * returning - 1).max() / 2 if returned else 2.0
    return [
        Check("timed hop", float(allowed), hop.error + ROUNDING),
        Check("timed hop, forbidden or idle", float(max(forbidden, idle)), ROUNDING),
        Check("timed hop, twice", float(twice), hop.error + ROUNDING),
    ]


def _in_y_basis(routine: Routine, *names: str) -> Routine | None:
    """A layer between the gates that cancel its change of basis, if it has that change."""
    c = Builder()
    to_y_basis(c, [wire for name in names for wire in routine.shared[name]])
    size, steps = len(c.steps), routine.steps
    if steps[:size] != c.steps or steps[len(steps) - size :] != [*inverted(c.steps)]:
        return None
    inner = Routine(
        None, routine.shared, {}, lambda: steps[size : len(steps) - size], routine.ambient
    )
    return inner if inner.is_classical else None


def _turned(value: int, angles: Sequence[float]) -> complex:
    """The phase of Y eigenstates, one for each bit of the value, under these turns."""
    return math.prod(cmath.exp(1j * a * (2 * (value >> k & 1) - 1)) for k, a in enumerate(angles))


def _check_outer(
    name: str,
    layer: OuterLayer,
    on_line: Sequence[float],
    in_ring: Sequence[float],
    branch: Sequence[float],
    number: int,
    rng: random.Random,
) -> Check:
    rows = [{n: rng.getrandbits(w) for n, w in layer.registers.items()} for _ in range(number)]

    def expected(row: Row) -> tuple[Row, complex]:
        time = _turned(row["time"], in_ring if row["ring"] else on_line)
        return {}, time * _turned(row["branch"], branch)

    inner = _in_y_basis(layer.routine, "time", "branch")
    return Check(name, _worst(inner, rows, expected) if inner else 2.0, layer.error + 2 * ROUNDING)


def _check_middle(
    name: str, layer: MiddleLayer, angles: Sequence[float], number: int, rng: random.Random
) -> Check:
    width = len(angles)
    lengths = (k % (width + 1) if k % 3 else 0 for k in range(number))
    rows = [{"still": (1 << n) - 1, "qubits": rng.getrandbits(width)} for n in lengths]

    def expected(row: Row) -> tuple[Row, complex]:
        still = row["still"].bit_length()
        return {}, _turned(row["qubits"] >> still, angles[still:])

    inner = _in_y_basis(layer.routine, "qubits")
    return Check(name, _worst(inner, rows, expected) if inner else 2.0, layer.error + 2 * ROUNDING)


def _sparse_values(width: int, number: int, rng: random.Random) -> list[int]:
    """Zero, each lone bit, and then numbers with every count of trailing zeros."""
    lone = [0, *(1 << k for k in range(width))]
    others = (rng.getrandbits(width) << rng.randint(0, width) for _ in range(number))
    return [*lone, *(value % (1 << width) for value in others)]


def _check_coupled(find: FindCoupled, number: int, rng: random.Random) -> Check:
    times = _sparse_values(find.time_bits, number, rng)
    pairs = [(0, time) for time in times]
    pairs += [(labels, rng.choice(times[:2])) for labels in _sparse_values(find.label_bits, 8, rng)]
    rows = [{"here": here, "labels": a, "time": b} for a, b in pairs for here in (0, 1)]

    def expected(row: Row) -> tuple[Row, complex]:
        up_to_lowest = (row["time"] ^ row["time"] - 1) % (1 << find.time_bits)
        apart = int(bool(row["labels"] or row["time"] or not row["here"]))
        return {"still": 0 if row["labels"] else up_to_lowest, "apart": apart}, 1

    return Check("finding coupled states", _worst(find.routine, rows, expected), ROUNDING)


def _check_branch_phase(
    phase: BranchPhase, packet: Packet, number: int, rng: random.Random
) -> Check:
    count = len(packet.offsets)
    rows = [
        {"ring": ring, "branch": branch, "side": side}
        for branch in _sparse_values(count, number // 4, rng)
        for ring in (0, 1)
        for side in range(1 + bool(count))
    ]

    def expected(row: Row) -> tuple[Row, complex]:
        k = (row["branch"] & -row["branch"]).bit_length() - 1
        offset = (*packet.offsets, Fraction(0))[k] * (-1) ** row["side"]
        value = 1j * math.copysign(1, packet.weights[k]) * cmath.exp(1j * math.tau * float(offset))
        return {}, value if row["ring"] else 1

    return Check("branch phase", _worst(phase.routine, rows, expected), ROUNDING)


def spread_error(spread: Spread) -> float:
    """Each wire runs alone, since no gate may join two of them."""
    routine, worst = spread.routine, 0.0
    if any(controls for _, controls, _, _ in routine.steps):
        return 2.0
    for wire in routine.shared_wires:
        own: list[Any] = [
            (op, (), (0,), x) for op, _, targets, x in routine.steps if wire in targets
        ]
        state = SparseState(1)
        state.apply_routine(Routine(None, {"wire": (0,)}, {}, own.copy), [0])
        miss = np.abs(state.amplitudes - math.sqrt(0.5)).max()
        worst = max(worst, float(miss) if len(state.amplitudes) == 2 else 2.0)
    return worst


def _check_clock(tick: Tick, number: int, rng: random.Random) -> Check:
    """Runs the tick with its ring step replaced by a Z on the wire that says the clock is zero."""
    routine, step = tick.routine, tick.step.routine
    here = step.shared_wires.index(*step.shared["here"])
    steps = [
        (Op.Z, (), (controls[here],), None) if payload is step else (op, controls, targets, payload)
        for op, controls, targets, payload in routine.steps
    ]
    rows = [{"ring": 0, "clock": clock} for clock in _sparse_values(tick.clock_bits, number, rng)]
    rows.append({"ring": 1, "clock": 0})

    def expected(row: Row) -> tuple[Row, complex]:
        clock = (row["clock"] - 1 + row["ring"]) % (1 << tick.clock_bits)
        return {"clock": clock}, 1 if row["clock"] else -1

    bare = Routine(None, routine.shared, {}, lambda: steps)
    return Check("clock", _worst(bare, rows, expected) if bare.is_classical else 2.0, ROUNDING)
