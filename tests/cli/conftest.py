import json
from pathlib import Path
from typing import NamedTuple

import pytest

from cirq_ode.cli import main


class Finished(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} in JSON"))


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command line in a directory that holds only h.txt."""
    monkeypatch.chdir(tmp_path)
    Path("h.txt").write_text("1.0 [Z0 Z1] +\n0.4 [X0] +\n0.2 [Z0 Y1] +\n0.3 [Z1] +\n0.7 []\n")
    return lambda line: Finished(main(line.split()), *capsys.readouterr())
