"""A few of the mutants of benchmarks/mutants.py: each is caught, or shown to be harmless."""

import random
import runpy
import types
from pathlib import Path

import pytest

mutants = types.SimpleNamespace(
    **runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "mutants.py"))
)


@pytest.mark.parametrize(
    "name", ["walk", "walk, bosons", "walk, rounds", "simplex", "lookup", "trotter", "diagonal"]
)
def test_a_mutant_that_passes_is_harmless(name):
    gate, rng = mutants.SUBJECTS[name](), random.Random(name)
    drawn = [mutants.draw(gate, rng) for _ in range(6)]
    passed = [mutant for mutant in drawn if mutants.passes(gate, mutant)]
    assert len(passed) < len(drawn)
    assert not [str(mutant) for mutant in passed if not mutants.why_harmless(gate, mutant)]


def test_a_harmful_mutant_is_not_called_harmless():
    gate = mutants.SUBJECTS["lookup"]()
    emptied = mutants.Mutant("drop", 0, gate.bloq.routine, 0, 1, [])
    assert mutants.why_harmless(gate, emptied) is None
