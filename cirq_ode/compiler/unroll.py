"""Unrolls a routine onto numbered qubits, reusing those that it frees."""

import heapq
from collections.abc import Callable, Generator, Iterator, Sequence

from cirq_ode.tracing import Op, Routine, Step
from cirq_ode.tracing.routine import ALLOCATING, CALLS, FREEING, inverted


class QubitPool:
    """Hands out numbers from `size` up, always the lowest that is free."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._free: list[int] = []

    def take(self) -> int:
        if self._free:
            return heapq.heappop(self._free)
        self.size += 1
        return self.size - 1

    def give_back(self, qubits: Sequence[int]) -> None:
        for qubit in qubits:
            heapq.heappush(self._free, qubit)


def unroll(
    routine: Routine,
    qubits: Sequence[int],
    pool: QubitPool,
    enter: Callable[[Routine], bool] = lambda _: True,
    direction: Op = Op.CALL,
) -> Generator[Step, None, list[int]]:
    """The routine's steps with qubits for wires. A call comes out whole if `enter` refuses it.

    It returns the qubits that the routine's produced wires end on. One that produces none may be
    run backwards, with UNCALL for the `direction`.
    """
    wires = tuple(range(len(qubits) + len(routine.produced_wires)))
    call = (direction, wires[: len(qubits)], wires[len(qubits) :], routine)
    outermost = dict(enumerate(qubits))
    frames: list[tuple[Iterator[Step], dict[int, int], Sequence[tuple[int, int]]]] = [
        (iter([call]), outermost, ())
    ]
    while frames:
        steps, place, results = frames[-1]
        for op, controls, targets, payload in steps:
            if op in CALLS and enter(payload):
                inner = {a: place[b] for a, b in zip(payload.shared_wires, controls, strict=True)}
                produced = list(zip(payload.produced_wires, targets, strict=True))
                if op is Op.CALL:
                    frames.append((iter(payload.steps), inner, produced))
                else:
                    inner.update((a, place[b]) for a, b in produced)
                    frames.append((inverted(payload.steps), inner, ()))
                break
            if op in ALLOCATING:
                place.update((wire, pool.take()) for wire in targets)
            placed = tuple([place[wire] for wire in targets])
            yield op, tuple([place[wire] for wire in controls]), placed, payload
            if op in FREEING:
                pool.give_back(placed)
        else:
            frames.pop()
            for inner_wire, outer_wire in results:
                frames[-1][1][outer_wire] = place[inner_wire]
    return [outermost[wire] for wire in call[2]]


def produced_qubits(routine: Routine) -> list[int]:
    """Where a routine that starts on qubits 0, 1, ... leaves the wires that it produces."""
    size = len(routine.shared_wires)
    # A call that produces nothing leaves the pool as it was, so it need not be opened.
    steps = unroll(
        routine, range(size), QubitPool(size), lambda callee: bool(callee.produced_wires)
    )
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value
