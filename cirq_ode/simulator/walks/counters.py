"""Checks a walk's clock, flags and lap counter, for every content of their registers."""

import functools
import itertools
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from cirq_ode.simulator.reading import Component, registers, run_from
from cirq_ode.simulator.reading.shares import vary
from cirq_ode.simulator.symbolic import TRUE, Machine, Value
from cirq_ode.simulator.walks.parts import Parts, Steps
from cirq_ode.simulator.wiring import require
from cirq_ode.tracing.routine import inverted


def check_counters(parts: Parts, labels: Sequence[Component]) -> None:
    """`labels` are the prepared index, coin and side."""
    wires, machine = parts.wires, Machine(1, parts.frame.program)
    start = _varied(machine, wires.clock)
    reversed_clock = {wire: ~value for wire, value in start.items()}
    _expect(machine, parts.round.reversing, reversed_clock, "A round does not reverse the clock.")
    start = _varied(machine, wires.lap)
    next_lap = dict(zip(start, _counted(machine, start.values(), TRUE, up=True), strict=True))
    _expect(machine, parts.round.lapping, next_lap, "A round does not add one to the lap.")
    _check_tick(parts, labels)


def _check_tick(parts: Parts, labels: Sequence[Component]) -> None:
    wires, tick, machine = parts.wires, parts.tick, Machine(1, parts.frame.program)
    and_, xor = machine.algebra.and_, machine.algebra.xor
    ((ring_wire, ring),) = _varied(machine, wires.ring).items()
    # In a ring the clock is zero.
    clock = [and_(value, ~ring) for value in _varied(machine, wires.clock).values()]
    machine.wires.update(zip(wires.clock, clock, strict=True))
    _varied(machine, wires.branch)
    vary(machine, [part if part.is_even else _unprepared(parts, part) for part in labels])
    _varied(machine, wires.time)

    def all_zero(some: Iterable[int]) -> Value:
        return functools.reduce(and_, (~machine.wires[wire] for wire in some), TRUE)

    label_wires = (*wires.branch, *wires.side, *wires.index, *wires.coin)
    zeros = (~machine.wires[wire] for wire in wires.time)
    *still, meeting = itertools.accumulate(zeros, and_, initial=all_zero(label_wires))
    apart = ~and_(meeting, all_zero(wires.clock))
    flags = [wire for step in (*tick.middle, *tick.exchange) for wire in registers(step)["still"]]
    require(len(flags) == len(still) + 1, "A tick has no middle layer.")
    expected = dict(zip(flags, [*still, apart], strict=True))
    # The layers between may change any qubit that is not to stay still.
    _expect(machine, tick.finding, expected, "A tick marks the wrong states as coupled.")
    for wire, stays in zip((*wires.time, ring_wire), expected.values(), strict=True):
        machine.wires[wire] = xor(machine.wires[wire], and_(machine.variable(), ~stays))
    own = {wire: machine.wires[wire] for wire in wires if wire not in wires.lap}
    _expect(machine, tick.unfinding, own, "Clearing a tick's flags changes its registers.", own)
    for wire in (*label_wires, *wires.time):
        del machine.wires[wire]
    after = _counted(machine, clock, ~own[ring_wire], up=False)
    expected = dict(zip(wires.clock, after, strict=True))
    _expect(machine, tick.counting, expected, "A tick does not count the clock down.", wires.ring)


def _unprepared(parts: Parts, part: Component) -> Component:
    """Every content that the wires can have between ticks."""
    phases = np.exp(2j * np.pi * parts.frame.rng.random(len(part.bits)))
    start = part._replace(steps=list(inverted(part.steps)), amplitudes=phases / len(phases) ** 0.5)
    return run_from(parts.frame, start)


def _varied(machine: Machine, wires: Iterable[int]) -> dict[int, Value]:
    values = {wire: machine.variable() for wire in wires}
    machine.wires.update(values)
    return values


def _counted(machine: Machine, digits: Iterable[Value], carry: Value, up: bool) -> list[Value]:
    """The digits of one more, or of one less, where `carry` is one."""
    result = []
    for digit in digits:
        result.append(machine.algebra.xor(digit, carry))
        carry = machine.algebra.and_(carry, digit if up else ~digit)
    return result


def _expect(
    machine: Machine,
    steps: Steps,
    changes: Mapping[int, Value],
    fault: str,
    kept: Iterable[int] | None = None,
) -> None:
    """The steps must make these changes, apply no phase, and keep `kept`, or else all wires."""
    expected = {wire: machine.wires[wire] for wire in (machine.wires if kept is None else kept)}
    machine.run(steps)
    require(not machine.changed_since({**expected, **changes}), fault)
    require(machine.whole_phase().is_zero, fault)
