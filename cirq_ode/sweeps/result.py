"""The result of `sweep`, and its file."""

from __future__ import annotations

import json
import math
import numbers
import os
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from cirq_ode._support.format_version import check_format_version
from cirq_ode._support.output_files import PathLike, atomic_write
from cirq_ode._support.tables import Tabular
from cirq_ode.comparison import Comparison, Cost

FORMAT = "cirq_ode.sweep"
VERSION = 1


def plain(value: Any) -> Any:
    """`value` as it comes back from a result file: Python's own scalars, and tuples for lists."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return tuple(map(plain, value))
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {key: plain(item) for key, item in value.items()}
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, numbers.Real) and math.isfinite(value):
        return float(value)
    raise ValueError(f"A sweep records finite numbers, text and lists of them, not {value!r}.")


@attrs.frozen
class Row:
    """One finished point, which has either a comparison or the reason that it failed."""

    value: Any
    comparison: Comparison | None = None
    error: str | None = None


@attrs.frozen
class Sweep(Tabular):
    """Comparisons along one axis.

    Attributes:
        over: "time", "epsilon", "max_qubits" or the name of a model's parameter.
        values: The points asked for.
        settings: Everything that was held fixed.
        rows: The finished points, in the order of `values`.
    """

    over: str
    values: tuple[Any, ...]
    settings: Mapping[str, Any] = attrs.field(hash=False)
    rows: tuple[Row, ...] = ()

    @property
    def algorithms(self) -> tuple[str, ...]:
        return self.settings["algorithms"]

    @property
    def failures(self) -> tuple[Row, ...]:
        return tuple(row for row in self.rows if row.comparison is None)

    def with_row(self, row: Row) -> Sweep:
        rows = {old.value: old for old in self.rows} | {row.value: row}
        return attrs.evolve(self, rows=tuple(rows[v] for v in self.values if v in rows))

    def as_dict(self) -> dict[str, Any]:
        """The content of a result file."""
        rows = [
            {
                "value": row.value,
                "comparison": row.comparison.as_dict() if row.comparison else None,
                "error": row.error,
            }
            for row in self.rows
        ]
        head = {"format": FORMAT, "version": VERSION, "over": self.over, "values": self.values}
        return head | {"settings": dict(self.settings), "rows": rows}

    def save(self, path: PathLike) -> None:
        """Writes the result file, atomically."""
        with atomic_write(path) as file:
            file.write(json.dumps(self.as_dict(), indent=2, allow_nan=False) + "\n")

    @classmethod
    def load(cls, path: PathLike) -> Sweep:
        """Reads a result file."""
        name = os.fspath(path)
        with open(path, "rb") as file:
            try:
                data = json.load(file)
            except (ValueError, RecursionError) as error:
                raise ValueError(f"{name} is not a sweep's result file: {error}.") from None
        if not isinstance(data, dict) or data.get("format") != FORMAT:
            raise ValueError(f"{name} is not a sweep's result file.")
        check_format_version(data.get("version"), name, VERSION)
        try:
            rows = tuple(map(_row_from_dict, data["rows"]))
            settings = plain(data["settings"]) | {"algorithms": (*data["settings"]["algorithms"],)}
            return cls(data["over"], plain(data["values"]), settings, rows)
        except (AttributeError, KeyError, TypeError) as error:
            raise ValueError(f"{name} is a damaged result file: {error!r}.") from None

    def _table(self) -> list[list[str]]:
        table = [[self.over, *self.algorithms, "cheapest"]]
        for row in self.rows:
            if row.comparison is None:
                cells = ["-"] * len(self.algorithms) + ["failed"]
            else:
                cells = [_cell(row.comparison.costs.get(name)) for name in self.algorithms]
                cells.append(row.comparison.cheapest)
            table.append([str(row.value), *cells])
        return table

    def _remarks(self) -> list[str]:
        remarks = ["T gates (qubits). A cost marked ~ is estimated, and the others are exact."]
        for row in self.rows:
            place = f"{self.over} = {row.value}"
            if row.comparison is None:
                remarks.append(f"{place} failed: {row.error}")
            else:
                costs, epsilon = row.comparison.costs.items(), row.comparison.epsilon
                remarks += [f"{place}, {k}: {c.note}" for k, c in costs if c.error_bound > epsilon]
                remarks += [f"{place}, {k}: {why}" for k, why in row.comparison.declined.items()]
        if len(self.rows) < len(self.values):
            remarks.append(f"Only {len(self.rows)} of {len(self.values)} points have finished.")
        return remarks


def _cell(cost: Cost | None) -> str:
    if cost is None:
        return "-"
    t = f"{cost.t:,}" if cost.exact else f"~{cost.t:.2e}"
    return f"{t} ({cost.qubits:,})"


def _row_from_dict(data: Mapping[str, Any]) -> Row:
    comparison = data["comparison"] and Comparison.from_dict(data["comparison"])
    return Row(plain(data["value"]), comparison, data["error"])
