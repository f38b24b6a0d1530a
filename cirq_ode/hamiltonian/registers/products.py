"""The terms of an expression, and how two of them multiply."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cirq_ode.hamiltonian.integers import atoms
from cirq_ode.hamiltonian.integers.atoms import Applied, Monomial, Site, Variable

# A function of several registers, times a hop, is written as a sum of products of one-register
# functions. These limit its qubits, and that sum.
MAX_SEPARATED_QUBITS, MAX_SEPARATED_TERMS = 20, 4096
_NEGLIGIBLE = 1e-15


class Shift(NamedTuple):
    """Takes a register's number n to n + step, modulo its size, with the amplitude `table[n]`."""

    variable: Variable
    step: int
    table: bytes


class Operator(NamedTuple):
    """X on each of `flips`, times the shifts, times the monomial, which acts first.

    If it flips or shifts anything, its monomial is only Zs. Its registers' functions are then
    shifts by zero.
    """

    flips: tuple[Site, ...] = ()
    shifts: tuple[Shift, ...] = ()
    monomial: Monomial = ()

    @property
    def is_diagonal(self) -> bool:
        return not self.flips and not self.shifts

    @property
    def variables(self) -> Iterator[Variable]:
        yield from map(atoms.sign, self.flips)
        yield from (shift.variable for shift in self.shifts)
        yield from atoms.variables(self.monomial)

    def renamed(self, name: Mapping[Site, Site]) -> Operator:
        def rename(variable: Variable) -> Variable:
            return variable._replace(sites=tuple(map(name.__getitem__, variable.sites)))

        return Operator(
            tuple(sorted(map(name.__getitem__, self.flips))),
            tuple(sorted(s._replace(variable=rename(s.variable)) for s in self.shifts)),
            atoms.renamed(self.monomial, rename),
        )

    def __str__(self) -> str:
        names = [f"X({site})" for site in self.flips]
        for variable, step, _ in self.shifts:
            register, size = atoms.register_name(variable.sites), 1 << len(variable.sites)
            signed = step - size * (2 * step > size)
            names.append(f"{register}.shift({signed})" if step else f"f({register})")
        return "*".join(filter(None, (*names, atoms.describe(self.monomial))))


Terms: TypeAlias = Mapping[Operator, complex]
_Term: TypeAlias = tuple[Operator, complex]


def summed(terms: Iterable[_Term], start: Terms | None = None) -> dict[Operator, complex]:
    total = dict(start or {})
    for operator, value in terms:
        if value := total.pop(operator, 0) + value:
            total[operator] = complex(value)
    return total


def multiplied(left: Terms, right: Terms) -> dict[Operator, complex]:
    separate = functools.cache(_separated)
    return summed(
        (operator, x * y * value)
        for a, x in left.items()
        for b, y in right.items()
        for operator, value in _products(a, b, separate)
    )


def adjoint(operator: Operator, value: complex) -> _Term:
    shifts = tuple(
        Shift(v, -step % (1 << len(v.sites)), atoms.packed(np.roll(atoms.unpacked(table), step)))
        for v, step, table in operator.shifts
    )
    return operator._replace(shifts=shifts), _passing(operator, operator) * value.conjugate()


def shifted(variable: Variable, step: int, amplitudes: NDArray) -> Iterator[_Term]:
    """One register's shift as terms. On one qubit those are Pauli operators."""
    if not variable.is_sign:
        yield from _canonical((), {variable: (step, amplitudes)}, ())
        return
    flips, (zero, one) = variable.sites[: step % 2], amplitudes
    yield Operator(flips), (zero + one) / 2
    yield Operator(flips, (), ((variable, 1),)), (zero - one) / 2


def _passing(signs: Operator, flips: Operator) -> int:
    """The sign that the Zs of one operator pick up by passing the Xs of another."""
    flipped = set(flips.flips)
    return (-1) ** sum(each.sites[0] in flipped for each in atoms.variables(signs.monomial))


def _products(
    a: Operator, b: Operator, separate: Callable[[Operator], list[_Term]]
) -> Iterator[_Term]:
    if a.is_diagonal and b.is_diagonal:
        yield Operator(monomial=atoms.product(a.monomial, b.monomial)), 1
        return
    registers = {site: v for v in (*a.variables, *b.variables) if not v.is_sign for site in v.sites}
    lefts, rights = (
        [term for each in separate(operator) for term in _absorbed(*each, registers)]
        for operator in (a, b)
    )
    for (later, x), (earlier, y) in itertools.product(lefts, rights):
        shifts = {v: (step, atoms.unpacked(table)) for v, step, table in earlier.shifts}
        for variable, step, table in later.shifts:
            before, amplitudes = shifts.get(variable, (0, np.ones(1)))
            shifts[variable] = step + before, amplitudes * np.roll(atoms.unpacked(table), -before)
        flips = tuple(sorted({*later.flips} ^ {*earlier.flips}))
        signs, factor = atoms.product(later.monomial, earlier.monomial), _passing(later, earlier)
        for operator, value in _canonical(flips, shifts, signs):
            yield operator, factor * x * y * value


def _absorbed(
    operator: Operator, value: complex, registers: Mapping[Site, Variable]
) -> list[_Term]:
    """The same, with each Pauli operator on a qubit of these registers as its shifts."""
    signs = [each.sites[0] for each in atoms.variables(operator.monomial)]
    if registers.keys().isdisjoint([*signs, *operator.flips]):
        return [(operator, value)]
    outside = tuple((atoms.sign(site), 1) for site in signs if site not in registers)
    flips = tuple(site for site in operator.flips if site not in registers)
    total: Terms = {Operator(flips, operator.shifts, outside): value}
    for site, is_flip in (*((x, False) for x in signs), *((x, True) for x in operator.flips)):
        if register := registers.get(site):
            weight = 1 << register.sites[::-1].index(site)
            is_one = 1.0 * (np.arange(len(register.values)) & weight > 0)
            ways = [(weight, 1 - is_one), (-weight, is_one)] if is_flip else [(0, 1 - 2 * is_one)]
            pauli = summed(term for way in ways for term in shifted(register, *way))
            total = multiplied(pauli, total)
    return [(own, x * y) for each, x in total.items() for own, y in _separated(each)]


def _canonical(
    flips: tuple[Site, ...], shifts: Mapping[Variable, tuple[int, NDArray]], signs: Monomial
) -> Iterator[_Term]:
    """Tables are scaled by a signed power of two, so that multiples of one are equal exactly."""
    kept, value = [], 1.0
    for variable, (step, amplitudes) in sorted(shifts.items()):
        step %= len(amplitudes)
        peak = max(amplitudes.max(), amplitudes.min(), key=abs)
        is_flat = np.isin(amplitudes, (0, peak)).all()
        scale = peak if is_flat else math.copysign(2.0 ** (math.frexp(peak)[1] - 1), peak)
        if not (value := value * scale):
            return
        if step or (amplitudes != peak).any():
            kept.append(Shift(variable, step, atoms.packed(amplitudes / scale)))
    if flips or any(shift.step for shift in kept):
        yield Operator(flips, tuple(kept), signs), value
    else:
        tables = tuple((atoms.table_of(v, atoms.unpacked(table)), 1) for v, _, table in kept)
        yield Operator(monomial=atoms.product(signs, tuple(sorted(tables)))), value


def _separated(operator: Operator) -> list[_Term]:
    """The same as a sum of terms that each have only Zs for their monomial."""
    if not operator.is_diagonal:
        return [(operator, 1)]
    products: list[dict[Variable, NDArray]] = [{}]
    for atom, power in operator.monomial:
        own = _factors(atom, operator) if isinstance(atom, Applied) else None
        own = [{atom: atom.values.astype(float) ** power}] if own is None else own  # type: ignore[dict-item]
        products = [
            {**a, **{v: x * a.get(v, 1) for v, x in b.items()}} for a in products for b in own
        ]
        _check_count(len(products), operator)
    terms = []
    for functions in products:
        shifts = (Shift(v, 0, atoms.packed(x)) for v, x in functions.items() if not v.is_sign)
        strings: dict[Operator, complex] = {Operator(): 1}
        for variable in (variable for variable in functions if variable.is_sign):
            strings = multiplied(strings, summed(shifted(variable, 0, functions[variable])))
        own_shifts = tuple(sorted(shifts))
        terms += [(each._replace(shifts=own_shifts), value) for each, value in strings.items()]
        _check_count(len(terms), operator)
    return terms


def _factors(atom: Applied, operator: Operator) -> list[dict[Variable, NDArray]]:
    """Products of one-variable functions that add up to it, by singular value decompositions."""
    used = sorted(set(atoms.variables(((atom, 1),))))
    if (qubits := sum(len(variable.sites) for variable in used)) > MAX_SEPARATED_QUBITS:
        raise ValueError(
            f"The term {operator} multiplies a shift or a flip, so its function may read at most "
            f"{MAX_SEPARATED_QUBITS} qubits. It reads {qubits}."
        )
    grids = dict(zip(used, np.ix_(*(variable.values for variable in used)), strict=True))
    values = atoms.atom_values(atom, grids.__getitem__)
    floor = _NEGLIGIBLE * np.linalg.norm(values)
    found: list[tuple[dict[Variable, NDArray], NDArray]] = [({}, values.ravel())]
    for variable in used[:-1]:
        split = []
        for functions, rest in found:
            rows, sizes, columns = np.linalg.svd(rest.reshape(len(variable.values), -1), False)
            for k in np.flatnonzero(sizes > floor):
                split.append((functions | {variable: rows[:, k]}, sizes[k] * columns[k]))
        _check_count(len(found := split), operator)
    return [functions | {used[-1]: rest} for functions, rest in found]


def _check_count(count: int, operator: Operator) -> None:
    if count > MAX_SEPARATED_TERMS:
        raise ValueError(
            f"The term {operator} multiplies a shift or a flip, and so must be a sum of at most "
            f"{MAX_SEPARATED_TERMS:,} products of functions of one register each. It needs more."
        )
