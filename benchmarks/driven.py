"""What a drive costs beside the constant Hamiltonian at its peak, at t = 10 and epsilon = 1e-6."""

import argparse
from typing import Any

import numpy as np
from harness import from_cold, markdown, peak_megabytes, timed

import cirq_ode
from cirq_ode import Cosine, Driven, Hamiltonian, models

TIME, EPSILON = 10.0, 1e-6
TRAPEZOID = [(0, 0), (1, 1), (9, 1), (10, 0)]
RAMP = [(0, -0.7), (10, 1)]
# Where a real pulse holds its detuning while the Rabi frequency rises and falls.
HELD_RAMP = [(0, -0.7), (1, -0.7), (9, 1), (10, 1)]
SAMPLED = [(t, np.sin(np.pi * t / TIME) ** 2) for t in np.linspace(0, TIME, 101)]


def rydberg(rabi: Any, detuning: Any) -> Driven:
    return Driven(
        [
            (models.rydberg(100, 1, 0, 0), rabi),
            (models.rydberg(100, 0, 1, 0), detuning),
            (models.rydberg(100, 0, 0), 1),
        ]
    )


def spin_glass(driver: Any, problem: Any) -> Driven:
    couplings = np.random.default_rng(0).normal(size=(50, 50))
    pairs = [({i: "Z", j: "Z"}, couplings[i, j]) for i in range(50) for j in range(i)]
    field = Hamiltonian.from_terms(({i: "X"}, -1) for i in range(50))
    return Driven([(field, driver), (Hamiltonian.from_terms(pairs), problem)])


# Each workload, the row that it is measured against, and the most that the ratio may be.
WORKLOADS: dict[str, tuple[Any, str | None, float | None]] = {
    "Rydberg 100": (lambda: rydberg(1, 1), None, None),
    "Trapezoid Ω, linear Δ": (lambda: rydberg(TRAPEZOID, RAMP), "Rydberg 100", 1.6),
    "Trapezoid Ω, Δ held at each end": (lambda: rydberg(TRAPEZOID, HELD_RAMP), "Rydberg 100", None),
    "Ω through 101 points, linear Δ": (lambda: rydberg(SAMPLED, RAMP), "Rydberg 100", None),
    "Ω = cos t": (lambda: rydberg(Cosine(1, 1), 1), "Rydberg 100", None),
    "Ω = cos 10⁶t": (lambda: rydberg(Cosine(1, 1e6), 1), "Ω = cos t", 2),
    "Δ = cos t": (lambda: rydberg(1, Cosine(1, 1)), "Rydberg 100", None),
    "Δ = cos 10⁶t": (lambda: rydberg(1, Cosine(1, 1e6)), "Δ = cos t", 2),
    "Δ = 10⁶ cos 10⁶t": (lambda: rydberg(1, Cosine(1e6, 1e6)), "Δ = cos t", 2),
    "Spin glass 50": (lambda: spin_glass(1, 1), None, None),
    "Its linear anneal": (
        lambda: spin_glass([(0, 1), (10, 0)], [(0, 0), (10, 1)]),
        "Spin glass 50",
        None,
    ),
}


def measure(name: str) -> dict[str, Any]:
    driven = WORKLOADS[name][0]()

    def plan_and_count() -> tuple[Any, cirq_ode.Resources]:
        op = cirq_ode.evolve(driven, TIME, EPSILON)
        return op, cirq_ode.count(op)

    (op, cost), seconds = timed(plan_and_count)
    megabytes = peak_megabytes()
    report, verify_seconds = timed(lambda: cirq_ode.verify(op, mode="sampled"))
    if not report.passed:
        raise RuntimeError(f"{name} failed its verification:\n{report}")
    effort = [f"{seconds:.1f}", f"{megabytes:.0f}", f"{verify_seconds:.1f}"]
    return {"t": cost.t, "qubits": cost.qubits, "effort": effort}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="run the workloads whose name holds this")
    chosen = [name for name in WORKLOADS if parser.parse_args().only in name]
    needed = {*chosen, *(WORKLOADS[name][1] for name in chosen)}
    results = {name: from_cold(measure, name) for name in WORKLOADS if name in needed}

    rows = [["Workload", "T", "Qubits", "Over", "T ratio", "Count, s", "MB", "Verify, s"]]
    missed = []
    for name in chosen:
        (_, base, limit), row = WORKLOADS[name], results[name]
        ratio = row["t"] / results[base or name]["t"]
        against = [base, f"{ratio:.2f}"] if base else ["", ""]
        rows.append([name, f"{row['t']:,}", f"{row['qubits']:,}", *against, *row["effort"]])
        if limit and ratio > limit:
            missed.append(f"{name} takes {ratio:.2f} times the T of {base}, past {limit}.")
    print(markdown(rows))
    if missed:
        raise SystemExit("\n".join(missed))


if __name__ == "__main__":
    main()
