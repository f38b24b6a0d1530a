"""Layouts whose slots read lanes, for moves that each read a small part of the system."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import attrs

from cirq_ode.hamiltonian.masks import union
from cirq_ode.maths.moves import Move
from cirq_ode.maths.polynomials import MaskNumbers, Polynomial
from cirq_ode.maths.units import exact_unit
from cirq_ode.oracles.energy import layouts
from cirq_ode.oracles.energy.lanes import Lanes
from cirq_ode.oracles.energy.layouts import Layout

# A move that reads no more qubits than this gathers them as cheaply one by one.
_FEW_READS = 2
# Colouring takes about this many lanes for each qubit that a move reads.
_LANES_PER_READ = 1.3


def through_lanes(
    polynomials: Sequence[Polynomial], moves: Sequence[Move], num_qubits: int
) -> Iterator[Layout]:
    """Layouts on lanes in place of qubits. The first set of lanes holds the constraints too."""
    checked = [union(mask for mask, _ in move.constraints) for move in moves]
    reads = [
        union(polynomial) | mask for polynomial, mask in zip(polynomials, checked, strict=True)
    ]
    most = max(map(int.bit_count, reads))
    if _FEW_READS < most < num_qubits / _LANES_PER_READ:
        lanes = Lanes.for_reads(reads, num_qubits)
        narrowed = _narrowed(polynomials, lanes)
        flips = [lanes.narrow(move.flip & mask) for move, mask in zip(moves, reads, strict=True)]
        for layout in (*layouts.gathered(narrowed), *layouts.by_rows(narrowed, flips)):
            yield attrs.evolve(layout, lanes=(lanes,))
    if any(
        (mask & ~move.flip).bit_count() > 1
        for polynomial, move in zip(polynomials, moves, strict=True)
        for mask in polynomial
    ):
        yield _with_lanes_of_terms(polynomials, moves, checked, num_qubits)
    unit = exact_unit({abs(value) for polynomial in polynomials for value in polynomial.values()})
    if unit and len(floors := _tier_floors(polynomials, unit, num_qubits)) > 1:
        yield _in_tiers(
            polynomials, moves, checked, [unit << floor for floor in floors], num_qubits
        )


def _with_lanes_of_terms(
    polynomials: Sequence[Polynomial],
    moves: Sequence[Move],
    checked: Sequence[int],
    num_qubits: int,
) -> Layout:
    """Rows on lanes of qubits, and lanes of whole terms for those on several other qubits."""
    numbers = MaskNumbers()
    short: list[Polynomial] = [{} for _ in moves]
    # By each term's number.
    long: list[dict[int, int]] = [{} for _ in moves]
    for k, (polynomial, move) in enumerate(zip(polynomials, moves, strict=True)):
        for mask, value in polynomial.items():
            if (mask & ~move.flip).bit_count() > 1:
                long[k][numbers(mask)] = value
            else:
                short[k][mask] = value
    reads = [union(polynomial) | mask for polynomial, mask in zip(short, checked, strict=True)]
    qubits = Lanes.for_reads(reads, num_qubits)
    users = [union(1 << number for number in own) for own in long]
    terms = Lanes.for_reads(users, num_qubits + qubits.count, numbers.masks)
    on_lanes = [{1 << terms.first + terms.lane_of[k]: x for k, x in own.items()} for own in long]
    flips = [qubits.narrow(move.flip & mask) for move, mask in zip(moves, reads, strict=True)]
    (rows,) = layouts.by_rows(_narrowed(short, qubits), flips)
    slots = [*rows.slots, *layouts.direct(on_lanes, len(rows.columns))]
    return Layout([*rows.columns, (0,) * len(moves)], slots, lanes=(qubits, terms))


def _narrowed(polynomials: Sequence[Polynomial], lanes: Lanes) -> list[Polynomial]:
    return [{lanes.narrow(mask): value for mask, value in p.items()} for p in polynomials]


def _tier_floors(polynomials: Sequence[Polynomial], unit: int, num_qubits: int) -> list[int]:
    """The lowest bit of each tier, from the top tier down.

    Where couplings decay, only near neighbours reach the high bits. A tier is a range of bits
    with lanes of its own: it pays one And a qubit to sum those bits over fewer slots.
    """
    reads: dict[int, int] = defaultdict(int)
    for polynomial in polynomials:
        by_width: dict[int, int] = defaultdict(int)
        for mask, value in polynomial.items():
            by_width[(abs(value) // unit).bit_length()] |= mask
        reached = 0
        for width in range(max(by_width, default=0), 0, -1):
            reached |= by_width[width]
            reads[width - 1] = max(reads[width - 1], reached.bit_count())

    def cost(floor: int, ceiling: int) -> float:
        planes = ceiling - floor + 1
        return min(num_qubits + _LANES_PER_READ * reads[floor] * planes, num_qubits * planes)

    best: dict[int, tuple[float, list[int]]] = {len(reads): (0.0, [])}
    for floor in reversed(range(len(reads))):
        best[floor] = min(
            (above + cost(floor, ceiling), [*floors, floor])
            for ceiling, (above, floors) in best.items()
        )
    return best[0][1]


def _in_tiers(
    polynomials: Sequence[Polynomial],
    moves: Sequence[Move],
    checked: Sequence[int],
    steps: Sequence[int],
    num_qubits: int,
) -> Layout:
    """Cuts each coefficient into multiples of falling `steps`, each read through its own lanes."""
    tiers: list[list[Polynomial]] = [[{} for _ in moves] for _ in steps]
    for k, (polynomial, move) in enumerate(zip(polynomials, moves, strict=True)):
        for mask, value in polynomial.items():
            size = abs(value)
            # A term on flipped qubits alone is loaded whole.
            for tier, step in zip(tiers, steps if mask & ~move.flip else steps[-1:], strict=False):
                part, size = size - size % step, size % step
                if part:
                    tier[k][mask] = part if value > 0 else -part
    pivots = [union(p) & move.flip for p, move in zip(polynomials, moves, strict=True)]
    top = [a | b | union(p) for a, b, p in zip(pivots, checked, tiers[0], strict=True)]
    all_lanes = [Lanes.for_reads(top, num_qubits)]
    narrowed: list[Polynomial] = [defaultdict(int) for _ in moves]
    for depth, tier in enumerate(tiers):
        lanes: Lanes | None = all_lanes[0]
        if depth:
            reads = [union(p) & ~move.flip for p, move in zip(tier, moves, strict=True)]
            lanes = None
            if _LANES_PER_READ * max(map(int.bit_count, reads)) < 0.8 * num_qubits:
                lanes = Lanes.for_reads(reads, all_lanes[-1].first + all_lanes[-1].count)
                all_lanes.append(lanes)
        for total, polynomial, move in zip(narrowed, tier, moves, strict=True):
            for mask, value in polynomial.items():
                others = lanes.narrow(mask & ~move.flip) if lanes else mask & ~move.flip
                total[all_lanes[0].narrow(mask & move.flip) | others] += value
    (layout,) = layouts.by_rows(narrowed, [*map(all_lanes[0].narrow, pivots)])
    return attrs.evolve(layout, lanes=tuple(all_lanes))
