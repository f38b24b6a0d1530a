from pathlib import Path


def test_the_format_is_named(cli):
    assert "read as OpenFermion qubit text" in cli("count h.txt --time 0").out
    assert cli("count h.txt --time 0 --json").json["input"]["format"] == "OpenFermion qubit text"


def test_label_order(cli):
    Path("list.txt").write_text("0.5 ZX\n")
    refused = cli("count list.txt --time 0")
    assert refused.status == 2 and "--label-order" in refused.err
    assert "qubit 0 on the left" in cli("count list.txt --time 0 --label-order left").out
    assert "needs a FILE" in cli("count --model schwinger --time 0 --label-order left").err


def test_fcidump_options_and_warnings(cli):
    Path("dump").write_text("&FCI NORB=2 /\n0.5 1 2 2 1\n")
    finished = cli("count dump --time 0 --spin-orbitals --symmetry 4 --json")
    found = finished.json["input"]
    assert (found["qubits"], found["format"]) == (2, "FCIDUMP (spin orbitals, 4-fold symmetry)")
    (warning,) = found["warnings"]
    assert "cut short" in warning and f"warning: dump: {warning}" in finished.err


def test_bits(cli):
    Path("bosons.txt").write_text("BosonOperator:\n1.0 [0^ 1] +\n1.0 [1^ 0]\n")
    assert cli("count bosons.txt --time 0 --bits 3 --json").json["input"]["qubits"] == 6


def test_numbers(cli):
    Path("rows.txt").write_text("1.0 3 3\n")
    assert "--numbers" in cli("count rows.txt --time 0").err
    found = cli("count rows.txt --time 0 --numbers quest --json").json["input"]
    assert (found["qubits"], found["format"], found["warnings"]) == (2, "QuEST text", [])
