"""Writes files whole or not at all."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]


def same_file(a: PathLike, b: PathLike) -> bool:
    """Whether two paths name one file, through any links, even before it exists."""
    if os.path.exists(a) and os.path.exists(b):
        return os.path.samefile(a, b)
    return os.path.realpath(a) == os.path.realpath(b)


def check_writable(path: PathLike) -> None:
    """Raises now what `atomic_write` would raise after the work was done."""
    name = os.fspath(path)
    if os.path.isdir(name) or not os.path.basename(name):
        raise IsADirectoryError(f"Cannot write {name!r}: it names a directory.")
    if os.path.exists(name) and not os.path.isfile(name):
        raise OSError(f"Cannot write {name!r}: it is not a regular file.")
    if os.path.exists(name) and not os.access(name, os.W_OK):
        raise PermissionError(f"Cannot write {name!r}: it is read-only.")
    try:
        target = Path(os.path.realpath(name))
        with contextlib.suppress(FileNotFoundError):
            target.stat()
        probe = _draft_beside(target)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise type(error)(f"Cannot write {name!r}: {error.strerror}.") from None


@contextlib.contextmanager
def atomic_write(path: PathLike, binary: bool = False) -> Iterator[IO[Any]]:
    """A file that takes the place of `path` only once the block has ended without an error."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    draft = _draft_beside(target)
    try:
        with open(draft, "xb") if binary else open(draft, "x", encoding="utf-8") as file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _draft_beside(target: Path) -> Path:
    # A rename is atomic only within one file system.
    return target.with_name(f".cirq-ode-{secrets.token_hex(8)}.tmp")
