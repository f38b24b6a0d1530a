"""`cirq-ode compare`."""

import argparse

from cirq_ode.cli import inputs
from cirq_ode.cli.outcome import Outcome
from cirq_ode.cli.progress import Stages
from cirq_ode.comparison import ALGORITHMS
from cirq_ode.comparison.pricing import checked_algorithms, compare_gate


def run(args: argparse.Namespace) -> Outcome:
    names = checked_algorithms(args.algorithms or ALGORITHMS)
    stage = Stages(args, 1 + len(names))
    with stage("reading"):
        gate = inputs.gate(args)
    h, comparison = gate.hamiltonian, compare_gate(gate, names, stage)
    return Outcome(
        [inputs.heading(args, h), comparison],
        inputs.described(args, h) | {"comparison": comparison.as_dict()},
    )
