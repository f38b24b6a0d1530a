"""Runs one command, and turns whatever stops it into one line and an exit status."""

import contextlib
import gc
import importlib
import os
import sys
from collections.abc import Iterator, Sequence

from cirq_ode.cli.outcome import BAD_INPUT, INTERRUPTED, PIPE_CLOSED
from cirq_ode.cli.outputs import check_outputs
from cirq_ode.cli.parser import parse
from cirq_ode.cli.signals import interrupting

_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000


def main(argv: Sequence[str] | None = None) -> int:
    """Runs `cirq-ode` with these arguments, and returns its exit status."""
    signals: list[int] = []
    status = _run_or_report(sys.argv[1:] if argv is None else argv, signals)
    if argv is None:
        # The process is about to end, and need not search its objects for garbage first.
        gc.freeze()
    # As a shell reports a process that a signal ends.
    return 128 + signals[0] if signals and status == INTERRUPTED else status


def _run_or_report(argv: Sequence[str], signals: list[int]) -> int:
    try:
        try:
            with interrupting(signals), _collecting_rarely():
                return _run(argv)
        finally:
            sys.stdout.flush()
    except KeyboardInterrupt:
        return _stop(INTERRUPTED, "Interrupted.")
    except BrokenPipeError:
        # Python flushes stdout again as it exits, and would report the same error.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _stop(PIPE_CLOSED, "The output's pipe was closed.")
    except MemoryError:
        return _stop(BAD_INPUT, "Out of memory.")
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}." if error.filename else str(error)
        return _stop(BAD_INPUT, cause)
    except (ValueError, TypeError) as error:
        return _stop(BAD_INPUT, str(error))


@contextlib.contextmanager
def _collecting_rarely() -> Iterator[None]:
    """Imports and tracing make millions of lasting objects, which Python would search often."""
    usual = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _run(argv: Sequence[str]) -> int:
    args = parse(argv)
    if args.file is not None:
        os.stat(args.file)  # A mistyped name should not wait for the imports.
    check_outputs(args)
    from cirq_ode._support.progress import bars

    # Whatever a library prints must stay out of the JSON.
    with contextlib.redirect_stdout(sys.stderr), bars(args.progress):
        outcome = importlib.import_module(f"cirq_ode.cli.{args.command}").run(args)
    print(outcome.as_json(args.command) if args.json else outcome.as_text(), flush=True)
    return _stop(outcome.status, outcome.cause) if outcome.status else 0


def _stop(status: int, cause: str) -> int:
    with contextlib.suppress(OSError):
        print("cirq-ode:", " ".join(cause.splitlines()), file=sys.stderr)
    return status
