"""A front or a plan as an Excel workbook."""

import io
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from resilnet.core.plan import ACTIVITY, FLOW, Plan, design_table, exported_tables
from resilnet.core.score import Score
from resilnet.errors import InputError
from resilnet.models import model_of
from resilnet.reporting.map_layout import PairTotals, is_customer
from resilnet.reporting.sentences import all_warnings, run_notes
from resilnet.reporting.story import plan_story
from resilnet.results.baseline import Baseline, design_changes, todays_baseline
from resilnet.results.recommendation import calm_notices, recommended_plan
from resilnet.results.roadmap import payback, period_table, plans_over_years, roadmap
from resilnet.results.run import Run, network_with_periods, packed_plan, plan_arrays, plan_score, plan_scores
from resilnet.tables.writing import write_column

_MOST_ROWS = 2**20 - 1
_WIDTH_SAMPLE = 2000
_BREAKDOWN = ("service", "utilisation", "flow_costs")


def front_sheets(run: Run) -> dict[str, pd.DataFrame]:
    """Every plan's row, design, components and scenarios, and any provisions."""
    network, numbers = run.network, run.front["plan"].tolist()
    scores = dict(zip(numbers, plan_scores(run), strict=True))
    decided = {
        plan: packed_plan(run, plan)
        ._replace(flows=np.zeros(0, FLOW), activity=np.zeros(0, ACTIVITY))
        .unpack()
        for plan in numbers
    }
    sheets = {
        "front": run.front,
        "designs": _stacked(
            {plan: design_table(one.design, network.labels) for plan, one in decided.items()}
        ),
        "components": pd.DataFrame([{"plan": plan} | _components(score) for plan, score in scores.items()]),
    }
    model = model_of(network)
    scenarios = {
        plan: table for plan, score in scores.items() if (table := model.scenario_table(score)) is not None
    }
    if scenarios:
        sheets["scenarios"] = _stacked(scenarios)
    tables = {plan: one.tables(network.labels) for plan, one in decided.items() if model.provisions()}
    for name in ("commitments", "reinforcements"):
        if given := {plan: getattr(one, name) for plan, one in tables.items() if len(getattr(one, name))}:
            sheets[name] = _stacked(given)
    if (contracts := _lane_contracts(run, numbers)) is not None:
        sheets["lane_contracts"] = contracts
    if (today := todays_baseline(model)) is not None:
        sheets["baseline"] = pd.DataFrame([{**today.score.by_name, **_components(today.score)}])
    by_plan = {
        plan: _period_sheets(run, plan, score, today) | _tier_sheet(score, today)
        for plan, score in scores.items()
    }
    for name in by_plan[numbers[0]] if numbers else ():
        sheets[name] = _stacked({plan: tables[name] for plan, tables in by_plan.items()})
    return sheets | _misfit_sheet(run) | {"notes": _notes(run, plan_story(run, recommended_plan(run), today))}


def _period_sheets(run: Run, plan: int, score: Score, baseline: Baseline | None) -> dict[str, pd.DataFrame]:
    """Spending and impact by period and, where the network plans over years, the roadmap and the payback."""
    if (network := network_with_periods(run)) is None:
        return {}
    periods = period_table(network, score, baseline.score if baseline else None)
    if not plans_over_years(network):
        return {"periods": periods}
    sheets = {
        "roadmap": roadmap(
            network, packed_plan(run, plan).design, baseline.plan.design if baseline else None
        ),
        "periods": periods,
    }
    if baseline is not None and not baseline.out_of_reach:
        counted = {"spending and lost sales": True, "spending alone": False}
        rows = [(words, *payback(score, baseline.score, with_lost)) for words, with_lost in counted.items()]
        sheets["payback"] = pd.DataFrame(rows, columns=["counting", "net_present_value", "payback_period"])
    return sheets


def _tier_sheet(score: Score, baseline: Baseline | None) -> dict[str, pd.DataFrame]:
    columns = {"spend": score.spend_by_tier, "impact": score.impact_by_tier}
    if baseline is not None:
        columns |= {
            "baseline_spend": baseline.score.spend_by_tier,
            "baseline_impact": baseline.score.impact_by_tier,
        }
    values = {name: list(parts.values()) for name, parts in columns.items()}
    return (
        {"tiers": pd.DataFrame({"tier": list(score.spend_by_tier)} | values)} if score.spend_by_tier else {}
    )


def _misfit_sheet(run: Run) -> dict[str, pd.DataFrame]:
    as_run = model_of(run.network).as_run()
    rows = [(one.row, one.column, one.message) for one in as_run.misfits] if as_run else []
    return {"today_misfits": pd.DataFrame(rows, columns=["row", "column", "problem"])} if rows else {}


def _served_by(run: Run, plan: int) -> pd.DataFrame:
    """In each scenario, the sites that ship to each customer, and their shares of what it receives."""
    shipments, labels = PairTotals(run.network), run.network.labels
    pairs, shipped = shipments(packed_plan(run, plan).outline())
    origin, destination = shipments.ends[pairs].T
    scenario, pair = np.nonzero(shipped.T * is_customer(run.network)[destination])
    table = pd.DataFrame(
        {
            "scenario": scenario,
            "customer": destination[pair],
            "site": origin[pair],
            "quantity": shipped[pair, scenario],
        }
    ).sort_values(["scenario", "customer", "quantity"], ascending=[True, True, False])
    table["share"] = table["quantity"] / table.groupby(["scenario", "customer"])["quantity"].transform("sum")
    names = {"scenario": labels.scenarios, "customer": labels.sites, "site": labels.sites}
    return table.assign(**{name: np.array(known, object)[table[name]] for name, known in names.items()})


def plan_files(run: Run, plan: int, tables: Plan) -> dict[str, Iterable[pd.DataFrame]]:
    """The plan's `tables`, and then who goes short, what is full and what each flow costs, in pieces."""
    files: dict[str, Iterable[pd.DataFrame]] = {name: [one] for name, one in exported_tables(tables).items()}
    if (breakdown := model_of(run.network).breakdown(plan_arrays(run, plan))) is not None:
        files |= {name: _with_labels(getattr(breakdown, name)(), run) for name in _BREAKDOWN}
    return files


def _with_labels(pieces: Iterable[pd.DataFrame], run: Run) -> Iterator[pd.DataFrame]:
    network = run.network
    labels = np.array(list(map(network.period_name, range(network.shape[1]))), object)
    for piece in pieces:
        if network.period_labels:
            place = list(piece.columns).index("period") + 1
            piece.insert(
                place, "period_label", labels[piece["period"].to_numpy(int) - network.labels.first_period]
            )
        yield piece


def _whole(pieces: Iterable[pd.DataFrame]) -> pd.DataFrame | None:
    """The table, unless it is too long for a sheet."""
    kept, rows = [], 0
    for piece in pieces:
        if (rows := rows + len(piece)) > _MOST_ROWS:
            return None
        kept.append(piece)
    return pd.concat(kept, ignore_index=True)


def plan_sheets(run: Run, plan: int, tables: Plan, baseline: Baseline | None) -> dict[str, pd.DataFrame]:
    """One plan's figures and decisions beside the baseline's, and its `tables`."""
    _require_fit(exported_tables(tables))
    model, score = model_of(run.network), plan_score(run, plan)
    figures = run.front.iloc[plan - 1].to_dict() | _components(score)
    summary = pd.DataFrame(figures.items(), columns=["figure", "value"])
    files, notes = {}, [*plan_story(run, plan, baseline), *calm_notices(run, [plan])]
    for name, pieces in plan_files(run, plan, tables).items():
        if (table := _whole(pieces)) is None:
            notes.append(f"The table {name} is too long for a sheet. For it, export the plan to a folder.")
        else:
            files[name] = table
    sheets, scenarios = {"summary": summary, "notes": _notes(run, notes)}, model.scenario_table(score)
    if baseline is not None:
        broken = [f"The baseline breaks a rule: {rule}." for rule in baseline.score.violations]
        sheets["notes"] = _notes(run, notes + broken)
        before = {
            **baseline.score.by_name,
            **model.counts(baseline.plan, baseline.score),
            **_components(baseline.score),
        }
        summary["baseline"] = summary["figure"].map(before)
        summary["change"] = pd.to_numeric(summary["value"], errors="coerce") - summary["baseline"]
        changes = design_changes(run.network.labels, baseline.plan.design, packed_plan(run, plan).design)
        sheets["changes"] = changes.rename(columns={"picked": "plan"})
        if scenarios is not None:
            for name in ("cost", "service"):
                scenarios[f"baseline_{name}"] = baseline.score.by_scenario[name]
    if (contracts := _lane_contracts(run, [plan])) is not None:
        sheets["lane_contracts"] = contracts
    sheets |= _period_sheets(run, plan, score, baseline) | _tier_sheet(score, baseline)
    sheets |= {"served_by": _served_by(run, plan)} | _misfit_sheet(run)
    return sheets | ({} if scenarios is None else {"scenarios": scenarios}) | files


def _lane_contracts(run: Run, plans: list[int]) -> pd.DataFrame | None:
    """The lanes whose fixed cost each plan pays, if any lane has one."""
    if not run.network.gives("lanes.fixed_cost"):
        return None
    model = model_of(run.network)
    rows = [
        (plan, one.label)
        for plan in plans
        for one, value in zip(
            model.provisions(), model.provided(packed_plan(run, plan).outline()), strict=True
        )
        if value and one.group == "lane contracts"
    ]
    return pd.DataFrame(rows, columns=["plan", "lane"])


def _notes(run: Run, sentences: list[str]) -> pd.DataFrame:
    rows = [("note", text) for text in (*sentences, *run_notes(run))]
    return pd.DataFrame(rows + [("warning", text) for text in all_warnings(run)], columns=["kind", "text"])


def _stacked(tables: Mapping[int, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["plan"]).reset_index(level=0)


def _require_fit(sheets: Mapping[str, pd.DataFrame]) -> None:
    for name, table in sheets.items():
        if len(table) > _MOST_ROWS:
            raise InputError(f"{name} has {len(table):,} rows, too many for a sheet. Export to a folder.")


def workbook(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """Text is written as text, so that no name becomes a formula, a link or a number."""
    import xlsxwriter

    _require_fit(sheets)
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        heading = book.add_format({"bold": True, "bottom": 1, "bg_color": "#EEEEEE"})
        for name, table in sheets.items():
            sheet = book.add_worksheet(name)
            widest = 200 if name in ("notes", "today_misfits") else 60
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
            for place, column in enumerate(table.columns):
                cells = table[column].tolist()
                texts = [column, *(cell for cell in cells[:_WIDTH_SAMPLE] if isinstance(cell, str))]
                sheet.set_column(place, place, min(max(12, *(len(text) + 4 for text in texts)), widest))
                sheet.write_string(0, place, column, heading)
                write_column(sheet, place, column, cells)
    return content.getvalue()


def _components(score: Score) -> dict[str, float]:
    parts = {"cost": score.cost_parts, "non_resiliency": score.non_resiliency_parts}
    return {f"{whole}: {name}": value for whole, values in parts.items() for name, value in values.items()}
