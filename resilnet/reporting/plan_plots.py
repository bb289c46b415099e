"""Plots of one plan."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D

from resilnet.core.score import cost_lines
from resilnet.errors import InputError
from resilnet.models import model_of
from resilnet.network.records import CLOSED
from resilnet.reporting import outlines
from resilnet.reporting.disruptions import effects_of, hit_sites
from resilnet.reporting.labels import name_sites
from resilnet.reporting.map_layout import (
    MANY_SITES,
    ROLE_COLOURS,
    Frame,
    Layout,
    PairTotals,
    site_layout,
    tier_of,
)
from resilnet.reporting.shortages import CLOSED_COLOUR, HIT_COLOUR, SERVICE_CLASSES, Shortages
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
from resilnet.results.plan_names import PlanName
from resilnet.results.recommendation import resolve_plan
from resilnet.results.run import Run, network_with_service, packed_plan, plan_score

_SHAPES = dict(zip(ROLE_COLOURS, "^vDsPo", strict=True))
_SHAPE, _WIDEST_SHAPE = 1.3, 2.0


def plot_map(
    run: Run, plan: PlanName, scenario: str | None = None, ax: Axes | None = None, *, tier: str | None = None
) -> Axes:
    """A plan's sites and its flows in one scenario, with markets coloured by their service.

    A line's width is the square root of its quantity. Without coordinates, each role gets a column.

    Args:
        run: The run.
        plan: A plan's number, or "recommended".
        scenario: A scenario's name. By default, the likeliest.
        ax: The Axes to draw on. By default, new ones.
        tier: A role, such as "dc". The map then closes in on the flows that leave its sites.

    Returns:
        The Axes that were drawn on.
    """
    plan = resolve_plan(run, plan)
    network, arrays = run.network, packed_plan(run, plan).outline()
    chosen, layout, shipments = scenario_index(network, scenario), site_layout(network), PairTotals(network)
    ax, places = axes_or_new(ax, (12.5, 8.5)), np.column_stack([layout.x, layout.y])
    features = model_of(network).map_features()
    served = features.customers & (arrays.design == CLOSED)
    is_open, roles = (arrays.design != CLOSED) | served, np.where(served, "market", network.sites.role)
    size = 70 if is_open.sum() <= MANY_SITES else 22
    service, hit = np.ones(len(roles)), np.zeros(len(roles), bool)
    if (disrupted := network_with_service(run)) is not None:
        service = Shortages(disrupted).service(arrays.activity)[chosen]
        hit = hit_sites(effects_of(disrupted))[chosen]
    marks: dict[str, Any] = {}

    def draw(label: str, sites: np.ndarray, **style: Any) -> None:
        if sites.any():
            marks[label] = ax.scatter(*places[sites].T, **style)

    is_facility = is_open & (roles != "market")
    for role, colour in ROLE_COLOURS.items():
        draw(
            role, is_facility & (roles == role), s=size, color=colour, marker=_SHAPES[role], lw=0, zorder=3.5
        )
    markets = is_open & ~is_facility
    for least, label, colour in SERVICE_CLASSES:
        members = markets & (service >= least)
        draw(
            f"market, {label}" if disrupted else "market",
            members,
            s=0.6 * size,
            fc=colour,
            ec="0.2",
            lw=0.4,
            zorder=3,
        )
        markets &= ~members
    draw("hit in this scenario", hit, s=7 * size, color=HIT_COLOUR, alpha=0.35, lw=0, zorder=2.5)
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
    critical = np.isin(network.labels.sites, plan_score(run, plan).critical_sites)
    draw("critical", critical, s=3.6 * size, marker="s", fc="none", ec=COLOURS[1], lw=1.2, zorder=4)

    pairs, shipped = shipments(arrays)
    in_tier = _in_tier(network.sites.role[shipments.ends[:, 0]], tier)
    quantity, framed = shipped[:, chosen] * in_tier[pairs], np.ones(len(roles), bool)
    if (used := quantity > 0).any():
        ends, widest = shipments.ends[pairs[used]], size / 14 + 1
        widths = np.maximum(widest * np.sqrt(quantity[used] / quantity.max()), 0.3)
        lines, flow = layout.lines(ends)
        colours = [ROLE_COLOURS[role] for role in network.sites.role[ends[flow, 0]]]
        ax.add_collection(LineCollection(list(lines), linewidths=widths[flow], colors=colours, alpha=0.5))
        framed = np.isin(range(len(roles)), ends) if tier else framed
        label = f"{short(quantity.max(), 3)} {network.settings.quantity_unit or 'units'},\ncoloured by origin"
        marks[label] = Line2D([], [], color="0.6", linewidth=widest)
    if disrupted is not None:
        ends = np.column_stack([disrupted.lanes.origin, disrupted.lanes.destination])
        is_closed = disrupted.lanes.out[chosen].any(axis=0) & is_open[ends].all(axis=1)
        if (is_closed := is_closed & _in_tier(network.sites.role[ends[:, 0]], tier)).any():
            style: dict[str, Any] = {"color": CLOSED_COLOUR, "linewidth": 1.2, "linestyle": "dashed"}
            ax.add_collection(LineCollection(list(layout.lines(ends[is_closed])[0]), **style))
            marks["closed lane"] = Line2D([], [], **style)

    if layout.tiers:
        ax.margins(0.14, 0.05)
        ax.set_xticks(range(len(layout.tiers)), layout.tiers)
        ax.set(yticks=[], frame_on=False)
    else:
        _set_frame(ax, layout.frame(framed))
        _draw_countries(ax, layout)
    where = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "frameon": False, "labelspacing": 1.3}
    plain_legend(ax, list(marks.values()), list(marks), **where)
    flows = f"flows from {tier} sites" if tier else "flows"
    ax.set_title(f"{network.name}, plan {plan}: {flows} in {network.labels.scenarios[chosen]}", **PLAIN)
    # Facilities are named first, and then the markets that are served worst.
    foremost = is_facility | hit
    named = [site for site in np.lexsort((service, ~hit, ~foremost)).tolist() if is_open[site] or hit[site]]
    name_sites(ax, places[named], [network.labels.sites[site] for site in named], foremost[named])
    return ax


def _in_tier(roles: np.ndarray, tier: str | None) -> np.ndarray:
    """Whether lanes whose origins have these roles belong to the tier. Backups count as suppliers."""
    tiers = tier_of(roles)
    if tier is not None and tier not in tiers:
        raise InputError(f"No lane leaves a tier {tier!r}. Choose from {', '.join(dict.fromkeys(tiers))}.")
    return np.ones(len(roles), bool) if tier is None else np.asarray(tiers == tier)


def _set_frame(ax: Axes, frame: Frame) -> None:
    """A narrow frame is widened towards the shape of the picture, but never past a pole."""
    width, height = frame.east - frame.west, (frame.north - frame.south) * frame.aspect
    across, up = (
        max(_SHAPE * height - width, 0) / 2,
        max(width / _WIDEST_SHAPE - height, 0) / 2 / frame.aspect,
    )
    ax.set(xlim=(frame.west - across, frame.east + across), xlabel="Longitude (°)", ylabel="Latitude (°)")
    ax.set_ylim(max(frame.south - up, -90), min(frame.north + up, 90))
    ax.locator_params(axis="x", steps=[1, 2, 3, 6, 10])  # which divide 360
    ax.xaxis.set_major_formatter(lambda degrees, _: f"{180 - (180 - degrees) % 360:z.6g}")
    ax.set_aspect(frame.aspect)


def _draw_countries(ax: Axes, layout: Layout) -> None:
    if rings := outlines.outlines_near(layout.x, layout.y):
        land = PolyCollection(
            rings, facecolors=outlines.LAND, edgecolors=outlines.BORDER, linewidths=0.6, zorder=0
        )
        ax.add_collection(land, autolim=False)
        ax.set_facecolor(outlines.SEA)
        ax.text(
            0.995,
            0.005,
            outlines.CREDIT,
            transform=ax.transAxes,
            ha="right",
            va="bottom",
            size=6,
            color="0.5",
        )


def plot_costs(run: Run, plan: PlanName, ax: Axes | None = None) -> Axes:
    """A plan's cost by component. Operating costs are expectations over the scenarios.

    Args:
        run: The run.
        plan: A plan's number, or "recommended".
        ax: The Axes to draw on. By default, new ones.

    Returns:
        The Axes that were drawn on.
    """
    plan = resolve_plan(run, plan)
    score = plan_score(run, plan)
    parts = {name: value for name, value in cost_lines(score).items() if abs(value) > 1e-9 * abs(score.cost)}
    ax = axes_or_new(ax, (9, 4.6))
    bars = ax.barh(list(parts), list(parts.values()), color=COLOURS[0])
    # Beside a saving, such as from closing a site, shares of the total would mislead.
    has_shares = min(parts.values(), default=0) > 0
    labels = [
        short(value) + (f" ({value / score.cost:.1%})" if has_shares else "") for value in parts.values()
    ]
    ax.bar_label(bars, labels, padding=3)
    ax.invert_yaxis()
    ax.margins(x=0.42)
    label_axis(ax.xaxis, axis_label("cost", run.network.settings))
    profit = f", for a profit of {short(score['profit'])}" if "profit" in score else ""
    ax.set_title(f"{run.network.name}, plan {plan}: {short(score.cost)} in all{profit}", **PLAIN)
    return ax
