"""From a request to a circuit: segments, order, the error budget and the cheapest method."""

import functools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import attrs

from cirq_ode.arithmetic import Kickback
from cirq_ode.compiler import count
from cirq_ode.compiler.counting import estimated_t
from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.hamiltonian.masks import express_in_basis
from cirq_ode.lcu.evolution import SeriesCircuit, SeriesSteps
from cirq_ode.lcu.segments import Segments
from cirq_ode.methods import Arithmetic, Lookup, Method, Problem, Simplex
from cirq_ode.oracles.diagonal_plan import plan_diagonal
from cirq_ode.oracles.diagonal_step import DiagonalStep
from cirq_ode.series import bounds
from cirq_ode.series.budget import Budget, Declined, check_total_angle
from cirq_ode.series.exact import LN2, TWO_PI
from cirq_ode.series.moves import whole_move
from cirq_ode.series.plan import Plan
from cirq_ode.series.polynomials import Diagonal
from cirq_ode.series.segment import Series
from cirq_ode.tracing.tally import breakdown, total

# Dropping is for dust: a larger share would cost every register more than it saves.
_DROPPED_SHARE = 0.01
# One more hop costs about as much as three more bits everywhere, so truncation may take 7/8.
_TRUNCATION_SHARE = 0.875
# Stands for the direct rotations' tolerance until they have been counted.
_UNCOUNTED = 2.0**-99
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


@attrs.frozen(eq=False)
class Design:
    plan: Plan
    circuit: SeriesCircuit


@functools.lru_cache(maxsize=8)
def design(request: Request) -> Design:
    """The cheapest circuit that meets the request."""
    h, dropped = _forward_without_dust(request)
    designs: list[Design] = []
    reasons = []
    for method in [request.method] if request.method else _worth_trying(h):
        try:
            found = _Planner(request, method, h, dropped).designs()
            designs.append(min(found, key=lambda d: estimated_t(d.circuit.routine)))
        except Declined as reason:
            reasons.append(
                f"Method {method.name} cannot meet epsilon = {request.epsilon}: {reason}."
            )
    if not designs:
        raise ValueError(" ".join(reasons))
    return _cheapest(designs, request.epsilon)


def _forward_without_dust(request: Request) -> tuple[Hamiltonian, float]:
    """H, negated for a negative time, without its smallest terms, and the error that those make."""
    time, strings = abs(request.time), request.hamiltonian.strings
    check_total_angle(time, (abs(value) for *_, value in strings))
    sizes = sorted(abs(value) for x, z, value in strings if x or z)
    dropped = threshold = running = 0.0
    for size, following in zip(sizes, [*sizes[1:], math.inf], strict=False):
        running += size * time
        if running > _DROPPED_SHARE * request.epsilon:
            break
        # Equal terms stay or go together, so that XX never loses its YY.
        if following > size:
            dropped, threshold = running, size
    sign = math.copysign(1, request.time)
    kept = tuple((x, z, sign * c) for x, z, c in strings if abs(c) > threshold or not (x or z))
    return Hamiltonian(request.hamiltonian.qubits, kept), dropped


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


def _cheapest(designs: Sequence[Design], epsilon: float) -> Design:
    designs = [d for d in designs if d.plan.error_bound <= epsilon] or designs
    estimates = [estimated_t(design.circuit.routine) for design in designs]
    # Synthesis is slow, so it only decides between methods that its estimate cannot tell apart.
    best = min(t + rough / 10 for t, rough in estimates)
    close = [d for d, (t, rough) in zip(designs, estimates, strict=True) if t - rough / 5 <= best]
    return close[0] if len(close) == 1 else min(close, key=lambda d: count(d.circuit).t)


class _Planner:
    """Plans one method."""

    def __init__(self, request: Request, method: Method, h: Hamiltonian, dropped: float) -> None:
        self._request, self._method, self._dropped = request, method, dropped
        terms, moves = method.split(h)
        time = Fraction(abs(request.time))
        stepped, once = Diagonal.from_floats(len(h.qubits), terms).split_commuting(moves)
        self._once = once.scaled(time / TWO_PI)
        self._total_weight = time * sum(move.weight for move in moves)
        self._segments = math.ceil(self._total_weight / LN2)
        dt = time / max(1, self._segments)
        self._series = Series(stepped.scaled(dt / TWO_PI), tuple(moves), dt, order=0)
        # A block's error, on its way into the evolution's.
        self._gain = self._segments * bounds.amplification_factor(request.epsilon)

    def designs(self) -> Iterator[Design]:
        for order in self._orders():
            series = attrs.evolve(self._series, order=order)
            found = self._design(series, _UNCOUNTED, rotations=0)
            if self._method.kickback(self._request.direct, _UNCOUNTED).tolerance:
                number = total(breakdown(found.circuit.routine)).rotations_at(_UNCOUNTED)
                found = self._design(series, None, number)
            yield found

    def _truncation(self, order: int) -> float:
        return attrs.evolve(self._series, order=order).truncation_error

    def _orders(self) -> list[int]:
        if not self._segments:
            return [0]
        if self._request.order is not None:
            return [self._request.order]
        # A table costs the same at any order, so its truncation might as well be negligible.
        share = _DROPPED_SHARE if isinstance(self._method, Lookup) else _TRUNCATION_SHARE
        order, epsilon = 1, self._request.epsilon
        while self._gain * self._truncation(order) > share * epsilon:
            order += 1
        crowded = self._gain * self._truncation(order) > epsilon / 2
        return [order, order + 1] if crowded else [order]

    def _budget(self, series: Series, direct: bool) -> Budget:
        def cost_per_bit(diagonal: Diagonal) -> float:
            return 4 + 4 * len(plan_diagonal(diagonal, True).angles) / 3

        claims = {"commuting terms": cost_per_bit(self._once)}
        if self._segments:
            claims["diagonal step"] = self._segments * cost_per_bit(series.diagonal)
            claims["block"] = self._segments * self._method.cost_per_bit(series)
        # A gradient is made once, but a finer one is slow to synthesise and saves nothing visible.
        others = sum(claims.values())
        claims["rotation synthesis"] = others if direct else max(200, others / 100)
        epsilon = self._request.epsilon
        truncation = min(self._gain * self._truncation(series.order), _TRUNCATION_SHARE * epsilon)
        # The margin covers the rounding of the bounds themselves.
        return Budget((epsilon - self._dropped - truncation) * (1 - 1e-9), claims)

    def _design(self, series: Series, placeholder: float | None, rotations: int) -> Design:
        request, controlled = self._request, bool(self._request.patterns)
        direct = self._method.kickback(request.direct, _UNCOUNTED).tolerance is not None
        budget = self._budget(series, direct)
        synthesis = budget.spend("rotation synthesis", budget.share("rotation synthesis"))
        kickback = self._method.kickback(
            request.direct, placeholder or synthesis / max(1, rotations)
        )

        once = DiagonalStep.within(
            self._once, budget.share("commuting terms"), kickback, controlled
        )
        errors = {"dropped terms": self._dropped}
        errors["commuting terms"] = budget.spend("commuting terms", once.error)
        segments, method, widths = None, self._method, {"diagonal phase": once.bits}
        if self._segments:
            segments, method, widths = self._plan_segments(series, kickback, budget, errors)

        circuit = SeriesCircuit(SeriesSteps(once, segments), synthesis, request.patterns)
        errors["rotation synthesis"] = synthesis if rotations else circuit.gradient_error
        widths |= {name.replace("_", " "): made.bits for name, made in circuit.gradients.items()}
        plan = Plan(
            method=method.name,
            options=method,
            rotations="direct" if direct else "gradient",
            segments=self._segments,
            order=series.order,
            num_moves=len(series.moves),
            dimensionless_time=float(self._total_weight),
            widths={name: bits for name, bits in widths.items() if bits},
            budget={name: error for name, error in errors.items() if error},
            error_bound=min(2.0, math.fsum(errors.values())),
            epsilon=request.epsilon,
        )
        return Design(plan, circuit)

    def _plan_segments(
        self, series: Series, kickback: Kickback, budget: Budget, errors: dict[str, float]
    ) -> tuple[Segments, Method, dict]:
        """Plans the repeated part, and enters its errors in `errors`."""
        controlled = bool(self._request.patterns)
        allowed = budget.share("diagonal step") / self._segments
        step = DiagonalStep.within(series.diagonal, allowed, kickback, controlled)
        errors["diagonal step"] = budget.spend("diagonal step", self._segments * step.error)
        problem = Problem(series, self._segments, kickback, controlled)
        encoding = self._method.encode(problem, budget.share("block") / self._gain)
        block = {"truncation": self._truncation(series.order), **encoding.errors}
        gain = self._segments * bounds.amplification_factor(math.fsum(block.values()))
        errors.update({name: gain * error for name, error in block.items()})
        widths = {**encoding.widths, "diagonal phase": step.bits}
        return Segments(step, encoding.select, self._segments), encoding.method, widths
