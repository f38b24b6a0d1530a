"""Saves a plot without needing a display."""

from typing import Any

from cirq_ode._support.output_files import atomic_write
from cirq_ode.cli.outputs import suffix


def save_plot(path: str | None, plot: str, subject: Any) -> None:
    """Draws `subject` with the named function of `cirq_ode.plots`, if a path was given."""
    if path is None:
        return
    from matplotlib.figure import Figure

    from cirq_ode import plots

    figure = Figure(figsize=(7, 4.2), layout="constrained")
    getattr(plots, plot)(subject, figure.subplots())
    with atomic_write(path, binary=True) as file:
        figure.savefig(file, format=suffix(path), dpi=150)
