"""`cirq-ode verify`."""

import argparse

import attrs

from cirq_ode.cli import inputs
from cirq_ode.cli.outcome import DONE, FAILED, Outcome
from cirq_ode.cli.progress import Stages
from cirq_ode.gate import EvolutionGate
from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.methods import Arithmetic
from cirq_ode.simulator.state import MAX_BRANCHES
from cirq_ode.verification import verify
from cirq_ode.verification.whole import fits_whole


def run(args: argparse.Namespace) -> Outcome:
    if args.seed is not None and not 0 <= args.seed < 2**32:
        raise ValueError(f"--seed must be from 0 to 2^32 - 1, not {args.seed}.")
    stage = Stages(args, 3)
    with stage("reading"):
        against = _against(args)
        gate = inputs.gate(args)
    with stage("planning"):
        if args.method is None and args.precision is None:
            gate = _arithmetic_if_it_fits(gate, args.max_branches or MAX_BRANCHES)
        plan = gate.plan
    with stage("running the gates"):
        options = inputs.given(args, "samples", "seed", "max_branches")
        report = verify(gate, against=against, mode=args.mode, progress=args.progress, **options)
    other = [] if against is None else [f"checked against {args.against}"]
    return Outcome(
        [
            "\n".join([inputs.heading(args, gate.hamiltonian), *other, plan.summary]),
            report,
            *inputs.warnings(gate),
        ],
        inputs.described(args, gate.hamiltonian)
        | inputs.given(args, "against", "against_key")
        | {"plan": plan.as_dict(), "verification": report.as_dict()},
        DONE if report.passed else FAILED,
        f"Verification failed: {'; '.join(report.failures)}",
    )


def _against(args: argparse.Namespace) -> Hamiltonian | None:
    if args.against is not None:
        return inputs.read_file(args, args.against, args.against_key)[0]
    if args.against_key is not None:
        raise ValueError("--against-key needs --against FILE.")
    return None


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
