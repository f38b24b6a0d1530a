"""The virtual Willow processor: the series on two spins, and a product formula on 24.

python examples/willow.py

It runs offline, and needs the extra cirq-ode[google].
"""

import cirq
import cirq_google
import numpy as np
import scipy.linalg
from numpy.typing import NDArray

import cirq_ode

PROCESSOR = "willow_pink"
TIME = 1.0
REPETITIONS = 20_000


def frequencies(result: cirq.Result) -> NDArray:
    counts = result.histogram(key="spins")
    return np.array([counts[outcome] for outcome in range(4)]) / result.repetitions


def two_spins() -> None:
    a, b = cirq.LineQubit.range(2)
    h = 0.3 * (cirq.X(a) * cirq.X(b) + cirq.Y(a) * cirq.Y(b))
    h += 0.4 * cirq.Z(a) * cirq.Z(b) + 0.5 * cirq.Z(a)
    circuit = cirq.Circuit(
        cirq.X(a),
        cirq_ode.evolve(h, TIME, epsilon=1e-2, method="lookup"),
        cirq.measure(a, b, key="spins"),
    )
    compiled = cirq_ode.google.compile_for_device(circuit, PROCESSOR)
    print(compiled, end="\n\n")

    engine = cirq_google.engine.create_default_noisy_quantum_virtual_machine(
        PROCESSOR, simulator_class=cirq.DensityMatrixSimulator, seed=0
    )
    noisy = engine.get_sampler(PROCESSOR).run(compiled.circuit, repetitions=REPETITIONS)
    noiseless = cirq.Simulator(seed=0).run(compiled.circuit, repetitions=REPETITIONS)
    exact = abs(scipy.linalg.expm(-1j * TIME * h.matrix([a, b]))[:, 0b10]) ** 2

    def show(name: str, probabilities: NDArray, kept: float) -> None:
        distance = abs(probabilities - exact).sum() / 2
        print(f"{name:<22}", *(f"{x:8.3f}" for x in (*probabilities, distance, kept)))

    print(" " * 22, *(f"{name:>8}" for name in ("00", "01", "10", "11", "distance", "kept")))
    show("exact", exact, 1)
    for name, result in (
        ("noiseless", compiled.post_select(noiseless)),
        ("noisy", noisy),
        ("noisy, post-selected", compiled.post_select(noisy)),
    ):
        show(name, frequencies(result), result.repetitions / REPETITIONS)


def long_chain() -> None:
    h = cirq_ode.models.transverse_field_ising(24, periodic=False)
    for method in (cirq_ode.Trotter("strang", steps=4), "simplex"):
        op = cirq_ode.evolve(h, 0.25, epsilon=0.1, method=method, rotations="direct")
        print(f"\n24 spins by {op.gate.plan.method}, within {op.gate.plan.error_bound:.3f}:")
        try:
            compiled = cirq_ode.google.compile_for_device(op, PROCESSOR)
        except ValueError as refusal:
            print(refusal)
        else:
            lasts = compiled.duration.total_micros()
            print(f"{compiled.two_qubit_gates} CZs in {lasts:.2f} microseconds")


def main() -> None:
    two_spins()
    long_chain()


if __name__ == "__main__":
    main()
