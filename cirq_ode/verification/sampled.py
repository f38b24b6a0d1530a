"""Runs the classical parts of a circuit on sampled inputs."""

import cmath
import math
import random
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from cirq_ode.compiler.counting import toffoli_form_size
from cirq_ode.lcu.amplify import Reflect
from cirq_ode.lcu.prepare import Prepare
from cirq_ode.lcu.segments import Segments
from cirq_ode.methods.interface import Select
from cirq_ode.oracles.diagonal_step import DiagonalStep
from cirq_ode.planner import Design
from cirq_ode.series.bounds import amplification_factor
from cirq_ode.simulator import run_on_basis_states
from cirq_ode.tracing import TracedBloq
from cirq_ode.tracing.tally import breakdown, total
from cirq_ode.verification.draws import (
    FEWEST_SAMPLES,
    Sample,
    draw_paths,
    random_control,
    random_state,
)
from cirq_ode.verification.preparation import preparation_error
from cirq_ode.verification.report import ROUNDING, Check


def check_parts(design: Design, samples: int | None, seed: int) -> tuple[list[Check], float, int]:
    """The checks, the evolution's error that they imply, and the number of gates run."""
    rng, steps = random.Random(seed), design.circuit.steps
    checks = [_check_diagonal("commuting terms", steps.once, samples or FEWEST_SAMPLES, rng)]
    error = checks[0].error
    ran: list[TracedBloq] = [steps.once]
    if segments := steps.segments:
        select = segments.select
        reflect = Reflect(sum(select.paths.registers.values()))
        ran += [segments.step, select, reflect, Prepare(select.paths)]
        diagonal = _check_diagonal("diagonal step", segments.step, samples or FEWEST_SAMPLES, rng)
        drawn = list(draw_paths(select, samples, rng))
        weighted = _check_select(select, drawn)
        prepared = Check("B", preparation_error(select), 10 * ROUNDING)
        exact = [_check_reflection(reflect, rng)]
        if seam := segments.seam:
            ran.append(seam)
            exact.append(_check_seam(segments, seam, drawn))
        checks += [diagonal, *(check for _, check in weighted), prepared, *exact]
        block = prepared.error + sum(weight * check.error for weight, check in weighted)
        stray = 2 * sum(check.error for check in exact)
        error += segments.count * (diagonal.error + amplification_factor(block) * block + stray)
    gates = sum(toffoli_form_size(total(breakdown(bloq.routine))) for bloq in ran)
    return checks, min(2.0, error), gates


def _check_diagonal(name: str, step: DiagonalStep, samples: int, rng: random.Random) -> Check:
    states = [random_state(step.diagonal.num_qubits, rng) for _ in range(samples)]
    controls = [random_control(step.controlled, rng) for _ in states]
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


def _check_seam(segments: Segments, seam: TracedBloq, drawn: Sequence[Sample]) -> Check:
    """The seam must do exactly what its three parts do one after another."""
    start = _columns([sample.registers for sample in drawn])
    values, expected = start, np.ones(len(drawn), complex)
    for part in (segments.select, segments.step, segments.select):
        given = {name: column for name, column in values.items() if name in part.routine.shared}
        out, phases = run_on_basis_states(part, given)
        values, expected = values | {"system": out["system"]}, expected * phases
    out, phases = run_on_basis_states(seam, start)
    intact = all(out[name] == values[name] for name in values if seam.routine.shared[name])
    error = float(np.abs(phases - expected).max()) if intact else 2.0
    return Check("U_C across segments", error, 3 * ROUNDING)


def _check_select(select: Select, drawn: Sequence[Sample]) -> list[tuple[float, Check]]:
    """The worst error among paths of each order, beside what those paths weigh."""
    paths, series = select.paths, select.problem.series
    # The amplitude is a product over the coins, so flipping each one alone gives its mean.
    flips = [0, *(1 << k for k in range(paths.coins))]
    rows = [row | {"coins": row["coins"] ^ flip} for row, _ in drawn for flip in flips]
    out, phases = run_on_basis_states(select, _columns(rows))
    worst: dict[int | None, float] = defaultdict(float)
    for k, (row, draw) in enumerate(drawn):
        first = k * len(flips)
        base, *flipped = phases[first : first + len(flips)]
        mean = base * math.prod((1 + other / base) / 2 for other in flipped)
        state, expected = row["system"], complex(1)
        if row["control"]:
            state, expected = select.reference(state, draw)
            expected *= (-1) ** row["pad"]
        intact = all(
            out[name][branch] == (state if name == "system" else value)
            for branch in range(first, first + len(flips))
            for name, value in rows[branch].items()
            if select.routine.shared[name]
        )
        order = None if select.cancels_forbidden and not expected else len(draw.hops)
        worst[order] = max(worst[order], abs(mean - expected) if intact else math.inf)
    if not paths.order:
        return [(2.0, Check("U_C", worst[1], select.path_error(1) + ROUNDING))]
    weights = series.allowed_weights if select.cancels_forbidden else series.order_weights
    checks = [
        (weight, Check(f"U_C, {q} hops", worst[q], select.path_error(q) + ROUNDING))
        for q, weight in enumerate(weights)
        if q in worst
    ]
    if None in worst:
        checks.append((1.0, Check("U_C, forbidden paths", worst[None], ROUNDING)))
    return checks


def _columns(rows: Sequence[dict[str, int]]) -> dict[str, list[int]]:
    return {name: [row[name] for row in rows] for name in rows[0]}
