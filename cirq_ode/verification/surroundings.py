"""Checks what every method shares: the controls, the gradients, and evolution under a diagonal."""

import functools
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from cirq_ode._support.controls import Patterns
from cirq_ode.hamiltonian.masks import to_bits
from cirq_ode.simulator.program import as_phase
from cirq_ode.simulator.reading import Frame
from cirq_ode.simulator.symbolic import FALSE, TRUE, Machine, radians
from cirq_ode.simulator.wiring import require
from cirq_ode.tracing import Op, Step
from cirq_ode.verification.report import Findings, ket, qubits_in
from cirq_ode.verification.target import (
    Columns,
    Target,
    fixed,
    from_phases,
    in_radians,
    random_states,
    wrapped,
)
from cirq_ode.verification.terms import FRACTION_BITS

LANES = 1024


def check_surroundings(frame: Frame, patterns: Patterns, findings: Findings) -> None:
    _check_controls(frame, patterns)
    findings.ran += ["The match of the controls, on all of their values."] if patterns else []
    if frame.making:
        # Making and unmaking each count.
        error = 2 * sum(_gradient_error(frame, k) for k in range(len(frame.making)))
        findings.measure("phase gradients", error, "One is not the state that additions need.")
        findings.sampled.append(
            "The phase gradients' contents, where they are made and wherever gates add to them."
        )


def _check_controls(frame: Frame, patterns: Patterns) -> None:
    machine = frame.machine({frame.system: random_states(LANES, len(frame.system), frame.rng)})
    algebra, states = machine.algebra, dict(machine.wires)
    # The first control is the most significant.
    controls = [machine.variable() for _ in frame.control]
    machine.wires.update(zip(reversed(frame.control), controls, strict=True))
    machine.run(frame.setup)
    undisturbed = not machine.changed_since(states) and machine.whole_phase().is_zero
    require(undisturbed, "The setup acts on the system.")
    met = FALSE
    for pattern in set(patterns):
        bits = (value if bit else ~value for value, bit in zip(controls, pattern, strict=True))
        met = algebra.xor(met, functools.reduce(algebra.and_, bits, TRUE))
    matches = not machine.changed_since(dict.fromkeys(frame.enabled, met))
    require(matches and len(frame.enabled) == bool(patterns), "The controls are wrongly matched.")


def _gradient_error(frame: Frame, position: int) -> float:
    """The distance from its state, up to a global phase."""
    call = frame.making[position]
    wires, gates = call[2], list(frame.reader.opened([call]))
    spreading = [step for step in gates if step[0] in (Op.BORROW, Op.H)]
    core = [step for step in gates if step[0] not in (Op.BORROW, Op.H)]
    for wire in wires:
        own = [step[0] for step in gates if wire in step[1] + step[2]]
        require(own[:2] == [Op.BORROW, Op.H], "A gradient does not start evenly spread.")
    require(
        sum(len(step[2]) for step in spreading) == 2 * len(wires), "A gradient is spread twice."
    )
    machine, contents = Machine(LANES, frame.program), frame.random_bits(LANES, len(wires))
    machine.load(wires, contents)
    machine.hold_gradients(dict(list(frame.gradients.items())[:position]), frame.rng)
    lowest = Fraction(frame.gradients[wires], 1 << len(wires))
    weights = np.array([as_phase(lowest * 2**k) for k in range(len(wires))], np.uint64)
    misses = frame.phases(core, machine, "A gradient's making") + contents @ weights
    return float(np.std(np.exp(1j * radians(misses - misses[0]))))


def conserved(frame: Frame, columns: Columns, ends: NDArray, amplitudes: NDArray) -> None:
    """What the setup works out from the system, such as its count of ones, must outlast a hop."""
    stale = np.abs(amplitudes[: len(ends)][columns.change(frame.digests(ends)) != 0]).max(initial=0)
    require(stale < 1e-15, "A hop changes the count of ones that the circuit took at its start.")


def measure_phases(
    findings: Findings, name: str, columns: Columns, misses: NDArray, width: int, times: int = 1
) -> None:
    """Enters the worst of the wrong phases where the entries end, which occur so many times."""
    worst, sharpest = np.abs(misses).argmax(), np.abs(columns.change(misses)).argmax()
    state = columns.states[columns.sources[worst]] ^ columns.flips[worst]
    where = f"The phase of {ket(state, width)} is off by {times * misses[worst]:.3g} radians."
    if abs(columns.change(misses)[sharpest]) > abs(misses[worst]) / 100:
        where += f" That changes most with a flip of {qubits_in(columns.flips[sharpest], width)}."
    findings.measure(name, times * abs(misses[worst]), where)


def settings(frame: Frame) -> Sequence[bool]:
    """Whether the controls are met, in each case that there is."""
    return (True, False) if frame.enabled else (True,)


def check_idle(frame: Frame, steps: Sequence[Step], name: str) -> None:
    """Where the controls are not met, a diagonal step must do nothing."""
    if frame.enabled:
        states = random_states(LANES, len(frame.system), frame.rng)
        idle = np.abs(radians(frame.diagonal(steps, states, False))).max() < 1e-15
        require(idle, f"{name} acts where the controls are not met.")


def check_diagonal(frame: Frame, target: Target, paths: int | None, findings: Findings) -> None:
    """For a circuit with no hop in it."""
    states, described = target.sample(paths or (None if target.num_hops else 4 * LANES), frame.rng)
    areas = np.array([fixed(shape.integral(Fraction(1))) for shape in target.shapes], object)
    for batch in target.batches(states):
        columns = target.columns(batch)
        found = frame.diagonal([frame.body], to_bits(columns.ends, target.width), True)
        misses = wrapped(from_phases(found) + (areas @ columns.energies >> FRACTION_BITS))
        measure_phases(findings, "diagonal", columns, in_radians(misses), target.width)
        if target.num_hops:
            squares = np.bincount(columns.sources, np.abs(columns.elements).sum(axis=0) ** 2)
            findings.measure("hops", squares.max() ** 0.5, "H has hops, and the circuit has none.")
    check_idle(frame, [frame.body], "The diagonal step")
    findings.sampled.append(f"The circuit's phase against H, on {described}.")
