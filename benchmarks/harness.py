"""Runs a measurement from cold, in a process of its own."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    result = work()
    return result, time.perf_counter() - start


def peak_megabytes() -> float:
    """This process's peak resident memory, imports included."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def _import_everything() -> None:
    import pygridsynth.unitary_approximation  # noqa: F401

    import cirq_ode

    for name in ("evolve", "count", "verify", "models"):
        getattr(cirq_ode, name)


def from_cold(measure: Callable[..., Any], *arguments: Any) -> Any:
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, initializer=_import_everything) as process:
        return process.submit(measure, *arguments).result()


def markdown(rows: list[list[str]]) -> str:
    heading, *body = rows
    rule = ["---", *["--:"] * (len(heading) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (heading, rule, *body))
