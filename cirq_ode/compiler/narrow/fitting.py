"""Narrows a bloq to a width: by a new schedule of its own, or else callee by callee."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterator, Mapping

import attrs

from cirq_ode._support.progress import tracked
from cirq_ode.compiler.counting import toffoli_form_size
from cirq_ode.compiler.narrow.emit import Emitter
from cirq_ode.compiler.narrow.graph import Unsupported
from cirq_ode.compiler.narrow.outline import outline
from cirq_ode.compiler.narrow.reading import read_graph
from cirq_ode.compiler.narrow.schedule import Schedule, Scheduler
from cirq_ode.fixed_point.phase import PrepareTunedGradient
from cirq_ode.tracing import Builder, DType, Op, Routine, TracedBloq, Wires
from cirq_ode.tracing.routine import ALLOCATING, CALLS, FREEING
from cirq_ode.tracing.tally import and_count, breakdown, total

# Past these, a graph takes too long to read. `and_count` counts each And twice.
_MOST_ANDS, _MOST_GATES = 200_000, 4_000_000
# A longer bloq takes tens of seconds, so it gets a schedule only if narrow callees are not enough.
_MANY_GATES = 600_000
# The rules that are tried for which XORs to hold, as the last two arguments of `Scheduler`.
_HOLDING_RULES = ((12, True), (64, True), (24, False), (64, False), (150, False), (400, False))
# Each scheduler is tried with one share of its spare qubits kept, and only the best with all.
_GUESSED_SHARE, _FINALISTS = 0.8, 2
_SMALLEST_BLOCK = 4


def width_of(routine: Routine) -> int:
    return total(breakdown(routine)).qubits


def fitted(routine: Routine, width: int) -> Routine:
    """The same unitary within `width` qubits. If none is found, the narrowest, whatever `width`."""
    bloq = routine.bloq
    if width_of(routine) <= width or not isinstance(bloq, TracedBloq):
        return routine
    if isinstance(bloq, PrepareTunedGradient):
        options = [NarrowGradient(bloq.bits, bloq.frequency, bloq.phase_bits, width).routine]
    else:
        options = [Narrowed(bloq, width, rescheduled=False).routine]
        is_long = toffoli_form_size(total(breakdown(routine))) > _MANY_GATES
        if not (is_long and width_of(options[0]) <= width) and _schedulers(bloq):
            options.append(Narrowed(bloq, width, rescheduled=True).routine)
    narrowest = min((routine, *options), key=width_of)
    return min(
        (option for option in (routine, *options) if width_of(option) <= width),
        key=and_count,
        default=narrowest,
    )


@attrs.frozen(cache_hash=True)
class Narrowed(TracedBloq):
    """The unitary of `wide`, in `width` qubits if that can be done, and else in the fewest found.

    Attributes:
        rescheduled: Whether it has gates of its own, or those of `wide` with narrowed callees.

    Registers:
        Those of `wide`.

    Cost:
        That of `wide`, and the Ands that are made again.
    """

    wide: TracedBloq
    width: int
    rescheduled: bool

    @property
    def label(self) -> str | None:  # type: ignore[override]
        # A new schedule mixes the parts inside, which then have no rows of their own.
        mixed = self.rescheduled and len(breakdown(self.wide.routine)) > 1
        return self.wide.label or ("rescheduled parts" if mixed else None)

    @property
    def registers(self) -> Mapping[str, int]:
        return self.wide.registers

    @property
    def dtypes(self) -> Mapping[str, DType]:
        return self.wide.dtypes

    def trace(self, c: Builder, **wires: Wires) -> dict[str, Wires]:
        return trace_within(c, self.wide, self.width, wires, self.rescheduled)

    def __str__(self) -> str:
        return f"Narrowed({self.wide})"


@attrs.frozen
class NarrowGradient(PrepareTunedGradient):
    """A tuned gradient, made in `width` qubits. The simulator knows gradients by their class."""

    rescheduled = True

    width: int

    @property
    def wide(self) -> PrepareTunedGradient:
        return PrepareTunedGradient(self.bits, self.frequency, self.phase_bits)

    def trace(self, c: Builder) -> dict[str, Wires]:
        return trace_within(c, self.wide, self.width, {}, self.rescheduled)


def trace_within(
    c: Builder, wide: TracedBloq, width: int, wires: Mapping[str, Wires], rescheduled: bool
) -> dict[str, Wires]:
    """Applies `wide` to the wires, and returns the registers that it produces."""
    best = _best_schedule(wide, width) if rescheduled else None
    routine = outline(wide) if best else wide.routine
    wire_of = _Wires(c)
    for name, own in routine.shared.items():
        given = wires[name] if name in wires else c.ambient(name, len(own), routine.ambient[name])
        wire_of.update(zip(own, given, strict=True))
    if best:
        Emitter(c, best[0].graph, best[1], wire_of).run()
    else:
        _copy_with_narrow_callees(c, routine, width, wire_of)
    return {name: [wire_of[wire] for wire in own] for name, own in routine.produced.items()}


class _Wires(dict[int, int]):
    """The builder's wire for each of another routine's."""

    def __init__(self, c: Builder) -> None:
        self._c = c

    def __missing__(self, wire: int) -> int:
        (self[wire],) = self._c.name_wires(1)
        return self[wire]


def _copy_with_narrow_callees(c: Builder, routine: Routine, width: int, wire_of: _Wires) -> None:
    live, widths = len(routine.shared_wires), dict[Routine, int]()
    for op, controls, targets, payload in routine.steps:
        live -= len(targets) * (op in FREEING)
        if op in CALLS:
            # Only the same gates can undo the junk that a callee leaves.
            widths[payload] = min(widths.get(payload, width), width - live + len(controls))
        live += len(targets) * (op in ALLOCATING)
    narrow = {callee: fitted(callee, room) for callee, room in widths.items()}
    for op, controls, targets, payload in routine.steps:
        read, written = ([wire_of[wire] for wire in wires] for wires in (controls, targets))
        c.add(op, read, written, narrow[payload] if op in CALLS else payload)


def _best_schedule(wide: TracedBloq, width: int) -> tuple[Scheduler, Schedule] | None:
    if not (schedulers := _schedulers(wide)):
        return None
    width = max(width, min(scheduler.least_width for scheduler in schedulers))
    usable = [scheduler for scheduler in schedulers if scheduler.least_width <= width]
    if usable[0].is_large:
        return usable[0], usable[0].best(width, [_GUESSED_SHARE])
    usable.sort(key=lambda scheduler: scheduler.best(width, [_GUESSED_SHARE]).ands)
    options = [(each, each.best(width)) for each in tracked(usable[:_FINALISTS], "schedules")]
    return min(options, key=lambda option: option[1].ands)


@functools.lru_cache(maxsize=32)
def _schedulers(wide: TracedBloq) -> list[Scheduler]:
    """One for each graph of the bloq, or none if it cannot have a schedule of its own."""
    routine = wide.routine
    if not all(payload.is_classical for op, _, _, payload in routine.steps if op in CALLS):
        return []
    tally = total(breakdown(routine))
    if and_count(routine) > _MOST_ANDS or toffoli_form_size(tally) > _MOST_GATES:
        return []
    # So many Ands on so few qubits already stream, as a table's do.
    if tally.gates[Op.AND] > (tally.qubits - len(routine.shared_wires)) ** 2:
        return []
    if tally.gates[Op.RELEASE] or len(routine.produced_wires) > tally.gates[Op.BORROW]:
        return []
    # A callee that clears its own workspace has chosen its schedule, which a graph would forget.
    if _has_tidy_callee(routine):
        return []
    return list(_each_scheduler(wide))


def _has_tidy_callee(routine: Routine) -> bool:
    """Whether a bloq inside it, however deep, produces a register and undoes Ands on the way."""
    callees = {payload for op, _, _, payload in routine.steps if op in CALLS}
    return any(
        (callee.produced_wires and total(breakdown(callee)).gates[Op.UNAND])
        or _has_tidy_callee(callee)
        for callee in callees
        if isinstance(callee.bloq, TracedBloq)
    )


def _each_scheduler(wide: TracedBloq) -> Iterator[Scheduler]:
    shared, blocks = len(wide.routine.shared_wires), list[int | None]([None])
    for block in blocks:
        with contextlib.suppress(Unsupported):
            graph = read_graph(wide, block)
            each = (Scheduler(graph, shared, *rule) for rule in _HOLDING_RULES)
            first, *others = {scheduler.choices: scheduler for scheduler in each}.values()
            yield from (first, *others[-1:]) if first.is_large else (first, *others)
            if block is None:
                # Two halves of one size take the fewest wires, and a longer low half fewer Ands.
                even = max(_SMALLEST_BLOCK, 1 << graph.widest_one_hot.bit_length() // 2)
                blocks += [even << k for k in range(3) if 2 * even << k < graph.widest_one_hot]
