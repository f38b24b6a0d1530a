"""Adds up a diagonal's terms, a batch at a time."""

import itertools
from collections.abc import Iterator, Sequence
from fractions import Fraction

from cirq_ode._support.progress import tracked
from cirq_ode.fixed_point.bit_heap import add_bits, unsigned
from cirq_ode.fixed_point.logic import parity
from cirq_ode.fixed_point.registers import add_wires
from cirq_ode.maths.exact import nearest
from cirq_ode.oracles.diagonal.plan import Batch, DiagonalPlan
from cirq_ode.tracing import ONE, ZERO, Bit, Builder, Wires, bit

SizedBits = Sequence[tuple[Bit, Fraction | int]]


def each_batch(
    c: Builder, plan: DiagonalPlan, system: Wires, workspace: int | None
) -> Iterator[SizedBits]:
    """Computes each batch's bits, and clears them once the caller has used them.

    The planned terms are `plan.constant`, less twice the sum of size times bit over all batches.
    """
    # Under a limit on workspace, one counter carries the running sum from stage to stage.
    with c.recording() as counting:
        counter = c.alloc(plan.cuts[-1].bit_length() if plan.cuts and workspace else 0)
    counted = 0
    for sums, batches in plan.stages:
        if counter:
            with c.recording() as advancing:
                qubits = plan.chain[counted : plan.cuts[sums.start]]
                _count(c, counter, [system[qubit] for qubit in qubits], (workspace or 0) // 2)
            counting += advancing
            counted = plan.cuts[sums.start]
        with c.recording() as standing:
            wires = [*system, *_running_sums(c, plan, system, sums, counter, counted)]
        for batch in tracked(batches or [Batch((), None)], "diagonal"):
            with c.recording() as summing:
                terms = _sized_bits(c, batch, wires)
            yield terms
            c.undo(summing)
        c.undo(standing)
    c.undo(counting)


def _count(c: Builder, counter: Wires, wires: Wires, piece: int) -> None:
    """Adds the ones among the wires into the counter, a piece at a time."""
    for start in range(0, len(wires), piece := max(1, piece)):
        with c.recording() as weighing:
            ones = [(bit(wire), 1) for wire in wires[start : start + piece]]
            weight = c.store(add_bits(c, ones, len(counter)))
        add_wires(c, counter, weight)
        c.undo(weighing)


def _running_sums(
    c: Builder, plan: DiagonalPlan, system: Wires, sums: range, counter: Wires, counted: int
) -> list[int]:
    """The wires of these sums, after stand-ins for the earlier sums', which no term reads."""
    wires = [0] * sum(cut.bit_length() for cut in plan.cuts[: sums.start])
    count: list[Bit] = [*map(bit, counter[: counted.bit_length()])]
    for start, stop in itertools.pairwise([counted, *plan.cuts[sums.start : sums.stop]]):
        added = [(bit(system[qubit]), 1) for qubit in plan.chain[start:stop]]
        count = add_bits(c, unsigned(count) + added, stop.bit_length())
        for value in count:
            wires += value if len(value) == 1 else c.store([value])
    return wires


def _sized_bits(c: Builder, batch: Batch, wires: Wires) -> SizedBits:
    counted: list[tuple[Bit, int, int]] = []
    for group in batch.groups:
        ones = [(parity(wires, mask) ^ (ONE if minus else ZERO), 1) for mask, minus in group.terms]
        count = unsigned(add_bits(c, ones, len(group.weights)))
        counted += [(value, weight, group.magnitude) for value, weight in count]
    if batch.unit is None:
        return [(value, weight * magnitude) for value, weight, magnitude in counted]
    multiples = [(y, weight * nearest(magnitude, batch.unit)) for y, weight, magnitude in counted]
    weights = batch.weights
    return list(zip(add_bits(c, multiples, len(weights)), weights, strict=True))
