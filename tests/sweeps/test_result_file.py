import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import cirq_ode
from cirq_ode.sweeps import Row, Sweep

FROZEN = Path(__file__).with_name("result_v1.json")
FROZEN_2 = FROZEN.with_name("result_v2.json")


def test_version_1_loads_whole(tmp_path):
    result = Sweep.load(FROZEN)
    assert result.values == ((2, 2), 0, (3, 3))
    assert result.rows[0].comparison.costs["off-diagonal"].qubits == 20
    assert [row.value for row in result.failures] == [0]
    result.save(tmp_path / "copy.json")
    old = json.loads(FROZEN.read_text())
    rows = [row | {"release": "0.1.0"} for row in old["rows"]]
    assert json.loads((tmp_path / "copy.json").read_text()) == old | {"version": 2, "rows": rows}


def test_version_2_loads_and_is_what_is_written(tmp_path):
    result = Sweep.load(FROZEN_2)
    assert [row.release for row in result.rows] == ["0.1.0", "0.2.0"]
    result.save(tmp_path / "copy.json")
    assert json.loads((tmp_path / "copy.json").read_text()) == json.loads(FROZEN_2.read_text())


def test_a_sweep_resumes_across_releases_and_names_each_rows(tmp_path, monkeypatch):
    path = tmp_path / "r.json"
    # As if the method had gained this option since.
    data = json.loads(FROZEN.with_name("resumable_v1.json").read_text())
    del data["settings"]["method"]["phase_bits"]
    path.write_text(json.dumps(data))
    (first,) = Sweep.load(path).rows
    h = cirq_ode.models.schwinger(3)
    with ThreadPoolExecutor(1) as pool:
        options = {"epsilon": 0.01, "executor": pool, "path": path, "resume": True}
        for release, times in (("7.0", [1, 2]), ("8.0", [2, 3])):
            monkeypatch.setattr(cirq_ode, "__version__", release)
            result = cirq_ode.sweep(h, "time", times, method="simplex", **options)
        with pytest.raises(ValueError, match="its method"):
            cirq_ode.sweep(h, "time", [4], method=cirq_ode.Simplex(phase_bits=9), **options)
    assert result.rows[0] == first and Sweep.load(path) == result
    assert [row.release for row in result.rows] == ["0.1.0", "7.0", "8.0"]
    assert "cirq_ode 7.0 made time = 2.0." in str(result)


def test_a_row_pickled_before_rows_had_a_release_loads():
    row = Row.__new__(Row)
    row.__setstate__({"value": 1, "comparison": None, "error": "failed"})
    assert pickle.loads(pickle.dumps(row)) == Row(1, None, "failed", "0.1.0")


def test_table_marks_estimates_failures_and_missing_points():
    result = Sweep.load(FROZEN)
    for text in (str(result), result._repr_html_()):
        assert all(part in text for part in ("2,000 (20)", "~1.00e+03", "no sites", "2 of 3"))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 3', "version 3"),
        ("cirq_ode.sweep", "other", "not a sweep"),
        ('"rows": [', '"rows": ', "not a sweep"),
        ('"gamma"', '"other"', "damaged"),
    ],
)
def test_other_files_are_refused(tmp_path, old, new, cause):
    (tmp_path / "r.json").write_text(FROZEN.read_text().replace(old, new))
    with pytest.raises(ValueError, match=cause):
        Sweep.load(tmp_path / "r.json")
