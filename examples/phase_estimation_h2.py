"""The ground-state energy of H2, by textbook phase estimation.

python examples/phase_estimation_h2.py

The integrals (STO-3G, at 0.7414 angstrom) and the reference energies come with OpenFermion
(McClean et al., arXiv:1710.07629).
"""

import math
import pathlib

import cirq
import openfermion

import cirq_ode

DATA = pathlib.Path(openfermion.config.DATA_DIRECTORY) / "H2_sto-3g_singlet_0.7414.hdf5"
BITS = 10
# The phases then tell apart all energies from -pi to 0 hartree.
TIME = 2.0


def main() -> None:
    h = cirq_ode.load(DATA)
    evolution = cirq_ode.evolve(h, TIME, epsilon=1e-3, method="simplex")
    readout = cirq.NamedQubit.range(BITS, prefix="phase")
    circuit = cirq.Circuit(
        # The Hartree-Fock state, with both electrons in the lowest orbital.
        cirq.X.on_each(h.qubits[:2]),
        cirq.H.on_each(readout),
        # A power is one longer evolution, not many short ones.
        [(evolution ** (2**k)).controlled_by(qubit) for k, qubit in enumerate(readout)],
        cirq.qft(*readout[::-1], inverse=True),
        cirq.measure(*readout[::-1], key="phase"),
    )
    samples = cirq.Simulator(seed=0).run(circuit, repetitions=200).histogram(key="phase")
    ((outcome, _),) = samples.most_common(1)
    spacing = math.tau / TIME / 2**BITS

    molecule = openfermion.MolecularData(filename=str(DATA))
    print(f"phase estimation: {-outcome * spacing:.5f} hartree, in steps of {spacing:.5f}")
    print(f"full CI: {molecule.fci_energy:.5f} hartree")
    print(f"Hartree-Fock: {molecule.hf_energy:.5f} hartree")


if __name__ == "__main__":
    main()
