"""Checks a walk of any size."""

import math

import numpy as np

from cirq_ode._support.progress import tracked
from cirq_ode.methods.walk.design import WalkDesign
from cirq_ode.simulator.reading import Frame
from cirq_ode.simulator.walks.cascade import Cascade
from cirq_ode.simulator.walks.fold import fold
from cirq_ode.simulator.walks.walk import WalkRun
from cirq_ode.verification.columns import ColumnCheck, Times
from cirq_ode.verification.report import Findings
from cirq_ode.verification.surroundings import check_idle
from cirq_ode.verification.target import Target

# Each probe's V, as a part of the largest, and the angle by which its frame turns over a round.
_PROBES = np.array([(1, 0), (0.6, 0), (0, 0), (1, 7), (0.3, -2)])
_PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def check_walk(
    frame: Frame, design: WalkDesign, target: Target, paths: int | None, findings: Findings
) -> None:
    walk, plan = WalkRun(frame), design.plan
    parts = walk.parts
    rounds, duration = parts.repeats * parts.laps, target.duration / parts.repeats
    ticks = rounds * parts.ticks
    findings.ran += [
        f"The order and wiring of the parts, through all {ticks:,} ticks.",
        "The clock, the flags and the preparations of the index and the packet, on every input.",
        f"The hop, on all 2^{len(parts.wires.index)} values of its index. Its ancillas come back "
        "clean, and two hops in a row return.",
    ]
    check_idle(parts.frame, parts.before, "The first diagonal step")
    check_idle(parts.frame, parts.after, "The last diagonal step")

    cell_bits = None if design.hops.is_constant else plan.widths.get("schedule time", 0)
    times = Times(walk, target, cell_bits if isinstance(cell_bits, int) else None)
    # Gamma is the planner's free choice. Unless the hop and the cascade share it, one fails below.
    gamma = float(design.hops.weight)
    check = ColumnCheck(
        walk, target, times, gamma * duration, plan.budget["diagonal step"] / parts.repeats
    )
    states, described = target.sample(paths, parts.frame.rng)
    for batch in tracked(target.batches(states), "states"):
        check.run(batch, findings, duration)
    for on, misses in check.misses.items():
        where = misses.where if on else f"The controls are not met. {misses.where}"
        findings.measure("hops", parts.repeats * misses.error, where)
    mean, largest = ticks * check.asymmetry / 2
    # A large phase can trap the wave in a ring, and so does more harm than its odds suggest.
    harm = largest if largest > plan.error_bound else mean
    findings.measure("two hops in a row", harm, "They apply a phase, and should apply none.")

    norm, weight = min(1, design.hops.norm / gamma), gamma * duration / parts.laps
    where = f"They do not evolve a probe as long as the hop needs, for Gamma t = {weight:.9g}."
    findings.measure("packet and cascade", rounds * _probe(walk.cascade, weight, norm), where)
    corners = f", on both sides of {times.corners:,} corners" if times.corners else ""
    findings.sampled += [
        f"The hop and the diagonal steps against H's own terms, on {described}. The diagonal is "
        f"checked on their neighbours too. There are {len(times.numbers):,} times{corners}.",
        "The layers' angles, on random inputs.",
        f"A whole round of those layers and the packet, on {len(_PROBES)} systems of two levels.",
    ]
    findings.trusted.append(f"That the hops' norm is at most {norm:.3g} Gamma, as the plan has it.")
    findings.trust("time grid", design.grid_error, "The plan's bound for the time grid.")


def _probe(cascade: Cascade, weight: float, norm: float) -> float:
    """A round's worst distance from the product of exp(-i h V) over its times, on the probes."""
    bits = len(cascade.first)
    strengths, halves = norm * _PROBES[:, 0], _PROBES[:, 1] / 2
    frames = np.exp(1j * np.multiply.outer(2.0 ** np.arange(-bits, 1), np.outer(halves, [-1, 1])))
    # One step is a rotation, and the product is that rotation by a multiple of its angle.
    a, b = np.ldexp(halves, -bits), np.ldexp(weight * strengths, -bits)
    axes = np.stack([-np.cos(a) * np.sin(b), np.sin(a) * np.sin(b), np.sin(a) * np.cos(b)], axis=1)
    sines = np.linalg.norm(axes, axis=1)
    angles = np.ldexp(np.arctan2(sines, np.cos(a) * np.cos(b)), bits)
    axes *= (np.sin(angles) / np.maximum(sines, math.ulp(0)))[:, None]
    products = np.cos(angles)[:, None, None] * np.eye(2) + 1j * np.tensordot(axes, _PAULIS, 1)
    found = fold(cascade, strengths[:, None, None] * _PAULIS[0], frames[:-1])
    return found.distance(frames[-1][:, :, None] * products)
