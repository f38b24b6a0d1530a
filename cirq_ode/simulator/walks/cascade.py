"""Reads a walk's packet, its layers' angles and its rings' phases, by running their gates."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cirq_ode.hamiltonian.masks import to_bits
from cirq_ode.simulator.reading import Component, registers, run_from
from cirq_ode.simulator.reading.frame import Loads
from cirq_ode.simulator.symbolic import radians
from cirq_ode.simulator.walks.parts import Parts, Steps
from cirq_ode.simulator.wiring import require
from cirq_ode.tracing import Op

# A layer's tables read a few qubits each, so this many random inputs meet every entry.
_LANES = 1024
# In radians. Each wire's share of a phase is rounded to 2^-64 turns.
_ROUNDING = 1e-15
_INTO_Y_BASIS_AND_BACK = [Op.S_INVERSE, Op.H, Op.H, Op.S]


class Cascade(NamedTuple):
    """All of a round but its hop. Angles are those of turns, in radians.

    Attributes:
        packet: The amplitude that meets the rings in each tick. It must arrive reversed.
        late: The probability that the packet has beyond its last tick.
        first, last: Each time bit's turn, in the first layer and in the last.
        exchange: The turn from the line into the rings.
        ring_phases: What a tick multiplies each of one time's rings by, beside the hop.
        ring_odds: Each of those rings' share of the coupled state.
    """

    packet: NDArray[np.complex128]
    late: float
    first: NDArray[np.float64]
    last: NDArray[np.float64]
    exchange: float
    ring_phases: NDArray[np.complex128]
    ring_odds: NDArray[np.float64]


def read_cascade(parts: Parts) -> Cascade:
    wires, tick, bits = parts.wires, parts.tick, len(parts.wires.time)
    middle = _middle_angles(parts, tick.middle, wires.time, "The middle layer")
    (exchange,) = _middle_angles(parts, tick.exchange, wires.ring, "The turn into the rings")
    qubits = wires.time + wires.branch
    ys = np.vstack(
        [
            np.eye(len(qubits) + 1, len(qubits), -1, np.uint8),
            parts.frame.random_bits(_LANES, len(qubits)),
        ]
    )
    first, last = (
        [_layer(parts, steps, qubits, {qubits: ys, wires.ring: ring}, name) for ring in (0, 1)]
        for steps, name in ((tick.first, "The first layer"), (tick.last, "The last layer"))
    )
    _same(first[0] + last[0], 0, "On the line, the last layer does not undo the first.")
    doubled = first[1][1 : len(qubits) + 1] - first[1][0]
    _same(first[1] - first[1][0], ys @ doubled, "The first layer is not a turn of each qubit.")
    undone = "The layers do not cancel on the states that are not coupled."
    _same(first[1] + last[1], _turned(1 - ys[:, :bits], 1, middle), undone)
    angles = radians(doubled) / 2
    packet = _packet(parts)
    return Cascade(
        packet[: parts.ticks],
        float(np.linalg.norm(packet[parts.ticks :]) ** 2),
        angles[:bits],
        -angles[:bits] - radians(middle),
        float(radians(np.array([exchange]))[0]),
        *_rings(parts, angles[bits:]),
    )


def _packet(parts: Parts) -> NDArray[np.complex128]:
    clock = parts.wires.clock
    zero = Component(clock, parts.round.sending, to_bits([0], len(clock)), np.ones(1, complex))
    sent = run_from(parts.frame, zero)
    packet = np.zeros(1 << len(clock), complex)
    packet[sent.bits @ (1 << np.arange(len(clock)))] = sent.amplitudes
    return packet


def _middle_angles(parts: Parts, steps: Steps, qubits: tuple[int, ...], name: str) -> NDArray:
    """Each qubit's turn, as a phase, where a thermometer code does not hold it still."""
    size, frame = len(qubits), parts.frame
    codes = np.tri(size + 1, size, -1, np.uint8)
    still = np.vstack([codes, codes[frame.rng.integers(size + 1, size=4 * _LANES)]])
    ys = np.vstack([np.ones_like(codes), frame.random_bits(4 * _LANES, size)])
    loads = {qubits: ys, **{registers(step)["still"]: still for step in steps}}
    phases = _layer(parts, steps, qubits, loads, name)
    angles = phases[:size] - phases[1 : size + 1]
    _same(phases, _turned(ys, 1 - still, angles), f"{name} is not a turn of each moving qubit.")
    return angles


def _turned(ys: NDArray, moving: NDArray | int, angles: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The phase of turning the moving qubits, in the Y basis."""
    return (ys * moving) @ angles - ((1 - ys) * moving) @ angles


def _same(phases: NDArray[np.uint64], expected: NDArray[np.uint64] | int, fault: str) -> None:
    require(np.abs(radians(phases - expected)).max() < _ROUNDING, fault)


def _layer(parts: Parts, steps: Steps, qubits: tuple[int, ...], loads: Loads, name: str) -> NDArray:
    """A layer's phase on states of the Y basis, where it must be diagonal."""
    gates = list(parts.frame.reader.opened(steps))
    touching = defaultdict(list)
    for k, (_, controls, targets, _) in enumerate(gates):
        for wire in controls + targets:
            touching[wire].append(k)
    for qubit in qubits:
        ends = touching[qubit][:2] + touching[qubit][2:][-2:]
        changes_basis = [gates[k][0] for k in ends] == _INTO_Y_BASIS_AND_BACK
        require(changes_basis, f"{name} does not work in the Y basis.")
        for k in ends:
            gates[k] = gates[k][0], (), tuple(t for t in gates[k][2] if t != qubit), None
    core = [gate for gate in gates if gate[2] or gate[3]]
    return parts.frame.phases(core, parts.frame.machine(loads), name)


def _rings(parts: Parts, branch_angles: NDArray) -> tuple[NDArray, NDArray]:
    wires, frame = parts.wires, parts.frame
    labels = wires.branch + wires.side
    contents = to_bits(range(1 << len(labels)), len(labels))
    # Each content comes several times, on other contents of the gradient.
    lanes = np.tile(contents, (max(2, _LANES // len(contents)), 1))
    line, ring = (
        frame.phases(parts.tick.branch_phase, frame.machine(loads), "The branch phase")
        for loads in ({labels: lanes, wires.ring: on} for on in (0, 1))
    )
    _same(line, 0, "The branch phase acts on the line.")
    by_content = ring.reshape(-1, len(contents))
    _same(by_content, by_content[0], "The branch phase depends on the gradient's contents.")
    chances = np.append(np.sin(branch_angles) ** 2, [0.5] * len(wires.side))
    odds = np.where(contents, chances, 1 - chances).prod(axis=1)
    # Rings with one phase act as one. Rounding must not tell them apart.
    _, firsts, which = np.unique(
        by_content[0] + 2**11 >> 12, return_index=True, return_inverse=True
    )
    return np.exp(1j * radians(by_content[0][firsts])), np.bincount(which, odds)
