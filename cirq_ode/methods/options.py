"""Checked fields for a method's options."""

import numbers
from collections.abc import Callable
from typing import Any

import attrs

from cirq_ode.maths.budget import MAX_BITS


def one_of(*choices: str) -> Callable[[Any, Any, Any], None]:
    def validate(_: Any, field: Any, value: Any) -> None:
        if value not in choices:
            raise ValueError(f"{field.name} must be one of {', '.join(choices)}, not {value!r}.")

    return validate


def switch(default: bool) -> Any:
    def validate(_: Any, field: Any, value: Any) -> None:
        if type(value) is not bool:
            raise ValueError(f"{field.name} must be True or False, not {value!r}.")

    return attrs.field(default=default, validator=validate)


def width_override() -> Any:
    """An option that is None to follow from epsilon, or a number of bits."""

    def convert(value: Any) -> Any:
        is_integer = isinstance(value, numbers.Integral) and not isinstance(value, bool)
        return int(value) if is_integer else value

    def validate(_: Any, field: Any, value: Any) -> None:
        if value is not None and (type(value) is not int or not 0 <= value <= MAX_BITS):
            raise ValueError(
                f"{field.name} must be an integer from 0 to {MAX_BITS}, not {value!r}."
            )

    return attrs.field(default=None, converter=convert, validator=validate)
