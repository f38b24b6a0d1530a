"""Time and memory to count large Hamiltonians, each from cold, at t = 10 and epsilon = 1e-6.

python benchmarks/size.py [--orbitals N ...] [--spins N ...] [--verify]
"""

import argparse
import tempfile
import time
from pathlib import Path

from harness import from_cold, markdown, peak_megabytes
from loading import write_molecule
from wider import spin_glass

import cirq_ode

TIME, EPSILON = 10.0, 1e-6


def measure(source: Path | int, verify: bool) -> list[str]:
    """Loads the file, or builds a spin glass of that size, and counts its evolution."""
    start = time.process_time()
    h = cirq_ode.load(source) if isinstance(source, Path) else spin_glass(source)
    op = cirq_ode.evolve(h, TIME, EPSILON)
    counted = cirq_ode.count(op)
    usage = [f"{time.process_time() - start:.1f}", f"{peak_megabytes():,.0f}"]
    if verify and not (report := cirq_ode.verify(op)).passed:
        raise RuntimeError(f"{source} failed its verification:\n{report}")
    sizes = [f"{len(h.strings):,}", f"{op.gate.plan.num_moves:,}"]
    return [*sizes, f"{counted.t:.2e}", f"{counted.qubits:,}", *usage]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orbitals", type=int, nargs="*", default=[14, 20])
    parser.add_argument("--spins", type=int, nargs="*", default=[200])
    parser.add_argument("--verify", action="store_true", help="also verify each circuit")
    args = parser.parse_args()
    rows = [["Hamiltonian", "Terms", "Moves", "T", "Qubits", "CPU, s", "MB"]]
    with tempfile.TemporaryDirectory() as folder:
        for orbitals in args.orbitals:
            write_molecule(path := Path(folder, f"{orbitals}.fcidump"), orbitals)
            name = f"Dense molecule, {orbitals} orbitals"
            rows.append([name, *from_cold(measure, path, args.verify)])
    for spins in args.spins:
        rows.append(
            [f"Gaussian spin glass, {spins} spins", *from_cold(measure, spins, args.verify)]
        )
    print(markdown(rows))


if __name__ == "__main__":
    main()
