"""Lets a long loop say how far it is. Nothing is drawn unless someone watches."""

import contextlib
import contextvars
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import AbstractContextManager
from typing import TypeAlias, TypeVar

# Called with the number of units that have just been done.
Advance: TypeAlias = Callable[[int], object]
# Called with a task's label and its total, if that is known.
Watcher: TypeAlias = Callable[[str, int | None], AbstractContextManager[Advance]]

_Item = TypeVar("_Item")
_watcher: contextvars.ContextVar[Watcher | None] = contextvars.ContextVar("watcher", default=None)
_REPORTS_PER_LOOP = 1000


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
