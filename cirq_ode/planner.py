"""From a request to a circuit: which terms are dust, and which method is the cheapest."""

import functools
import math
from collections.abc import Iterator, Sequence

import attrs

from cirq_ode.compiler import count
from cirq_ode.compiler.counting import estimated_t
from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.hamiltonian.masks import express_in_basis
from cirq_ode.maths.budget import Declined, check_total_angle
from cirq_ode.maths.moves import whole_move
from cirq_ode.maths.snapping import snap_ties
from cirq_ode.methods import Arithmetic, Design, Lookup, Method, Simplex, Task

# Dropping is for dust: a larger share would cost every register more than it saves.
_DROPPED_SHARE = 0.01
# Past these sizes a table loses to `simplex`, and takes long to build.
_MAX_TRIED_QUBITS = 8
_MAX_TRIED_ROTATIONS = 64
_MAX_TRIED_ADDRESS_BITS = {"diagonal": 6, "qrom": 12}


@attrs.frozen
class Request:
    """Everything that decides a circuit. `method` is None for the one with the fewest T gates."""

    hamiltonian: Hamiltonian
    time: float
    epsilon: float
    method: Method | None
    direct: bool
    order: int | None
    patterns: tuple[tuple[int, ...], ...]
    max_qubits: int | None = None


@functools.lru_cache(maxsize=8)
def design(request: Request) -> Design:
    """The cheapest circuit that meets the request."""
    h, dropped = _forward_without_dust(request)
    task = Task(
        h,
        abs(request.time),
        request.epsilon,
        dropped,
        request.direct,
        request.order,
        request.patterns,
    )
    designs: list[Design] = []
    reasons = []
    for method in [request.method] if request.method else _worth_trying(h):
        try:
            found = method.designs(task)
            designs.append(min(found, key=lambda d: estimated_t(d.circuit.routine)))
        except Declined as reason:
            reasons.append(
                f"Method {method.name} cannot meet epsilon = {request.epsilon}: {reason}."
            )
    if not designs:
        raise ValueError(" ".join(reasons))
    if request.max_qubits is not None:
        designs = _that_fit(designs, request.max_qubits)
    return _cheapest(designs, request.epsilon)


def _forward_without_dust(request: Request) -> tuple[Hamiltonian, float]:
    """H, negated for a negative time, with near ties joined and dust dropped, and their error."""
    time = abs(request.time)
    check_total_angle(time, (abs(value) for *_, value in request.hamiltonian.strings))
    allowed = _DROPPED_SHARE * request.epsilon
    snapped, moved = snap_ties(request.hamiltonian, allowed / time if time else 0.0)
    strings = snapped.strings
    sizes = sorted(abs(value) for x, z, value in strings if x or z)
    dropped = threshold = running = 0.0
    for size, following in zip(sizes, [*sizes[1:], math.inf], strict=False):
        running += size * time
        if running > allowed:
            break
        # Equal terms stay or go together, so that XX never loses its YY.
        if following > size:
            dropped, threshold = running, size
    sign = math.copysign(1, request.time)
    kept = tuple((x, z, sign * c) for x, z, c in strings if abs(c) > threshold or not (x or z))
    return Hamiltonian(request.hamiltonian.qubits, kept), dropped + moved * time


def _worth_trying(h: Hamiltonian) -> Iterator[Method]:
    yield Simplex()
    # With the same moves, `arithmetic` runs the same oracles twice, and a divided difference too.
    if not all(whole_move(hop).is_plain for hop in h.hops):
        yield Arithmetic()
    address_bits = len(h.qubits) + len(express_in_basis(hop.flip for hop in h.hops)[0]) + 1
    for table, limit in _MAX_TRIED_ADDRESS_BITS.items():
        if h.hops and address_bits <= limit and len(h.qubits) <= _MAX_TRIED_QUBITS:
            yield Lookup(table=table)
    if not h.hops and len(h.diagonal) <= _MAX_TRIED_ROTATIONS:
        # With no table to make, this is one rotation a term and no gradient.
        yield Lookup()


def _that_fit(designs: Sequence[Design], max_qubits: int) -> list[Design]:
    if fitting := [design for design in designs if design.qubits <= max_qubits]:
        return fitting
    least = min(design.qubits for design in designs)
    raise ValueError(
        f"No circuit fits in max_qubits = {max_qubits}. The least that would is {least}."
    )


def _cheapest(designs: Sequence[Design], epsilon: float) -> Design:
    designs = [d for d in designs if d.plan.error_bound <= epsilon] or designs
    estimates = [estimated_t(design.circuit.routine) for design in designs]
    # Synthesis is slow, so it only decides between methods that its estimate cannot tell apart.
    best = min(t + rough / 10 for t, rough in estimates)
    close = [d for d, (t, rough) in zip(designs, estimates, strict=True) if t - rough / 5 <= best]
    return close[0] if len(close) == 1 else min(close, key=lambda d: count(d.circuit).t)
