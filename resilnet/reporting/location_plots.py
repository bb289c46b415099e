"""The figures of the location model's studies."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from resilnet.models import LocationNetwork
from resilnet.reporting.study_plots import new_panels
from resilnet.reporting.style import COLOURS, MARKERS, label_axis, with_unit


def draws_figure(table: pd.DataFrame, draws: pd.DataFrame, subject: str, network: LocationNetwork) -> Figure:
    title = f"{network.name}: {subject} on {len(draws) // len(table):,} draws of each distribution"
    figure, panels = new_panels(len(table), title)
    low, high = draws["cost"].min(), draws["cost"].max()
    margin = max(1e-3 * high - (high - low), 1e-12)  # so that equal costs get a bin
    for ax, (name, share) in zip(panels, table[["distribution", "infeasible"]].to_numpy(), strict=True):
        rows = draws[draws["distribution"] == name]
        ax.hist(
            [rows["cost"][~rows["infeasible"]].to_numpy(), rows["cost"][rows["infeasible"]].to_numpy()],
            40,
            range=(low - margin, high + margin),
            stacked=True,
            color=[COLOURS[5], COLOURS[1]],
            label=["feasible", "infeasible"],
        )
        ax.set(title=f"{name.capitalize()}: {share:.1%} infeasible", ylabel="Draws")
        label_axis(ax.xaxis, with_unit("Cost", network.settings.currency))
        ax.locator_params(axis="x", nbins=4)
    panels[0].legend()
    return figure


def conservatism_figure(rows: pd.DataFrame, recommended: float, network: LocationNetwork) -> Figure:
    figure, panels = new_panels(4, f"{network.name}: the cheapest plan against conservatism", 3.8)
    money = network.settings.currency
    labels = {
        "mean_cost": with_unit("Mean cost", money),
        "standard_deviation": with_unit("Standard deviation of cost", money),
        "infeasible": "Infeasible draws",
        "performance": "Performance (more is better)",
    }
    for ax, (column, label) in zip(panels, labels.items(), strict=True):
        groups = rows.groupby("distribution", sort=False)
        for (name, line), colour, marker in zip(groups, COLOURS, MARKERS, strict=False):
            ax.plot(line["conservatism"], line[column], color=colour, marker=marker, mfc="none", label=name)
        ax.axvline(recommended, color="0.4", linestyle="dashed", label="recommended")
        label_axis(ax.xaxis, "Conservatism")
        label_axis(ax.yaxis, label)
        ax.grid(alpha=0.25)
    panels[2].yaxis.set_major_formatter(PercentFormatter(1))
    panels[2].legend()
    return figure
