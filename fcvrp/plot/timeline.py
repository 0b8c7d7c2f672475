"""Cost and bound over time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from fcvrp.arrays import Floats
from fcvrp.check import require_result
from fcvrp.plot import canvas
from fcvrp.plot.canvas import GREY, figure_of, literal
from fcvrp.result import GapResult, Progress, Result

_FIRST_SECONDS = 1e-3


def history(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw how the cost fell and the bound rose. Values far from the last ones are cut off."""
    require_result(result)
    ax = canvas.axes(ax, canvas.CHART_INCHES)
    last = Progress(seconds=result.seconds, cost=result.cost, bound=result.bound)
    steps = [step for step in (*result.history, last) if (step.cost, step.bound) != (None, None)]
    seconds = np.maximum([step.seconds for step in steps], _FIRST_SECONDS)
    costs = np.array([step.cost for step in steps], dtype=float)
    bounds = np.array([step.bound for step in steps], dtype=float)
    for index, (title, values) in enumerate({"Cost": costs, "Bound": bounds}.items()):
        if steps and not np.isnan(values[-1]):
            label, colour = f"{title} {figure_of(values[-1])}", canvas.line_colour(index)
            ax.step(seconds, values, "o-", where="post", markevery=[-1], color=colour, label=label)
    ax.fill_between(seconds, bounds, costs, step="post", color=GREY, alpha=0.12, lw=0)
    if isinstance(result, GapResult) and result.heuristic_cost is not None:
        label = f"Heuristic {figure_of(result.heuristic_cost)}"
        ax.axhline(result.heuristic_cost, color=GREY, lw=1, ls=":", label=label)
    note = ""
    if result.cost is not None or result.bound is not None:
        low, high = _zoom(ax, result)
        values = np.array([costs, bounds])
        _time_axis(ax, seconds[((values >= low) & (values <= high)).any(axis=0)])
        if (costs > high).any():
            note = f"The first cost, {figure_of(np.nanmax(costs))}, is off the scale"
        ax.legend(frameon=False, fontsize=9, loc="upper right")
    ax.set(xlabel="Seconds", ylabel="Cost")
    ax.grid(axis="y", color="#eeeeee")
    gap = f", gap {result.gap:.2%}" if result.gap else ""
    canvas.finish(ax, f"{literal(result.method)}, seed {result.seed}: {result.status}{gap}", note)
    return ax


def _zoom(ax: Axes, result: Result) -> tuple[float, float]:
    """A first solution or bound may be so poor that it would flatten the rest."""
    ends = [result.cost, result.bound, getattr(result, "heuristic_cost", None)]
    known: list[float] = [value for value in ends if value is not None]
    room = max(0.1 * max(known), 1.5 * (max(known) - min(known))) or 1
    low, high = ax.get_ylim()
    return ax.set_ylim(max(low, min(known) - room), min(high, max(known) + room))


def _time_axis(ax: Axes, seconds: Floats) -> None:
    """It covers the moments in view, on a log scale if most of the time came after the first."""
    if seconds.max() > 30 * seconds.min():
        ax.set_xscale("log")
        ax.set_xlim(seconds.min() / 1.5, seconds.max() * 1.3)
        if seconds.max() < 1000 * seconds.min():
            ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(NullFormatter())
    else:
        ax.set_xlim(0, seconds.max() * 1.04)
