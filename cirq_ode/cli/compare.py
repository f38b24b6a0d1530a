"""`cirq-ode compare`."""

import argparse

import attrs

from cirq_ode.cli import inputs
from cirq_ode.cli.outcome import Outcome
from cirq_ode.cli.progress import Stages
from cirq_ode.comparison import ALGORITHMS, Cost, compare
from cirq_ode.comparison.pricing import checked_algorithms


def run(args: argparse.Namespace) -> Outcome:
    names, options = checked_algorithms(args.algorithms or ALGORITHMS), inputs.circuit_options(args)
    stage = Stages(args, 1 + len(names))
    with stage("reading"):
        h = inputs.hamiltonian(args)
    costs: dict[str, Cost] = {}
    for name in names:
        with stage(name):
            comparison = compare(h, args.time, args.epsilon, algorithms=name, **options)
        costs |= comparison.costs
    comparison = attrs.evolve(comparison, costs=costs)
    return Outcome(
        [inputs.heading(args, h), comparison],
        inputs.described(args, h) | {"comparison": comparison.as_dict()},
    )
