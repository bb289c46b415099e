"""Plots of fronts: one run, or several overlaid."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, PercentFormatter

from resilnet.core.objectives import (
    EVERY_OBJECTIVE,
    FIGURES,
    MAXIMISED,
    OPTIONAL_OBJECTIVES,
    SHARES,
    objectives_of,
)
from resilnet.core.score import Score, values_of
from resilnet.errors import InputError
from resilnet.models import model_of
from resilnet.reporting.style import (
    COLOURS,
    MARKERS,
    PLAIN,
    axes_or_new,
    axis_label,
    in_words,
    label_axis,
    pair_panels,
    panel_pairs,
    percent,
    plain_legend,
    short,
)
from resilnet.results.baseline import todays_baseline
from resilnet.results.recommendation import knee_plan, recommended_plan
from resilnet.results.run import Run, headline_figures

Runs = Run | Mapping[str, Run]
"""One run, or several by the names that the legend gives them."""

_ALWAYS_DRAWN = ("cost", "non_resiliency")
_STAR: dict[str, Any] = {"s": 220, "marker": "*", "color": "black", "zorder": 4}


def plot_pair(
    runs: Runs,
    x: str = "cost",
    y: str = "non_resiliency",
    colour: str | None = None,
    ax: Axes | None = None,
    *,
    baseline: Score | None = None,
) -> Axes:
    """Fronts on two of their columns. A single one has rings on its recommended and balanced plans.

    Args:
        runs: One run, or several by the names that the legend gives them.
        x: The column of the front that runs across.
        y: The column that runs up.
        colour: The column by which a single front is coloured.
        ax: The Axes to draw on. By default, new ones.
        baseline: The score of a plan to mark with a star. By default, that of the table `today`.

    Returns:
        The Axes that were drawn on.
    """
    ax, named = axes_or_new(ax), _named(runs)
    first, baseline = next(iter(named.values())), baseline or _today(named)
    marks = _scatter(ax, named, (x, y), colour)
    if len(named) == 1 and len(first.front) > 2:
        ringed = {"recommended": recommended_plan(first)} if "worst_service" in first.front else {}
        rings = {"recommended": (COLOURS[1], "o"), "balanced": ("0.35", "s")}
        for name, plan in (ringed | {"balanced": knee_plan(first)}).items():
            row, (edge, marker) = first.front.iloc[plan - 1], rings[name]
            marks[f"{name}: plan {plan}"] = ax.scatter(
                row[x], row[y], s=150, marker=marker, fc="none", ec=edge, lw=2
            )
    if baseline is not None:
        marks[baseline_label(baseline)] = ax.scatter(baseline[x], baseline[y], **_STAR)
    if marks:
        plain_legend(
            ax,
            list(marks.values()),
            list(marks),
            loc="best" if baseline or {x, y} & {*MAXIMISED} else "upper right",
        )
    for axis, name in ((ax.xaxis, x), (ax.yaxis, y)):
        label_axis(axis, axis_label(name, first.network.settings, direction=True), name in SHARES)
    ax.grid(alpha=0.25)
    return ax


def plot_3d(runs: Runs, ax: Axes | None = None, *, baseline: Score | None = None) -> Axes:
    """Fronts on three objectives: the first that vary.

    Args:
        runs: One run, or several by the names that the legend gives them.
        ax: The Axes to draw on, with the projection "3d". By default, new ones.
        baseline: The score of a plan to mark with a star. By default, that of the table `today`.

    Returns:
        The Axes that were drawn on.
    """
    space: Any = axes_or_new(ax, (8, 6.4), projection="3d")
    if space.name != "3d":
        raise InputError('A 3-D plot needs other Axes. Make them with add_subplot(projection="3d").')
    named = _named(runs)
    baseline = baseline or _today(named)
    every = objectives_of(next(iter(named.values())).network)
    shown = tuple(sorted([*dict.fromkeys([*shown_objectives(named), *every])][:3], key=EVERY_OBJECTIVE.index))
    marks = _scatter(space, named, shown, shown[-1], depthshade=False)
    if baseline is not None:
        marks[baseline_label(baseline)] = space.scatter(*values_of(baseline, shown), **_STAR)
    if marks:
        plain_legend(space, list(marks.values()), list(marks), loc="upper left")
    for axis, name in zip((space.xaxis, space.yaxis, space.zaxis), shown, strict=True):
        label_axis(axis, axis_label(name, next(iter(named.values())).network.settings), name in SHARES)
        axis.labelpad = 8
    space.view_init(20, -130)
    space.set_box_aspect(None, zoom=0.9)
    return space


def plot_parallel(runs: Runs, ax: Axes | None = None, *, baseline: Score | None = None) -> Axes:
    """A line for each plan, across the objectives and service. The better end of each axis is the bottom.

    Args:
        runs: One run, or several by the names that the legend gives them.
        ax: The Axes to draw on. By default, new ones.
        baseline: The score of a plan to draw dashed. By default, that of the table `today`.

    Returns:
        The Axes that were drawn on.
    """
    ax, named = axes_or_new(ax, (9.5, 5)), _named(runs)
    baseline = baseline or _today(named)
    wanted = {name for run in named.values() for name in headline_figures(run)}
    columns = [
        name for name in FIGURES if name in wanted and all(name in run.front for run in named.values())
    ]
    tables = [run.front[columns] for run in named.values()]
    if baseline is not None:
        tables.append(pd.DataFrame([{name: baseline[name] for name in columns}]))
    every = pd.concat(tables)
    columns = [name for name in columns if name in _ALWAYS_DRAWN or np.ptp(every[name]) > 1e-9]
    low, high, flipped = every[columns].min(), every[columns].max(), np.isin(columns, MAXIMISED)
    best, worst = np.where(flipped, high, low), np.where(flipped, low, high)

    def lines(table: pd.DataFrame, **style: Any) -> LineCollection:
        heights = (table[columns].to_numpy() - best) / np.where(worst == best, 1.0, worst - best)
        points = np.stack(np.broadcast_arrays(np.arange(len(columns)), heights), axis=2)
        ax.add_collection(collection := LineCollection(list(points), **style))
        return collection

    marks, faint = {}, float(np.clip(6 / np.sqrt(len(every)), 0.08, 0.9))
    for name, table, colour in zip(named, tables, cycle(COLOURS)):
        if len(named) == 1:
            lines(table, array=table["cost"], cmap="viridis", alpha=faint, linewidths=1)
        else:
            lines(table, color=colour, alpha=faint, linewidths=1)
            marks[name] = Line2D([], [], color=colour)
    if baseline is not None:
        lines(tables[-1], color="black", linewidths=2.5, linestyles="dashed")
        marks[baseline_label(baseline)] = Line2D([], [], color="black", linestyle="dashed")
    for place, name in enumerate(columns):
        ax.plot([place, place], [0, 1], color="0.2", linewidth=1)
        for height, value in ((-0.04, best[place]), (1.04, worst[place])):
            text = percent(value) if name in SHARES else short(value)
            ax.text(place, height, text, ha="center", va="center")
    settings = next(iter(named.values())).network.settings
    labels = [axis_label(name, settings) for name in columns]
    if len(labels) > 5:
        labels = [label.replace(" ", "\n", 1) for label in labels]
    ax.set_xticks(range(len(columns)), labels, **PLAIN)
    ax.set_yticks([0, 1], ["best", "worst"])
    ax.set(xlim=(-0.3, len(columns) - 0.7), ylim=(-0.08, 1.08), frame_on=False)
    ax.tick_params(length=0)
    if marks:
        where = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.07), "ncols": 4, "frameon": False}
        plain_legend(ax, list(marks.values()), list(marks), **where)
    return ax


def plot_history(runs: Runs, x: str = "evaluations", ax: Axes | None = None) -> Axes:
    """How each search converged: the hypervolume of its front, as a share of its own final one.

    For searches with a single objective, the best value so far.

    Args:
        runs: One run, or several by the names that the legend gives them.
        x: "evaluations" or "seconds".
        ax: The Axes to draw on. By default, new ones.

    Returns:
        The Axes that were drawn on.
    """
    ax, named = axes_or_new(ax), _named(runs)
    if missing := [name for name, run in named.items() if run.history.empty]:
        raise InputError(f"{missing[0]} has no history to draw. Give a run that `solve` made.")
    first = next(iter(named.values()))
    single = all(run.objectives == first.objectives[:1] for run in named.values())
    y = first.objectives[0] if single else "hypervolume"
    marks = [
        ax.step(run.history[x], run.history[y], where="post", color=colour, marker=marker, markersize=3)[0]
        for run, colour, marker in zip(named.values(), cycle(COLOURS), cycle(MARKERS))
    ]
    label_axis(ax.xaxis, x.capitalize())
    if single:
        label_axis(ax.yaxis, axis_label(y, first.network.settings), y in SHARES)
    else:
        ax.set_ylabel("Hypervolume, as a share of the run's final front")
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    if len(named) > 1:
        plain_legend(ax, marks, list(named))
    ax.grid(alpha=0.25)
    return ax


def pareto_figure(runs: Runs, baseline: Score | None = None) -> Figure:
    """One panel for each pair of the objectives that vary."""
    named = _named(runs)
    shown = shown_objectives(named)
    pairs, baseline = panel_pairs(shown), baseline or _today(named)
    figure, panels = pair_panels(len(pairs))
    for ax, pair in zip(panels, pairs, strict=True):
        third = next(name for name in shown if name not in pair) if len(shown) == 3 else None
        plot_pair(named, *pair, third, ax, baseline=baseline)
        if legend := ax.get_legend():
            if ax is panels[0]:  # one legend serves all panels, and covers no point
                labels = [text.get_text() for text in legend.get_texts()]
                where = {"loc": "outside lower center", "ncols": 4, "frameon": False}
                plain_legend(figure, list(legend.legend_handles), labels, **where)
            legend.remove()
    figure.suptitle(title(named), **PLAIN)
    return figure


def shown_objectives(runs: Runs) -> list[str]:
    """The objectives that the fronts trade off, and always at least two."""
    named = _named(runs).values()
    every = pd.concat([run.front for run in named])
    traded = {name for run in named for name in run.objectives}
    varying = [name for name in EVERY_OBJECTIVE if name in traded and every[name].nunique() > 1]
    if len(varying) > 1:
        return varying
    network = next(iter(named)).network
    first, _, third, *_ = objectives_of(network)
    third = "expected_service" if third in network.unpriced and "expected_service" in every else third
    return [first, next((name for name in OPTIONAL_OBJECTIVES if name in traded), third)]


def title(runs: Runs) -> str:
    named = _named(runs).values()
    networks = ", ".join(dict.fromkeys(run.network.name for run in named))
    count, what = (len(named), "run") if len(named) > 1 else (sum(len(run.front) for run in named), "plan")
    return f"{networks}: {count:,} {what}{'s' * (count != 1)}"


def baseline_label(baseline: Score) -> str:
    return "baseline" if baseline.feasible else "baseline (breaks rules)"


def _today(named: Mapping[str, Run]) -> Score | None:
    today = todays_baseline(model_of(next(iter(named.values())).network))
    return today.score if today else None


def _named(runs: Runs) -> Mapping[str, Run]:
    return {"The run": runs} if isinstance(runs, Run) else runs


def _scatter(
    ax: Any, named: Mapping[str, Run], columns: tuple[str, ...], colour: str | None, **style: Any
) -> dict[str, Any]:
    """Draw the fronts, and return what the legend should show of them."""
    marks = {}
    for (name, run), own, marker in zip(named.items(), cycle(COLOURS), cycle(MARKERS)):
        front = run.front
        if unknown := [column for column in (*columns, colour) if column and column not in front]:
            raise InputError(
                f"The front has no column {unknown[0]!r}. Choose from {', '.join(front.columns)}."
            )
        style |= {"s": 36 if len(front) < 100 else 12, "linewidths": 0}
        if len(named) > 1:
            marks[name] = ax.scatter(
                *front[list(columns)].T.to_numpy(), c=own, marker=marker, alpha=0.7, **style
            )
        elif colour is None:
            ax.scatter(*front[list(columns)].T.to_numpy(), c=own, **style)
        else:
            drawn = front.sort_values(colour, ascending=False)
            points = ax.scatter(*drawn[list(columns)].T.to_numpy(), c=drawn[colour], cmap="viridis", **style)
            if colour not in columns:
                ticks = PercentFormatter(1) if colour in SHARES else FuncFormatter(in_words)
                bar = ax.figure.colorbar(points, ax=ax, format=ticks)
                bar.set_label(axis_label(colour, run.network.settings), **PLAIN)
    return marks
