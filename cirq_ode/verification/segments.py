"""Checks the paper's segments, at any size."""

import functools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cirq_ode._support.progress import tracked
from cirq_ode.hamiltonian.masks import to_bits
from cirq_ode.plan import Plan
from cirq_ode.series.bounds import amplification_factor
from cirq_ode.simulator.program import TURN
from cirq_ode.simulator.reading import Component, Frame, Spelling, components, registers
from cirq_ode.simulator.reading.calls import borrowing
from cirq_ode.simulator.reading.landing import Landing
from cirq_ode.simulator.symbolic import TRUE, radians
from cirq_ode.simulator.wiring import require
from cirq_ode.tracing import Op, Rotation, Step
from cirq_ode.tracing.routine import inverted
from cirq_ode.verification.paths import PreparedPaths, Wires, split
from cirq_ode.verification.report import Findings
from cirq_ode.verification.select import SelectRun, are_same, random_numbers, time_contents
from cirq_ode.verification.series import SeriesCheck
from cirq_ode.verification.surroundings import LANES, check_idle, measure_phases, settings
from cirq_ode.verification.target import Target, from_phases, in_radians, random_states, wrapped


class _Parts(NamedTuple):
    """The body is `once`, and then `segments` times `step` and an amplified `select`.

    Attributes:
        seams: Each stands for `select`, `step` and `select` again.
    """

    once: Sequence[Step]
    step: Sequence[Step]
    select: Step
    seams: Sequence[Step]
    segments: int
    ancillas: list[Component]


def check_segments(
    frame: Frame, plan: Plan, target: Target, paths: int | None, findings: Findings
) -> None:
    parts = _read_parts(frame)
    findings.ran += [
        f"The order and wiring of the parts, through all {parts.segments:,} segments.",
        "B, and R on every input.",
    ]
    check_idle(frame, parts.once, "The step for the commuting terms")
    check_idle(frame, parts.step, "The diagonal step")
    if registers(parts.select)["order"]:
        _check_series(frame, parts, plan, target, paths, findings)
        for row in ("truncation", "time grid"):
            findings.trust(row, plan.budget.get(row, 0.0), f"The plan's bound for the {row}.")
    else:
        _check_table(frame, parts, target, findings)


def _read_parts(frame: Frame) -> _Parts:
    steps = frame.reader.inside(frame.body)
    start = next((k for k, step in enumerate(steps) if step[0] is Op.BORROW), 0)
    borrowed, rest = borrowing(steps[start:])
    require(len(rest) > 2 and [rest[-1]] == [*inverted(rest[:1])], "B is not undone at the end.")
    prepare, unprepare = rest[0], rest[-1]

    def word(meaning: dict[Step, Spelling]) -> Spelling:
        return frame.reader.word(
            rest[1:-1],
            lambda routine: "system" in routine.shared and not routine.is_classical,
            lambda step: meaning.get(step) or Spelling.of(step),
        )

    calls = [letter for letter in word({}).letters if letter[0] is Op.CALL]
    acting = [letter for letter in calls if "system" in registers(letter)]
    selects = [letter for letter in acting if "order" in registers(letter)]
    step = [letter for letter in acting if letter not in selects][:1]
    reflect = [letter for letter in calls if "ancillas" in registers(letter)][:1]
    require(selects and reflect, "The segments lack U_C or R.")
    select, *seams = selects
    sign: Step = (Op.GLOBAL_PHASE, (), (), Rotation(Fraction(1, 2), 0.0))
    sign = (Op.Z, (), frame.enabled, None) if frame.enabled else sign
    between = (unprepare, *reflect, prepare)
    segment = Spelling.of(*step, select, *between, *inverted([select]), *between, sign, select)
    found = word(dict.fromkeys(seams, Spelling.of(select, *step, select)))
    count = found.length // segment.length
    require(found == segment * count, "A segment is not a diagonal step and then -W R W* R W.")
    _check_reflection(frame, reflect, sorted(borrowed))
    ancillas = components(frame, [prepare], sorted(borrowed))
    return _Parts(steps[:start], step, select, seams, count, ancillas)


def _check_reflection(frame: Frame, reflect: Sequence[Step], ancillas: Sequence[int]) -> None:
    machine = frame.machine({})
    machine.wires.update((wire, machine.variable()) for wire in ancillas)
    before, fault = dict(machine.wires), "R does not negate just the state of all zeros."
    zero = functools.reduce(machine.algebra.and_, (~before[wire] for wire in ancillas), TRUE)
    machine.run(reflect)
    require(not machine.changed_since(before), fault)
    require(machine.table([(zero, TURN // 2)], [machine.whole_phase()]).is_zero, fault)


def _check_series(
    frame: Frame,
    parts: _Parts,
    plan: Plan,
    target: Target,
    samples: int | None,
    findings: Findings,
) -> None:
    wires, select = registers(parts.select), SelectRun(frame, [parts.select])
    widths = {name: bits for name, bits in plan.widths.items() if isinstance(bits, tuple)}
    paths = PreparedPaths(frame, parts.ancillas, wires, widths["index"])
    times = split(wires["times"], widths["time"]) if "time" in widths else None
    longest, taylor = len(paths.order), plan.method == "taylor"
    check = SeriesCheck(frame, select, paths, times, target, parts.segments, taylor)
    states, described = target.sample(samples, frame.rng)
    for k, batch in enumerate(tracked(target.batches(states), "states")):
        _check_diagonals(frame, parts, target, batch, taylor, findings)
        check.run(batch, 1 if k else longest)
    for length in tracked(range(longest + 1), "paths"):
        _check_alike(frame, parts, paths, times, length)

    # Paths count by the amplitude that they have, which a forbidden hop takes away.
    step, size = paths.weights[1], min(1.0, float(np.mean(check.sizes)))
    exact = [step**q / math.factorial(q) for q in range(longest + 1)]
    weights = [weight * size ** max(0, q - 1) for q, weight in enumerate(exact)]
    blocks: dict[str, tuple[float, str]] = {
        "B": (
            sum(abs(paths.weights[q] - w) + w * paths.dependence(q) for q, w in enumerate(exact)),
            "Paths of q hops do not have the weight (Gamma dt)^q / q!.",
        )
    }
    for q, misses in enumerate(check.misses):
        name = f"U_C, hop {q}" if q else "U_C, no hop"
        blocks[name] = (sum(weights[q:]) if q else 1) * misses.error, misses.where
    gain = parts.segments * amplification_factor(sum(error for error, _ in blocks.values()))
    for name, (error, where) in blocks.items():
        findings.measure(name, gain * error, where)
    findings.ran.append(
        "Each hop of U_C, on every value of its index and its coin. Its ancillas come back clean."
    )
    findings.sampled += [
        f"The first hop and the diagonal steps against H's own terms, on {described}. The diagonal "
        "is checked on their neighbours too.",
        "Each later hop against H's own terms, after earlier hops that are drawn at random.",
        *["The sorting of the times, on random paths."] * bool(times),
    ]


def _check_diagonals(
    frame: Frame,
    parts: _Parts,
    target: Target,
    states: Sequence[int],
    taylor: bool,
    findings: Findings,
) -> None:
    """The steps may leave a part of the diagonal to `once`, if no hop changes that part."""
    columns = target.columns(states)
    ends, energies = to_bits(columns.ends, target.width), columns.energies[0]
    if taylor:
        energies = 0 * energies + target.terms[0].energies.constant
    once, step = (from_phases(frame.diagonal(x, ends, True)) for x in (parts.once, parts.step))
    misses = in_radians(wrapped(once + parts.segments * step + energies))
    measure_phases(findings, "diagonal", columns, misses, target.width)
    changes = in_radians(wrapped(columns.change(step + energies // parts.segments)))
    # A term too small to keep may join states that the others do not.
    changes *= np.minimum(1, np.abs(columns.elements[0])) * parts.segments / 2
    findings.measure("diagonal", np.abs(changes).max(), "A step misses a hop's energy change.")


def _check_alike(
    frame: Frame, parts: _Parts, paths: PreparedPaths, times: Sequence[Wires] | None, length: int
) -> None:
    """Runs, on random paths of one length, what must come to the same in two ways."""
    states, select = (
        random_states(LANES, len(frame.system), frame.rng),
        SelectRun(frame, [parts.select]),
    )
    contents = paths.draw(length, LANES)
    if frame.enabled:
        _check_select_idle(SelectRun(frame, [parts.select], on=False).landing(states, contents))
    for seam in parts.seams:
        for on in settings(frame):
            both = [parts.select, *parts.step, parts.select], [seam]
            same = are_same(*(SelectRun(frame, x, on).landing(states, contents) for x in both))
            require(same, "Where two segments share work, they differ from two that do not.")
    if times and length > 1 and times[length - 1]:
        drawn = [_times_to_sort(frame, times, length) for _ in range(LANES)]
        falling = [sorted(row, reverse=True) for row in drawn]
        a, b = (
            select.landing(states, {**contents, **time_contents(times, x)})
            for x in (drawn, falling)
        )
        require(are_same(a, b), f"U_C does not sort the times of {length} hops.")


def _check_select_idle(landing: Landing) -> None:
    idle = not landing.flips.any() and np.abs(landing.amplitudes.sum(axis=0) - 1).max() < 1e-14
    require(idle, "U_C acts where the controls are not met.")


def _times_to_sort(frame: Frame, times: Sequence[Wires], length: int) -> list[int]:
    """Times that differ only in some of the bits that they all have, so any sorting agrees."""
    bits, shared = len(times[0]), len(times[length - 1])
    low, high = sorted(frame.rng.choice(shared + 1, 2, replace=False).tolist())
    window = (1 << high) - (1 << low) << bits - shared
    common, *own = random_numbers(frame, length + 1, bits)
    return [common ^ time & window for time in own]


def _check_table(frame: Frame, parts: _Parts, target: Target, findings: Findings) -> None:
    """For a U_C that holds a whole segment's matrix, on few qubits."""
    size, select = 1 << target.width, SelectRun(frame, [parts.select])
    states, columns = to_bits(range(size), target.width), target.columns(range(size))
    if frame.enabled:
        _check_select_idle(
            SelectRun(frame, [parts.select], on=False).landing(states, {}, parts.ancillas)
        )
    flips, amplitudes = select.landing(states, {}, parts.ancillas)
    segment, h = np.zeros((2, size, size), complex)
    np.add.at(segment, (flips.astype(int) ^ np.arange(size), np.arange(size)), 2 * amplitudes)
    once, step = (
        np.exp(1j * radians(frame.diagonal(x, states, True))) for x in (parts.once, parts.step)
    )
    # Amplification takes a block to the nearest unitary.
    left, scales, right = np.linalg.svd(segment * step)
    spread = np.abs(scales - 1).max()
    leak = parts.segments * spread * amplification_factor(spread)
    findings.measure("U_C, amplified", leak, "A segment's block is not half of a unitary.")
    h[columns.ends, columns.sources] = columns.elements[0]
    energies, vectors = np.linalg.eigh(h + np.diag(in_radians(columns.energies[0, :size])))
    exact = vectors * np.exp(-1j * energies) @ vectors.conj().T
    miss = np.linalg.matrix_power(left @ right, parts.segments) * once - exact
    findings.measure("segments", float(np.linalg.norm(miss, 2)), "Their product is not exp(-iHt).")
    findings.ran.append(f"U_C and the diagonal steps, on all {size:,} basis states and every path.")
