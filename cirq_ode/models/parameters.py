"""Checks on a model's parameters. Each failure is a ValueError that names the parameter."""

import math
import numbers
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cirq_ode.hamiltonian.conversions import MAX_QUBITS

MAX_TERMS = 2_000_000

Shape: TypeAlias = int | Sequence[int]


def is_sequence(value: Any) -> bool:
    return isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.ndim > 0)


def checked_integer(name: str, value: Any, minimum: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < minimum:
        raise ValueError(f"`{name}` must be an integer of at least {minimum}; got {value!r}.")
    return int(value)


def checked_real(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise ValueError(f"`{name}` must be a finite real number; got {value!r}.")
    return float(value)


def checked_positive(name: str, value: Any) -> float:
    if checked_real(name, value) <= 0:
        raise ValueError(f"`{name}` must be positive; got {value!r}.")
    return float(value)


def checked_flag(name: str, value: Any) -> bool:
    # Truthiness would read the string "false" as True.
    if not isinstance(value, numbers.Integral | np.bool_) or value not in (0, 1):
        raise ValueError(f"`{name}` must be True or False; got {value!r}.")
    return bool(value)


def checked_shape(name: str, value: Any) -> tuple[int, ...]:
    lengths = tuple(value) if is_sequence(value) else (value,)
    if not lengths:
        raise ValueError(f"`{name}` must hold at least one length.")
    return tuple(checked_integer(name, length) for length in lengths)


def checked_array(name: str, value: Any) -> NDArray[np.float64]:
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"`{name}` has rows of unequal length.") from None
    if array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise ValueError(f"`{name}` must hold finite real numbers.")
    return array.astype(float)


def per_axis(name: str, value: Any, axes: int) -> tuple[Any, ...]:
    """One value for each axis, from either that many values or a single one."""
    if not is_sequence(value):
        return (value,) * axes
    if len(value) != axes:
        raise ValueError(f"`{name}` must be one value or {axes} of them; got {value!r}.")
    return tuple(value)


def check_size(qubits: int, terms: int = 0) -> None:
    """Refuses an oversized model before any of it is built."""
    if qubits > MAX_QUBITS:
        raise ValueError(f"The model needs {qubits:,} qubits, past the limit of {MAX_QUBITS:,}.")
    if terms > MAX_TERMS:
        raise ValueError(
            f"The model has about {terms:,} Pauli terms, past the limit of {MAX_TERMS:,}."
        )
