"""Follows an outline's steps with symbols in place of bits, which gives its graph."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

from qualtran.bloqs.arithmetic import Add

from cirq_ode.compiler.narrow.graph import Graph, Kind, Node, Unsupported
from cirq_ode.compiler.narrow.outline import Decoding, Product, Total, Turn, outline
from cirq_ode.fixed_point.bit_heap import placed_digits, unsigned
from cirq_ode.hamiltonian.masks import union
from cirq_ode.tracing import ONE, ZERO, Bit, Op, Rotation, Routine, Step, TracedBloq, Wires, bit
from cirq_ode.tracing.routine import CALLS, inverted

# An XOR that had no wire of its own may get one if it is of this many Ands.
_MANY_ANDS = 6
_EIGHTHS = {Op.S: 2, Op.S_INVERSE: -2, Op.T: 1, Op.T_INVERSE: -1}


class _Cell:
    """A qubit. `wire` is its number in the outermost routine, unless it is workspace."""

    __slots__ = ("value", "wire", "input", "is_gradient", "is_counter")

    def __init__(self) -> None:
        self.value: Bit = ZERO
        self.wire: int | None = None
        self.input: Node
        self.is_gradient = self.is_counter = False


# One routine's qubits by wire, and under a tuple of wires those of the callee that produced them.
_Frame: TypeAlias = defaultdict[Any, Any]


def read_graph(bloq: TracedBloq, block: int | None) -> Graph:
    """The graph of a bloq whose callees are classical. Its wires are those of its outline."""
    reader, routine = _Reader(Graph(block)), outline(bloq)
    frame: _Frame = defaultdict(_Cell)
    for name, wires in routine.shared.items():
        for wire in wires:
            reader.adopt(frame[wire], wire)
            frame[wire].is_gradient = bool(routine.ambient.get(name))
    # Workspace that is added into in place is a counter, and lives on as the bloq's registers do.
    for op, ports, _, callee in routine.steps:
        if op in CALLS and isinstance(getattr(callee, "bloq", None), Add):
            for wire in ports[len(ports) // 2 :]:
                frame[wire].is_counter = True
    reader.run(routine.steps, frame)
    reader.settle()
    if any(frame[wire].wire is None for wire in routine.produced_wires):
        raise Unsupported("it leaves its workspace standing")
    return reader.graph


class _Reader:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        # XORs among the bloq's own wires are mostly undone, so they wait until they must happen.
        self._waiting: dict[_Cell, None] = {}

    def adopt(self, cell: _Cell, wire: int) -> None:
        cell.wire, cell.input = wire, self.graph.add(Kind.INPUT, outputs=1, wires=(wire,))
        cell.value = bit(*cell.input.outputs)

    def settle(self) -> None:
        waiting, self._waiting = self._waiting, {}
        for cell in waiting:
            if change := cell.value ^ bit(*cell.input.outputs):
                self._change(Kind.FLIP, [change], [cell])

    def run(self, steps: Iterable[Step], frame: _Frame) -> None:
        graph = self.graph
        for op, controls, targets, payload in steps:
            cells = [frame[wire] for wire in targets]
            if op is Op.CX or op is Op.X:
                self._xor(self._read(frame, controls) if controls else ONE, cells)
            elif op in (Op.ALLOC, Op.FREE) and not any(cell.is_counter for cell in cells):
                for cell in cells:
                    cell.value = ZERO
            elif op in CALLS:
                self._call(op is Op.CALL, controls, targets, payload, frame)
            elif op is Op.CZ or op is Op.Z:
                first = self._read(frame, controls) if controls else ONE
                graph.add(Kind.NEGATE, [first, self._read(frame, targets)])
            elif op is Op.CCX:
                self._xor(graph.product(*(self._read(frame, [wire]) for wire in controls)), cells)
            elif op is Op.GLOBAL_PHASE:
                graph.add(Kind.PHASE, [ONE], detail=payload)
            elif op in _EIGHTHS or op is Op.PHASE:
                rotation = payload or Rotation(Fraction(_EIGHTHS[op], 8), 0.0)
                for wire in targets:
                    graph.add(Kind.PHASE, [self._read(frame, [wire])], detail=rotation)
            elif op in (Op.BORROW, Op.ALLOC):
                graph.add(Kind.GATE, detail=(op, payload), wires=targets)
                for cell, wire in zip(cells, targets, strict=True):
                    self.adopt(cell, wire)
            elif op in (Op.H, Op.RY, Op.FREE) and all(cell.wire is not None for cell in cells):
                self.settle()
                self._change(Kind.GATE, [], cells, (op, payload))
            else:
                raise Unsupported(f"it applies {op.name} to its workspace")

    def _read(self, frame: _Frame, wires: Iterable[int]) -> Bit:
        total: set[int] = set()
        for wire in wires:
            if wire < 0:
                total ^= ONE
                continue
            cell = frame[wire]
            if cell.wire is None:
                cell.value = self.graph.gathered(cell.value, 2)
            total ^= cell.value
        return frozenset(total)

    def _operand(self, frame: _Frame, wires: Iterable[int]) -> Bit:
        return self.graph.gathered(self._read(frame, wires), _MANY_ANDS)

    def _xor(self, value: Bit, cells: Sequence[_Cell]) -> None:
        if not value:
            return
        own = [cell for cell in cells if cell.wire is not None]
        makers = (self.graph.maker.get(k) for k in value if k >= 0)
        if own and (
            any(cell.is_gradient for cell in own)
            or not all(node and node.kind is Kind.INPUT for node in makers)
        ):
            if not self._waiting.keys().isdisjoint(own):
                self.settle()
            self._change(Kind.FLIP, [value], own)
            cells = [cell for cell in cells if cell.wire is None]
        else:
            self._waiting.update(dict.fromkeys(own))
        for cell in cells:
            cell.value ^= value

    def _change(
        self, kind: Kind, inputs: Sequence[Bit], cells: Sequence[_Cell], detail: Any = None
    ) -> None:
        """An effect on the bloq's own wires, which from then on are new inputs."""
        wires = [cell.input.wires[0] for cell in cells]
        changes = union(cell.input.support for cell in cells)
        self.graph.add(kind, inputs, detail=detail, wires=wires, changes=changes)
        for cell, wire in zip(cells, wires, strict=True):
            self.adopt(cell, wire)

    def _call(self, forward: bool, ports: Wires, made: Wires, callee: Any, frame: _Frame) -> None:
        graph, values = self.graph, [ZERO] * len(made)
        if isinstance(callee, Routine) and not getattr(callee.bloq, "stays_whole", False):
            self._enter(forward, ports, made, callee, frame)
            return
        if isinstance(callee, Turn):
            rotation = Rotation(callee.turns if forward else -callee.turns, callee.tolerance)
            graph.add(Kind.PHASE, [self._operand(frame, callee.value)], detail=rotation)
        elif not forward:
            pass
        elif isinstance(callee, Routine):
            inputs = [self._operand(frame, [wire]) for wire in ports]
            node = graph.add(Kind.ONE_HOT, inputs, len(made) + len(ports), detail=callee)
            values = [*map(bit, node.outputs[: len(made)])]
        elif isinstance(callee, Product):
            values = [graph.product(*(self._operand(frame, x) for x in callee))]
        elif isinstance(callee, Decoding):
            index = [self._operand(frame, x) for x in callee.number]
            values = graph.one_hot(index, len(made), self._operand(frame, callee.active))
        elif isinstance(callee, Total):
            terms = [(self._operand(frame, x), weight) for x, weight in callee.terms]
            total = self._sum(terms, callee.width)
            values = [total[place] for place in callee.places]
        for wire, value in zip(made, values, strict=True):
            frame[wire].value = value

    def _enter(
        self, forward: bool, ports: Wires, made: Wires, callee: Routine, frame: _Frame
    ) -> None:
        if isinstance(callee.bloq, Add):
            half = len(ports) // 2
            addend = [self._operand(frame, [wire]) for wire in ports[:half]]
            self._add(addend, [frame[wire] for wire in ports[half:]], subtract=not forward)
            return
        if not isinstance(callee.bloq, TracedBloq):
            raise Unsupported(f"{callee.bloq} has no outline")
        inner = outline(callee.bloq)
        if len(inner.shared_wires) != len(ports) or not (forward or not made or made in frame):
            raise Unsupported(f"{callee.bloq} cannot be followed")
        own: _Frame = defaultdict(_Cell) if forward or not made else frame.pop(made)
        own.update(zip(inner.shared_wires, (frame[wire] for wire in ports), strict=True))
        self.run(inner.steps if forward else inverted(inner.steps), own)
        if forward and made:
            frame[made] = own
            outer = dict(zip(callee.produced_wires, made, strict=True))
            for name in callee.produced.keys() - {"junk"}:
                for real, outlined in zip(callee.produced[name], inner.produced[name], strict=True):
                    frame[outer[real]] = own[outlined]

    def _sum(self, terms: Iterable[tuple[Bit, int]], width: int) -> list[Bit]:
        digits = list(placed_digits(terms, width))
        values, places = [value for value, _ in digits], [place for _, place in digits]
        return [*map(bit, self.graph.add(Kind.SUM, values, width, detail=places).outputs)]

    def _add(self, addend: Sequence[Bit], cells: Sequence[_Cell], subtract: bool) -> None:
        if all(cell.wire is None for cell in cells):
            terms = [(x, -weight if subtract else weight) for x, weight in unsigned(addend)]
            terms += unsigned([cell.value for cell in cells])
            for cell, value in zip(cells, self._sum(terms, len(cells)), strict=True):
                cell.value = value
            return
        if any(cell.wire is None for cell in cells):
            raise Unsupported("it adds into a register and its workspace at once")
        values, places = self._digits_of(addend)
        self._xor(ONE if subtract else ZERO, cells)
        if not self._waiting.keys().isdisjoint(cells):
            self.settle()
        self._change(Kind.ADD, values, cells, places)
        self._xor(ONE if subtract else ZERO, cells)

    def _digits_of(self, addend: Sequence[Bit]) -> tuple[Sequence[Bit], Sequence[int]]:
        """If the addend is a sum, its own digits, which then go straight into the total."""
        node = self.graph.maker.get(max(addend[-1], default=-1))
        if node and node.kind is Kind.SUM:
            skipped = len(node.outputs) - len(addend)
            whole = [*map(bit, node.outputs[skipped:])] == list(addend)
            if whole and min(node.detail, default=0) >= skipped:
                return node.inputs, [place - skipped for place in node.detail]
        places = [k for k, value in enumerate(addend) if value]
        return [addend[k] for k in places], places
