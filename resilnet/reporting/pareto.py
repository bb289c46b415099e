"""The Pareto plot of a run folder."""

from itertools import combinations

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from resilnet.reporting.style import COLOURS, PLAIN, axis_label
from resilnet.results.indicators import balanced
from resilnet.results.run import Run


def plot_pair(run: Run, x: str, y: str, colour: str | None = None, ax: Axes | None = None) -> Axes:
    """The front on two objectives, coloured by a third, with the balanced plan ringed."""
    if ax is None:
        ax = Figure(layout="constrained").subplots()
    front, settings = run.front, run.network.settings
    size = 36 if len(front) < 100 else 12
    if colour is None:
        ax.scatter(front[x], front[y], s=size, color=COLOURS[0], linewidths=0)
    else:
        drawn = front.sort_values(colour, ascending=False)
        points = ax.scatter(drawn[x], drawn[y], s=size, c=drawn[colour], cmap="viridis", linewidths=0)
        ax.figure.colorbar(points, ax=ax).set_label(axis_label(colour, settings), **PLAIN)
    if len(front) > 2:
        row = front.iloc[balanced(front[run.objectives].to_numpy())]
        label = f"balanced: plan {int(row['plan'])}"
        ax.scatter(row[x], row[y], s=150, facecolors="none", edgecolors=COLOURS[1], linewidths=2, label=label)
        ax.legend(loc="upper right")
    ax.set_xlabel(axis_label(x, settings), **PLAIN)
    ax.set_ylabel(axis_label(y, settings), **PLAIN)
    for axis, name in ((ax.xaxis, x), (ax.yaxis, y)):
        if front[name].max() >= 1e5:
            axis.set_major_formatter(EngFormatter(sep=""))
    ax.locator_params(nbins=5)
    ax.grid(alpha=0.25)
    return ax


def pareto_figure(run: Run) -> Figure:
    """One panel for each pair of the objectives that vary."""
    varying = [name for name in run.objectives if run.front[name].nunique() > 1]
    shown = varying if len(varying) > 1 else ["cost", "non_resiliency"]
    pairs = list(combinations(shown, 2))
    figure = Figure(figsize=(1.5 + 4.6 * len(pairs), 4.4), layout="constrained")
    for ax, pair in zip(figure.subplots(1, len(pairs), squeeze=False)[0], pairs, strict=True):
        plot_pair(run, *pair, next((name for name in shown if name not in pair), None), ax)
    count = len(run.front)
    figure.suptitle(f"{run.network.name}: {count} plan{'' if count == 1 else 's'}", **PLAIN)
    return figure
