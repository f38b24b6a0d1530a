"""Plots where this algorithm beats qubitization, and where it loses."""

import argparse

import matplotlib.pyplot as plt
from harness import markdown

import cirq_ode
from cirq_ode import models, plots

ALGORITHMS = ["off-diagonal", "qubitization"]
SWEEPS = {
    "Hubbard 8×8": (models.fermi_hubbard, "coulomb", [8, 32, 64, 128, 256, 1000, 10_000], "U"),
    "Schwinger": (models.schwinger, "sites", [6, 8, 12, 16, 32, 64, 128], "N"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", help="the picture to write")
    output = parser.parse_args().output
    figure, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    for ax, (title, (model, over, values, symbol)) in zip(axes, SWEEPS.items(), strict=True):
        parameters = {"shape": (8, 8)} if model is models.fermi_hubbard else {}
        result = cirq_ode.sweep(
            model, over, values, time=10, parameters=parameters, algorithms=ALGORITHMS
        )
        plots.sweep_costs(result, ax).set(title=f"{title}, t = 10, ε = 1e-6", xlabel=symbol)
        costs = [[row.comparison.costs[name].t for name in ALGORITHMS] for row in result.rows]
        ratios = [f"{theirs / ours:.2f}" for ours, theirs in costs]
        print(markdown([[f"{title}, {symbol}", *map(str, values)], ["Its T over ours", *ratios]]))
    figure.savefig(output, dpi=110)


if __name__ == "__main__":
    main()
