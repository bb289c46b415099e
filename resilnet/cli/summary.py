"""The short table with which a command ends."""

import re
from collections.abc import Sequence

from rich import box
from rich.table import Table

from resilnet.cli.terminal import console, say
from resilnet.core.objectives import OBJECTIVES
from resilnet.core.plan import PlanArrays
from resilnet.core.score import lost_sales
from resilnet.models import model_of
from resilnet.network.records import Network
from resilnet.reporting.decisions import Decisions
from resilnet.reporting.sentences import result_warnings, run_notes, useful_bounds
from resilnet.reporting.story import plan_story
from resilnet.reporting.style import axis_label, figure_text, precise, with_unit
from resilnet.results.baseline import Baseline, todays_baseline
from resilnet.results.plan_names import RECOMMENDED
from resilnet.results.recommendation import calm_notices, highlights, recommended_plan
from resilnet.results.roadmap import period_table, plans_over_years, roadmap
from resilnet.results.run import Run, headline_figures, network_with_periods, packed_plan, plan_score

_MOST_FIGURES = 5
_MOST_NAMED = _MOST_PERIODS = 24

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
    if today:
        _print_cash(run, picks, today)
    for plan in dict.fromkeys(picks.values()):
        titles = ", ".join(title for title, picked in picks.items() if picked == plan and title)
        say(f"Plan {plan} ({titles})" if titles else f"Plan {plan}", style="bold")
        print_decisions(run, packed_plan(run, plan).outline(), today)
    if (network := network_with_periods(run)) is not None and plans_over_years(network):
        _print_roadmap(run, network, today)
    broken = (
        [f"Today's network breaks a rule: {rule}." for rule in today.score.violations[:1]] if today else []
    )
    if notes := [*calm_notices(run, picks.values()), *broken, *run_notes(run)]:
        say("\n".join(["", *notes]))
    print_warnings(run)


def _print_roadmap(run: Run, network: Network, today: Baseline | None) -> None:
    """Of the recommended plan. Of many periods, only those are shown in which a site opens or closes."""
    plan = recommended_plan(run)
    changes = roadmap(network, packed_plan(run, plan).design, today.plan.design if today else None)
    money = period_table(network, plan_score(run, plan), today.score if today else None).set_index("period")
    columns = {"Spending": "spending", "Lost sales": "lost_sales", "Today's\nspending": "baseline_spending"}
    columns["Today's\nlost sales"] = "baseline_lost_sales"
    columns = {heading: name for heading, name in columns.items() if name in money and money[name].any()}
    shown = money.index if len(money) <= _MOST_PERIODS else sorted({1, *changes["period"]})
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for heading in ("Period", *columns, "Roadmap"):
        table.add_column(
            heading,
            justify="right" if heading in columns else "left",
            overflow="fold",
            no_wrap=heading in columns,
        )
    for period in shown:
        by_change = changes[changes["period"] == period].groupby("change", sort=False)["site"]
        words = "; ".join(f"{change} {_few(list(sites))}" for change, sites in by_change)
        name = network.period_name(period - network.labels.first_period)
        table.add_row(name, *(figure(money[name][period]) for name in columns.values()), words)
    discounted = ", before discounting" * bool(network.settings.discount_rate)
    say(f"\nPlan {plan} by period, with expected costs{discounted}", style="bold")
    console().print(table)


def _few(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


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


def _print_cash(run: Run, picks: dict[str, int], today: Baseline) -> None:
    """Each plan's change in spending and in lost sales, unless no sale is lost."""
    scores, before = {title: plan_score(run, plan) for title, plan in picks.items()}, today.score
    if today.out_of_reach or not any(map(lost_sales, (before, *scores.values()))):
        return
    rows = [
        [
            title,
            str(picks[title]),
            _signed(one["spend"] - before["spend"]),
            _signed(lost_sales(one) - lost_sales(before)),
        ]
        for title, one in scores.items()
    ]
    currency = run.network.settings.currency
    print_table(
        ["Against today", "Plan", with_unit("Spending", currency), with_unit("Lost sales", currency)], rows
    )


def _signed(change: float) -> str:
    return "+" * (change > 1e-6) + figure(round(change, 6))


def _width(column: Sequence[str]) -> int:
    return 2 + max(len(line) for cell in column for line in cell.split("\n"))


def print_decisions(run: Run, plan: PlanArrays, baseline: Baseline | None) -> None:
    model, lists = model_of(run.network), Decisions(run.network, baseline).lists(plan.design)
    for (group, label, is_amount), value in zip(model.provisions(), model.provided(plan), strict=True):
        lists.setdefault(group, []).extend(
            [f"{label}: {figure(value)}" if is_amount else label] * bool(value)
        )
    grid = Table.grid(padding=(0, 1))
    grid.add_column()
    grid.add_column(overflow="fold")
    for verb, names in lists.items():
        grid.add_row(f"  {verb}", _few(names) or "none")
    console().print(grid)
