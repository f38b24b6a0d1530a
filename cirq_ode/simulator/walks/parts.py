"""Cuts a walk's circuit into its parts, and asserts their order."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import attrs

from cirq_ode.simulator.reading import Frame, Spelling, registers
from cirq_ode.simulator.reading.calls import borrowing, cut
from cirq_ode.simulator.walks.hop import HopSite
from cirq_ode.simulator.wiring import CircuitFault, require
from cirq_ode.tracing import Routine, Step
from cirq_ode.tracing.routine import CALLS, inverted

Steps = Sequence[Step]


@attrs.frozen
class Wires:
    """A tick's own registers, as `methods.walk.tick` describes them."""

    clock: tuple[int, ...]
    ring: tuple[int, ...]
    branch: tuple[int, ...]
    side: tuple[int, ...]
    index: tuple[int, ...]
    coin: tuple[int, ...]
    time: tuple[int, ...]
    lap: tuple[int, ...]

    def __iter__(self) -> Iterator[int]:
        return itertools.chain(*attrs.astuple(self))


class TickSteps(NamedTuple):
    """A tick's steps, in order."""

    finding: Steps
    exchange: Steps
    middle: Steps
    unfinding: Steps
    last: Steps
    preparing: Steps
    branch_phase: Steps
    hop: Steps
    unpreparing: Steps
    first: Steps
    counting: Steps


class RoundSteps(NamedTuple):
    """A round's steps, in order."""

    sending: Steps
    ticking: Steps
    reversing: Steps
    unsending: Steps
    lapping: Steps


class Parts(NamedTuple):
    """The body is `before`, a round for each value of the lap, and `after`, `repeats` times."""

    frame: Frame
    before: Steps
    after: Steps
    repeats: int
    round: RoundSteps
    ticks: int
    tick: TickSteps
    wires: Wires

    @property
    def hop_site(self) -> HopSite:
        wires, steps = self.wires, (self.tick.preparing, self.tick.hop)
        prepared = (*wires.index, *wires.coin, *wires.side)
        return HopSite(
            self.frame, *steps, wires.ring[0], prepared, wires.side, wires.time + wires.lap
        )

    @property
    def laps(self) -> int:
        return 1 << len(self.wires.lap)


def read_parts(frame: Frame) -> Parts:
    reader = frame.reader
    borrowed, steps = borrowing(reader.inside(frame.body))
    body = reader.word(steps, _only_repeats)
    rounds = [letter for letter in body.letters if "clock" in registers(letter)]
    require(len(rounds) == 1, "The rounds are not all the same.")
    one_round = RoundSteps(
        *cut(reader.inside(rounds[0]), _kind_in_round, "(p*)(t+)(c*)(p*)(c*)", "A round")
    )
    ticking = reader.word(one_round.ticking, _only_repeats)
    require(len(ticking.letters) == 1, "The ticks are not all the same.")
    (call,) = ticking.letters
    wires = Wires(*(registers(call).get(name, ()) for name in attrs.fields_dict(Wires)))
    require(borrowed.issuperset(wires), "A tick's register is no fresh ancilla.")
    require(ticking.length <= 1 << len(wires.clock), "The clock is too short for the ticks.")

    def kind(step: Step) -> str:
        return _kind_in_tick(step, wires)

    opened = reader.opened(reader.inside(call), lambda r: "here" in r.shared and not r.is_classical)
    tick = TickSteps(
        *cut(list(opened), kind, "(c*)(x)(m?)(c*)(o?)(p*)(b)(h)(p*)(o?)(c*)", "A tick")
    )
    for name, doing, undoing in (
        ("packet", one_round.sending, one_round.unsending),
        ("index", tick.preparing, tick.unpreparing),
    ):
        require(
            undoing == list(inverted(doing)), f"The {name} is not unprepared as it is prepared."
        )

    laps = Spelling.of(rounds[0]) * (1 << len(wires.lap))
    repeats = body.letters[rounds[0]].times // laps.length
    diagonals = [None, *(letter for letter in body.letters if letter != rounds[0])]
    for before, after in itertools.product(diagonals[:3], repeat=2):
        if body == (Spelling.of(before) + laps + Spelling.of(after)) * repeats:
            first, last = ([step] if step else [] for step in (before, after))
            return Parts(frame, first, last, repeats, one_round, ticking.length, tick, wires)
    raise CircuitFault("The rounds do not each stand between the same two diagonal steps.")


def _only_repeats(routine: Routine) -> bool:
    return "clock" in routine.shared and all(step[0] in CALLS for step in routine.steps)


def _kind_in_round(step: Step) -> str:
    names = registers(step)
    return "t" if "clock" in names else "p" if "number" in names else "c"


def _kind_in_tick(step: Step, wires: Wires) -> str:
    names = registers(step)
    if "qubits" in names:
        return {wires.ring: "x", wires.time: "m"}.get(names["qubits"], "?")
    for name, kind in (("system", "h"), ("number", "p"), ("side", "b"), ("branch", "o")):
        if name in names:
            return kind
    return "c"
