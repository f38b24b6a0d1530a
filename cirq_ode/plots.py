"""Matplotlib plots. One that takes `ax` draws there, or on a new figure, and returns the axes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, NullLocator

if TYPE_CHECKING:
    from cirq_ode.comparison import Cost
    from cirq_ode.compiler import Resources
    from cirq_ode.plan import Plan
    from cirq_ode.sweeps import Sweep

__all__ = ["error_budget", "sweep_costs", "sweep_figure", "t_against_qubits", "t_by_subroutine"]

# Okabe and Ito's colours, with markers so that the lines also differ in grey.
_BLUE, _ORANGE, _GREEN, _GREY = "#0072B2", "#D55E00", "#009E73", "#555555"
STYLES = {
    "off-diagonal": (_BLUE, "o"),
    "taylor": (_GREEN, "^"),
    "qubitization": (_ORANGE, "s"),
    "trotter": ("#CC79A7", "D"),
    "low-wiebe": ("#E69F00", "v"),
}
_QUANTITIES = {"t": "T gates", "qubits": "qubits"}
_MAX_LABELLED_POINTS = 8


def t_by_subroutine(resources: Resources, ax: Axes | None = None) -> Axes:
    """One bar for each subroutine that has T gates, from the result of `count`."""
    ax = ax or _new_axes()
    parts = {name: part.t for name, part in resources.breakdown.items() if part.t}
    ax.set_title(f"{resources.t:,} T gates on {resources.qubits:,} qubits")
    if not parts:
        return _say(ax, "No T gates")
    bars = ax.barh(list(parts), [float(t) for t in parts.values()], color=_BLUE)
    shares = [t / resources.t for t in parts.values()]
    ax.bar_label(bars, [f"{s:.1%}" if s >= 0.001 else "<0.1%" for s in shares], padding=3)
    ax.invert_yaxis()
    ax.margins(x=0.15)
    ax.xaxis.set_major_formatter(EngFormatter(sep=""))
    ax.set_xlabel("T gates")
    return _without_frame(ax)


def error_budget(plan: Plan, ax: Axes | None = None) -> Axes:
    """One bar for each source that has an error, with their sum and epsilon, on a log axis."""
    ax = ax or _new_axes()
    ax.set_title(f"Error budget of method {plan.method}")
    sources = {name: error for name, error in plan.budget.items() if error}
    if not sources:
        return _say(ax, "No error")
    errors = {"error bound": plan.error_bound}
    errors |= sorted(sources.items(), key=lambda item: -item[1])
    ax.barh(list(errors), list(errors.values()), color=[_GREY] + [_BLUE] * len(sources))
    ax.axvline(plan.epsilon, color=_ORANGE, linestyle="--")
    ax.set_xscale("log")
    ax.set_xlim(min(errors.values()) / 5, 2 * max(plan.epsilon, *errors.values()))
    # In a column of their own, the figures stay clear of epsilon's line.
    for k, error in enumerate(errors.values()):
        ax.text(1.01, k, f"{error:.2e}", va="center", transform=ax.get_yaxis_transform())
    ax.invert_yaxis()
    ax.set_xlabel(f"distance from exact evolution (dashed: ε = {plan.epsilon:g})")
    return _without_frame(ax)


def sweep_costs(result: Sweep, ax: Axes | None = None, *, quantity: str = "t") -> Axes:
    """One line for each algorithm, dashed if estimated. `quantity` is "t" or "qubits".

    A point that failed is marked by a cross on the axis. A cost whose error bound misses epsilon,
    as under too low an order, is ringed. An algorithm has no point where it declined.
    """
    if quantity not in _QUANTITIES:
        raise ValueError(f"quantity must be 't' or 'qubits', not {quantity!r}.")
    ax = ax or _new_axes()
    if not any(row.comparison for row in result.rows):
        return _say(ax, "No point has a cost")
    places = _lay_out_x(ax, [row.value for row in result.rows])
    _draw_costs(ax, result, lambda value, cost: (places[value], float(getattr(cost, quantity))))
    if failed := [places[row.value] for row in result.failures]:
        on_axis: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "clip_on": False}
        ax.plot(failed, [0] * len(failed), "x", color=_GREY, label="failed", **on_axis)
    ax.set(xlabel=result.over, ylabel=_QUANTITIES[quantity])
    ax.legend()
    return ax


def t_against_qubits(result: Sweep, ax: Axes | None = None) -> Axes:
    """Each algorithm's T gates against the qubits that it took, as from a sweep over max_qubits."""
    ax = ax or _new_axes()
    widths = {
        c.qubits for row in result.rows if row.comparison for c in row.comparison.costs.values()
    }
    if not widths:
        return _say(ax, "No point has a cost")
    _lay_out_x(ax, sorted(widths))
    _draw_costs(ax, result, lambda _, cost: (cost.qubits, float(cost.t)))
    ax.set(xlabel="qubits", ylabel="T gates")
    ax.legend()
    return ax


def sweep_figure(result: Sweep) -> Figure:
    """T gates beside qubits, or for a sweep over max_qubits the one against the other."""
    if result.over == "max_qubits":
        figure = Figure(figsize=(7, 4.2), layout="constrained")
        t_against_qubits(result, figure.subplots())
        return figure
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    for ax, quantity in zip(figure.subplots(1, 2), _QUANTITIES, strict=True):
        sweep_costs(result, ax, quantity=quantity)
    return figure


def _draw_costs(ax: Axes, result: Sweep, point: Callable[[Any, Cost], tuple[float, float]]) -> None:
    """A line for each algorithm, through the `point` of each swept value and its cost there."""
    priced = {row.value: row.comparison for row in result.rows if row.comparison}
    heights: list[float] = []
    misses: list[tuple[float, float]] = []
    for name in result.algorithms:
        costs = {value: c.costs[name] for value, c in priced.items() if name in c.costs}
        if not costs:
            continue
        exact, (colour, marker) = all(cost.exact for cost in costs.values()), STYLES[name]
        xs, ys = zip(*sorted({point(*item) for item in costs.items()}), strict=True)
        label = name if exact else f"{name} (estimated)"
        ax.plot(xs, ys, "-" if exact else "--", color=colour, marker=marker, label=label)
        heights += ys
        misses += [point(v, c) for v, c in costs.items() if c.error_bound > priced[v].epsilon]
    if misses:
        ring: dict[str, Any] = {"color": "black", "fillstyle": "none", "markersize": 13}
        ax.plot(*zip(*misses, strict=True), "o", label="error bound misses ε", **ring)
    ax.set_yscale("log" if min(heights) > 0 else "linear")
    ax.set_title(_title(result))
    ax.grid(alpha=0.25)
    _without_frame(ax)


def _lay_out_x(ax: Axes, values: Sequence[Any]) -> dict[Any, float]:
    """Sets the axis up, and gives each value's place on it. Shapes and flags are evenly spaced."""
    if not all(type(value) in (int, float) for value in values):
        ax.set_xticks(range(len(values)), [str(value) for value in values])
        return {value: k for k, value in enumerate(values)}
    if min(values) > 0 and max(values) >= 8 * min(values):
        ax.set_xscale("log")
        # Within two decades, a logarithmic axis has too few labels of its own.
        if max(values) < 100 * min(values):
            _label_points(ax, values)
    elif all(type(value) is int for value in values):
        ax.locator_params(axis="x", integer=True)
    return {value: value for value in values}


def _label_points(ax: Axes, values: Sequence[float]) -> None:
    least_ratio = (max(values) / min(values)) ** (1 / _MAX_LABELLED_POINTS)
    ticks = [min(values)]
    for value in sorted(values):
        if value >= ticks[-1] * least_ratio:
            ticks.append(value)
    ax.set_xticks(ticks, [f"{tick:.4g}" for tick in ticks])
    ax.xaxis.set_minor_locator(NullLocator())


def _title(result: Sweep) -> str:
    settings, symbols = result.settings, {"time": "t", "epsilon": "ε", "max_qubits": "max_qubits"}
    parts = [f"{symbol} = {settings[key]:g}" for key, symbol in symbols.items() if key in settings]
    return ", ".join([settings["model"], *parts] if "model" in settings else parts)


def _new_axes() -> Axes:
    # Importing pyplot picks a display, which a caller who brings axes may not have.
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def _without_frame(ax: Axes) -> Axes:
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _say(ax: Axes, text: str) -> Axes:
    ax.text(0.5, 0.5, text, ha="center", transform=ax.transAxes)
    ax.set_axis_off()
    return ax
