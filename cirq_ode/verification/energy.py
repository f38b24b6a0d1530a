"""Checks an energy walk of any size."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import cirq
import numpy as np
from numpy.typing import NDArray

from cirq_ode._support.progress import tracked
from cirq_ode.energy.gate import EnergyGate
from cirq_ode.energy.planning import EnergyDesign
from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.hamiltonian.masks import from_bits, to_bits
from cirq_ode.maths.energy_walk import sine_window
from cirq_ode.maths.exact import TWO_PI
from cirq_ode.simulator.energies.parts import sampled_numbers
from cirq_ode.simulator.energies.readout import window_amplitudes
from cirq_ode.simulator.energies.run import EnergyRun
from cirq_ode.simulator.program import Program
from cirq_ode.simulator.reading import Frame
from cirq_ode.simulator.reading.landing import Landing
from cirq_ode.simulator.state import BranchLimitError
from cirq_ode.simulator.wiring import CircuitFault, require
from cirq_ode.verification.matching import Misses, matched
from cirq_ode.verification.report import Check, Findings, Verification, ket
from cirq_ode.verification.surroundings import check_surroundings, conserved
from cirq_ode.verification.target import Target, fixed, in_radians

_MAX_DIAGONALISED_QUBITS = 10
_SAMPLED_LEVELS = 1 << 13
# The checks whose errors are distances between states. The others' are changes in H.
_DISTANCES = ("window", "phase gradients")
_ROUNDING, _SPECK = 1 + 1e-9, 1e-14


def verify_energy(
    gate: EnergyGate,
    h: Hamiltonian,
    mode: str,
    initial_state: Any,
    samples: int | None,
    seed: int,
    max_branches: int,
) -> Verification:
    """`verify` for an estimate of an energy, against `h`."""
    design, findings, whole = gate.bloq.design, Findings(), None
    insisted = mode == "whole" or initial_state is not None
    size, eigenstates = 1 << cirq.num_qubits(gate), []
    if insisted and size > max_branches:
        raise BranchLimitError(size, max_branches, "mode='sampled' works at any size.")
    is_small = size <= max_branches and len(h.qubits) <= _MAX_DIAGONALISED_QUBITS
    if insisted or (mode == "auto" and is_small):
        eigenstates = _eigenstates(h, design.plan.window, initial_state)
    if insisted and not eigenstates:
        raise ValueError("No energy of H lies in the plan's window, so there is no promise to run.")
    try:
        run = EnergyRun(Frame(gate.bloq.routine, Program(), np.random.default_rng(seed)))
        checks = _check_parts(
            run, design, Target(h, 1 / Fraction(gate.precision)), samples, findings
        )
        if eigenstates:
            whole = _check_whole(run, design, eigenstates, max_branches, findings)
    except CircuitFault as fault:
        checks = [Check("how the parts are built", math.inf, 0.0, str(fault))]
    return findings.report(gate.bloq.routine, design.plan.error_bound, whole, checks)


def _eigenstates(
    h: Hamiltonian, window: tuple[float, float], given: Any
) -> list[tuple[float, NDArray]]:
    """The one that is given, or else the lowest and the highest in the window."""
    low, high = window
    if given is not None:
        state = cirq.to_valid_state_vector(given, len(h.qubits), dtype=np.complex128, atol=1e-6)
        energy = np.vdot(state, moved := h.sparse_matrix() @ state).real
        if (
            np.linalg.norm(moved - energy * state) > 1e-4 * (high - low)
            or not low <= energy <= high
        ):
            raise ValueError("The initial_state is no eigenstate with an energy in the window.")
        return [(energy, state)]
    if len(h.qubits) > _MAX_DIAGONALISED_QUBITS:
        raise ValueError(
            f"On more than {_MAX_DIAGONALISED_QUBITS} qubits, mode='whole' needs an eigenstate as "
            "initial_state."
        )
    energies, vectors = np.linalg.eigh(h.matrix())
    inside = np.flatnonzero((low <= energies) & (energies <= high))
    return [(energies[k], vectors[:, k]) for k in {*inside[:1], *inside[-1:]}]


def _check_whole(
    run: EnergyRun,
    design: EnergyDesign,
    eigenstates: Sequence[tuple[float, NDArray]],
    max_branches: int,
    findings: Findings,
) -> Check:
    plan, misses = design.plan, []
    results = np.array([*map(plan.energy, range(1 << plan.readout_bits))])
    for energy, state in eigenstates:
        _, found = run.apply(range(len(state)), state[:, None], max_branches)
        misses.append(
            (1 - found.odds[np.abs(results - energy) <= 3 * plan.precision].sum(), energy)
        )
        findings.ran.append(
            f"The whole circuit on the eigenstate of energy {energy:.9g}, from what each part's "
            "gates do."
        )
    odds, energy = max(misses)
    return Check(
        "odds of missing an energy", odds, plan.error_bound, f"The energy is {energy:.9g}."
    )


def _check_parts(
    run: EnergyRun, design: EnergyDesign, target: Target, paths: int | None, findings: Findings
) -> list[Check]:
    """The last check is the promise's bound, with the others' errors in place of the plan's."""
    plan, promise = design.plan, design.promise
    require(run.parts.steps == plan.steps, "The steps are not as many as the plan says.")
    findings.ran += [
        f"The order and wiring of the parts, through all {plan.steps:,} steps.",
        f"The hop and the reflection, on all 2^{len(run.parts.site.prepared)} values of the index "
        "and coin. Their ancillas come back clean, and two hops in a row return.",
    ]
    check_surroundings(run.frame, (), findings)
    _check_window(run, findings)
    _check_columns(run, design, target, paths, findings)
    _check_angles(run, design, findings)
    findings.sampled.append(
        "The window, the number of forward steps and the Fourier transform, on some readouts."
    )
    findings.trusted += [
        f"That the hops' norm is at most {promise.norm:.3g} Gamma, as the plan has it.",
        "The plan's bound for turning the gradient's rotations into Clifford+T gates.",
    ]
    shift, distance = promise.rounding * plan.precision, promise.distance
    synthesis = design.circuit.gradient_error
    checks = [
        Check(
            name, error, _ROUNDING * (distance - synthesis if name in _DISTANCES else shift), where
        )
        for name, (error, where) in findings.errors.items()
    ]
    measured = promise._replace(
        rounding=sum(x.error for x in checks if x.name not in _DISTANCES) / plan.precision,
        distance=sum(x.error for x in checks if x.name in _DISTANCES) + synthesis,
    )
    bound = measured.failure(design.offset, plan.steps)
    return [*checks, Check("odds of missing, from these", bound, _ROUNDING * plan.error_bound)]


def _check_window(run: EnergyRun, findings: Findings) -> None:
    steps = run.parts.steps
    numbers = sampled_numbers(run.frame, 2 * steps - 1)
    amplitudes, outside = window_amplitudes(run.parts, numbers)
    inside = 2 * steps * np.mean(np.abs(amplitudes - sine_window(steps, numbers)) ** 2)
    findings.measure("window", math.sqrt(inside + abs(outside)), "It is no sine.")


def _check_columns(
    run: EnergyRun, design: EnergyDesign, target: Target, paths: int | None, findings: Findings
) -> None:
    """The level's energy and Gamma times the hop's mean must add up to H.

    What a level stands for is the planner's free choice, as is Gamma. The target's energies are in
    units of the precision.
    """
    frame, levels, gamma, misses = run.frame, design.levels, design.plan.gamma, Misses(target.width)
    precision = Fraction(design.plan.precision)
    lowest, step = (fixed(x / precision / TWO_PI) for x in (levels.lowest, levels.step))
    states, described = target.sample(paths, frame.rng)
    for batch in tracked(target.batches(states), "states"):
        columns, count = target.columns(batch), len(batch)
        ends = to_bits(columns.ends, target.width)
        (flips, amplitudes), *_, diagonal, digests = run.hopped(ends[:count], ends)
        marks = frame.digests(ends) if run.parts.site.kept else 0
        found = matched(columns, Landing(flips + digests, gamma * amplitudes), frame.tags, marks)
        if not run.parts.site.kept:
            conserved(frame, columns, ends, found.amplitudes / gamma)
        wanted = columns.elements.T * design.plan.precision
        wanted[:count, 0] = gamma * diagonal[:count].real
        misses.add(columns, found, wanted)
        numbers = np.array(from_bits(run.levels(ends)), object)
        taken = np.abs(found.amplitudes[: len(ends), 0]) > gamma * _SPECK
        jump = np.abs(columns.change(numbers))[taken].max(initial=0) * levels.step
        within = numbers.max() < levels.size and jump <= design.jump * _ROUNDING
        require(within, "The level, or its change in a hop, is larger than the plan allows for.")
        wrong = in_radians(lowest + step * numbers - columns.energies[0]) * design.plan.precision
        wrong += gamma * diagonal.real
        worst = np.abs(wrong).argmax()
        where = (
            f"The energy of {ket(columns.ends[worst], target.width)} is off by {wrong[worst]:.3g}."
        )
        findings.measure("diagonal", abs(wrong[worst]), where)
    findings.measure("hops", misses.error, misses.where)
    findings.sampled.append(
        f"The hop and the level against H's own terms, on {described}. The diagonal is checked on "
        "their neighbours too."
    )


def _check_angles(run: EnergyRun, design: EnergyDesign, findings: Findings) -> None:
    """Angles that all keep to their tolerance move an energy by at most the plan's row for them."""
    plan, levels, rng = design.plan, design.levels, run.frame.rng
    gamma = Fraction(plan.gamma)
    first, slope = (Fraction(plan.near) - levels.lowest) / gamma, levels.step / gamma
    numbers: Sequence[int] = range(levels.size)
    if levels.size > _SAMPLED_LEVELS:
        # Half are where the angle turns, and the others at every scale of distance from there.
        half, octaves = _SAMPLED_LEVELS // 2, math.log2(2 + abs(first) + slope * levels.size)
        far = rng.choice([-1, 1], half) * 2 ** rng.uniform(0, octaves, half)
        draws = np.append(rng.standard_cauchy(half), far)
        drawn = (round((first - Fraction(x)) / slope) for x in draws)
        numbers = sorted({min(max(n, 0), levels.size - 1) for n in drawn})
    x = np.array([float(first - slope * n) for n in numbers])
    found = run.angles(to_bits(numbers, len(run.level)))
    misses = np.abs(np.angle(-np.exp(1j * (found - 2 * np.arctan(x)))))
    ratios = misses / [*map(design.angles.shells.allowed, x)]
    worst = ratios.argmax()
    energy = plan.near - plan.gamma * x[worst]
    where = f"Where D0 is {energy:.9g}, it is off by {misses[worst]:.3g} radians."
    findings.measure("angles", ratios[worst] * plan.budget["angles"], where)
    (findings.ran if len(x) == levels.size else findings.sampled).append(
        f"The reflection's angle, on {len(x):,} of {levels.size:,} levels."
    )
