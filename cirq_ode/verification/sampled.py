"""Runs the classical parts of a circuit on sampled inputs."""

import cmath
import math
import random
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from cirq_ode.compiler.counting import toffoli_form_size
from cirq_ode.lcu.amplify import Reflect
from cirq_ode.lcu.prepare import Prepare
from cirq_ode.methods.interface import Draw, Select
from cirq_ode.oracles.diagonal_step import DiagonalStep
from cirq_ode.oracles.ones import ONES
from cirq_ode.oracles.samplers import RotationTree, Sampler
from cirq_ode.planner import Design
from cirq_ode.series.bounds import amplification_factor
from cirq_ode.simulator import run_on_basis_states
from cirq_ode.tracing import TracedBloq
from cirq_ode.tracing.tally import breakdown, total
from cirq_ode.verification.preparation import preparation_error
from cirq_ode.verification.report import ROUNDING, Check

# A long random path nearly always meets a forbidden hop, so most samples redraw those.
_REDRAWS = 32
_UNSTEERED_SHARE = 0.2
_CONTROL_OFF_SHARE = 0.1


def check_parts(design: Design, samples: int, seed: int) -> tuple[list[Check], float, int]:
    """The checks, the evolution's error that they imply, and the number of gates run."""
    rng, steps = random.Random(seed), design.circuit.steps
    checks = [_check_diagonal("commuting terms", steps.once, samples, rng)]
    error = checks[0].error
    ran: list[TracedBloq] = [steps.once]
    if segments := steps.segments:
        select = segments.select
        reflect = Reflect(sum(select.paths.registers.values()))
        ran += [segments.step, select, reflect, Prepare(select.paths)]
        diagonal = _check_diagonal("diagonal step", segments.step, samples, rng)
        by_order = _check_select(select, samples, rng)
        prepared = Check("B", preparation_error(select), 10 * ROUNDING)
        reflected = _check_reflection(reflect, rng)
        checks += [diagonal, *by_order.values(), prepared, reflected]
        series = select.problem.series
        weights = dict(enumerate(series.order_weights)) if select.paths.order else {1: 2.0}
        block = prepared.error + sum(weights[q] * check.error for q, check in by_order.items())
        segment = diagonal.error + amplification_factor(block) * block + 2 * reflected.error
        error += segments.count * segment
    gates = sum(toffoli_form_size(total(breakdown(bloq.routine))) for bloq in ran)
    return checks, min(2.0, error), gates


def _random_state(num_qubits: int, rng: random.Random) -> int:
    """Half of these are lopsided or a single domain wall, where sums reach their extremes."""
    kind = rng.random()
    if kind < 0.1:
        wall = (1 << rng.randint(0, num_qubits)) - 1
        return wall ^ rng.choice([0, (1 << num_qubits) - 1])
    density = rng.random() if kind < 0.5 else 0.5
    return sum((rng.random() < density) << k for k in range(num_qubits))


def _control(controlled: bool, rng: random.Random) -> int:
    return int(not controlled or rng.random() > _CONTROL_OFF_SHARE)


def _check_diagonal(name: str, step: DiagonalStep, samples: int, rng: random.Random) -> Check:
    states = [_random_state(step.diagonal.num_qubits, rng) for _ in range(samples)]
    controls = [_control(step.controlled, rng) for _ in states]
    out, phases = run_on_basis_states(step, {"system": states, "control": controls})
    turns = [on * step.diagonal.value(z) % 1 for z, on in zip(states, controls, strict=True)]
    error = np.abs(phases - [cmath.exp(-1j * math.tau * float(angle)) for angle in turns]).max()
    intact = out["system"] == states and (out["control"] == controls or not step.controlled)
    return Check(name, float(error) if intact else 2.0, step.error + ROUNDING)


def _check_reflection(reflect: Reflect, rng: random.Random) -> Check:
    inputs = [0, *(1 << k for k in range(reflect.width)), rng.getrandbits(reflect.width)]
    out, phases = run_on_basis_states(reflect, {"ancillas": inputs})
    error = np.abs(phases - [1 if value else -1 for value in inputs]).max()
    return Check("R", float(error) if out["ancillas"] == inputs else 2.0, ROUNDING)


def _draw_index(sampler: Sampler, rng: random.Random) -> int:
    if isinstance(sampler, RotationTree):
        return rng.choice([k for k, weight in enumerate(sampler.weights) if weight])
    return rng.getrandbits(sampler.bits)


def _pack(values: Iterable[int], widths: Iterable[int]) -> int:
    packed = shift = 0
    for value, width in zip(values, widths, strict=True):
        packed |= value << shift
        shift += width
    return packed


def _draw_path(select: Select, num_hops: int, rng: random.Random) -> tuple[dict[str, int], Draw]:
    paths, series = select.paths, select.problem.series
    start = state = _random_state(series.num_qubits, rng)
    steer = bool(paths.order) and rng.random() > _UNSTEERED_SHARE
    contents = [_draw_index(sampler, rng) for sampler in paths.samplers]
    for j, sampler in enumerate(paths.samplers[: num_hops * steer]):
        for _ in range(_REDRAWS):
            if series.moves[sampler.index_of(contents[j])].allows(state):
                break
            contents[j] = _draw_index(sampler, rng)
        state ^= series.moves[sampler.index_of(contents[j])].flip
    times = [rng.getrandbits(width) for width in paths.time_bits]
    # Coins after the first zero are free, unless B ties each to the one before.
    later = 0 if paths.junk_free else rng.getrandbits(len(paths.order)) << num_hops + 1
    registers = {
        "control": _control(select.problem.controlled, rng),
        "order": ((1 << num_hops) - 1 | later) % (1 << len(paths.order)),
        "index": _pack(contents, (sampler.bits for sampler in paths.samplers)),
        "times": _pack(times, paths.time_bits),
        "coins": rng.getrandbits(paths.coins),
        "pad": rng.getrandbits(paths.registers["pad"]),
        "system": start,
    }
    if ONES in select.routine.ambient:
        registers[ONES] = start.bit_count()
    hops = [s.index_of(content) for s, content in zip(paths.samplers, contents, strict=True)]
    return registers, Draw(hops[:num_hops], times[:num_hops])


def _check_select(select: Select, samples: int, rng: random.Random) -> dict[int, Check]:
    """The worst error among paths of each order."""
    paths = select.paths
    orders: Sequence[int] = range(len(paths.order) + 1) if paths.order else [1]
    drawn = [_draw_path(select, orders[k % len(orders)], rng) for k in range(samples)]
    # The amplitude is a product over the coins, so flipping each one alone gives its mean.
    flips = [0, *(1 << k for k in range(paths.coins))]
    rows = [row | {"coins": row["coins"] ^ flip} for row, _ in drawn for flip in flips]
    out, phases = run_on_basis_states(select, {name: [r[name] for r in rows] for name in rows[0]})
    worst: dict[int, float] = defaultdict(float)
    for k, (row, draw) in enumerate(drawn):
        first = k * len(flips)
        base, *flipped = phases[first : first + len(flips)]
        mean = base * math.prod((1 + other / base) / 2 for other in flipped)
        state, expected, order = row["system"], complex(1), len(draw.hops)
        if row["control"]:
            state, expected = select.reference(state, draw)
            expected *= (-1) ** row["pad"]
        intact = all(
            out[name][branch] == (state if name == "system" else value)
            for branch in range(first, first + len(flips))
            for name, value in rows[branch].items()
            if select.routine.shared[name]
        )
        worst[order] = max(worst[order], abs(mean - expected) if intact else math.inf)
    return {
        q: Check(f"U_C, {q} hops" if paths.order else "U_C", error, select.path_error(q) + ROUNDING)
        for q, error in sorted(worst.items())
    }
