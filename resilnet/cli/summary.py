"""The short table with which a command ends."""

import re
from collections.abc import Sequence

import numpy as np
from rich import box
from rich.table import Table

from resilnet.cli.terminal import console, say
from resilnet.core.objectives import OBJECTIVES
from resilnet.core.plan import PlanArrays, design_table
from resilnet.models import model_of
from resilnet.network.records import CLOSED
from resilnet.reporting.sentences import plan_story, result_warnings, run_notes, useful_bounds
from resilnet.reporting.style import axis_label, figure_text, precise
from resilnet.results.baseline import Baseline, todays_baseline
from resilnet.results.plan_names import RECOMMENDED
from resilnet.results.recommendation import calm_notices, highlights, recommended_plan
from resilnet.results.run import Run, headline_figures, packed_plan

_MOST_FIGURES = 5
_MOST_NAMED = 24

figure = precise


def print_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """The first column is a label, and the others are numbers."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for place, heading in enumerate(headings):
        table.add_column(heading, justify="right" if place else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    console().print(table)


def print_summary(run: Run) -> None:
    """The recommended plan, the best for each objective and a balanced one, and what each decides."""
    picks, today = highlights(run), todays_baseline(model_of(run.network))
    if today or RECOMMENDED in picks:
        console().print("\n" + " ".join(plan_story(run, recommended_plan(run), today)))
    _print_figures(run, picks, today)
    for plan in dict.fromkeys(picks.values()):
        titles = ", ".join(title for title, picked in picks.items() if picked == plan and title)
        say(f"Plan {plan} ({titles})" if titles else f"Plan {plan}", style="bold")
        print_decisions(run, packed_plan(run, plan).outline())
    broken = (
        [f"Today's network breaks a rule: {rule}." for rule in today.score.violations[:1]] if today else []
    )
    if notes := [*calm_notices(run, picks.values()), *broken, *run_notes(run)]:
        say("\n".join(["", *notes]))
    print_warnings(run)


def print_warnings(run: Run) -> None:
    """Those that belong beside a result, such as of an ignored column that holds numbers."""
    for warning in result_warnings(run):
        say(f"Warning: {warning}", style="yellow")


def _print_figures(run: Run, picks: dict[str, int], today: Baseline | None) -> None:
    """A row for each plan. Figures that do not fit the terminal's width go into a further table."""
    network, names = run.network, headline_figures(run)
    if len(names) > _MOST_FIGURES:
        names = [name for name in names if name not in network.unpriced]
    if len(names) > _MOST_FIGURES:
        names = [name for name in names if name not in OBJECTIVES[1:] or name in run.objectives]
    rows = [
        (title, str(plan), {name: run.front[name].iloc[plan - 1] for name in names})
        for title, plan in picks.items()
    ]
    if today:
        rows.append(("today", "", dict(today.score.by_name)))
    if bounds := useful_bounds(run):
        rows.append(("lower bound", "", bounds))
    keys = [["", *(row[0] for row in rows)], ["Plan", *(row[1] for row in rows)]]
    tables = [list(keys)]
    for name in names:
        label = re.sub(r" (?=\(|s)|(?<=-)(?=r)", "\n", axis_label(name, network.settings), count=1)
        column = [label, *(figure_text(name, values[name]) if name in values else "" for *_, values in rows)]
        if len(tables[-1]) > len(keys) and sum(map(_width, [*tables[-1], column])) > console().width:
            tables.append(list(keys))
        tables[-1].append(column)
    for columns in tables:
        headings, *cells = zip(*columns, strict=True)
        print_table(headings, cells)


def _width(column: Sequence[str]) -> int:
    return 2 + max(len(line) for cell in column for line in cell.split("\n"))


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
