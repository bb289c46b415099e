"""The short table with which a command ends."""

import math
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from rich import box
from rich.table import Table

from resilnet.cli.terminal import console, say
from resilnet.model.objectives import FIGURES, SHARES, figures_of, minimised
from resilnet.model.plan import PlanArrays, design_table
from resilnet.models import model_of
from resilnet.network.model import CLOSED
from resilnet.reporting.style import axis_label
from resilnet.results.run import Run, knee, plan_arrays

_MOST_FIGURES = 5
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
    """The best plan for each objective and a balanced one, and what each decides."""
    front, network = run.front.set_index("plan"), run.network
    picks, names = _highlights(front, run.objectives), list(figures_of(network))
    if len(names) > _MOST_FIGURES:
        names = [name for name in names if name not in network.unpriced]

    def cell(name: str, value: float) -> str:
        return f"{value:.1%}" if name in SHARES else figure(value)

    rows = [
        [title, str(plan), *(cell(name, front[name][plan]) for name in names)]
        for title, plan in picks.items()
    ]
    if bounds := run.info["outcome"].get("lower_bounds"):
        rows.append(["lower bound", "", *(figure(bounds[name]) if name in bounds else "" for name in names)])
    labels = [
        re.sub(r" (?=\(|s)|(?<=-)(?=r)", "\n", axis_label(name, network.settings), count=1) for name in names
    ]
    print_table(["", "Plan", *labels], rows)
    for plan in dict.fromkeys(picks.values()):
        titles = ", ".join(title for title, picked in picks.items() if picked == plan and title)
        say(f"Plan {plan} ({titles})" if titles else f"Plan {plan}", style="bold")
        print_decisions(run, plan_arrays(run, plan))


def _title(objective: str) -> str:
    record = FIGURES[objective]
    return record.best or f"best {record.label.lower()}"


def _highlights(front: pd.DataFrame, objectives: Sequence[str]) -> dict[str, int]:
    varying = [name for name in objectives if front[name].nunique() > 1]
    if not varying:
        return {_title(objectives[0]) if len(objectives) == 1 else "": int(front.index[0])}
    best = minimised(front, varying).argmin(axis=0)
    picks = {_title(name): int(front.index[place]) for name, place in zip(varying, best, strict=True)}
    return picks | {"balanced": int(front.index[knee(front, varying)])}


def print_decisions(run: Run, plan: PlanArrays) -> None:
    lists: dict[str, list[str]] = {}
    model = model_of(run.network)
    for kind in model.site_groups():
        chosen = design_table(np.where(kind.sites(plan.design), plan.design, CLOSED), run.network.labels)
        lists[kind.verb] = [
            f"{site} ({level})" if kind.names_level else site
            for site, level in chosen.itertuples(index=False)
        ]
    for (group, label, is_amount), value in zip(model.provisions(), model.provided(plan), strict=True):
        lists.setdefault(group, []).extend(
            [f"{label}: {figure(value)}" if is_amount else label] * bool(value)
        )
    grid = Table.grid(padding=(0, 1))
    grid.add_column()
    grid.add_column(overflow="fold")
    for verb, names in lists.items():
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        grid.add_row(f"  {verb}", ", ".join(names[:_MOST_NAMED]) + more or "none")
    console().print(grid)
