"""Progress bars on stderr."""

import argparse
import contextlib
import os
import sys
import threading
from collections.abc import Iterator
from typing import Any

from tqdm import tqdm

from cirq_ode._support.progress import Advance, watched_by

# A loop of the library's gets a bar once it has run for this many seconds.
_PATIENCE = 0.5


def bar(args: argparse.Namespace, *iterable: Any, **options: Any) -> tqdm:
    hidden = None if args.progress is None else not args.progress
    return tqdm(*iterable, leave=False, disable=hidden, **options)


def loops_shown(args: argparse.Namespace) -> contextlib.AbstractContextManager[None]:
    """Draws the library's long loops while the block runs."""
    command = os.getpid()

    @contextlib.contextmanager
    def watcher(label: str, total: int | None) -> Iterator[Advance]:
        # A sweep's forked workers inherit the watcher, and must not draw over its bar.
        if os.getpid() != command:
            yield lambda _: None
            return
        scaled = total is None or total >= 10_000
        with bar(
            args, desc=label, total=total, unit="", unit_scale=scaled, delay=_PATIENCE
        ) as shown:
            yield shown.update

    wanted = sys.stderr.isatty() if args.progress is None else args.progress
    return watched_by(watcher if wanted else None)


class Stages:
    """A bar over a few long steps, whose clock runs while a step does."""

    def __init__(self, args: argparse.Namespace, total: int) -> None:
        self._args, self._total, self._done = args, total, 0

    @contextlib.contextmanager
    def __call__(self, name: str) -> Iterator[None]:
        layout = "{desc} |{bar:20}| {n}/{total} [{elapsed}]"
        finished = threading.Event()
        with bar(
            self._args, desc=name, total=self._total, initial=self._done, bar_format=layout
        ) as shown:

            def tick() -> None:
                while not finished.wait(1):
                    shown.refresh()

            clock = threading.Thread(target=tick, daemon=True)
            clock.start()
            try:
                yield
            finally:
                finished.set()
                clock.join()
        self._done += 1
