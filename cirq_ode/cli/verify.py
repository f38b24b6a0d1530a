"""`cirq-ode verify`."""

import argparse

import attrs

from cirq_ode.cli import inputs
from cirq_ode.cli.outcome import DONE, FAILED, Outcome
from cirq_ode.cli.progress import Stages
from cirq_ode.gate import EvolutionGate
from cirq_ode.methods import Arithmetic
from cirq_ode.simulator.state import MAX_BRANCHES
from cirq_ode.verification.run import fits_whole, verify


def run(args: argparse.Namespace) -> Outcome:
    if args.seed is not None and not 0 <= args.seed < 2**32:
        raise ValueError(f"--seed must be from 0 to 2^32 - 1, not {args.seed}.")
    stage = Stages(args, 3)
    with stage("reading"):
        gate = inputs.gate(args)
    with stage("planning"):
        if args.method is None:
            gate = _arithmetic_if_it_fits(gate, args.max_branches or MAX_BRANCHES)
        plan = gate.plan
    with stage("running the gates"):
        options = inputs.given(args, "samples", "seed", "max_branches")
        report = verify(gate, mode=args.mode, **options)
    failures = "; ".join(check.name for check in report.checks if not check.passed)
    return Outcome(
        [
            f"{inputs.heading(args, gate.hamiltonian)}\n{plan.summary}",
            report,
            *inputs.warnings(gate),
        ],
        inputs.described(args, gate.hamiltonian)
        | {"plan": plan.as_dict(), "verification": report.as_dict()},
        DONE if report.passed else FAILED,
        f"Verification failed: {failures}",
    )


def _arithmetic_if_it_fits(gate: EvolutionGate, max_branches: int) -> EvolutionGate:
    """The paper's circuit if it can be run whole, and otherwise `gate`."""
    # Planning takes long, and is not needed when the system's own states are too many.
    if 1 << len(gate.hamiltonian.qubits) > max_branches:
        return gate
    arithmetic = attrs.evolve(gate, method=Arithmetic())
    try:
        return arithmetic if fits_whole(arithmetic, max_branches) else gate
    except ValueError:
        # It declined. If the request itself is at fault, planning `gate` will say so.
        return gate
