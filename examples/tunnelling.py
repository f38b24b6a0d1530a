"""A wave packet on a register meets a barrier that is higher than its energy, and part tunnels.

python examples/tunnelling.py tunnelling.png
"""

import argparse
import math
from collections.abc import Sequence

import cirq
import numpy as np
from matplotlib.figure import Figure

import cirq_ode

BITS, STEP, STEPS = 7, 1.0, 40
HEIGHT, WIDTH = 1.5, 1.2
START, SPREAD, MOMENTUM = -30, 7, 1.0


def barrier(position: int) -> float:
    return HEIGHT * math.exp(-((position / WIDTH) ** 2))


def plot(positions: np.ndarray, densities: np.ndarray) -> Figure:
    figure = Figure(figsize=(7, 4.5), layout="constrained")
    ax = figure.subplots()
    image = ax.pcolormesh(
        positions, STEP * np.arange(len(densities)), densities, vmin=0, vmax=densities[0].max()
    )
    ax.axvline(0, color="white", linestyle="--", label="barrier")
    ax.set(xlabel="position", ylabel="time")
    ax.legend(loc="lower right")
    figure.colorbar(image, label="probability", extend="max")
    return figure


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output", help="where to save the plot")
    output = parser.parse_args(argv).output

    x = cirq_ode.Register(cirq.LineQubit.range(BITS), lowest=-(2 ** (BITS - 1)))
    h = 2 - x.shift(1) - x.shift(-1) + x.apply(barrier)
    step = cirq_ode.evolve(h, STEP, epsilon=1e-4)

    positions = x.lowest + np.arange(2**BITS)
    packet = np.exp(1j * MOMENTUM * positions - ((positions - START) / 2 / SPREAD) ** 2)
    packet /= np.linalg.norm(packet)
    moments = cirq.Simulator(dtype=np.complex128).simulate_moment_steps(
        cirq.Circuit([step] * STEPS), initial_state=packet
    )
    densities = np.abs([packet, *(moment.state_vector(copy=True) for moment in moments)]) ** 2
    plot(positions, densities).savefig(output, dpi=150)

    # The plot comes from the series on dense states. Here are the gates for the whole time.
    whole = cirq_ode.evolve(h, STEP * STEPS, epsilon=1e-3)
    print(f"energy: {np.vdot(packet, h.matrix() @ packet).real:.2f}, under a barrier of {HEIGHT}")
    print(f"tunnelled: {densities[-1, positions > 0].sum():.3f}")
    print(f"T gates: {cirq_ode.count(whole).t:,}")
    print(f"verified: {cirq_ode.verify(whole, mode='sampled').passed}")


if __name__ == "__main__":
    main()
