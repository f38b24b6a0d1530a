"""What a sweep holds fixed, and the work of one point."""

from __future__ import annotations

import hashlib
import inspect
from collections.abc import Callable, Mapping
from typing import Any

import attrs

import cirq_ode
from cirq_ode.comparison import compare
from cirq_ode.comparison.pricing import numeric_time
from cirq_ode.drives import Driven
from cirq_ode.drives.operands import Operand
from cirq_ode.gate import EvolutionGate
from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.hamiltonian.bosons import BosonHamiltonian
from cirq_ode.hamiltonian.registers import RegisterHamiltonian
from cirq_ode.methods import Method, arguments
from cirq_ode.sweeps.result import Row, plain

# The arguments of `compare` that can be swept, with their checks.
AXES: dict[str, Callable[[Any], Any]] = {
    "time": numeric_time,
    "epsilon": arguments.checked_epsilon,
    "max_qubits": lambda limit: EvolutionGate(0, 0.0, max_qubits=limit).max_qubits,
}


@attrs.frozen
class Job:
    """A function from the swept value to its row, which can be sent to another process.

    Attributes:
        source: The Hamiltonian, or the model if one of its parameters is swept.
        parameters: The model's other arguments.
        fixed: Those of the `AXES` that are not swept, and have a value.
        layout: `qubits` and `bits` for what the model returns, if they were given.
    """

    source: Operand | Callable[..., Any]
    over: str
    parameters: Mapping[str, Any]
    fixed: Mapping[str, Any]
    algorithms: tuple[str, ...]
    method: Method | None = attrs.field(converter=arguments.checked_method)
    rotations: str = attrs.field(converter=arguments.checked_rotations)
    order: int | None = attrs.field(converter=arguments.checked_order)
    layout: Mapping[str, Any] = attrs.Factory(dict)

    def __call__(self, value: Any) -> Row:
        try:
            if isinstance(self.source, Operand):
                h, point = self.source, {**self.fixed, self.over: value}
            else:
                h, point = self.source(**self.parameters, **{self.over: value}), {**self.fixed}
                point |= self.layout
            comparison = compare(
                h,
                **point,
                algorithms=self.algorithms,
                method=self.method or "auto",
                rotations=self.rotations,
                order=self.order,
            )
        except Exception as error:
            # As text, since an exception that cannot be unpickled breaks a whole pool.
            return failed(value, error)
        return Row(value, comparison)

    @property
    def settings(self) -> dict[str, Any]:
        """The release, and what two runs must share for their rows to go in one file."""
        source: dict[str, Any]
        if isinstance(self.source, Operand):
            h = self.source
            terms = [(_terms(p), s) for p, s in h.terms] if isinstance(h, Driven) else _terms(h)
            content = repr((len(h.qubits), terms)).encode()
            source = {"hamiltonian_sha256": hashlib.sha256(content).hexdigest()}
        else:
            name = getattr(self.source, "__name__", repr(self.source))
            source = {"model": name, "parameters": plain(self.parameters)}
            if "bits" in self.layout:
                source["bits"] = plain(self.layout["bits"])
            if "qubits" in self.layout:
                source["qubits"] = tuple(map(repr, self.layout["qubits"]))
        return {
            "cirq_ode": cirq_ode.__version__,
            **source,
            **self.fixed,
            "algorithms": self.algorithms,
            "method": plain(self.method and self.method.as_dict()),
            "rotations": self.rotations,
            "order": self.order,
        }


def _terms(h: Hamiltonian) -> object:
    """Stored hashes are of the Pauli terms, so those are used wherever they can be made."""
    if isinstance(h, BosonHamiltonian) and not h.has_pauli_form:
        return h.ladders.modes, h.products
    if isinstance(h, RegisterHamiltonian):
        return h.ladders.modes, h.ladders.terms, h.ladders.computed
    return h.strings


def failed(value: Any, error: BaseException) -> Row:
    return Row(value, error=f"{type(error).__name__}: {error}")


def check_parameters(model: Callable[..., Any], names: Mapping[str, Any]) -> None:
    """Refuses a name that the model lacks, or the lack of one that it needs."""
    signature = inspect.signature(model)
    try:
        signature.bind_partial(**names)
        signature.bind(**names)
    except TypeError as error:
        raise TypeError(
            f"Model {getattr(model, '__name__', model)}: {error}. "
            f"Its parameters are {', '.join(signature.parameters)}."
        ) from None
