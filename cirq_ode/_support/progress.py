"""Lets a long loop say how far it is. Nothing is drawn unless someone watches."""

import contextlib
import contextvars
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import AbstractContextManager
from typing import TypeAlias, TypeVar

from tqdm import tqdm

# Called with the number of units that have just been done.
Advance: TypeAlias = Callable[[int], object]
# Called with a task's label and its total, if that is known.
Watcher: TypeAlias = Callable[[str, int | None], AbstractContextManager[Advance]]

_Item = TypeVar("_Item")
_watcher: contextvars.ContextVar[Watcher | None] = contextvars.ContextVar("watcher", default=None)
_REPORTS_PER_LOOP = 1000
# A loop gets a bar once it has run for this many seconds.
_PATIENCE = 0.5


def tracked(items: Iterable[_Item], label: str, total: int | None = None) -> Iterable[_Item]:
    """`items`, for one loop that reports its progress: `for term in tracked(terms, "terms")`."""
    if _watcher.get() is None:
        return items
    return _reporting(items, label, len(items) if isinstance(items, Sized) else total)


def task(label: str, total: int | None = None) -> AbstractContextManager[Advance]:
    """For work that is no single loop: `with task("bytes", size) as advance: advance(4096)`."""
    watcher = _watcher.get()
    return watcher(label, total) if watcher else contextlib.nullcontext(lambda _: None)


@contextlib.contextmanager
def watched_by(watcher: Watcher | None) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def bars(wanted: bool | None) -> AbstractContextManager[None]:
    """Draws the block's long loops on stderr. None does so on a terminal, unless it is watched."""
    if wanted is None and _watcher.get():
        return contextlib.nullcontext()
    process = os.getpid()

    @contextlib.contextmanager
    def watcher(label: str, total: int | None) -> Iterator[Advance]:
        # A sweep's forked workers inherit the watcher, and must not draw over its bar.
        if os.getpid() != process:
            yield lambda _: None
            return
        scaled = total is None or total >= 10_000
        with tqdm(
            desc=label, total=total, unit="", unit_scale=scaled, delay=_PATIENCE, leave=False
        ) as shown:
            yield shown.update

    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    return watched_by(watcher if wanted or (wanted is None and on_terminal) else None)


def _reporting(items: Iterable[_Item], label: str, total: int | None) -> Iterator[_Item]:
    stride, unreported = max(1, (total or 0) // _REPORTS_PER_LOOP), 0
    with task(label, total) as advance:
        for item in items:
            yield item
            unreported += 1
            if unreported == stride:
                advance(stride)
                unreported = 0
        advance(unreported)
