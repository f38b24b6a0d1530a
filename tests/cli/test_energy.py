from pathlib import Path

import cirq
import pytest

import cirq_ode

TASK = "h.txt --precision 0.05 --near -0.7"


def test_every_command_takes_an_energy(cli):
    op = cirq_ode.estimate_energy(cirq_ode.load("h.txt"), 0.05, -0.7)
    counts, data = cirq_ode.count(op), cli(f"energy {TASK} --t-depth --json").json
    assert (data["resources"]["t"], data["resources"]["t_depth"]) == (counts.t, counts.t_depth)
    assert data["plan"]["window"] == list(op.gate.plan.window) and data["input"]["near"] == -0.7
    assert "precision 0.05, near -0.7" in cli(f"energy {TASK}").out
    assert (
        cli(f"compare {TASK} --json").json["comparison"]["costs"]["off-diagonal"]["t"] == counts.t
    )
    assert cli(f"export {TASK} --gateset none -o e.json").status == 0
    assert cirq.read_json("e.json", resolvers=cirq_ode.JSON_RESOLVERS) == cirq.Circuit(op)
    assert cli(f"export {TASK} --gateset toffoli -o e.qasm").status == 0
    assert f"qreg sys[{len(op.qubits)}]" in Path("e.qasm").read_text()
    assert cli(f"verify {TASK}").status == 0
    Path("other.txt").write_text(Path("h.txt").read_text().replace("0.7", "0.75"))
    assert cli(f"verify {TASK} --against other.txt").status == 1


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("energy h.txt --precision 0.1", "--near"),
        ("energy h.txt --precision nan --near 0", "precision must be"),
        ("verify h.txt --near 1", "needs both"),
        (f"compare {TASK} --epsilon 1e-3", "--epsilon is for an evolution"),
        ("verify h.txt", "--time is required"),
    ],
)
def test_a_bad_request_names_its_cause(cli, line, cause):
    status, _, error = cli(line)
    assert status == 2 and cause in error
