"""Runs the classical parts of a circuit on sampled inputs."""

import math
import random
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from cirq_ode.methods.checks import (
    FEWEST_SAMPLES,
    ROUNDING,
    Check,
    Sampled,
    check_diagonal,
    gates_in,
)
from cirq_ode.methods.segments.amplify import Reflect
from cirq_ode.methods.segments.draws import Sample, draw_paths
from cirq_ode.methods.segments.preparation import preparation_error
from cirq_ode.methods.segments.prepare import Prepare
from cirq_ode.methods.segments.select import Select
from cirq_ode.methods.segments.sequence import SegmentedSteps, Segments
from cirq_ode.series.bounds import amplification_factor
from cirq_ode.simulator import run_on_basis_states
from cirq_ode.tracing import TracedBloq


def check_parts(steps: SegmentedSteps, samples: int | None, seed: int) -> Sampled:
    rng = random.Random(seed)
    checks = [check_diagonal("commuting terms", steps.once, samples or FEWEST_SAMPLES, rng)]
    error = checks[0].error
    ran: list[TracedBloq] = [steps.once]
    if segments := steps.segments:
        select = segments.select
        reflect = Reflect(sum(select.paths.registers.values()))
        ran += [segments.step, select, reflect, Prepare(select.paths)]
        diagonal = check_diagonal("diagonal step", segments.step, samples or FEWEST_SAMPLES, rng)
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
    return Sampled(checks, min(2.0, error), gates_in(ran))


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
