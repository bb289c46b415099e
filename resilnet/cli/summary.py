"""The short table with which a command ends."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from rich import box
from rich.table import Table

from resilnet.cli.terminal import console, say
from resilnet.evaluation.objectives import OBJECTIVES
from resilnet.evaluation.plan import design_table
from resilnet.network.model import CLOSED
from resilnet.reporting.style import axis_label
from resilnet.results.indicators import balanced
from resilnet.results.run import Run, decisions, plan_arrays

_TITLES = {"cost": "cheapest", "impact": "cleanest", "non_resiliency": "resilient"}
_MOST_NAMED = 24


def figure(value: float) -> str:
    """At least five significant digits, and no exponent."""
    decimals = max(0, 4 - math.floor(math.log10(abs(value)))) if value else 0
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def print_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """The first column is a label, and the others are numbers."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for place, heading in enumerate(headings):
        table.add_column(heading, justify="right" if place else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    console().print(table)


def print_summary(run: Run) -> None:
    """The best plan for each objective and a balanced one, and what each opens, fortifies and signs."""
    front, settings = run.front.set_index("plan"), run.network.settings
    picks = _highlights(front, run.objectives)
    rows = [
        [
            title,
            str(plan),
            *(figure(front[name][plan]) for name in OBJECTIVES),
            *(f"{front[name][plan]:.1%}" for name in ("expected_service", "worst_service")),
        ]
        for title, plan in picks.items()
    ]
    if bounds := run.info["outcome"].get("lower_bounds"):
        rows.append(
            ["lower bound", "", *(figure(bounds[name]) if name in bounds else "" for name in OBJECTIVES)]
        )
    labels = [axis_label(name, settings).replace(" (", "\n(").replace("-r", "-\nr", 1) for name in OBJECTIVES]
    print_table(["", "Plan", *labels, "Expected\nservice", "Worst\nservice"], rows)
    for plan in dict.fromkeys(picks.values()):
        titles = ", ".join(title for title, picked in picks.items() if picked == plan and title)
        say(f"Plan {plan} ({titles})" if titles else f"Plan {plan}", style="bold")
        print_decisions(run, plan_arrays(run, plan).design)


def _highlights(front: pd.DataFrame, objectives: Sequence[str]) -> dict[str, int]:
    varying = [name for name in objectives if front[name].nunique() > 1]
    if not varying:
        return {_TITLES[objectives[0]] if len(objectives) == 1 else "": int(front.index[0])}
    picks = {_TITLES[name]: int(front.index[int(front[name].argmin())]) for name in varying}
    return picks | {"balanced": int(front.index[balanced(front[varying].to_numpy())])}


def print_decisions(run: Run, design: np.ndarray) -> None:
    grid = Table.grid(padding=(0, 1))
    grid.add_column()
    grid.add_column(overflow="fold")
    for verb, sites in zip(
        ("opens", "fortifies", "signs"), decisions(run.network, design).values(), strict=True
    ):
        chosen = design_table(np.where(sites, design, CLOSED), run.network.labels).itertuples(index=False)
        names = [f"{site} ({level})" if verb == "fortifies" else site for site, level in chosen]
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        grid.add_row(f"  {verb}", ", ".join(names[:_MOST_NAMED]) + more or "none")
    console().print(grid)
