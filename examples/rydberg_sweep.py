"""Sweeps a chain of Rydberg atoms from its ground state into its ordered phase.

python examples/rydberg_sweep.py sweep.png
"""

import argparse
from collections.abc import Sequence

import cirq
import numpy as np
import sympy
from matplotlib.figure import Figure
from numpy.typing import NDArray

import cirq_ode

ATOMS = 7
DURATION = 40.0
EPSILON = 1e-6
# Neighbours block one another, and next neighbours, at 1/64 of this, do not.
INTERACTION = 12.0
RABI = [(0, 0), (4, 1), (DURATION - 4, 1), (DURATION, 0)]
DETUNING = [(0, -2), (4, -2), (DURATION - 4, 2), (DURATION, 2)]
TIMES = np.linspace(0, DURATION, 41)


def sweep(atoms: int) -> cirq_ode.Driven:
    def part(rabi: float = 0, detuning: float = 0, interaction: float = 0) -> cirq_ode.Hamiltonian:
        return cirq_ode.models.rydberg(atoms, rabi, detuning, interaction)

    return cirq_ode.Driven(
        [(part(rabi=1), RABI), (part(detuning=1), DETUNING), (part(interaction=INTERACTION), 1)]
    )


def plot(occupations: NDArray) -> Figure:
    figure = Figure(figsize=(7, 5.5), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True)
    top.axhline(0, color="lightgray", linewidth=1)
    top.plot(*zip(*RABI, strict=True), label="Rabi frequency Ω")
    top.plot(*zip(*DETUNING, strict=True), label="detuning Δ")
    top.set(title=f"A sweep of {ATOMS} Rydberg atoms", ylabel="in units of the peak Ω")
    top.legend(loc="lower right")
    atoms = range(1, ATOMS + 1)
    image = bottom.pcolormesh(TIMES, atoms, occupations.T, vmin=0, vmax=1)
    bottom.set(xlabel="time, in units of 1 / peak Ω", ylabel="atom", yticks=atoms)
    figure.colorbar(image, label="Rydberg occupation")
    return figure


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output", help="where to save the plot")
    output = parser.parse_args(argv).output

    circuit = cirq.Circuit(cirq_ode.evolve(sweep(ATOMS), sympy.Symbol("t"), EPSILON))
    results = cirq.Simulator(dtype=np.complex128).simulate_sweep(circuit, cirq.Points("t", TIMES))
    odds = abs(np.array([result.final_state_vector for result in results])) ** 2
    excited = np.arange(2**ATOMS)[:, None] >> np.arange(ATOMS)[::-1] & 1
    plot(odds @ excited).savefig(output, dpi=150)
    ordered = ("10" * ATOMS)[:ATOMS]
    print(f"probability of {ordered}: {odds[-1, int(ordered, 2)]:.4f}")

    cost = cirq_ode.count(cirq_ode.evolve(sweep(100), DURATION, EPSILON))
    print(f"T gates for 100 atoms: {cost.t}")
    print(f"qubits for 100 atoms: {cost.qubits}")


if __name__ == "__main__":
    main()
