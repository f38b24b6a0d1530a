import json
from pathlib import Path

import pytest

from cirq_ode.sweeps import Sweep

FROZEN = Path(__file__).with_name("result_v1.json")


def test_version_1_loads_and_is_what_is_written(tmp_path):
    result = Sweep.load(FROZEN)
    assert result.values == ((2, 2), 0, (3, 3))
    assert result.rows[0].comparison.costs["off-diagonal"].qubits == 20
    assert [row.value for row in result.failures] == [0]
    result.save(tmp_path / "copy.json")
    assert json.loads((tmp_path / "copy.json").read_text()) == json.loads(FROZEN.read_text())


def test_table_marks_estimates_failures_and_missing_points():
    result = Sweep.load(FROZEN)
    for text in (str(result), result._repr_html_()):
        assert all(part in text for part in ("2,000 (20)", "~1.00e+03", "no sites", "2 of 3"))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 2', "version 2"),
        ("cirq_ode.sweep", "other", "not a sweep"),
        ('"rows": [', '"rows": ', "not a sweep"),
        ('"gamma"', '"other"', "damaged"),
    ],
)
def test_other_files_are_refused(tmp_path, old, new, cause):
    (tmp_path / "r.json").write_text(FROZEN.read_text().replace(old, new))
    with pytest.raises(ValueError, match=cause):
        Sweep.load(tmp_path / "r.json")
