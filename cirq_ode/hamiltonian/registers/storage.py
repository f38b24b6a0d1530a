"""An expression's terms as JSON values, with sites as positions. docs/registers.md has the form."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from cirq_ode.hamiltonian.integers import atoms
from cirq_ode.hamiltonian.integers.atoms import Applied, Atom, Monomial, Variable
from cirq_ode.hamiltonian.integers.ranges import range_of
from cirq_ode.hamiltonian.registers.products import (
    Operator,
    Shift,
    Terms,
    multiplied,
    shifted,
    summed,
)


def stored(terms: Terms, registers: list[Variable]) -> dict[str, Any]:
    """Registers and tables are named by their places in their lists."""
    tables: dict[bytes, int] = defaultdict(lambda: len(tables))
    numbers = {variable: k for k, variable in enumerate(registers)}

    def factors(monomial: Monomial) -> list[dict[str, Any]]:
        return [factor(atom, power) for atom, power in monomial]

    def factor(atom: Atom, power: int) -> dict[str, Any]:
        if isinstance(atom, Applied):
            argument = [[value, factors(monomial)] for monomial, value in atom.argument]
            return {"table": tables[atom.table], "of": argument}
        return {"z": atom.sites[0]} if atom.is_sign else {"value": numbers[atom], "power": power}

    listed = [
        {
            "coefficient": [value.real, value.imag],
            "flips": list(operator.flips),
            "shifts": [[numbers[v], step, tables[table]] for v, step, table in operator.shifts],
            "factors": factors(operator.monomial),
        }
        for operator, value in sorted(terms.items())
    ]
    return {"terms": listed, "tables": [atoms.unpacked(table).tolist() for table in tables]}


def restored(
    data: dict[str, Any], registers: list[Variable], width: int
) -> dict[Operator, complex]:
    """The inverse of `stored`, which checks each field."""
    tables = [np.array(table, float) for table in data["tables"]]

    def table(number: int, size: int) -> np.ndarray:
        values = tables[_whole(number, 0, len(tables))]
        if values.shape != (size,) or not np.isfinite(values).all():
            raise ValueError(f"table {number} must hold {size:,} finite numbers")
        return values

    def register(number: int) -> Variable:
        if (variable := registers[_whole(number, 0, len(registers))]).is_sign:
            raise ValueError(f"register {number} is one qubit, which terms name by its position")
        return variable

    def monomial(factors: list[dict[str, Any]], is_argument: bool) -> Monomial:
        total: Monomial = ()
        for each in factors:
            total = atoms.product(total, (factor(each, is_argument),))
        return total

    def factor(each: dict[str, Any], is_argument: bool) -> tuple[Atom, int]:
        if each.keys() == {"z"}:
            return atoms.sign(_whole(each["z"], 0, width)), 1
        if each.keys() == {"value", "power"}:
            return register(each["value"]), _whole(each["power"], 1, 1024)
        if each.keys() != {"table", "of"}:
            raise ValueError(f"a factor has the keys {sorted(each)}")
        argument = tuple(sorted((monomial(inner, True), _whole(x)) for x, inner in each["of"]))
        lowest, shift, taken, _ = range_of(argument)
        values = table(each["table"], len(taken))
        if is_argument and (values != values.round()).any():
            raise ValueError(f"table {each['table']} must hold integers")
        return Applied(1, argument, lowest, shift, atoms.packed(values)), 1

    def term(coefficient: list, flips: list, shifts: list, factors: list) -> Terms:
        real, imaginary = map(float, coefficient)
        total: Terms = {Operator(monomial=monomial(factors, False)): complex(real, imaginary)}
        steps = [Shift(register(k), _whole(step), number) for k, step, number in shifts]
        others = [{Operator((_whole(site, 0, width),)): 1 + 0j} for site in flips]
        # Those that move come first, so that the others stay shifts by zero.
        for variable, step, number in sorted(steps, key=lambda shift: not shift.step):
            amplitudes = table(number, 1 << len(variable.sites))  # type: ignore[arg-type]
            others.append(summed(shifted(variable, step, amplitudes)))
        for other in others:
            total = multiplied(other, total)
        return total

    return summed(pair for each in data["terms"] for pair in term(**each).items())


def _whole(value: Any, low: float = -math.inf, high: float = math.inf) -> int:
    if type(value) is not int or not low <= value < high:
        within = f" from {low} to {high - 1}" if math.isfinite(high) else ""
        raise ValueError(f"{value!r} should be an integer{within}")
    return value
