"""Plots of one plan."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox

from resilnet.models import model_of
from resilnet.network.model import CLOSED
from resilnet.reporting.layout import MOST_LABELS, ROLE_COLOURS, Shipments, site_layout
from resilnet.reporting.style import (
    COLOURS,
    PLAIN,
    axes_or_new,
    axis_label,
    label_axis,
    plain_legend,
    short,
)
from resilnet.results.choice import scenario_index
from resilnet.results.run import Run, plan_arrays

_SHAPES = dict(zip(ROLE_COLOURS, "^vDsPo", strict=True))
_LABEL_POINTS = 7.5


def plot_map(run: Run, plan: int, scenario: str | None = None, ax: Axes | None = None) -> Axes:
    """A plan's sites and its flows in one scenario, by default the likeliest.

    A line's width is the square root of its quantity. Without coordinates, each role gets a column.
    """
    network, arrays = run.network, plan_arrays(run, plan)
    chosen, layout, shipments = scenario_index(network, scenario), site_layout(network), Shipments(network)
    ax, places = axes_or_new(ax, (12.5, 8.5)), np.column_stack([layout.x, layout.y])
    features = model_of(network).map_features()
    served = features.customers & (arrays.design == CLOSED)
    is_open, roles = (arrays.design != CLOSED) | served, np.where(served, "market", network.sites.role)
    size = 70 if is_open.sum() <= MOST_LABELS else 22
    marks: dict[str, Any] = {}

    def draw(label: str, sites: np.ndarray, **style: Any) -> None:
        if sites.any():
            marks[label] = ax.scatter(*places[sites].T, **style)

    for role, colour in ROLE_COLOURS.items():
        members, small = is_open & (roles == role), role == "market"
        draw(role, members, s=size / (1 + small), color=colour, marker=_SHAPES[role], lw=0, zorder=3)
    draw("closed", ~is_open, s=size / 3, color="0.7", marker="x", lw=1, zorder=2)
    draw(
        features.ring,
        features.ringed[np.arange(len(roles)), arrays.design],
        s=2.6 * size,
        fc="none",
        ec="black",
        lw=0.8,
        zorder=4,
    )
    critical = np.isin(network.labels.sites, model_of(network).scorer()(arrays).critical_sites)
    draw("critical", critical, s=3.6 * size, marker="s", fc="none", ec=COLOURS[1], lw=1.2, zorder=4)

    pairs, shipped = shipments(arrays)
    quantity = shipped[:, chosen]
    if (used := quantity > 0).any():
        ends, widest = shipments.ends[pairs[used]], size / 14 + 1
        widths = np.maximum(widest * np.sqrt(quantity[used] / quantity.max()), 0.3)
        colours = [ROLE_COLOURS[role] for role in network.sites.role[ends[:, 0]]]
        ax.add_collection(LineCollection(list(places[ends]), linewidths=widths, colors=colours, alpha=0.5))
        label = f"{short(quantity.max(), 3)} {network.settings.quantity_unit or 'units'},\ncoloured by origin"
        marks[label] = Line2D([], [], color="0.6", linewidth=widest)

    ax.margins(0.14, 0.05)
    if layout.tiers:
        ax.set_xticks(range(len(layout.tiers)), layout.tiers)
        ax.set(yticks=[], frame_on=False)
    else:
        ax.set(xlabel="Longitude (°)", ylabel="Latitude (°)")
        ax.set_aspect(layout.aspect, adjustable="datalim")
    where = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "frameon": False, "labelspacing": 1.1}
    plain_legend(ax, list(marks.values()), list(marks), **where)
    ax.set_title(f"{network.name}, plan {plan}: flows in {network.labels.scenarios[chosen]}", **PLAIN)
    if is_open.sum() <= MOST_LABELS:
        _name_sites(ax, places[is_open], np.array(network.labels.sites)[is_open].tolist())
    return ax


def _name_sites(ax: Axes, places: np.ndarray, names: Sequence[str]) -> None:
    """Put each name at the spot near its site where it covers the least."""
    ax.figure.draw_without_rendering()  # type: ignore[union-attr]
    points = ax.transData.transform(places) * 72 / ax.figure.dpi
    left, right = ax.bbox.intervalx * 72 / ax.figure.dpi
    taken = [Bbox.from_bounds(x - 7, y - 7, 14, 14) for x, y in points]
    for place, (x, y), name in zip(places, points, names, strict=True):
        width, height = 0.58 * _LABEL_POINTS * len(name), _LABEL_POINTS + 2
        rises = (-4, 8, -17, 18, -27, 28, -37)
        spots = [(dx, dy) for dy in rises for dx in (11, -11 - width, -width / 2)]
        boxes = [Bbox.from_bounds(x + dx, y + dy, width, height) for dx, dy in spots]
        best = int(
            np.argmin([box.count_overlaps(taken) + 2 * (box.x0 < left or box.x1 > right) for box in boxes])
        )
        taken.append(boxes[best])
        ax.annotate(
            name,
            place,
            (spots[best][0] + width / 2, spots[best][1] + height / 2),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=_LABEL_POINTS,
            bbox={"fc": "white", "ec": "none", "alpha": 0.7, "pad": 0.5},
            arrowprops={"arrowstyle": "-", "lw": 0.4, "color": "0.3"},
            zorder=5,
            **PLAIN,
        )


def plot_costs(run: Run, plan: int, ax: Axes | None = None) -> Axes:
    """A plan's cost by component. Operating costs are expectations over the scenarios."""
    score = model_of(run.network).scorer()(plan_arrays(run, plan))
    parts = {name: value for name, value in score.cost_parts.items() if value > 1e-9 * score.cost}
    ax = axes_or_new(ax, (7.5, 4.2))
    bars = ax.barh(list(parts), list(parts.values()), color=COLOURS[0])
    ax.bar_label(bars, [f"{short(value)} ({value / score.cost:.1%})" for value in parts.values()], padding=3)
    ax.invert_yaxis()
    ax.margins(x=0.3)
    label_axis(ax.xaxis, axis_label("cost", run.network.settings))
    ax.set_title(f"{run.network.name}, plan {plan}: {short(score.cost)} in all", **PLAIN)
    return ax
