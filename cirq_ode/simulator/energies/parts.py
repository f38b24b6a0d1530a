"""Cuts an energy walk into its parts, and asserts their order."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cirq_ode.hamiltonian.masks import to_bits
from cirq_ode.simulator.layer import matrix_of
from cirq_ode.simulator.reading import Frame, Spelling, registers
from cirq_ode.simulator.reading.calls import borrowing, cut
from cirq_ode.simulator.symbolic import radians
from cirq_ode.simulator.walks.hop import HopSite
from cirq_ode.simulator.wiring import require
from cirq_ode.tracing import Op, Routine, Step
from cirq_ode.tracing.routine import CALLS, inverted

_SAMPLED_NUMBERS = 4096
_QUARTER_TURNS = (Op.H, Op.S, Op.S_INVERSE)
# A call's kind, by the first of these sets of registers that it has.
_KINDS = {"w": {"flags"}, "r": {"forward", "system"}, "t": {"forward"}, "h": {"system"}}


class EnergyParts(NamedTuple):
    """Each part is one call. The reflection's `forward` is one of the readout's wires."""

    frame: Frame
    window: Step
    site: HopSite
    reflection: Step
    fourier: Step
    steps: int


def read_energy_parts(frame: Frame) -> EnergyParts:
    borrowed, body = borrowing(frame.reader.inside(frame.body))
    pattern = "(w)(qhq+hq)([qc]+h[chtr]*t[chtr]*c)(qhq+hq)(f)"
    (window,), start, walk, finish, (fourier,) = cut(body, _kind, pattern, "The energy walk")
    hop, reflection = start[1], next(step for step in walk if _kind(step) == "t")
    (active,), labels, level = (registers(hop).get(x, ()) for x in ("active", "labels", "level"))
    flags, number = (registers(window)[name] for name in ("flags", "number"))
    require(borrowed == {active, *labels, *flags}, "The walk's registers are no fresh ancillas.")
    read = registers(reflection)
    wired = number == frame.readout[:-1] and registers(fourier)["number"] == frame.readout
    wired &= (read.get("active"), read.get("labels")) == ((active,), labels)
    wired &= registers(hop)["system"] == frame.system
    require(wired and window[0] is fourier[0] is hop[0] is Op.CALL, "A part is miswired.")
    require(finish == list(inverted(start)), "The start is not undone.")
    _check_start(start, hop, active)
    preparing, hopping, undoing = cut(frame.reader.inside(hop), _kind, "(f?)(h)(f?)", "A hop")
    require(undoing == list(inverted(preparing)), "The index is not unprepared as it is prepared.")
    site = HopSite(frame, preparing, hopping, active, labels, kept=level)
    steps = 1 - int(_powers(frame, walk, hop, reflection, np.zeros(1, np.int64))[0][0])
    require(0 < 2 * steps <= 1 << len(number), "The window is too short for the steps.")
    numbers = sampled_numbers(frame, 2 * steps - 1)
    powers, phases = _powers(frame, walk, hop, reflection, numbers)
    require((powers == numbers + 1 - steps).all(), "The readout does not count the forward steps.")
    turned = np.exp(1j * (phases - phases[0])) / 1j ** (numbers % 4)
    require(np.abs(turned - 1).max() < 1e-14, "The steps lack their factors of i.")
    return EnergyParts(frame, window, site, reflection, fourier, steps)


def sampled_numbers(frame: Frame, last: int) -> NDArray[np.int64]:
    """All from zero to `last` if they are few. Otherwise both ends, and random ones between."""
    if last < _SAMPLED_NUMBERS:
        return np.arange(last + 1)
    return np.unique([0, last, *frame.rng.integers(last, size=_SAMPLED_NUMBERS)])


def _kind(step: Step) -> str:
    if step[0] not in CALLS:
        return "q" if step[0] in _QUARTER_TURNS else "c"
    known = (kind for kind, names in _KINDS.items() if names <= registers(step).keys())
    return next(known, "f" if "number" in registers(step) else "c")


def _check_start(start: Sequence[Step], hop: Step, active: int) -> None:
    """On an eigenvector of O, a hop is only a sign where `active` is one."""
    gates = [step for step in start if step != hop]
    require(all(step[1:3] == ((), (active,)) for step in gates), "The start is miswired.")

    def stays(sign: int) -> complex:
        matrices = ((1, 0, 0, sign) if s == hop else matrix_of(s[0], None) for s in start[::-1])
        return functools.reduce(np.matmul, (np.reshape(x, (2, 2)) for x in matrices))[0, 0]

    is_right = abs(abs(stays(1)) - 1) + abs(stays(1) - 1j * stays(-1)) < 1e-14
    require(is_right, "The start is not 1 + iO.")


def _powers(
    frame: Frame, walk: Sequence[Step], hop: Step, reflection: Step, numbers: NDArray
) -> tuple[NDArray, NDArray]:
    """The power of R O that the walk comes to for each number on the readout, and its phase.

    So far it is such a power, perhaps with one more O. R must follow that O, and its inverse none.
    """
    active = registers(hop)["active"]
    machine = frame.machine(
        {frame.readout: to_bits(numbers.tolist(), len(frame.readout)), active: 0}
    )
    before, powers, odd = dict(machine.wires), np.zeros_like(numbers), np.zeros(len(numbers), bool)

    def ones(wires: Sequence[int]) -> NDArray[np.bool_]:
        return machine.bits(wires)[:, 0] == 1

    for step in walk:
        kind, count = _kind(step), 1
        if kind in "qc":
            machine.run([step])
            continue
        if kind == "r":
            word = frame.reader.word([step], _is_repetition)
            pair, count = list(word.letters), word.length // 2
            repeats = len(pair) == 2 and word == Spelling.of(*pair) * count and ones(active).all()
            require(repeats, "The steps are not each a hop and a reflection.")
        for part in pair if kind == "r" else [step]:
            if part == hop:
                odd ^= ones(active)
                continue
            named = registers(part)
            same = named | {"forward": ()} == registers(reflection) | {"forward": ()}
            require(same and part[::3] == reflection[::3], "The steps are not all the same.")
            forward, on = ones(named["forward"]), ones(active)
            require((forward == odd)[on].all(), "A hop is missing or repeated.")
            powers += on * np.where(forward, count, -count)
            odd ^= on
    require(not odd.any(), "A hop is missing or repeated.")
    require(not machine.changed_since(before), "The steps change the readout.")
    return powers, radians(machine.whole_phase().rows[0, : len(numbers)])


def _is_repetition(routine: Routine) -> bool:
    return {"forward", "system"} <= routine.shared.keys()
