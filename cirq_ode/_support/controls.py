"""Control patterns: the values of an evolution's controls under which it acts."""

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import cirq

Patterns: TypeAlias = tuple[tuple[int, ...], ...]


def checked_patterns(patterns: Iterable[Iterable[int]]) -> Patterns:
    rows = {tuple(pattern) for pattern in patterns}
    lengths = {len(row) for row in rows}
    if len(lengths) > 1 or 0 in lengths or any(v not in (0, 1) for row in rows for v in row):
        raise ValueError(f"control_patterns must be rows of 0 and 1 of one length, not {rows}.")
    return tuple(sorted(tuple(map(int, row)) for row in rows))


def nested(outer: Iterable[tuple[int, ...]], inner: Patterns) -> Patterns:
    """The patterns once further controls are put in front of `inner`, which may be empty."""
    return checked_patterns(a + b for a in outer for b in inner or ((),))


def controlled_gate(
    gate: cirq.Gate,
    under: Callable[[Iterable[tuple[int, ...]]], cirq.Gate],
    num_controls: int | None,
    control_values: Any,
    control_qid_shape: tuple[int, ...] | None,
) -> cirq.Gate:
    """`cirq.Gate.controlled`, for a gate that `under` puts under the patterns of qubit controls."""
    if num_controls == 0:
        return gate
    generic = cirq.ControlledGate(gate, num_controls, control_values, control_qid_shape)
    if set(generic.control_qid_shape) != {2}:
        return generic
    return under(generic.control_values.expand())
