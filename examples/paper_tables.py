"""The resource table and the comparison table of Kalev and Hen (arXiv:2006.02539), from counts.

python examples/paper_tables.py [--quick]

It prints Markdown.
"""

import argparse
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import attrs
import numpy as np

import cirq_ode
from cirq_ode import Arithmetic, EvolutionGate, Hamiltonian, bloqs, models

EPSILON = 1e-3
SCHEMES = ("series", "pyramid", "leibniz")
# With the widths fixed, only the paper's own variables move the cost.
FIXED = Arithmetic(divided_difference="series", energy_bits=16, value_bits=16, phase_bits=16)

# The paper's gate cost and qubit cost, where C is C_ΔD0 + k_od + log M.
PAPER_COSTS = {
    "segment": ("C_D0 + Q² + QMC", "Q log M"),
    "diagonal": ("C_D0", "1"),
    "W": ("Q² + QMC", "Q log M"),
    "B": ("QM", "Q log M"),
    "U_C": ("Q² + QMC", "Q log M"),
    "U_CP": ("QM(k_od + log M)", "Q log M"),
    "U_CΦ": ("Q² + QMC", "Q log M"),
    "U_Delta": ("QMC", "Q"),
    **{f"U_dd, {scheme}": ("Q²", "Q") for scheme in SCHEMES},
}


class Sweeps(NamedTuple):
    """The first order is held while M varies, and the middle M while Q varies."""

    orders: Sequence[int]
    hops: Sequence[int]
    scales: Sequence[float]


FULL = Sweeps((6, 8, 11, 16), (8, 16, 32, 64, 128), (1, 1e2, 1e4, 1e6))
QUICK = Sweeps((2, 3), (2, 4), (1, 1e4))


class Cost(NamedTuple):
    t: int
    ancillas: int


class Sizes(NamedTuple):
    """M and T, and the Taylor series' L and T', at t = 1."""

    hops: float
    time: float
    terms: float
    taylor_time: float


def one_segment(sites: int, scale: float, method: Arithmetic, order: int | None) -> EvolutionGate:
    """An Ising ring with random coefficients, for which M = N and T is just under ln 2."""
    rng = np.random.default_rng(0)
    fields, couplings = rng.uniform(0.5, 1, (2, sites))
    terms = [({k: "X"}, field / fields.sum()) for k, field in enumerate(fields)]
    terms += [({k: "Z", (k + 1) % sites: "Z"}, scale * j / 8) for k, j in enumerate(couplings)]
    h = Hamiltonian.from_terms(terms, sites)
    return EvolutionGate(h, 0.69, EPSILON, method=method, order=order)


def part_costs(order: int, hops: int) -> dict[str, Cost]:
    parts = bloqs.parts(one_segment(hops, 1, FIXED, order))
    for scheme in SCHEMES:
        method = attrs.evolve(FIXED, divided_difference=scheme)
        parts[f"U_dd, {scheme}"] = bloqs.parts(one_segment(hops, 1, method, order))["U_dd"]
    costs = {}
    for name in PAPER_COSTS.keys() & parts.keys():
        counts = cirq_ode.count(parts[name])
        costs[name] = Cost(counts.t, counts.qubits - parts[name].registers.get("system", 0))
    # U_CΦ is all of U_C that is not U_CP.
    costs["U_CΦ"] = Cost(costs["U_C"].t - costs["U_CP"].t, costs["U_C"].ancillas)
    return costs


def exponent(xs: Sequence[float], ys: Sequence[float]) -> str:
    """The least-squares slope of log y against log x."""
    if len(xs) < 2 or min(ys) <= 0:
        return "-"
    return f"{np.polyfit(np.log(xs), np.log(ys), 1)[0]:z.2f}"


def table(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    rule = ["---", *["--:"] * (len(heading) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (heading, rule, *rows))


def resource_tables(sweeps: Sweeps) -> Iterator[str]:
    order, hops = sweeps.orders[0], sweeps.hops[len(sweeps.hops) // 2]
    by_order = [part_costs(q, hops) for q in sweeps.orders]
    by_hops = [by_order[0] if m == hops else part_costs(order, m) for m in sweeps.hops]
    for column, title in enumerate(("T gates", "Ancillas")):
        rows = []
        for name, paper in PAPER_COSTS.items():
            row = [name, paper[column]]
            for xs, costs in ((sweeps.orders, by_order), (sweeps.hops, by_hops)):
                ys = [cost[name][column] for cost in costs]
                row += [f"{ys[0]:,}", f"{ys[-1]:,}", exponent(xs, ys)]
            rows.append(row)
        heading = ["Part", "Paper"]
        for symbol, xs in (("Q", sweeps.orders), ("M", sweeps.hops)):
            heading += [f"{symbol} = {xs[0]}", f"{symbol} = {xs[-1]}", f"Exponent of {symbol}"]
        yield f"### {title} against Q and M"
        yield (
            f"Fitted over Q = {', '.join(map(str, sweeps.orders))} at M = {hops}, and over "
            f"M = {', '.join(map(str, sweeps.hops))} at Q = {order}."
        )
        yield table(heading, rows)


def norm_table(sweeps: Sweeps) -> Iterator[str]:
    hops = sweeps.hops[0]
    found: dict[str, dict[float, int]] = {}
    shapes = set()
    for scheme, scale in itertools.product(SCHEMES, sweeps.scales):
        gate = one_segment(hops, scale, Arithmetic(divided_difference=scheme), None)
        try:
            shapes.add(f"r = {gate.plan.segments} and Q = {gate.plan.order}")
        except ValueError as reason:
            if "cannot meet" not in str(reason):
                raise
            continue
        for part in ("U_dd", "segment"):
            row = found.setdefault(f"{part}, {scheme}", {})
            row[scale] = cirq_ode.count(bloqs.parts(gate)[part]).t
    rows = [
        [
            name,
            *(f"{row[scale]:,}" if scale in row else "declined" for scale in sweeps.scales),
            exponent(list(row), list(row.values())),
        ]
        for name, row in found.items()
    ]
    yield "### T gates against the diagonal's norm"
    yield f"At M = {hops}, planned for epsilon = {EPSILON}: {', or '.join(sorted(shapes))}."
    yield table(["Part", *(f"D0 × {scale:,.0f}" for scale in sweeps.scales), "Exponent"], rows)


def counted(h: Hamiltonian) -> Sizes:
    sizes = [abs(value) for factors, value in h.terms if factors]
    return Sizes(h.num_hops, h.gamma, len(sizes), math.fsum(sizes))


def spin_families(n: int) -> Iterator[tuple[str, Hamiltonian, Sizes]]:
    rng = np.random.default_rng(0)
    a, b = np.indices((n, n))
    j, k = rng.uniform(-1, 1, (2, n, n)) * [a < b, a != b]
    yield f"ZZ, N = {n}", models.zz(n, j), Sizes(0, 0, n**2, abs(j).sum())
    paper = Sizes(n + 1, abs(k.sum(0)).sum(), 2 * n**2, abs(j).sum() + abs(k).sum())
    yield f"ZZ + ZX, N = {n}", models.zz_zx(n, j, k), paper
    a, b, c = np.indices((n, n, n))
    j, k = rng.uniform(-1, 1, (2, n, n, n)) * [(a < b) & (b < c), (a < b) & (a != c) & (b != c)]
    paper = Sizes(n, abs(k.sum((0, 1))).sum(), 2 * n**3, abs(j).sum() + abs(k).sum())
    yield f"ZZZ + ZZX, N = {n}", models.zzz_zzx(n, j, k), paper


def paper_plane_wave(side: int, cell: float) -> Sizes:
    """The paper's formulas as printed, for one proton at the centre of an odd grid."""
    grid = np.array(list(itertools.product(range(-(side // 2), side // 2 + 1), repeat=3)))
    n, volume = len(grid), cell**3
    r, k = grid * cell / side, grid[grid.any(axis=1)] * math.tau / cell
    k2 = (k**2).sum(axis=1)
    cosines = np.cos(np.array([p - q for p, q in itertools.permutations(r, 2)]) @ k.T)
    pairs = abs(cosines) @ (math.pi / volume / k2 + k2 / 2 / n)
    singles = math.pi / volume / k2 * (1 + 2 * np.cos(r @ k.T)) - k2 / 4 / n
    time = (n - 1) * abs(cosines @ k2).sum()
    return Sizes(2 * (n**2 - n), time, 2 * n + 6 * (n**2 - n), pairs.sum() + 2 * abs(singles).sum())


def physical_models() -> Iterator[tuple[str, Hamiltonian, Sizes]]:
    side, coulomb = 8, 8.0
    n = side**2
    paper = Sizes(2 * n, 2 * n, 3 * n + 4 * n, 3 * n * coulomb + 4 * n)
    h = models.fermi_hubbard((side, side), coulomb=coulomb)
    yield f"Hubbard, {side} × {side}, U = {coulomb:g}", h, paper
    yield "Plane waves, 3 × 3 × 3", models.plane_wave((3, 3, 3), cell=4), paper_plane_wave(3, 4)
    for n in (32, 128):
        # The paper gives only the orders of L and T', so these take each constant as one.
        paper = Sizes(n, n / 2, n**2, n**2 + 0.5 * n + n)
        yield f"Schwinger, N = {n}", models.schwinger(n, mass=0.5), paper


def comparison_table() -> Iterator[str]:
    def number(value: float) -> str:
        return f"{value:,.1f}".removesuffix(".0")

    rows = [
        [name, *map(number, itertools.chain(*zip(counted(h), paper, strict=True)))]
        for name, h, paper in itertools.chain(spin_families(12), physical_models())
    ]
    heading = [text for symbol in ("M", "T", "L", "T'") for text in (symbol, f"{symbol}, paper")]
    yield "### Comparison with the Taylor series"
    yield "At t = 1. L and T' leave out the identity."
    yield table(["Hamiltonian", *heading], rows)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="tiny sweeps, too short for good fits")
    sweeps = QUICK if parser.parse_args(argv).quick else FULL
    print(*resource_tables(sweeps), *norm_table(sweeps), *comparison_table(), sep="\n\n")


if __name__ == "__main__":
    main()
