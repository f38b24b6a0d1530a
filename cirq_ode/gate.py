"""The Cirq face."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Set
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import attrs
import cirq
import numpy as np
import sympy

from cirq_ode import compiler
from cirq_ode._support.controls import Patterns, checked_patterns, controlled_gate, nested
from cirq_ode._support.format_version import check_format_version
from cirq_ode.compiler.cirq_gates import plain_operation
from cirq_ode.compiler.lowering import Gateset
from cirq_ode.evolution_bloq import EvolutionBloq, EvolutionProtocols, stored_form
from cirq_ode.hamiltonian import Hamiltonian, as_hamiltonian
from cirq_ode.maths.budget import DEFAULT_EPSILON
from cirq_ode.methods import Method, arguments
from cirq_ode.plan import Plan
from cirq_ode.planner import Request

if TYPE_CHECKING:

    class EvolutionOperation(cirq.GateOperation):
        """Tells type checkers what `evolve(...).gate` is."""

        @property
        def gate(self) -> EvolutionGate: ...


def evolve(
    h: Any,
    time: cirq.TParamVal,
    epsilon: float = DEFAULT_EPSILON,
    *,
    qubits: Iterable[cirq.Qid] | None = None,
    method: str | Method = "auto",
    rotations: str = "gradient",
    order: int | None = None,
    max_qubits: int | None = None,
) -> EvolutionOperation:
    """The operation exp(-i h time), on the system's qubits alone.

    Args:
        h: A `Hamiltonian`, a `cirq.PauliSum`, an OpenFermion operator, a Qiskit `SparsePauliOp` or
            a matrix.
        time: Any real number, or a SymPy expression.
        epsilon: The error allowed on any state, global phase and leakage included.
        qubits: The qubits in order, idle ones included. By default the Hamiltonian's own.
        method: "arithmetic", "simplex", "lookup", an object with that method's options, or "auto"
            for the one with the fewest T gates.
        rotations: "gradient" adds phases into a phase-gradient register. "direct" rotates each bit.
        order: Overrides Q. Like a method's widths, it may take `plan.error_bound` past epsilon.
        max_qubits: The most qubits that the circuit may use, the system and controls included.

    >>> import cirq, cirq_ode
    >>> a, b = cirq.LineQubit.range(2)
    >>> op = cirq_ode.evolve(cirq.Z(a) * cirq.Z(b) + 0.5 * cirq.X(a), time=2.0, epsilon=1e-3)
    >>> op.gate.plan.segments, op.gate.plan.error_bound <= 1e-3
    (2, True)
    """
    gate = EvolutionGate(
        as_hamiltonian(h, qubits),
        time,
        epsilon,
        method=method,
        rotations=rotations,
        order=order,
        max_qubits=max_qubits,
    )
    if not cirq.is_parameterized(gate):
        # Plan now, so that a request that cannot be met fails where it was made.
        _ = gate.plan
    return cast("EvolutionOperation", gate.on(*gate.hamiltonian.qubits))


def _without_qubits(h: Hamiltonian) -> Hamiltonian:
    """A gate is the same whichever qubits its Hamiltonian was written on."""
    return Hamiltonian(tuple(cirq.LineQubit.range(len(h.qubits))), h.strings)


def _checked_max_qubits(limit: Any) -> int | None:
    if limit is None:
        return None
    if isinstance(limit, bool) or not isinstance(limit, numbers.Integral):
        raise TypeError(f"max_qubits must be an integer, not {limit!r}.")
    if int(limit) < 1:
        raise ValueError(f"max_qubits must be at least 1, not {limit}.")
    return int(limit)


def _coefficients_are_close(a: Hamiltonian, b: Hamiltonian, atol: float) -> bool:
    first, second = ({(x, z): value for x, z, value in h.strings} for h in (a, b))
    return len(a.qubits) == len(b.qubits) and all(
        abs(first.get(key, 0) - second.get(key, 0)) <= atol for key in first.keys() | second.keys()
    )


@attrs.frozen(slots=False, repr=False, eq=False)
class EvolutionGate(EvolutionProtocols, cirq.Gate):
    """exp(-i hamiltonian time), as `evolve` describes it. Powers scale the time and keep epsilon.

    Attributes:
        method: None for "auto".
        control_patterns: The values of its first qubits under which it acts. `controlled` sets it.
    """

    hamiltonian: Hamiltonian = attrs.field(converter=as_hamiltonian)
    time: float | sympy.Expr = attrs.field(converter=arguments.checked_time)
    epsilon: float = attrs.field(default=DEFAULT_EPSILON, converter=arguments.checked_epsilon)
    method: Method | None = attrs.field(
        default=None, converter=attrs.converters.optional(arguments.checked_method), kw_only=True
    )
    rotations: str = attrs.field(
        default="gradient", converter=arguments.checked_rotations, kw_only=True
    )
    order: int | None = attrs.field(default=None, converter=arguments.checked_order, kw_only=True)
    control_patterns: Patterns = attrs.field(default=(), converter=checked_patterns, kw_only=True)
    max_qubits: int | None = attrs.field(default=None, converter=_checked_max_qubits, kw_only=True)

    @cached_property
    def bloq(self) -> EvolutionBloq:
        """The same evolution as a Qualtran bloq."""
        if cirq.is_parameterized(self):
            raise ValueError(f"Resolve the time {self.time} first, with cirq.resolve_parameters.")
        return EvolutionBloq(self._request)

    @property
    def plan(self) -> Plan:
        """What was chosen, and the error budget."""
        return self.bloq.design.plan

    def decompose(self, gateset: Gateset = "clifford_t", **options: Any) -> cirq.Circuit:
        """`cirq_ode.decompose` on the Hamiltonian's qubits, after any named control qubits."""
        controls = cirq.NamedQubit.range(self._num_controls, prefix="control")
        return compiler.decompose(self.on(*controls, *self.hamiltonian.qubits), gateset, **options)

    @cached_property
    def _request(self) -> Request:
        return Request(
            _without_qubits(self.hamiltonian),
            self.time,
            self.epsilon,
            self.method,
            self.rotations == "direct",
            self.order,
            self.control_patterns,
            self.max_qubits,
        )

    @property
    def _num_controls(self) -> int:
        return len(self.control_patterns[0]) if self.control_patterns else 0

    def _num_qubits_(self) -> int:
        return self._num_controls + len(self.hamiltonian.qubits)

    def __eq__(self, other: object) -> bool:
        return (
            self._request == other._request if isinstance(other, EvolutionGate) else NotImplemented
        )

    def __hash__(self) -> int:
        return hash(self._request)

    def _approx_eq_(self, other: Any, atol: float) -> bool:
        if not isinstance(other, EvolutionGate):
            return NotImplemented
        return (
            cirq.approx_eq(self.time, other.time, atol=atol)
            and _coefficients_are_close(self.hamiltonian, other.hamiltonian, atol)
            and self == attrs.evolve(other, hamiltonian=self.hamiltonian, time=self.time)
        )

    def __pow__(self, exponent: Any) -> EvolutionGate:
        if not isinstance(exponent, numbers.Real | sympy.Expr):
            return NotImplemented
        # A single-precision factor would round the time to its own precision.
        factor = float(exponent) if isinstance(exponent, np.floating) else exponent
        return attrs.evolve(self, time=self.time * factor)

    def controlled(
        self,
        num_controls: int | None = None,
        control_values: Any = None,
        control_qid_shape: tuple[int, ...] | None = None,
    ) -> cirq.Gate:
        """Controls only the order register and the diagonal step, so it costs little more."""
        return controlled_gate(
            self,
            lambda outer: attrs.evolve(self, control_patterns=nested(outer, self.control_patterns)),
            num_controls,
            control_values,
            control_qid_shape,
        )

    def _is_parameterized_(self) -> bool:
        return isinstance(self.time, sympy.Expr)

    def _parameter_names_(self) -> Set[str]:
        return cirq.parameter_names(self.time)

    def _resolve_parameters_(self, resolver: cirq.ParamResolver, recursive: bool) -> EvolutionGate:
        return attrs.evolve(self, time=resolver.value_of(self.time, recursive))

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> cirq.CircuitDiagramInfo:
        columns = ("".join(map(str, values)) for values in zip(*self.control_patterns, strict=True))
        symbols = ["@" if values == "1" else f"({','.join(values)})" for values in columns]
        time = self.time if self._is_parameterized_() else args.format_real(self.time)
        names = (
            f"#{k + 1}" if k else f"Evolve(t={time})" for k in range(len(self.hamiltonian.qubits))
        )
        return cirq.CircuitDiagramInfo([*symbols, *names])

    def __str__(self) -> str:
        return f"{'C' * self._num_controls}Evolve(t={self.time})"

    def _keywords(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in attrs.fields(EvolutionGate)}

    def __repr__(self) -> str:
        time = (
            f"sympy.sympify({sympy.srepr(self.time)!r})" if self._is_parameterized_() else self.time
        )
        options = "".join(
            f", {field.name}={getattr(self, field.name)!r}"
            for field in attrs.fields(EvolutionGate)
            if field.kw_only and getattr(self, field.name) != field.default
        )
        return f"cirq_ode.EvolutionGate({self.hamiltonian!r}, {time}, {self.epsilon!r}{options})"

    def __getstate__(self) -> dict[str, Any]:
        # The plan and the circuit are large, and follow from these.
        return self._keywords()

    def __setstate__(self, state: dict[str, Any]) -> None:
        # An earlier release's pickle lacks the arguments that came after it.
        defaults = {f.name: f.default for f in attrs.fields(EvolutionGate) if f.kw_only}
        self.__dict__.update(defaults | state)

    @classmethod
    def _json_namespace_(cls) -> str:
        return "cirq_ode"

    def _json_dict_(self) -> dict[str, Any]:
        return stored_form(self._keywords())

    @classmethod
    def _from_json_dict_(
        cls, version: int, method: dict[str, Any] | None, cirq_type: str = "", **keywords: Any
    ) -> EvolutionGate:
        check_format_version(version)
        options = dict(method or {"name": "auto"})
        named = arguments.checked_method(options.pop("name"))
        return cls(method=named and type(named)(**options), **keywords)


def as_evolution_gate(x: cirq.Operation | EvolutionGate) -> EvolutionGate:
    gate = plain_operation(x).gate if isinstance(x, cirq.Operation) else x
    if not isinstance(gate, EvolutionGate):
        raise TypeError(
            f"Expected the result of cirq_ode.evolve, or its gate, not {type(x).__name__}."
        )
    return gate
