"""The figure of each study, from its tables."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from resilnet.models import AnyNetwork
from resilnet.network.records import Network
from resilnet.reporting.pictures import Picture
from resilnet.reporting.style import (
    COLOURS,
    MARKERS,
    PLAIN,
    axis_label,
    label_axis,
    percent,
    short,
    shown_share,
    with_unit,
)

_MOST_BARS = 25


def strategies_figure(
    table: pd.DataFrame, measures: pd.DataFrame, network: Network, on_top_of: tuple[str, ...] = ()
) -> Figure:
    """`on_top_of` is the strategy, if any, that each of the others had with it when tried alone."""
    figure, (alone, added, lowered) = new_panels(3, f"{network.name}: resilience strategies", 5.0)
    money = network.settings.currency
    for ax, case, sign in ((alone, "alone", ""), (added, "added up", "+ ")):
        rows = table[table["case"] == case]
        if ax is alone and on_top_of:
            rows = rows[~rows["strategy"].isin(on_top_of)]
        # With no plan to save against, the costs themselves are all that can be shown.
        column = "saving" if rows["saving"].notna().any() else "cost"
        _bars(ax, [sign + name for name in rows["strategy"]], rows[column], with_unit(column.title(), money))
    alone.set_title(f"Alone, on top of {on_top_of[0]}" if on_top_of else "Alone")
    added.set_title("Added up")
    rows = measures.drop_duplicates(["measure", "value"])
    start = rows[rows["target"] == "cheapest"].set_index("measure")["value"]
    rows = rows[rows["target"] != "cheapest"]
    steps = rows[["measure", "value"]].to_numpy()
    names = [f"{name}: {short(start[name])} to {short(value)}" for name, value in steps]
    _bars(lowered, names, rows["extra_cost"], with_unit("Extra cost", money), COLOURS[1])
    lowered.set_title("Lowering non-resiliency" if names else "No lower non-resiliency was found")
    return figure


def sweep_figure(table: pd.DataFrame, subject: str, network: AnyNetwork) -> Figure:
    settings, steps = network.settings, table.iloc[:, 0]
    labels = {
        "cost": axis_label("cost", settings),
        "profit": with_unit("Profit", settings.currency),
        "non_resiliency": axis_label("non_resiliency", settings),
        "unmet": with_unit("Expected unmet demand", settings.quantity_unit),
        "investment": axis_label("investment", settings),
        "opened": "Sites opened",
    }
    labels = {column: label for column, label in labels.items() if column in table}
    figure, panels = new_panels(len(labels), f"{network.name}: the cheapest plan against {subject}")
    for ax, (column, label) in zip(panels, labels.items(), strict=True):
        ax.plot(steps, table[column], color=COLOURS[0], marker="o")
        if (blank := table[column].isna()).any():
            foot = np.full(blank.sum(), 0.04)
            ax.plot(
                steps[blank], foot, "x", color=COLOURS[1], transform=ax.get_xaxis_transform(), label="no plan"
            )
            ax.legend()
        label_axis(ax.xaxis, f"Factor on {subject}" if steps.name == "factor" else subject)
        label_axis(ax.yaxis, label)
        if column == "opened":
            ax.yaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        ax.grid(alpha=0.25)
    return figure


def foresight_figure(table: pd.DataFrame, details: dict[str, pd.DataFrame], network: Network) -> Figure:
    scenarios, extra = details["scenarios"], table["extra_cost"].tolist()
    figure, (expected, each) = new_panels(2, f"{network.name}: the worth of foresight", 5.6, len(scenarios))
    names = [
        name if kept else f"{name}\n(breaks rules)"
        for name, kept in table[["design", "keeps_rules"]].to_numpy()
    ]
    if "timing" in details:
        [other] = details["timing"][details["timing"]["foresight"] != network.settings.foresight].itertuples()
        names.append(f"plan ahead, with\nforesight {other.foresight}")
        extra.append(other.cost - table["cost"].iloc[1])
    _bars(
        expected,
        names,
        pd.Series(extra),
        with_unit("Expected cost over planning ahead", network.settings.currency),
    )
    for name, colour, marker in zip(
        table["design"], (COLOURS[1], COLOURS[0], COLOURS[2]), MARKERS, strict=False
    ):
        each.plot(
            scenarios[name], range(len(scenarios)), marker, color=colour, mfc="none", mew=1.5, label=name
        )
    each.set_yticks(range(len(scenarios)), scenarios["scenario"], **PLAIN)
    each.set_ylim(len(scenarios) - 0.5, -0.5)
    label_axis(each.xaxis, with_unit("Cost in each scenario", network.settings.currency))
    each.legend()
    each.grid(alpha=0.25)
    return figure


def stress_figure(table: pd.DataFrame, subject: str, periods: int, network: Network) -> Figure:
    rows = table.head(_MOST_BARS)
    worst = f" (the worst {len(rows)} of {len(table)})" if len(rows) < len(table) else ""
    figure, (service, cost, lasted) = new_panels(3, f"{network.name}: {subject}{worst}", 4.2, len(rows))
    sites = rows["site"].tolist()
    _bars(
        service, sites, 100 * rows["service_left"].map(shown_share), "Service left (% of demand)", COLOURS[1]
    )
    service.set(xlim=(0, 115), xticks=range(0, 101, 25))
    _bars(cost, [""] * len(rows), rows["extra_cost"], with_unit("Extra cost", network.settings.currency))
    _bars(lasted, [""] * len(rows), rows["periods_lasted"], f"Periods lasted, of {periods}", COLOURS[2])
    lasted.set_xlim(0, 1.1 * periods)
    lasted.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def worth_figure(table: pd.DataFrame, subject: str, network: Network) -> Figure:
    """The decisions undone, and under them those tried. A hatched bar breaks a rule."""
    rows = table.groupby("kind", sort=False).head(_MOST_BARS)
    some = f" ({len(rows)} of {len(table)} changes)" if len(rows) < len(table) else ""
    title = f"{network.name}: what each decision of {subject} is worth{some}"
    figure, panels = new_panels(3, title, 4.8, len(rows) + 3)
    money, kinds = network.settings.currency, {"undo": COLOURS[0], "try": COLOURS[1]}
    columns = {
        with_unit("Change in expected cost", money): rows["cost_change"],
        with_unit("Change in worst cost", money): rows["worst_cost_change"],
        "Change in worst service (points)": (100 * rows["worst_service_change"].astype(float)).round(2),
    }
    for ax, (label, values) in zip(panels, columns.items(), strict=True):
        names = rows["change"].tolist() if ax is panels[0] else [""] * len(rows)
        _bars(ax, names, values, label, blank="demand goes unmet")
        for bar, kind, kept in zip(ax.patches, rows["kind"], rows["keeps_rules"], strict=True):
            bar.set(
                facecolor=kinds[kind] if kept else "white",
                edgecolor=kinds[kind],
                hatch="" if kept else "////",
            )
        ax.axvline(0, color="0.4", linewidth=0.8)
    handles = [
        Patch(color=kinds["undo"], label="a decision undone"),
        Patch(color=kinds["try"], label="one tried"),
    ]
    if not rows["keeps_rules"].all():
        handles.append(Patch(facecolor="white", edgecolor="0.4", hatch="////", label="breaks a rule"))
    figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False)
    return figure


def simulation_figure(table: pd.DataFrame, samples: pd.DataFrame, subject: str, network: Network) -> Figure:
    figure, (cost, service) = new_panels(2, f"{network.name}: {subject} on {len(samples):,} samples", 5.6)
    measures = table.set_index("measure")
    for ax, column in ((cost, "cost"), (service, "service")):
        values = samples[column]
        margin = max(1e-3 * values.abs().max() - np.ptp(values), 0.0)  # so that equal values get a bin
        low, high = values.min() - margin, values.max() + (margin or 1e-12)
        span = (min(low, 0.99), min(high, 1.0)) if column == "service" else (low, high)
        ax.hist(values.clip(*span), 40, range=span, color=COLOURS[5])
        ax.set_ylabel("Samples")
        ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    for name, colour, dashes in (("mean cost", COLOURS[0], "solid"), ("CVaR of cost", COLOURS[1], "dashed")):
        estimate, low, high = measures.loc[name].to_numpy()
        cost.axvline(estimate, color=colour, linestyle=dashes, label=f"{name}: {short(estimate)}")
        cost.axvspan(low, high, color=colour, alpha=0.15, linewidth=0)
    cost.legend(title="with 95% confidence limits")
    label_axis(cost.xaxis, axis_label("cost", network.settings))
    chance = percent(measures["estimate"]["chance of a shortage"])
    label_axis(service.xaxis, f"Service: a shortage in {chance} of samples", share=True)
    return figure


def new_panels(count: int, title: str, width: float = 4.4, rows: int = 0) -> tuple[Figure, list[Axes]]:
    figure = Picture(figsize=(width * count, np.clip(1.2 + 0.24 * rows, 4.2, 30)), layout="constrained")
    figure.suptitle(title, **PLAIN)
    return figure, list(figure.subplots(1, count))


def _bar_text(value: float) -> str:
    if abs(value) >= 1e5:  # in full, it would run into the next panel
        return f"{short(value / 1e6, 3)}M" if abs(value) >= 1e6 else f"{short(value / 1e3, 3)}k"
    return short(value, 3)


def _bars(
    ax: Axes,
    names: list[str],
    values: pd.Series,
    label: str,
    colour: str = COLOURS[0],
    blank: str = "no plan",
) -> None:
    """Horizontal bars from the top down, each with its value or, where that is blank, with `blank`."""
    bars = ax.barh(range(len(names)), values.fillna(0.0), color=colour)
    ax.bar_label(bars, [blank if np.isnan(value) else _bar_text(value) for value in values], padding=3)
    ax.set_yticks(range(len(names)), names, **PLAIN)
    low, high = (
        values.to_numpy(float, na_value=0.0).min(initial=0),
        values.to_numpy(float, na_value=0.0).max(initial=0),
    )
    room = 0.28 * (high - low) or 1.0
    ax.set(xlim=(low - 1.3 * room * (low < 0), high + room), ylim=(max(len(names), 1) - 0.4, -0.6))
    ax.tick_params(axis="y", length=0)
    label_axis(ax.xaxis, label)
    ax.locator_params(axis="x", nbins=4)
