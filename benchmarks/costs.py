"""T gates, qubits, time and memory beside Qualtran's qubitization, at t = 10 and epsilon = 1e-6."""

import argparse
import math
from typing import Any

from harness import from_cold, markdown, peak_megabytes, timed

import cirq_ode
from cirq_ode import models
from cirq_ode.comparison import hubbard_qubitization

TIME, EPSILON = 10.0, 1e-6
LEAN = cirq_ode.Simplex(share_decoding=False)
WORKLOADS = {
    "Schwinger 64": lambda: models.schwinger(64),
    "Schwinger 128": lambda: models.schwinger(128),
    "Rydberg 100": lambda: models.rydberg(100),
    "Hubbard 8×8, U = 1000": lambda: models.fermi_hubbard((8, 8), coulomb=1000.0),
    "Hubbard 8×8, U = 8": lambda: models.fermi_hubbard((8, 8), coulomb=8.0),
    "Schwinger 128, irrational mass": lambda: models.schwinger(128, mass=1 / math.pi),
    "Schwinger 400": lambda: models.schwinger(400),
    "Plane waves 128": lambda: models.plane_wave(
        (4, 4, 4), nuclei=[(3, (1.0, 1.2, 0.7)), (1, (2.9, 2.6, 2.8))]
    ),
}


def measure(name: str) -> dict[str, Any]:
    pauli_sum = WORKLOADS[name]().to_pauli_sum()

    def plan_and_count() -> tuple[Any, cirq_ode.Resources]:
        op = cirq_ode.evolve(pauli_sum, TIME, EPSILON)
        return op.gate, cirq_ode.count(op)

    (gate, resources), seconds = timed(plan_and_count)
    megabytes = peak_megabytes()
    report, verify_seconds = timed(lambda: cirq_ode.verify(gate))
    if not report.passed:
        raise RuntimeError(f"{name} failed its verification:\n{report}")
    peer = cirq_ode.compare(gate.hamiltonian, TIME, EPSILON, algorithms=["qubitization"])
    return {
        "terms": len(pauli_sum),
        "plan": gate.plan,
        "resources": resources,
        "controlled": cirq_ode.count(gate.controlled()).t,
        "lean": cirq_ode.count(cirq_ode.evolve(gate.hamiltonian, TIME, EPSILON, method=LEAN)),
        "peer": peer.costs["qubitization"],
        "seconds": seconds,
        "megabytes": megabytes,
        "verify": verify_seconds,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="run the workloads whose name holds this")
    results = {n: from_cold(measure, n) for n in WORKLOADS if parser.parse_args().only in n}

    costs = [["Workload", "T", "Qubits", "Qubitization T", "Its qubits", "Its T over ours"]]
    costs[0] += ["Lean T", "Lean qubits"]
    effort = [["Workload", "Terms", "r", "Q", "Count, s", "MB", "Verify, s", "T for a control"]]
    for name, row in results.items():
        ours, peer, plan = row["resources"], row["peer"], row["plan"]
        figures = [f"{ours.t:,}", f"{ours.qubits:,}", f"{peer.t:.2e}", f"{peer.qubits:,}"]
        lean = [f"{row['lean'].t:,}", f"{row['lean'].qubits:,}"]
        costs.append([name, *figures, f"{peer.t / ours.t:,.2f}", *lean])
        sizes = [f"{row['terms']:,}", f"{plan.segments:,}", str(plan.order)]
        usage = [f"{row['seconds']:.1f}", f"{row['megabytes']:.0f}", f"{row['verify']:.1f}"]
        effort.append([name, *sizes, *usage, f"{row['controlled'] / ours.t - 1:+.2%}"])

    shares = {
        name: {
            part: cost.t / row["resources"].t for part, cost in row["resources"].breakdown.items()
        }
        for name, row in results.items()
    }
    parts = sorted({part for row in shares.values() for part in row if row[part] > 0.005})
    breakdown = [[name, *(f"{row.get(p, 0):.0%}" for p in parts)] for name, row in shares.items()]
    print(*map(markdown, (costs, [["Workload", *parts], *breakdown], effort)), sep="\n\n")
    by_hand = hubbard_qubitization(8, TIME, EPSILON, coulomb=8.0)
    print(f"\nQualtran's own Hubbard oracles at U = 8: {by_hand.t:.2e} T.")


if __name__ == "__main__":
    main()
