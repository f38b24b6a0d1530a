"""Runs the window and the Fourier transform, for a readout of any width."""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cirq_ode.hamiltonian.masks import from_bits, to_bits
from cirq_ode.maths.energy_walk import sine_window
from cirq_ode.simulator.energies.parts import EnergyParts
from cirq_ode.simulator.program import TURN
from cirq_ode.simulator.reading import Component, Frame, registers, run_from
from cirq_ode.simulator.symbolic import TRUE, radians
from cirq_ode.simulator.wiring import require
from cirq_ode.tracing import Op, Step
from cirq_ode.tracing.routine import CALLS, inverted

_PATHS = 1024


def window_amplitudes(parts: EnergyParts, numbers: NDArray) -> tuple[NDArray, float]:
    """Those of these numbers, up to one phase, and the probability that is outside the window.

    If a preparation has the probability p inside, one round of amplification multiplies that part
    by 3 - 4p, and the rest by 1 - 4p. A sample's excess over the ideal's tells p.
    """
    frame, steps = parts.frame, parts.frame.reader.inside(parts.window)
    number, flags = (registers(parts.window)[name] for name in ("number", "flags"))
    amplifies = len(steps) == 5 and steps[0][0] in CALLS
    amplifies = amplifies and steps[::2] == [steps[0], *inverted(steps[:1]), steps[0]]
    require(amplifies, "The window is not one round of amplitude amplification.")
    _check_mark(frame, steps[1], number, flags, 2 * parts.steps - 1)
    _check_mark(frame, steps[3], number, flags, 0)
    # Past its Hadamards the preparation only reads the number, so a sample of numbers will do.
    gates, waiting = [], set(number)
    for op, controls, targets, payload in frame.reader.opened(steps[:1]):
        if op is Op.H:
            targets, waiting = tuple(w for w in targets if w not in waiting), waiting - {*targets}
        require(waiting.isdisjoint(controls + targets), "The window's number is not spread first.")
        gates.append((op, controls, targets, payload))
    bits = to_bits(numbers.tolist(), len(number) + len(flags))
    start = Component(number + flags, gates, bits, np.full(len(numbers), len(numbers) ** -0.5 + 0j))
    end = run_from(frame, start)
    found = dict(zip(from_bits(end.bits), end.amplitudes, strict=True))
    inside = np.array([found.get(m, 0j) for m in numbers.tolist()])
    inside *= (len(numbers) / 2 ** len(number)) ** 0.5
    excess = np.abs(inside) ** 2 - sine_window(parts.steps, numbers) ** 2 / 4
    odds = 1 / 4 + 2 * parts.steps * excess.mean()
    phase = np.exp(-1j * np.angle(inside.sum()))
    return (3 - 4 * odds) * phase * inside, (1 - 4 * odds) ** 2 * (1 - odds)


def _check_mark(
    frame: Frame, step: Step, number: Sequence[int], flags: Sequence[int], last: int
) -> None:
    machine = frame.machine({})
    machine.wires.update((wire, machine.variable()) for wire in (*number, *flags))
    and_, before, inside = machine.algebra.and_, dict(machine.wires), TRUE
    for k, wire in enumerate(number):
        digit = before[wire]
        inside = ~and_(digit, ~inside) if last >> k & 1 else and_(~digit, inside)
    marked = functools.reduce(and_, (~before[wire] for wire in flags), inside)
    machine.run([step])
    is_right = machine.table([(marked, TURN // 2)], [machine.whole_phase()]).is_zero
    require(is_right and not machine.changed_since(before), "The window marks the wrong states.")


def check_fourier(parts: EnergyParts) -> None:
    """With one Hadamard for each qubit, a single path leads from each input to each output."""
    frame, width = parts.frame, len(parts.frame.readout)
    start = frame.random_bits(_PATHS, width)
    machine, signs, spread = (
        frame.machine({frame.readout: start}),
        np.zeros(_PATHS, np.uint8),
        list[int](),
    )
    for step in frame.reader.opened([parts.fourier]):
        if step[0] is not Op.H:
            machine.run([step])
            continue
        after = frame.random_bits(_PATHS, len(step[2]))
        signs ^= np.bitwise_xor.reduce(machine.bits(step[2]) & after, axis=1)
        machine.load(step[2], after)
        spread += step[2]
    require(sorted(spread) == sorted(frame.readout), "The Fourier transform misses a qubit.")
    size, pairs = (
        1 << width,
        zip(from_bits(start), from_bits(machine.bits(frame.readout)), strict=True),
    )
    wanted = np.array([m * (2 * k + 1 - size) % (2 * size) / size for m, k in pairs])
    misses = np.exp(1j * (radians(machine.whole_phase().rows[0]) + np.pi * (signs - wanted)))
    require(np.abs(misses - 1).max() < 1e-14, "The readout is not Fourier transformed.")
