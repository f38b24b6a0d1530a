"""Exact gate and qubit counts."""

import functools
from collections import Counter
from collections.abc import Sequence

import attrs

from cirq_ode._support.progress import tracked
from cirq_ode.compiler import synthesis
from cirq_ode.compiler.depth import t_depth
from cirq_ode.compiler.resources import Resources
from cirq_ode.compiler.source import Compilable, Source
from cirq_ode.released_names import RowsWithAliases
from cirq_ode.tracing import Op, Routine, Step
from cirq_ode.tracing.tally import Tally, breakdown, total

_CLIFFORDS = (Op.X, Op.CX, Op.Z, Op.CZ, Op.S, Op.S_INVERSE, Op.H)
_T_GATES = (Op.T, Op.T_INVERSE)


def count(
    x: Compilable, *, unitary: bool = False, rotation_epsilon: float | None = None
) -> Resources:
    """The exact contents of `decompose(x, gateset="clifford_t")`, without building it.

    Args:
        x: A circuit, an operation, a gate or a bloq.
        unitary: Whether an And is undone by four T gates, instead of by a measurement.
        rotation_epsilon: The error allowed to each of the circuit's own rotations. By default
            they share the smallest epsilon among its evolutions, or 1e-6 if it has none.
    """
    return count_source(Source(x, rotation_epsilon), unitary)


def count_source(source: Source, unitary: bool) -> Resources:
    whole = _price(total(source.breakdown), source, unitary)
    rows = {name: _price(part, source, unitary) for name, part in source.breakdown.items()}
    if source.measurements:
        rows["circuit's own measurements"] = Resources(
            0, 0, 0, 0, source.measurements, len(source.qubits)
        )
    used = {name: row for name, row in rows.items() if row.t or row.clifford or row.measurements}
    return attrs.evolve(
        whole,
        measurements=whole.measurements + source.measurements,
        qubits=max(whole.qubits, len(source.qubits)),
        breakdown=RowsWithAliases(sorted(used.items(), key=lambda item: -item[1].t)),
        depth=functools.partial(t_depth, source, unitary),
    )


def _price(tally: Tally, source: Source, unitary: bool) -> Resources:
    measured = 0 if unitary else tally.gates[Op.UNAND]
    ands = tally.gates[Op.AND] + tally.gates[Op.UNAND] - measured
    expansions: list[tuple[Sequence[Step], int]] = [
        (synthesis.AND_GATES, ands),
        (synthesis.TOFFOLI_GATES, tally.gates[Op.CCX]),
    ]
    for (op, rotation), number in tracked(tally.rotations.items(), "rotations"):
        expansions.append((synthesis.synthesise(op, source.with_tolerance(rotation)), number))
    gates = Counter(tally.gates)
    for steps, number in expansions:
        for op, *_ in steps:
            gates[op] += number
    return Resources(
        t=sum(gates[op] for op in _T_GATES),
        toffoli=ands + tally.gates[Op.CCX],
        rotations=sum(tally.rotations.values()),
        # A measured And takes a Hadamard and a conditional CZ.
        clifford=sum(gates[op] for op in _CLIFFORDS) + 2 * measured,
        measurements=measured,
        qubits=tally.qubits,
        full_toffolis=tally.gates[Op.CCX],
    )


def toffoli_form_size(tally: Tally) -> int:
    """The number of gates in the Toffoli gateset."""
    gates = (*_CLIFFORDS, *_T_GATES, Op.AND, Op.UNAND, Op.CCX)
    return sum(tally.gates[op] for op in gates) + sum(tally.rotations.values())


def clifford_t_size(counts: Resources) -> int:
    """The number of operations in the Clifford+T gateset. Each measurement comes with a reset."""
    return counts.t + counts.clifford + 2 * counts.measurements


def estimated_t(routine: Routine) -> tuple[float, float]:
    """(T gates, how many of those are estimated), pricing rotations without synthesising them."""
    tally = total(breakdown(routine))
    exact = 4 * tally.gates[Op.AND] + 7 * tally.gates[Op.CCX]
    exact += sum(tally.gates[op] for op in _T_GATES)
    estimated = sum(
        number * synthesis.estimated_t_count(rotation.tolerance) / (3 if rotation.odds_only else 1)
        for (_, rotation), number in tally.rotations.items()
    )
    return exact + estimated, estimated
