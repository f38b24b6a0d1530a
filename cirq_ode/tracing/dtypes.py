"""The Qualtran types of a traced bloq's registers."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray
from qualtran import QAny, QBit, QDType, QFxp, QUInt

# A register's type, or what makes it from the register's width, as the class `QInt` does.
DType: TypeAlias = QDType | Callable[[int], QDType]


@attrs.frozen(eq=False)
class RawFxp(QFxp):
    """A `QFxp` that also stands wherever a `QUInt` of its width does.

    It connects to any register of that width. Its classical value is its bits read without a sign,
    so -3 in four bits comes out as 13, and may go in as either. `float_from_fixed_width_int` gives
    the number. The binary point may lie outside the register.
    """

    bitsize: int
    num_frac: int
    signed: bool = False

    def __attrs_post_init__(self) -> None:
        """Allows any `num_frac`, where `QFxp` does not."""

    @property
    def _bit_encoding(self) -> Any:
        return QUInt(self.bitsize)._bit_encoding

    @property
    def num_int(self) -> int:
        return self.bitsize - self.num_frac

    def _raw(self, value: Any) -> Any:
        negative = self.signed and -(1 << self.bitsize - 1) <= value < 0
        return int(value) + (1 << self.bitsize) if negative else value

    def to_bits(self, x: int) -> list[int]:
        return super().to_bits(self._raw(x))

    def to_bits_array(self, x_array: NDArray) -> NDArray[np.uint8]:
        values = np.atleast_1d(np.asarray(x_array, object))
        rows = [self.to_bits(value) for value in values.flat]
        return np.array(rows, np.uint8).reshape(*values.shape, self.bitsize)

    def assert_valid_classical_val(self, val: int, debug_str: str = "val") -> None:
        super().assert_valid_classical_val(self._raw(val), debug_str)

    def assert_valid_classical_val_array(self, val_array: NDArray, debug_str: str = "val") -> None:
        for value in np.asarray(val_array, object).flat:
            self.assert_valid_classical_val(value, debug_str)

    def to_fixed_width_int(
        self, x: Any, *, require_exact: bool = False, complement: bool = True
    ) -> int:
        """Rounds towards zero, as `QFxp` does."""
        scaled = Fraction(float(x)) * Fraction(2) ** self.num_frac
        whole, limit = int(scaled), 1 << self.bitsize - self.signed
        if not -limit * self.signed <= whole < limit or (require_exact and whole != scaled):
            raise ValueError(f"{self} cannot hold {x}.")
        return self._raw(whole) if complement or whole >= 0 else limit | -whole

    def float_from_fixed_width_int(self, x: int) -> float:
        raw = int(self._raw(x))
        whole = raw - (raw >> self.bitsize - 1 << self.bitsize) * self.signed
        return float(whole / Fraction(2) ** self.num_frac)

    def __eq__(self, other: object) -> bool:
        """Without a sign its values are those of the plain `QFxp`, so the two are equal."""
        comparable = isinstance(other, RawFxp if self.signed else QFxp)
        return comparable and attrs.astuple(self) == attrs.astuple(other)  # type: ignore[arg-type]

    def __hash__(self) -> int:
        return QFxp.__hash__(self)

    def __str__(self) -> str:
        return f"Raw{super().__str__()}" if self.signed else super().__str__()


# Qualtran connects whatever is a QAny to every type of the same width.
QAny.register(RawFxp)


def turns(width: int) -> RawFxp:
    """An angle as a fraction of a turn, and Qualtran's type for a phase gradient."""
    return RawFxp(width, width)


def raw_integer(width: int) -> RawFxp:
    """A two's complement integer, in a register that users may also treat as a `QUInt`."""
    return RawFxp(width, 0, signed=True)


def resolve(dtype: DType, width: int) -> QDType:
    """The type of a register of that width. A lone qubit is a `QBit`, unless its type is given."""
    if not isinstance(dtype, QDType):
        return QBit() if width == 1 else dtype(width)
    if dtype.num_qubits != width:
        raise ValueError(f"{dtype} is not the type of a register of {width} qubits.")
    return dtype
