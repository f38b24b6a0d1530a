"""What a command hands back to be printed."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

JSON_VERSION = 1

DONE, FAILED, BAD_INPUT = 0, 1, 2
# What a shell reports for a process that SIGINT or SIGPIPE ends.
INTERRUPTED, PIPE_CLOSED = 130, 141


class Outcome(NamedTuple):
    """The same result as paragraphs of text and as data, and the cause of any status but DONE."""

    paragraphs: Sequence[object]
    data: Mapping[str, Any]
    status: int = DONE
    cause: str = ""

    def as_text(self) -> str:
        return "\n\n".join(map(str, self.paragraphs))

    def as_json(self, command: str) -> str:
        document = {"version": JSON_VERSION, "command": command, **self.data}
        return json.dumps(_finite(document), indent=2)


def _finite(value: Any) -> Any:
    """JSON has no infinity, which is the error of a check that could not finish."""
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
