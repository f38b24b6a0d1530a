"""Equality for tables that are too large to compare entry by entry."""

import os
from functools import cached_property
from typing import Any


class Unique:
    """Equal only to itself and to its copies, pickled ones included.

    A subclass must be immutable, and declared with `eq=False, slots=False`.
    """

    @cached_property
    def _identity(self) -> bytes:
        return os.urandom(16)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Unique) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __getstate__(self) -> dict[str, Any]:
        return {"_identity": self._identity, **vars(self)}
