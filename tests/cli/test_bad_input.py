import os
import subprocess
import sys
from pathlib import Path

import pytest

MODEL = "count --time 1 --model"
SWEEP = "sweep h.txt --over time --values"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "COMMAND"),
        ("count h.txt", "--time"),
        ("count --time 1", "FILE or a --model"),
        ("count h.txt --model zz --time 1", "FILE or a --model"),
        ("count missing.txt --time 1", "missing.txt: No such file"),
        ("count . --time 1", "directory"),
        ("count cut.txt --time 1", "cut.txt, line 1"),
        ("count h.txt --time soon", "soon"),
        ("count h.txt --time -inf", "finite"),
        ("count h.txt --time 1 --epsilon -1e-3", "between 0 and 1"),
        ("count h.txt --time 1 --param sites=2", "needs a --model"),
        ("count h.txt --time 1 --option hopping=phases", "needs a --method"),
        ("count h.txt --time 1 --method qdrift", "simplex"),
        ("count h.txt --time 1 --method simplex --option hopping=phases", "time_bits"),
        ("count h.txt --time 1 --method arithmetic --option hopping=sum", "product"),
        ("count h.txt --time 1 --order 0", "order"),
        (f"{MODEL} ising", "transverse_field_ising"),
        (f"{MODEL} schwinger", "'sites'"),
        (f"{MODEL} schwinger --param size=3", "'size'"),
        (f"{MODEL} schwinger --param sites", "NAME=VALUE"),
        (f"{MODEL} schwinger --param sites=many", "'many'"),
        (f"{MODEL} schwinger --param sites=2 --param sites=3", "twice"),
        (f"{MODEL} schwinger --param sites=2 --key a", "--key"),
        ("verify h.txt --time 1 --samples 0", "at least 1"),
        ("verify h.txt --time 1 --seed -1", "--seed"),
        ("compare h.txt --time 1 --algorithms qdrift", "qdrift"),
        ("count h.txt --time 1 --plot t.bmp", ".png"),
        ("count h.txt --time 1 --plot t.png --budget-plot ./t.png", "Two outputs"),
        ("count cut.txt --time 1 --plot nowhere/t.png", "nowhere/t.png"),
        ("export h.txt --time 1 --format qasm -o ./h.txt", "input file"),
        ("export h.txt --time 1 -o link.qasm", "input file"),
        ("export h.txt --time 1 -o c.txt", "--format"),
        ("export h.txt --time 1 --format qasm -o -", "must be a file"),
        ("export h.txt --time 1 -o c.qasm --gateset none", "only for JSON"),
        ("export h.txt --time 1e6 --method simplex --gateset toffoli -o c.qasm", "past the limit"),
        (f"{SWEEP} 1,,2", "1,,2"),
        (f"{SWEEP} 1,2 --time 1", "swept"),
        (f"{SWEEP} 1,2 --resume", "no result file"),
        (f"{SWEEP} 1,2 --resume -o cut.txt", "not a sweep's result"),
    ],
)
def test_one_line_names_the_cause_and_no_file_changes(cli, line, cause):
    Path("cut.txt").write_text("1.0 [Z0] +\n")
    Path("link.qasm").symlink_to("h.txt")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, out, err = cli(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("cirq-ode: ") and cause in err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "cirq_ode", "sweep", "--help"]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in finished.stderr.splitlines()}
    assert "--dask" in finished.stdout and "argparse" in imported
    assert not imported & {"numpy", "cirq", "qualtran", "matplotlib", "tqdm", "sympy"}


def test_a_closed_pipe_ends_without_a_traceback():
    reader, writer = os.pipe()
    os.close(reader)
    buffered = {k: v for k, v in os.environ.items() if k != "PYTHONUNBUFFERED"}
    command = [sys.executable, "-m", "cirq_ode", "--help"]
    finished = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, env=buffered)
    os.close(writer)
    assert finished.returncode == 141
    assert finished.stderr == b"cirq-ode: The output's pipe was closed.\n"
