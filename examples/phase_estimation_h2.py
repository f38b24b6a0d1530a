"""The ground-state energy of H2: a coarse run from the Hartree-Fock energy, and then a fine one.

python examples/phase_estimation_h2.py outcomes.png

The integrals (STO-3G, at 0.7414 angstrom) and the reference energies come with OpenFermion
(McClean et al., arXiv:1710.07629).
"""

import argparse
import pathlib
from collections.abc import Sequence

import cirq
import numpy as np
import openfermion
from matplotlib.figure import Figure

import cirq_ode

DATA = pathlib.Path(openfermion.config.DATA_DIRECTORY) / "H2_sto-3g_singlet_0.7414.hdf5"
# In hartree. Three times the fine one is within chemical accuracy.
PRECISIONS = {"coarse": 0.005, "fine": 0.0005}
SHOTS = 500


def sample(op: cirq.Operation) -> np.ndarray:
    """The energy of each shot, from the gates."""
    readout, system = op.qubits[: op.gate.readout_bits], op.qubits[op.gate.readout_bits :]
    # The Hartree-Fock state has both electrons in the lowest orbital.
    circuit = cirq.Circuit(cirq.X.on_each(system[:2]), op, cirq.measure(*readout, key="energy"))
    outcomes = cirq_ode.Simulator(seed=0).run(circuit, repetitions=SHOTS).data["energy"]
    return np.array([op.gate.energy(outcome) for outcome in outcomes])


def plot(runs: dict[str, np.ndarray], molecule: openfermion.MolecularData) -> Figure:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    for ax, (name, energies) in zip(figure.subplots(1, 2), runs.items(), strict=True):
        precision = PRECISIONS[name]
        shown = energies[abs(energies - np.median(energies)) < 6 * precision]
        ax.bar(*np.unique(shown, return_counts=True), width=0.4 * precision, color="#0072B2")
        ax.axvline(molecule.fci_energy, color="#D55E00", label="full CI")
        if name == "coarse":
            ax.axvline(molecule.hf_energy, color="#555555", linestyle="--", label="Hartree-Fock")
        title = f"{name}, precision {precision}: {len(shown)} of {SHOTS} shots"
        ax.set(title=title, xlabel="energy (hartree)", ylabel="shots")
        ax.locator_params(axis="x", nbins=5)
        ax.legend()
    return figure


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output", nargs="?", help="where to save the plot")
    output = parser.parse_args(argv).output

    h, molecule = cirq_ode.load(DATA), openfermion.MolecularData(filename=str(DATA))
    guess, runs = molecule.hf_energy, {}
    for name, precision in PRECISIONS.items():
        op = cirq_ode.estimate_energy(h, precision, near=guess)
        runs[name] = sample(op)
        # The median passes over the few shots that come from an excited state.
        guess = float(np.median(runs[name]))
        print(f"{name} run: {op.gate.plan.steps:,} steps, {cirq_ode.count(op).t:,} T gates")
    print(f"phase estimation: {guess:.5f} hartree, with a precision of {precision}")
    print(f"full CI: {molecule.fci_energy:.5f} hartree")
    print(f"Hartree-Fock: {molecule.hf_energy:.5f} hartree")
    if output:
        plot(runs, molecule).savefig(output, dpi=150)


if __name__ == "__main__":
    main()
