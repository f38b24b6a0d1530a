"""Who is asking. Cirq's protocols do not tell a gate, and the right answer can depend on it."""

import inspect
import itertools
from collections.abc import Iterator
from types import FrameType

_PROTOCOL_PACKAGES = ("cirq.protocols", "cirq.ops", "cirq._compat")
# Each of Cirq's protocols has a constant of this name, for a `default` that was left out.
_NO_DEFAULT = "RaiseTypeErrorIfNotProvided"


def called_from(package: str) -> bool:
    """Whether a function of this package or module is running."""
    return any(_is_in(frame, package) for frame in _frames())


def default_was_given() -> bool:
    """Whether the Cirq protocol that is running was called with `default=`.

    A gate that has no answer must then return None. Otherwise it can raise an error that says why.
    """
    outside = itertools.dropwhile(lambda frame: not _in_protocol(frame), _frames())
    # Protocols call one another. Each must be ready for no answer.
    chain = list(itertools.takewhile(_in_protocol, outside))
    asking = [frame for frame in chain if "default" in frame.f_locals]
    return (
        bool(asking)
        and asking[-1] is chain[-1]
        and all(f.f_locals["default"] is not f.f_globals.get(_NO_DEFAULT) for f in asking)
    )


def _in_protocol(frame: FrameType) -> bool:
    return any(_is_in(frame, package) for package in _PROTOCOL_PACKAGES)


def _frames() -> Iterator[FrameType]:
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        yield frame


def _is_in(frame: FrameType, package: str) -> bool:
    return f"{frame.f_globals.get('__name__')}.".startswith(f"{package}.")
