"""Decides when each value of a graph is made and cleared, within a number of qubits."""

from __future__ import annotations

import functools
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from cirq_ode.compiler.narrow.graph import Graph, Kind, Node
from cirq_ode.hamiltonian.masks import set_bits, union
from cirq_ode.tracing import ONE, Bit, bit
from cirq_ode.tracing.routine import ALLOCATING, FREEING

# The least width has these qubits to spare, as batches of one digit would be all carries.
_LEAST_SPARE = 8
# The shares of the spare qubits that are tried for Ands which stay, in place of longer batches.
_KEPT_SHARES = (0.0, 0.3, 0.55, 0.75, 0.9, 1.0)
_MANY_ITEMS = 100_000


class Item(NamedTuple):
    """The least piece of work: a digit of a sum, a part of an XOR, or a whole node.

    Attributes:
        place, reach: A digit's place, and how many its carries can reach. Zero for other items.
        cone: As a mask of orders, the nodes that it needs and that are not always held.
    """

    node: Node
    values: Sequence[Bit]
    place: int
    reach: int
    cone: int


@attrs.define(eq=False)
class Work:
    """Makes one held value, or applies effects.

    Attributes:
        batches: Runs of items. The Ands of each are undone after it.
        kept: A last batch, whose Ands stay until the value is cleared and so are made once.
    """

    items: Sequence[Item]
    batches: list[Sequence[Item]] = attrs.field(factory=list)
    kept: Sequence[Item] = ()

    @property
    def node(self) -> Node:
        return self.items[0].node


class Schedule(NamedTuple):
    """Jobs in order, each with whether it is run or undone.

    Attributes:
        held: As a mask of orders, the Ands that have jobs of their own.
        width: A bound on the qubits.
        ands: A bound on the Ands.
    """

    events: Sequence[tuple[Work, bool]]
    held: int
    width: int
    ands: int


class Scheduler:
    """Schedules for a graph on `shared` wires.

    Sums and one-hot registers are always held. So is an XOR that takes `cone_limit` Ands to make.
    With `by_use`, those count once for each further sum, XOR or effect that needs it.
    """

    def __init__(self, graph: Graph, shared: int, cone_limit: int, by_use: bool) -> None:
        self.graph, self._shared = graph, shared
        # The first and last effects that need each node.
        self._first = {effect: time for time, effect in enumerate(graph.effects)}
        self._last = dict(self._first)
        users: dict[Node, int] = defaultdict(int)
        for node in reversed(graph.nodes):
            for read in node.reads if node in self._last else ():
                self._first[read] = min(self._first.get(read, len(graph.nodes)), self._first[node])
                self._last[read] = max(self._last.get(read, 0), self._last[node])
                users[read] |= users[node] if node.kind is Kind.AND else 1 << node.order
        needed = [node for node in graph.nodes if node in self._last]
        self._ands = union(1 << node.order for node in needed if node.kind is Kind.AND)
        self._cones: dict[Node, int] = {}
        for node in needed:
            cone = union(self._cones[read] for read in node.reads) | 1 << node.order
            uses = max(1, users[node].bit_count() - 1) if by_use else 1
            saved = (cone & self._ands).bit_count() * uses
            is_made_again = node.kind is Kind.AND or (node.kind is Kind.COPY and saved < cone_limit)
            self._cones[node] = cone if is_made_again else 0
        self._items = functools.cache(self._split)

    @functools.cached_property
    def least_width(self) -> int:
        return self._plan(0, 0, 0).width + _LEAST_SPARE

    @functools.cached_property
    def is_large(self) -> bool:
        """Whether each schedule takes a good part of a second."""
        return sum(len(job.items) for job, runs in self._events(0) if runs) > _MANY_ITEMS

    @property
    def choices(self) -> tuple[Graph, int]:
        """What its schedules depend on: the graph, and the nodes that are made again."""
        return self.graph, union(self._cones.values())

    def best(self, width: int, shares: Sequence[float] = _KEPT_SHARES) -> Schedule:
        """The schedule with the fewest Ands that is found for a width of `least_width` or more."""
        plain = self._plan(width, 0, 0)
        spare = width - self.least_width + _LEAST_SPARE
        # An And that is made more than twice saves the most by staying.
        times: Counter[int] = Counter()
        for job, _ in plain.events:
            for batch in job.batches:
                times.update(set_bits(cone_of(batch) & self._ands))
        busy = sorted((k for k in times if times[k] > 2), key=lambda k: (-times[k], k))
        options = [plain]
        for kept in sorted({int(share * spare) for share in shares}):
            for number in sorted({min(kept, len(busy)), 0} if len(shares) > 1 else {kept}):
                held = union(1 << order for order in busy[:number])
                options.append(self._plan(width, held, width - spare + kept))
        return min(options, key=lambda schedule: (schedule.width > width, schedule.ands))

    def _split(self, node: Node) -> list[Item]:
        def cone(*values: Bit) -> int:
            return union(self._cones[self.graph.maker[k]] for value in values for k in value - ONE)

        if node.kind in (Kind.SUM, Kind.ADD) and node.inputs:
            width = len(node.outputs) or len(node.wires)
            digits = zip(node.inputs, node.detail, strict=True)
            return [Item(node, (x,), place, width - place, cone(x)) for x, place in digits]
        if node.kind in (Kind.COPY, Kind.FLIP):
            (value,) = node.inputs
            cones = {k: self._cones[self.graph.maker[k]] for k in sorted(value - ONE)}
            products = [Item(node, (bit(k),), 0, 0, own) for k, own in cones.items() if own]
            return [
                Item(node, (frozenset(k for k in value if not cones.get(k)),), 0, 0, 0),
                *products,
            ]
        return [Item(node, node.inputs, 0, 0, cone(*node.inputs))]

    def _plan(self, width: int, held: int, keeping_width: int) -> Schedule:
        """Last batches are kept while every job could still run in `keeping_width`."""
        events, unheld = list(self._events(held)), self._ands & ~held
        starts = {job: k for k, (job, runs) in enumerate(events) if runs}
        ends = {job: k for k, (job, runs) in enumerate(events) if not runs}
        # The qubits in use beside each event's batches, and the fewest that those can take.
        live, least = np.full(len(events), self._shared), np.zeros(len(events), int)
        for job, start in starts.items():
            node, end = job.node, ends.get(job, start)
            if node.kind is Kind.GATE:
                live[start:] += len(node.wires) * (node.detail[0] in ALLOCATING)
                live[start + 1 :] -= len(node.wires) * (node.detail[0] in FREEING)
            elif node.kind in (Kind.AND, Kind.ONE_HOT):
                job.kept = job.items
            elif keeping_width:
                least[[start, end]] = max(_least(item, unheld) for item in job.items)
            live[start : end + 1] += len(node.outputs) + _wires(job.kept, unheld)
        # What the latest values keep is in the way of the fewest batches.
        for job in sorted(ends, key=lambda job: ends[job] - starts[job]) if keeping_width else ():
            if job.node.kind in (Kind.SUM, Kind.COPY):
                during = slice(starts[job] + 1, ends[job])
                room = keeping_width - (live + least)[during].max()
                last = next(_batches(job.items[::-1], room, unheld))[::-1]
                if _wires(last, unheld) <= room:
                    job.kept = last
                    live[during] += _wires(last, unheld)
        peak, ands = int(live.max(initial=self._shared)), 0
        for job, start in starts.items():
            beside = int(max(live[start], live[ends.get(job, start)]))
            streamed = job.items[: len(job.items) - len(job.kept)]
            job.batches = list(_batches(streamed, width - beside, unheld))
            for batch in job.batches:
                peak = max(peak, beside + (wires := _wires(batch, unheld)))
                ands += wires * (2 if job in ends else 1)
            ands += _wires(job.kept, unheld)
            ands += len(job.node.outputs) * (job.node.kind in (Kind.AND, Kind.ONE_HOT))
        return Schedule(events, held, peak, ands)

    def _events(self, held: int) -> Iterator[tuple[Work, bool]]:
        starts, ends = defaultdict(list), defaultdict(list)
        for node, cone in self._cones.items():
            if (
                node.outputs
                and node.kind is not Kind.INPUT
                and (not cone or held >> node.order & 1)
            ):
                job = Work(self._items(node))
                starts[self._first[node]].append(job)
                ends[self._last[node]].append(job)
        run: list[Item] = []
        support = 0
        for time, effect in enumerate(self.graph.effects):
            alone = effect.kind in (Kind.ADD, Kind.GATE)
            # An And cannot be undone once a wire that it read has changed.
            if run and (starts[time] or alone or effect.changes & support):
                yield Work(run), True
                run, support = [], 0
            yield from ((job, True) for job in starts[time])
            run += self._items(effect)
            support |= union(read.support for read in effect.reads if self._cones[read])
            if ends[time] or alone or time == len(self.graph.effects) - 1:
                yield Work(run), True
                run, support = [], 0
            yield from ((job, False) for job in reversed(ends[time]))


def cone_of(items: Sequence[Item]) -> int:
    return union(item.cone for item in items)


def _least(item: Item, unheld: int) -> int:
    return (item.cone & unheld).bit_count() + item.reach


def _carries(digits: Mapping[int, int]) -> int:
    """The carries of a sum in place, from its number of digits with each reach."""
    total = carries = 0
    for reach in range(max(digits, default=0), 1, -1):
        carries = (carries + digits.get(reach, 0) + 1) // 2
        total += carries
    return total


def _wires(batch: Sequence[Item], unheld: int) -> int:
    """A bound on a batch's workspace, and so on its Ands."""
    if len(batch) == 1 and not batch[0].reach:
        return _least(batch[0], unheld)
    return (cone_of(batch) & unheld).bit_count() + _carries(Counter(item.reach for item in batch))


def _batches(items: Sequence[Item], room: int, unheld: int) -> Iterator[Sequence[Item]]:
    """The longest runs that fit in the room. An item that cannot is a run of its own."""
    start = cone = reach = 0
    digits: dict[int, int] = {}
    for k, item in enumerate(items):
        cone |= item.cone & unheld
        reach = max(reach, item.reach)
        digits[item.reach] = digits.get(item.reach, 0) + 1
        left = room - cone.bit_count()
        # There is at most a carry for each digit and each place, so they are seldom counted.
        if k > start and reach + k + 1 - start > left and _carries(digits) > left:
            yield items[start:k]
            start, cone, reach, digits = k, item.cone & unheld, item.reach, {item.reach: 1}
    if items:
        yield items[start:]
