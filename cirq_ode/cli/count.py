"""`cirq-ode count`."""

import argparse

from cirq_ode.cli import inputs
from cirq_ode.cli.images import save_plot
from cirq_ode.cli.outcome import Outcome
from cirq_ode.cli.progress import Stages
from cirq_ode.compiler import count


def run(args: argparse.Namespace) -> Outcome:
    stage = Stages(args, 3)
    with stage("reading"):
        gate = inputs.gate(args)
    with stage("planning"):
        plan = gate.plan
    with stage("counting"):
        resources = count(gate, unitary=args.unitary)
        depth = {"t_depth": resources.t_depth} if args.t_depth else {}
    save_plot(args.plot, "t_by_subroutine", resources)
    save_plot(args.budget_plot, "error_budget", plan)
    remarks = [*(f"T-depth: {layers:,}" for layers in depth.values()), *inputs.warnings(gate)]
    return Outcome(
        [inputs.heading(args, gate.hamiltonian), plan, resources, *remarks],
        inputs.described(args, gate.hamiltonian)
        | {"plan": plan.as_dict(), "resources": resources.as_dict() | depth},
    )
