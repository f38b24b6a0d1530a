"""Compiles a kernel when it is first called, and keeps the machine code in the user's cache.

Left to itself, numba writes beside the source, fails where it cannot, and trusts what it reads.
So it gets a temporary folder, which is filled from a checksummed entry and then packed into one.
"""

import functools
import io
import platform
import sys
import tempfile
import threading
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from cirq_ode._support import cache

_ONE_AT_A_TIME = threading.Lock()


def kernel(arguments: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Marks a function to compile for these argument types, in numba's notation.

    The functions that it calls must be in its own file, under a plain `numba.njit`.
    """

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        compiled = functools.cache(lambda: _compile(function, f"({arguments},)"))
        return functools.wraps(function)(lambda *values: compiled()(*values))

    return decorate


def _compile(function: Callable[..., Any], signature: str) -> Callable[..., Any]:
    if cache.folder() is not None:
        try:
            with _ONE_AT_A_TIME, tempfile.TemporaryDirectory(prefix="cirq-ode-") as scratch:
                return _compile_in(Path(scratch), function, signature)
        except OSError:
            pass  # There is no room for temporary files, so do without.
    return numba.njit(signature)(function)


def _compile_in(scratch: Path, function: Callable[..., Any], signature: str) -> Callable[..., Any]:
    key = _key(function)
    if stored := cache.read("kernels", key):
        with zipfile.ZipFile(io.BytesIO(stored)) as archive:
            archive.extractall(scratch)
    before = _files(scratch)
    # The setting is global, and the user's own functions must keep theirs.
    settings: Any = numba.config
    usual, settings.CACHE_DIR = settings.CACHE_DIR, str(scratch)
    try:
        compiled = numba.njit(signature, cache=True)(function)
    finally:
        settings.CACHE_DIR = usual
    if (after := _files(scratch)) != before:
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for name, content in after.items():
                archive.writestr(name, content)
        cache.write("kernels", key, packed.getvalue())
    return compiled


def _key(function: Callable[..., Any]) -> tuple[object, ...]:
    source = function.__code__.co_filename
    # numba bakes these in, and does not notice when one that was imported changes.
    constants = {name: v for name, v in function.__globals__.items() if isinstance(v, int)}
    # Within an entry, numba itself keeps the code for different processors apart.
    versions = sys.version, numba.__version__, platform.machine()
    # numba's own cache would hand code without bounds checks to a run that asks for them.
    settings: Any = numba.config
    checked = settings.BOUNDSCHECK
    return function.__name__, source, cache.source_digest(source), constants, versions, checked


def _files(folder: Path) -> dict[str, bytes]:
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
