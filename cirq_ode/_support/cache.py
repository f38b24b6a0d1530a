"""Keeps slow, deterministic results between runs, in the user's cache folder.

An entry is one file: a checksum of its key and content, and then the content. It is renamed into
place, so that readers never see half of one. An entry that is damaged, or cannot be read or
written, is as good as absent: that costs time, and never changes a result.
"""

import contextlib
import hashlib
import json
import os
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import platformdirs

FOLDER_VARIABLE = "CIRQ_ODE_CACHE_DIR"

# Each kind of entry has 256 shelves, so it holds 32,768 entries at most.
_SHELF_SIZE = 128
_CHECKSUM_BYTES = hashlib.sha256().digest_size

_Value = TypeVar("_Value")


def remembered(
    kind: str,
    key: object,
    compute: Callable[[], _Value],
    is_sound: Callable[[_Value], bool] = lambda _: True,
) -> _Value:
    """`compute()`, or what it gave in an earlier run.

    Args:
        kind: Names the subfolder.
        key: Its `repr` must fix the result, so it includes the version of the code that computes.
        compute: Gives a value that JSON keeps as it is: lists, and no tuples or arrays.
        is_sound: Checks a stored value, which is computed anew if it fails.
    """
    if (stored := read(kind, key)) is not None:
        with contextlib.suppress(ValueError, TypeError, LookupError):
            if is_sound(value := json.loads(stored)):
                return value
    value = compute()
    write(kind, key, json.dumps(value).encode())
    return value


def source_digest(*paths: str) -> str:
    """A version for a key, which changes whenever one of these source files does."""
    return hashlib.sha256(b"\0".join(Path(path).read_bytes() for path in paths)).hexdigest()


def read(kind: str, key: object) -> bytes | None:
    if (path := _path(kind, key)) is None:
        return None
    try:
        entry = path.read_bytes()
    except OSError:
        return None
    content = entry[_CHECKSUM_BYTES:]
    return content if entry[:_CHECKSUM_BYTES] == _checksum(key, content) else None


def write(kind: str, key: object, content: bytes) -> None:
    if (path := _path(kind, key)) is None:
        return
    draft = path.with_name(f"{secrets.token_hex(8)}.tmp")
    with contextlib.suppress(OSError):
        # Compiled code is kept here too, so nobody else may write to it.
        for level in reversed(path.parents[:3]):
            level.mkdir(0o700, parents=True, exist_ok=True)
        try:
            draft.write_bytes(_checksum(key, content) + content)
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)
        _drop_oldest(path.parent)


def folder() -> Path | None:
    """Where entries are kept. There is none if the variable is empty, or the user has no home."""
    if (chosen := os.environ.get(FOLDER_VARIABLE)) is not None:
        return Path(os.path.expanduser(chosen)) if chosen else None
    try:
        usual = platformdirs.user_cache_path("cirq_ode", appauthor=False)
    except RuntimeError:
        return None
    return usual if usual.is_absolute() else None


def _path(kind: str, key: object) -> Path | None:
    if (root := folder()) is None:
        return None
    name = hashlib.sha256(repr(key).encode()).hexdigest()
    return root / kind / name[:2] / f"{name[2:]}.entry"


def _checksum(key: object, content: bytes) -> bytes:
    return hashlib.sha256(repr(key).encode() + b"\0" + content).digest()


def _drop_oldest(shelf: Path) -> None:
    entries = list(shelf.glob("*.entry"))
    if len(entries) > _SHELF_SIZE:
        for entry in sorted(entries, key=os.path.getmtime)[:-_SHELF_SIZE]:
            entry.unlink(missing_ok=True)
