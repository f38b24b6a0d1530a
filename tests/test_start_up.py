"""What a new process imports, and what it can reach."""

import subprocess
import sys
from pathlib import Path

import cirq_ode
from cirq_ode.cli import main
from cirq_ode.compiler.synthesis import synthesise

ROOT = Path(cirq_ode.__file__).parent.parent
COUNT = ["count", "--model=schwinger", "--param=sites=4", "--time=1", "--epsilon=1e-2", "--json"]
SCRIPT = f"""
import sys
import cirq_ode

assert "cirq" not in sys.modules
cirq_ode.hamiltonian.Hamiltonian, cirq_ode.formats.load, cirq_ode.sweeps.Sweep

from cirq_ode.cli import main

assert main({COUNT}) == 0
slow = {{"numba", "pygridsynth", "openfermion", "pennylane"}}.intersection(sys.modules)
assert not slow, slow
"""


def test_a_repeated_count_gives_the_same_without_the_slow_imports(capsys):
    synthesise.cache_clear()
    assert main(COUNT) == 0
    again = subprocess.run([sys.executable, "-c", SCRIPT], cwd=ROOT, capture_output=True, text=True)
    assert again.returncode == 0, again.stderr
    assert again.stdout == capsys.readouterr().out
