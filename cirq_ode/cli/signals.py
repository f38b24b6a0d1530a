"""Makes each signal that asks the command to stop unwind it, as Ctrl-C does."""

import contextlib
import signal
import threading
from collections.abc import Iterator

# Batch schedulers and `timeout` send SIGTERM, and a closed terminal SIGHUP, which Windows lacks.
_STOPPING = [s for s in signal.Signals if s.name in ("SIGINT", "SIGTERM", "SIGHUP")]


@contextlib.contextmanager
def interrupting(received: list[int]) -> Iterator[None]:
    """Adds each such signal to `received`, and ends the block with `KeyboardInterrupt`."""

    def interrupt(number: int, _: object) -> None:
        received.append(number)
        raise KeyboardInterrupt

    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in _STOPPING:
            # A signal that is ignored, as under nohup, stays so.
            if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                previous[number] = signal.signal(number, interrupt)
    try:
        yield
    except Exception:
        # Compiled code turns the interrupt into another error: numba, into a SystemError.
        if received:
            raise KeyboardInterrupt from None
        raise
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
