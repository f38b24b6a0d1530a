"""`Register`, `Expression`, and the Hamiltonian that an expression becomes."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import cirq
import numpy as np

from cirq_ode._support.format_version import FORMAT_VERSION, check_format_version
from cirq_ode.hamiltonian.bosons import BosonHamiltonian, LadderHamiltonian
from cirq_ode.hamiltonian.bosons.ladder_sum import LadderSum
from cirq_ode.hamiltonian.hamiltonian import Hamiltonian, _checked_qubits, _positions
from cirq_ode.hamiltonian.integers import atoms
from cirq_ode.hamiltonian.integers.atoms import Variable
from cirq_ode.hamiltonian.registers import products, storage
from cirq_ode.hamiltonian.registers.lowering import ladder_sum
from cirq_ode.hamiltonian.registers.operands import read_operand
from cirq_ode.hamiltonian.registers.products import Operator, Terms
from cirq_ode.hamiltonian.registers.tabulating import applied

# A shift's amplitudes are held for each value.
MAX_REGISTER_BITS = 16
_LARGEST_LOWEST = 1 << 40


class Expression:
    """An operator that is written with registers. It need not be Hermitian.

    Expressions add, multiply and take powers, with each other, with numbers, and with operators on
    qubits or fermions. `Expression(operator)` makes one from any of those. OpenFermion's operators
    must stand on the right of an expression, as they refuse all else.

    >>> import cirq, cirq_ode
    >>> x = cirq_ode.Register(cirq.LineQubit.range(2), lowest=-2)
    >>> h = x.shift(1) + x.shift(-1) + (x * x).apply(lambda r: r + 0.5)
    >>> h.matrix().real.diagonal().tolist()
    [4.5, 1.5, 0.5, 1.5]
    """

    # So that NumPy's numbers leave the product to this class.
    __array_ufunc__ = None

    _terms: Terms
    # The register, if any, that each qubit belongs to.
    _owners: Mapping[cirq.Qid, Register | None]

    def __init__(self, operator: Any = 0) -> None:
        if (other := _as_expression(operator)) is None:
            raise TypeError(f"Cannot make an expression from {type(operator).__name__}.")
        self._terms, self._owners = other._terms, other._owners

    @property
    def qubits(self) -> tuple[cirq.Qid, ...]:
        """All that it was written with, sorted."""
        return tuple(sorted(self._owners))

    @property
    def registers(self) -> tuple[Register, ...]:
        owners = {owner.qubits: owner for owner in self._owners.values() if owner is not None}
        return tuple(owners[qubits] for qubits in sorted(owners))

    def apply(self, function: Callable[[int], float]) -> Expression:
        """A real function of this expression, which must be diagonal and have integer values.

        It is called at once for every integer in the expression's range, and only its values are
        kept. It may fail at those that the expression skips.
        """
        return _holding(applied(self._terms, function), self._owners)

    def adjoint(self) -> Expression:
        terms = itertools.starmap(products.adjoint, self._terms.items())
        return _holding(products.summed(terms), self._owners)

    def to_hamiltonian(self, qubits: Iterable[cirq.Qid] | None = None) -> RegisterHamiltonian:
        """What `evolve` makes of it. It must be Hermitian."""
        return RegisterHamiltonian(self, self.qubits if qubits is None else qubits)

    def matrix(self, qubits: Iterable[cirq.Qid] | None = None) -> np.ndarray:
        """The dense matrix, in Cirq's qubit order."""
        order = self.qubits if qubits is None else tuple(qubits)
        twice_real, twice_imaginary = self + self.adjoint(), 1j * (self.adjoint() - self)
        parts = (part.to_hamiltonian(order).matrix() for part in (twice_real, twice_imaginary))
        return (next(parts) + 1j * next(parts)) / 2

    def __add__(self, other: Any) -> Expression:
        if (other := _as_expression(other)) is None:
            return NotImplemented
        small, large = sorted((self._terms, other._terms), key=len)
        return _holding(products.summed(small.items(), large), _joined(self, other))

    __radd__ = __add__

    def __mul__(self, other: Any) -> Expression:
        if (other := _as_expression(other)) is None:
            return NotImplemented
        owners = _joined(self, other)
        return _holding(products.multiplied(self._terms, other._terms), owners)

    def __rmul__(self, other: Any) -> Expression:
        return NotImplemented if (other := _as_expression(other)) is None else other * self

    def __neg__(self) -> Expression:
        return _holding({operator: -x for operator, x in self._terms.items()}, self._owners)

    def __sub__(self, other: Any) -> Expression:
        return NotImplemented if (other := _as_expression(other)) is None else self + -other

    def __rsub__(self, other: Any) -> Expression:
        return (-self).__add__(other)

    def __truediv__(self, other: Any) -> Expression:
        if not isinstance(other, numbers.Complex):
            raise TypeError("An expression divides only by a number. Use apply(lambda r: 1 / r).")
        terms = ((operator, x / complex(other)) for operator, x in self._terms.items())
        return _holding(products.summed(terms), self._owners)

    def __pow__(self, exponent: int) -> Expression:
        if not isinstance(exponent, numbers.Integral) or exponent < 0:
            raise ValueError(
                f"An expression has only whole powers that are not negative, not {exponent!r}. "
                "Use apply for any other function."
            )
        return math.prod([self] * int(exponent), start=_holding({Operator(): 1}, self._owners))

    def __abs__(self) -> Expression:
        return self.apply(abs)

    @cached_property
    def _key(self) -> tuple[frozenset, frozenset]:
        owners = ((qubit, owner and owner._fields) for qubit, owner in self._owners.items())
        return frozenset(self._terms.items()), frozenset(owners)

    def __eq__(self, other: object) -> bool:
        return self._key == other._key if isinstance(other, Expression) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key)

    def __str__(self) -> str:
        terms = sorted(self._terms.items())
        return " + ".join(atoms.scaled_name(x, str(operator)) for operator, x in terms) or "0"

    def __repr__(self) -> str:
        return f"cirq_ode.Expression._from_json_dict_(**{self._json_dict_()!r})"

    def _on_positions(self, qubits: Sequence[cirq.Qid]) -> Terms:
        position = {qubit: k for k, qubit in enumerate(qubits)}
        return {operator.renamed(position): x for operator, x in self._terms.items()}

    def _moved(self, name: Mapping[cirq.Qid, cirq.Qid]) -> Expression:
        """The same on other qubits."""
        registers = (
            Register([name[qubit] for qubit in old.qubits], old.lowest, old.periodic)
            for old in self.registers
        )
        owners = dict.fromkeys(map(name.__getitem__, self._owners)) | _owned(registers)
        return _holding({operator.renamed(name): x for operator, x in self._terms.items()}, owners)

    @classmethod
    def _json_namespace_(cls) -> str:
        return "cirq_ode"

    def _json_dict_(self) -> dict[str, Any]:
        return self._stored(self.qubits)

    def _stored(self, qubits: Sequence[cirq.Qid]) -> dict[str, Any]:
        position = {qubit: k for k, qubit in enumerate(qubits)}
        registers = [
            [[position[q] for q in r.qubits], r.lowest, r.periodic] for r in self.registers
        ]
        terms = storage.stored(self._on_positions(qubits), _variables(registers))
        return {"version": FORMAT_VERSION, "qubits": list(qubits), "registers": registers, **terms}

    @classmethod
    def _from_json_dict_(
        cls, version: int, qubits: list[cirq.Qid], cirq_type: str = "", **data: Any
    ) -> Expression:
        check_format_version(version)
        named = dict(enumerate(_checked_qubits(qubits)))
        try:
            if data.keys() != {"registers", "terms", "tables"}:
                raise ValueError("its keys must be version, qubits, registers, terms and tables")
            listed = data["registers"]
            registers = [Register([named[k] for k in own], *rest) for own, *rest in listed]
            terms = storage.restored(data, _variables(listed), len(named))
        except (TypeError, KeyError, AttributeError, ValueError) as error:
            raise ValueError(f"The stored expression is damaged: {error}.") from None
        terms = {operator.renamed(named): x for operator, x in terms.items()}
        return _holding(terms, dict.fromkeys(qubits) | _owned(registers))

    def __reduce__(self) -> tuple[Any, ...]:
        # The cached key's hashes belong to this process.
        return _from_stored, (self._json_dict_(),)


class Register(Expression):
    """An integer from `lowest` up, on `qubits`, the most significant first.

    As an operator it is its value.

    Args:
        periodic: Whether a shift past either end wraps around, instead of giving zero.
    """

    def __init__(self, qubits: Iterable[cirq.Qid], lowest: int = 0, periodic: bool = False) -> None:
        if not isinstance(qubits, Iterable):
            raise TypeError(f"A register takes a list of Cirq qubits, not {qubits!r}.")
        own = _checked_qubits(qubits)
        if not 1 <= len(own) <= MAX_REGISTER_BITS:
            raise ValueError(f"A register has 1 to {MAX_REGISTER_BITS} qubits, not {len(own)}.")
        if abs(_integer("lowest", lowest)) > _LARGEST_LOWEST:
            raise ValueError(f"lowest must be within {_LARGEST_LOWEST:,} of zero, not {lowest}.")
        if not isinstance(periodic, bool | np.bool_):
            raise TypeError(f"periodic must be True or False, not {periodic!r}.")
        self._fields = own, int(lowest), bool(periodic)
        self._owners = dict.fromkeys(own, self)
        self._variable = Variable(0, own, self.lowest * (len(own) > 1))
        if self._variable.is_sign:
            self._terms = products.summed(
                products.shifted(self._variable, 0, np.arange(2) + lowest)
            )
        else:
            self._terms = {Operator(monomial=((self._variable, 1),)): 1 + 0j}

    @property
    def qubits(self) -> tuple[cirq.Qid, ...]:
        """The most significant first."""
        return self._fields[0]

    @property
    def lowest(self) -> int:
        return self._fields[1]

    @property
    def periodic(self) -> bool:
        return self._fields[2]

    def shift(self, k: int) -> Expression:
        """The operator that adds k. Past either end it gives zero, unless `periodic`."""
        size = 1 << len(self.qubits)
        step = _integer("A shift", k)
        step = step % size if self.periodic else max(-size, min(step, size))
        ends = np.arange(size) + step
        amplitudes = 1.0 * (self.periodic | (ends >= 0) & (ends < size))
        terms = products.shifted(self._variable, step, amplitudes)
        return _holding(products.summed(terms), self._owners)

    def __repr__(self) -> str:
        return f"cirq_ode.Register({list(self.qubits)!r}, {self.lowest}, {self.periodic})"

    def _json_dict_(self) -> dict[str, Any]:
        names = "version", "qubits", "lowest", "periodic"
        return dict(zip(names, (FORMAT_VERSION, *self._fields), strict=True))

    @classmethod
    def _from_json_dict_(
        cls, version: int, qubits: list[cirq.Qid], cirq_type: str = "", **data: Any
    ) -> Register:
        check_format_version(version)
        return cls(qubits, **data)

    def __reduce__(self) -> tuple[Any, ...]:
        return Register, self._fields


class RegisterHamiltonian(LadderHamiltonian):
    """A Hermitian `Expression` on ordered qubits. Get one from `Expression.to_hamiltonian`.

    The walk and `estimate_energy` use its shifts and arithmetic. Every member of `Hamiltonian`
    describes the same operator as Pauli strings, which are made on first use.
    """

    expression: Expression

    def __init__(self, expression: Expression, qubits: Iterable[cirq.Qid]) -> None:
        order = _checked_qubits(qubits)
        # Like any Hamiltonian's, its idle qubits may be left out.
        used = (q for each in expression._terms for v in each.variables for q in v.sites)
        _positions({*used, *(q for each in expression.registers for q in each.qubits)}, order)
        owners = {qubit: expression._owners.get(qubit) for qubit in order}
        vars(self).update(qubits=order, expression=_holding(expression._terms, owners))
        vars(self).update(ladders=self._ladders(self.registers))

    @property
    def registers(self) -> tuple[Register, ...]:
        return self.expression.registers

    def _ladders(self, registers: Sequence[Register]) -> LadderSum:
        position = {qubit: k for k, qubit in enumerate(self.qubits)}
        modes = [tuple(map(position.__getitem__, r.qubits)) for r in registers if r.qubits[1:]]
        return ladder_sum(self.expression._on_positions(self.qubits), self.qubits, sorted(modes))

    def with_qubits(self, qubits: Iterable[cirq.Qid]) -> RegisterHamiltonian:
        order = _checked_qubits(qubits)
        return self if order == self.qubits else RegisterHamiltonian(self.expression, order)

    def relabelled(self, qubits: Iterable[cirq.Qid]) -> RegisterHamiltonian:
        name = dict(zip(self.qubits, order := self._as_many(qubits), strict=True))
        return RegisterHamiltonian(self.expression._moved(name), order)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, RegisterHamiltonian):
            return NotImplemented
        return (self.qubits, self.ladders) == (other.qubits, other.ladders)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.ladders)

    def __repr__(self) -> str:
        return f"{self.expression!r}.to_hamiltonian({list(self.qubits)!r})"

    def __str__(self) -> str:
        sizes = f"{len(self.registers)} registers, {self.num_written_terms} terms"
        return f"Hamiltonian({len(self.qubits)} qubits, {sizes})"

    def _json_dict_(self) -> dict[str, Any]:
        return self.expression._stored(self.qubits)

    @classmethod
    def _from_json_dict_(cls, version: int, qubits: list[cirq.Qid], **data: Any) -> Hamiltonian:  # type: ignore[override]
        return cls(Expression._from_json_dict_(version, qubits, **data), qubits)

    def __reduce__(self) -> tuple[Any, ...]:
        return RegisterHamiltonian, (self.expression, self.qubits)


def on_shared_registers(operators: Sequence[Hamiltonian]) -> list[LadderSum] | None:
    """Operators on one list of qubits as ladder sums with the same modes, if any has a register."""
    if not any(isinstance(h, RegisterHamiltonian) for h in operators):
        return None
    expressions = [*map(Expression, operators)]
    registers = sum(0 * expression for expression in expressions).registers  # type: ignore[union-attr]
    return [each.to_hamiltonian(operators[0].qubits)._ladders(registers) for each in expressions]


def weighted_register_sum(parts: Sequence[tuple[Hamiltonian, float]]) -> Hamiltonian | None:
    """The sum of operator times number, if any operator has a register."""
    if not any(isinstance(h, RegisterHamiltonian) for h, _ in parts):
        return None
    return sum((Expression(h) * x for h, x in parts), Expression()).to_hamiltonian(
        parts[0][0].qubits
    )


def _holding(terms: Terms, owners: Mapping[cirq.Qid, Register | None]) -> Expression:
    result = Expression.__new__(Expression)
    result._terms, result._owners = terms, owners
    return result


def _from_stored(data: dict[str, Any]) -> Expression:
    return Expression._from_json_dict_(**data)


def _as_expression(value: Any) -> Expression | None:
    if isinstance(value, Expression | RegisterHamiltonian):
        return value if isinstance(value, Expression) else value.expression
    if (found := read_operand(value)) is None:
        return None
    modes = value.modes if isinstance(value, BosonHamiltonian) else ()
    return _holding(found[0], dict.fromkeys(found[1]) | _owned(map(Register, modes)))


def _owned(registers: Iterable[Register]) -> dict[cirq.Qid, Register | None]:
    return dict(sum(registers, Expression())._owners) if (registers := list(registers)) else {}


def _joined(a: Expression, b: Expression) -> Mapping[cirq.Qid, Register | None]:
    small, large = sorted((a._owners, b._owners), key=len)
    news = {}
    for qubit, owner in small.items():
        if (other := large.get(qubit)) is None:
            news[qubit] = owner
        elif owner is not None and owner is not other and owner._fields != other._fields:
            raise ValueError(f"Two registers overlap on {qubit}: {other!r} and {owner!r}.")
    return {**large, **news} if news else large


def _variables(registers: Sequence[Sequence[Any]]) -> list[Variable]:
    return [Variable(0, tuple(own), lowest * (len(own) > 1)) for own, lowest, _ in registers]


def _integer(name: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}.")
    return int(value)
