"""Progress bars on stderr."""

import argparse
import contextlib
import threading
from collections.abc import Iterator
from typing import Any

from tqdm import tqdm


def bar(args: argparse.Namespace, *iterable: Any, **options: Any) -> tqdm:
    hidden = None if args.progress is None else not args.progress
    return tqdm(*iterable, leave=False, disable=hidden, **options)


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
