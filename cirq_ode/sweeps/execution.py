"""Runs a sweep's points, on the caller's executor or on processes of its own."""

import contextlib
import multiprocessing
import multiprocessing.connection
import os
import pickle
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from cirq_ode.sweeps.job import failed
from cirq_ode.sweeps.result import Row

Work = Callable[[Any], Row]
Record = Callable[[Row], None]


def run_on(executor: Executor, work: Work, values: Sequence[Any], record: Record) -> None:
    """Records each row as it finishes, and leaves the executor open."""
    futures: dict[Future[Row], Any] = {}
    try:
        for value in values:
            futures[executor.submit(work, value)] = value
        for future in as_completed(futures):
            record(_row(future, futures[future]))
    finally:
        for future in futures:
            future.cancel()


def run_on_processes(
    workers: int | None, work: Work, values: Sequence[Any], record: Record
) -> None:
    """As `run_on`, and a point that kills its process (for memory, say) fails alone."""
    try:
        pickle.dumps(work)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise TypeError(
            f"The model cannot be sent to another process ({error}). Define it at the top of a "
            "module, or pass executor=concurrent.futures.ThreadPoolExecutor(1)."
        ) from None
    waiting, workers = list(values), workers or _usable_cores()
    while waiting:
        size = min(workers, len(waiting))
        try:
            with _pool(size) as pool:
                futures = {pool.submit(work, value): value for value in waiting}
                for future in as_completed(futures):
                    if not isinstance(future.exception(), BrokenProcessPool):
                        record(_row(future, futures[future]))
                        waiting.remove(futures[future])
        except BrokenProcessPool:
            pass  # A worker died before every point was submitted.
        # A death fails every unfinished point. With one worker, the first of them is to blame.
        if waiting and size == 1:
            record(Row(waiting.pop(0), error="Its process died, perhaps for lack of memory."))
        workers = 1


def _row(future: Future[Row], value: Any) -> Row:
    try:
        return future.result()
    except CancelledError:
        return Row(value, error="It was cancelled. The executor or its cluster may have shut down.")
    except Exception as error:
        return failed(value, error)


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def _pool(size: int) -> Iterator[ProcessPoolExecutor]:
    """A pool that an exception stops at once, where a plain one would finish its points first."""
    stop, tell_to_stop = multiprocessing.Pipe(duplex=False)
    with stop, tell_to_stop, ProcessPoolExecutor(size, None, _start_worker, (stop,)) as pool:
        try:
            yield pool
        except BaseException:
            tell_to_stop.send_bytes(b"stop")
            raise


def _start_worker(stop: multiprocessing.connection.Connection) -> None:
    def exit_when_told_or_orphaned() -> None:
        parent = multiprocessing.parent_process()
        multiprocessing.connection.wait([stop, parent.sentinel] if parent else [stop])
        os._exit(1)

    # A terminal sends Ctrl-C to every process, and only the parent should answer.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # A broken pool ends its workers by SIGTERM, which a handler forked from the parent would catch.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=exit_when_told_or_orphaned, daemon=True).start()
