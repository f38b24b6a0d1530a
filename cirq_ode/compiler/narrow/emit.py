"""Applies a schedule's gates."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Mapping, Sequence

from cirq_ode.compiler.narrow.accumulate import accumulate, add_with_carries_standing
from cirq_ode.compiler.narrow.graph import Graph, Kind
from cirq_ode.compiler.narrow.schedule import Item, Schedule, Work, cone_of
from cirq_ode.fixed_point.logic import one_hot, xor_of
from cirq_ode.hamiltonian.masks import set_bits
from cirq_ode.tracing import ONE, Bit, Builder, Op, Step, Wires, bit


class Emitter:
    """`wire_of` gives the builder's wire for each of the graph's."""

    def __init__(
        self, c: Builder, graph: Graph, schedule: Schedule, wire_of: Mapping[int, int]
    ) -> None:
        self._c, self._graph, self._schedule, self._wire_of = c, graph, schedule, wire_of
        self._held: dict[int, Bit] = {-1: ONE}
        for node in graph.nodes:
            if node.kind is Kind.INPUT:
                self._held[node.outputs[0]] = bit(wire_of[node.wires[0]])

    def run(self) -> None:
        taken: dict[Work, list[Step]] = {}
        for job, runs in self._schedule.events:
            if runs:
                with self._c.recording() as taken[job]:
                    self._job(job)
            else:
                self._c.undo(taken.pop(job))

    def _job(self, job: Work) -> None:
        c, node = self._c, job.node
        own: Wires = ()
        if node.kind in (Kind.SUM, Kind.COPY):
            own = c.alloc(len(node.outputs))
            self._held.update(zip(node.outputs, map(bit, own), strict=True))
        for k, batch in enumerate(job.batches):
            with c.recording() as making:
                values = self._values(batch)
            if node.kind in (Kind.SUM, Kind.ADD):
                total = own or [self._wire_of[wire] for wire in node.wires]
                accumulate(c, total, _digits(batch, values), from_zero=bool(own) and not k)
            else:
                for item, inputs in zip(batch, values, strict=True):
                    self._apply(item, inputs, own)
            c.undo(making)
        values = self._values(job.kept)
        if node.kind is Kind.SUM:
            add_with_carries_standing(c, own, _digits(job.kept, values), not job.batches)
        else:
            for item, inputs in zip(job.kept, values, strict=True):
                self._apply(item, inputs, own)

    def _values(self, batch: Sequence[Item]) -> list[list[Bit]]:
        """Makes the Ands that the batch needs, and gives each item's inputs on wires."""
        known = ChainMap({}, self._held)

        def on_wires(value: Bit) -> Bit:
            return xor_of(map(known.__getitem__, value))

        for order in set_bits(cone_of(batch) & ~self._schedule.held):
            node = self._graph.nodes[order]
            inputs = [*map(on_wires, node.inputs)]
            known[node.outputs[0]] = self._c.and_(*inputs) if node.kind is Kind.AND else inputs[0]
        return [[*map(on_wires, item.values)] for item in batch]

    def _apply(self, item: Item, inputs: Sequence[Bit], own: Wires) -> None:
        c, node = self._c, item.node
        wires = own or [self._wire_of[wire] for wire in node.wires]
        if node.kind is Kind.AND:
            self._held[node.outputs[0]] = c.and_(*inputs)
        elif node.kind is Kind.ONE_HOT and node.detail:
            made = c.name_wires(len(node.detail.produced_wires))
            c.add(Op.CALL, c.store(inputs), made, node.detail)
            self._held.update(zip(node.outputs, map(bit, made), strict=False))
        elif node.kind is Kind.ONE_HOT:
            decoded = one_hot(c, inputs[1:], len(node.outputs), inputs[0])
            self._held.update(zip(node.outputs, map(bit, decoded), strict=True))
        elif node.kind in (Kind.COPY, Kind.FLIP):
            c.xor(inputs[0], *wires)
        elif node.kind is Kind.NEGATE:
            c.negate_if(*inputs)
        elif node.kind is Kind.PHASE:
            c.phase(inputs[0], node.detail.turns, node.detail.tolerance)
        else:
            c.add(node.detail[0], (), wires, node.detail[1])


def _digits(batch: Sequence[Item], values: Sequence[Sequence[Bit]]) -> list[tuple[Bit, int]]:
    pairs = zip(batch, values, strict=True)
    return [(inputs[0], item.place) for item, inputs in pairs if item.reach]
