"""How each algorithm's front approaches the reference."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from resilnet.reporting.pictures import Picture
from resilnet.reporting.style import COLOURS, PLAIN

_NAMES = {"nsga2": "NSGA-II", "nsga3": "NSGA-III", "random": "Random search"}
_DASHES = ("solid", "dashed", "dotted")


def plot_convergence(convergence: pd.DataFrame, x: str = "evaluations", ax: Axes | None = None) -> Axes:
    """Each algorithm's median hypervolume ratio against `x`, in a band from its worst seed to its best."""
    if ax is None:
        ax = Picture(layout="constrained").subplots()
    ax.axhline(1, color="0.4", linewidth=0.8, label="Reference")
    for place, (algorithm, runs) in enumerate(convergence.groupby("algorithm", sort=False)):
        by_seed = runs.pivot_table(index=x, columns="seed", values="hypervolume_ratio", aggfunc="last")
        by_seed = by_seed.ffill().dropna()
        steps, ratios, colour = by_seed.index.to_numpy(), by_seed.to_numpy(), COLOURS[place]
        ax.fill_between(
            steps, ratios.min(axis=1), ratios.max(axis=1), step="post", color=colour, alpha=0.18, lw=0
        )
        style: dict[str, Any] = {
            "color": colour,
            "linestyle": _DASHES[place],
            "marker": "o" if len(steps) == 1 else "",
        }
        ax.step(steps, np.median(ratios, axis=1), where="post", label=_NAMES[str(algorithm)], **style)
    ax.set(xscale="log", xlabel=x.capitalize(), ylabel="Hypervolume ratio")
    ax.grid(alpha=0.25)
    return ax


def convergence_figure(convergence: pd.DataFrame, network: str) -> Figure:
    figure = Picture(figsize=(10.5, 4.4), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    plot_convergence(convergence, "evaluations", left).legend(loc="lower right")
    plot_convergence(convergence, "seconds", right).set_ylabel("")
    seeds = convergence["seed"].nunique()
    figure.suptitle(f"{network}: median and range of {seeds} seed{'s' * (seeds != 1)}", **PLAIN)
    return figure
