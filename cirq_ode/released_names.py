"""The walk's parts and rows under the names that they had first, which are the segments'.

Programs read those names from whatever `auto` returns, so they keep working.
"""

from collections.abc import KeysView, Mapping
from typing import Any, TypeVar

_Item = TypeVar("_Item")

# Each released name, and the true one.
PARTS = {
    "segment": "tick",
    "A": "round",
    "W": "ring step",
    "R": "find coupled",
    "B": "packet",
    "U_C": "hop",
    "U_ph": "apply phase",
}
_ROWS = {
    "sort times": "cascade",
    "reflect (R)": "find coupled",
    "prepare (B)": "packet",
    "truncation": "packet's band",
}
# A walk's error budget has these even where they are zero.
BUDGET_ROWS = (
    "time grid",
    "energies",
    "phases",
    "state preparation",
    "diagonal step",
    "commuting terms",
)


class RowsWithAliases(dict[str, _Item]):
    """Rows of costs or errors. A released name finds its row, but is not listed, so sums hold."""

    def __missing__(self, name: str) -> _Item:
        if name not in self:
            raise KeyError(name)
        return self[_ROWS[name]]

    def __contains__(self, name: Any) -> bool:
        return super().__contains__(name) or super().__contains__(_ROWS.get(name))

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401

    def keys(self) -> KeysView[str]:  # type: ignore[override]
        return KeysView(self)


def as_released(rows: Mapping[str, _Item], *same: str) -> dict[str, _Item]:
    """For stored formats, whose keys may not change. The rows in `same` have always had theirs."""
    names = {new: old for old, new in _ROWS.items() if old not in set(rows) and new not in same}
    return {names.get(name, name): item for name, item in rows.items()}
