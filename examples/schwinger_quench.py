"""Pair creation from the bare vacuum of the Schwinger model.

python examples/schwinger_quench.py quench.png
"""

import argparse
from collections.abc import Sequence

import cirq
import numpy as np
import scipy.sparse.linalg
from matplotlib.figure import Figure
from numpy.typing import NDArray

import cirq_ode

SITES = 10
EPSILON = 1e-6
TIMES, STEP = np.linspace(0, 5, 41, retstep=True)
# Odd sites start as 0 and even sites as 1, which leaves no charge and no field.
VACUUM = int("01" * (SITES // 2), 2)


def particles(states: NDArray) -> NDArray:
    """For each state and site, the probability that the site differs from the bare vacuum."""
    flipped = (np.arange(2**SITES) ^ VACUUM)[:, None] >> np.arange(SITES)[::-1] & 1
    return abs(states) ** 2 @ flipped


def plot(series: NDArray, exact: NDArray) -> Figure:
    figure = Figure(figsize=(7, 5.5), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True)
    top.plot(TIMES, exact.mean(axis=1), color="gray", label="exact")
    top.plot(TIMES, series.mean(axis=1), "o", markersize=4, label="off-diagonal series")
    top.set(title=f"Schwinger model on {SITES} sites", ylabel="particles per site")
    top.margins(y=0.25)
    top.set_ylim(bottom=0)
    top.legend(loc="upper right", ncols=2)
    sites = range(1, SITES + 1)
    image = bottom.pcolormesh(TIMES, sites, series.T, vmin=0)
    bottom.set(xlabel="time", ylabel="site", yticks=sites)
    figure.colorbar(image, label="probability of a particle")
    return figure


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output", help="where to save the plot")
    output = parser.parse_args(argv).output

    h = cirq_ode.models.schwinger(SITES)
    step = cirq_ode.evolve(h, STEP, EPSILON, method="simplex")
    circuit = cirq.Circuit([step] * (len(TIMES) - 1))
    start = cirq.one_hot(index=VACUUM, shape=2**SITES, dtype=complex)
    moments = cirq.Simulator(dtype=np.complex128).simulate_moment_steps(
        circuit, initial_state=VACUUM
    )
    states = np.array([start, *(moment.state_vector(copy=True) for moment in moments)])
    exact = scipy.sparse.linalg.expm_multiply(
        -1j * h.sparse_matrix(), start, TIMES[0], TIMES[-1], len(TIMES)
    )

    plot(particles(states), particles(exact)).savefig(output, dpi=150)
    print(f"most particles per site: {particles(states).mean(axis=1).max():.4f}")
    print(f"largest error: {np.linalg.norm(states - exact, axis=1).max():.2e}")
    print(f"error bound: {len(circuit) * EPSILON:.2e}")


if __name__ == "__main__":
    main()
