"""The result of `sweep`, and its file."""

from __future__ import annotations

import json
import math
import numbers
import os
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

import cirq_ode
from cirq_ode._support.format_version import check_format_version
from cirq_ode._support.output_files import PathLike, atomic_write
from cirq_ode._support.tables import Tabular
from cirq_ode.comparison import Comparison, Cost

FORMAT = "cirq_ode.sweep"
VERSION = 2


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
    """One finished point, which has either a comparison or the reason that it failed.

    Attributes:
        release: The version of cirq_ode that made it.
    """

    value: Any
    comparison: Comparison | None = None
    error: str | None = None
    release: str = attrs.Factory(lambda: cirq_ode.__version__)

    def __getstate__(self) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False)

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        # The pickles of that release do not name it.
        Row.__init__(self, **{"release": "0.1.0", **state})


@attrs.frozen
class Sweep(Tabular):
    """Comparisons along one axis.

    Attributes:
        over: "time", "epsilon", "max_qubits" or the name of a model's parameter.
        values: The points asked for.
        settings: Everything that was held fixed, and under "cirq_ode" the release that began it.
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
                "release": row.release,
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
        if data.get("version") != 1:
            check_format_version(data.get("version"), name, VERSION)
        try:
            data = _from_version_1(data) if data["version"] == 1 else data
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
        made_by = defaultdict(list)
        for row in self.rows:
            made_by[row.release].append(str(row.value))
        if made_by.keys() - {cirq_ode.__version__}:
            remarks += [
                f"cirq_ode {release} made {self.over} = {', '.join(values)}."
                for release, values in made_by.items()
            ]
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
    return Row(plain(data["value"]), comparison, data["error"], data["release"])


def _from_version_1(data: Mapping[str, Any]) -> dict[str, Any]:
    """In version 1, one release made every row."""
    release = data["settings"]["cirq_ode"]
    return {**data, "rows": [row | {"release": release} for row in data["rows"]]}
