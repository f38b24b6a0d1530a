"""Our T gates and qubits beside each rival's, on the workloads of costs.py."""

import argparse
import math
from collections.abc import Iterator

import numpy as np
from costs import EPSILON, TIME, WORKLOADS
from harness import markdown
from measured import Measured, Piece, StandIn, measured_cost

import cirq_ode
from cirq_ode import models
from cirq_ode.comparison import Cost, hubbard_qubitization

TITLES = {
    "off-diagonal": "Ours",
    "qubitization": "Qubitization",
    "low-wiebe": "Low-Wiebe",
    "trotter": "Formula, proven",
    "measured": "Formula, measured",
}

# Rough outside estimates of product formulas' T gates, which nothing here reproduces: with a bound
# made for each model, at the measured error, and with stage lengths fitted to the one workload.
OUTSIDE = {
    "Schwinger 64": (1.78e8, 3.05e7, 3.00e7),
    "Schwinger 128": (7.34e8, 1.42e8, 1.17e8),
    "Schwinger 400": (8.21e9, 1.91e9, 1.48e9),
    "Rydberg 100": (4.07e9, 1.85e9, 5.99e8),
    "Hubbard 8×8, U = 1000": (7.59e8, 2.24e8, 4.01e7),
    "Hubbard 8×8, U = 8": (3.34e7, 5.82e6, None),
}


def schwinger_pieces(sites: int, mass: float = 0.5) -> list[Piece]:
    """Half-filled windows of 8 sites. The field can climb to sites / 2 along the chain."""
    places, weights = np.polynomial.legendre.leggauss(3)
    fields = np.rint((places + 1) * sites / 4).tolist()
    return [
        Piece(models.schwinger(8, mass, background_field=field), 0b01010101, weight / 2)
        for field, weight in zip(fields, weights, strict=True)
    ]


def hubbard_pieces(coulomb: float) -> list[Piece]:
    """Two fermions of each spin on a 2×3 torus."""
    return [Piece(models.fermi_hubbard((2, 3), coulomb=coulomb), 0b1111)]


PIECES = {
    "Schwinger 64": lambda: schwinger_pieces(64),
    "Schwinger 128": lambda: schwinger_pieces(128),
    "Schwinger 128, irrational mass": lambda: schwinger_pieces(128, 1 / math.pi),
    "Schwinger 400": lambda: schwinger_pieces(400),
    "Rydberg 100": lambda: [Piece(models.rydberg(6))],
    "Hubbard 8×8, U = 1000": lambda: hubbard_pieces(1000.0),
    "Hubbard 8×8, U = 8": lambda: hubbard_pieces(8.0),
}

Costs = dict[str, dict[str, Cost]]


def cost_table(costs: Costs) -> Iterator[list[str]]:
    yield ["Workload", *TITLES.values(), "Best rival over ours"]
    for name, row in costs.items():
        cells = [f"{row[k].t:.2e} ({row[k].qubits:,})" if k in row else "-" for k in TITLES]
        best = min(cost.t for k, cost in row.items() if k != "off-diagonal")
        yield [name, *cells, f"{best / row['off-diagonal'].t:.2f}"]


def formula_table(measured: dict[str, Measured]) -> Iterator[list[str]]:
    yield ["Formula, measured", *measured]
    for formula in next(iter(measured.values())).t_by_formula:
        cells = (
            (f"{m.t_by_formula[formula]:.1e}", m.formula == formula) for m in measured.values()
        )
        yield [f"`{formula}`", *(f"**{cell}**" if best else cell for cell, best in cells)]


def outside_table(costs: Costs) -> Iterator[list[str]]:
    yield ["Workload", "Outside: proven", "`trotter` over that", "Measured", "Fitted"]
    for name in filter(costs.__contains__, OUTSIDE):
        proven, *others = (f"{t:.2e}" if t else "-" for t in OUTSIDE[name])
        ratio = costs[name]["trotter"].t / OUTSIDE[name][0]
        yield [name, proven, f"**{ratio:.2f}, higher**" if ratio > 1 else f"{ratio:.2f}", *others]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="run the workloads whose name holds this")
    parser.add_argument("--proven-only", action="store_true", help="skip the measured errors")
    args = parser.parse_args()
    costs: Costs = {}
    measured: dict[str, Measured] = {}
    for name in (name for name in WORKLOADS if args.only in name):
        h, algorithms = WORKLOADS[name](), [k for k in TITLES if k != "measured"]
        costs[name] = dict(cirq_ode.compare(h, TIME, EPSILON, algorithms=algorithms).costs)
        if name in PIECES and not args.proven_only:
            stand_in = StandIn(PIECES[name](), h.num_hops, TIME)
            measured[name] = measured_cost(h, stand_in, TIME, EPSILON)
            costs[name]["measured"] = measured[name].cost

    print(f"T gates (qubits), at t = {TIME:g} and ε = {EPSILON:g}:\n")
    print(markdown([*cost_table(costs)]))
    by_hand = hubbard_qubitization(8, TIME, EPSILON, coulomb=8.0)
    print(f"\nQualtran's own Hubbard oracles at U = 8 take {by_hand.t:.2e} T ({by_hand.qubits}).")
    if measured:
        print("\nEach formula's T gates at its measured error, extrapolated from small systems:\n")
        print(markdown([*formula_table(measured)]))
    print("\nRough outside estimates of product formulas made for each model:\n")
    print(markdown([*outside_table(costs)]))


if __name__ == "__main__":
    main()
