"""Picking one plan of a front, and setting today's network beside it."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from os import PathLike

import pandas as pd

from resilnet.api.progress import Listener, Progress, ignore
from resilnet.core.objectives import figures_of
from resilnet.core.plan_reading import TableSource, read_design
from resilnet.core.score import lost_sales
from resilnet.errors import InputError, InputWarning
from resilnet.models import AnyNetwork, model_of
from resilnet.reporting.notebook import summary_html
from resilnet.reporting.story import plan_story
from resilnet.reporting.style import axis_label, change_text, figure_text, precise, with_unit
from resilnet.results.baseline import Baseline, design_changes, route_baseline, todays_baseline
from resilnet.results.choice import weighted_scores, within
from resilnet.results.folder import load_run
from resilnet.results.plan_names import knee, recommended_among
from resilnet.results.recommendation import calm_notice
from resilnet.results.run import Run, packed_plan, plan_score


@dataclass(frozen=True, eq=False)
class Pick:
    """One plan of a front, beside the baseline if there is one. `export` takes it.

    Attributes:
        plan: Its number in the front.
        candidates: How many plans keep the bounds.
        table: Its figures in the row "picked", and those of the baseline in the row "baseline".
        changes: The sites at which the plan differs from the baseline: site, baseline, picked.
        notice: If the plan drops demand in calm that the cheapest plan serves, sentences that say so.
    """

    plan: int
    candidates: int
    table: pd.DataFrame
    changes: pd.DataFrame
    notice: str | None
    _run: Run = field(repr=False)
    _baseline: Baseline | None = field(repr=False)

    def _repr_html_(self) -> str:
        sentences = [*plan_story(self._run, self.plan, self._baseline), *filter(None, [self.notice])]
        tables = [figure_table(self), *[self.changes] * bool(len(self.changes))]
        return summary_html(f"{self._run.network.name}, plan {self.plan}", sentences, tables)


def figure_table(picked: Pick) -> pd.DataFrame:
    """The figures as text, a row for each. Change is the plan's minus the baseline's."""
    rows, compared = [], picked._baseline is not None
    for name in picked.table.columns:
        values = picked.table[name].tolist()
        cells = [axis_label(name, picked._run.network.settings), *(figure_text(name, one) for one in values)]
        rows.append([*cells, change_text(name, *values)] if compared else cells)
    if picked._baseline is not None:
        lost = [lost_sales(plan_score(picked._run, picked.plan)), lost_sales(picked._baseline.score)]
        label = with_unit("Lost sales", picked._run.network.settings.currency)
        rows += [[label, *map(precise, lost), change_text("cost", *lost)]] * any(lost)
    return pd.DataFrame(rows, columns=["", f"Plan {picked.plan}", *["Baseline", "Change"] * compared])


def pick(
    run: Run | str | PathLike[str],
    *,
    best: str | None = None,
    weights: Mapping[str, float] | str | None = None,
    recommended: bool = False,
    bounds: Iterable[str] | str = (),
    baseline: TableSource | None = None,
    progress: Listener | None = None,
) -> Pick:
    """Pick one of the plans that keep the bounds: the knee, unless told otherwise.

    The knee, or balanced plan, is the one nearest the ideal, with objectives scaled to those plans' range.
    Ties go to the cheaper plan.

    Args:
        run: A run, or its folder.
        best: Take the best plan in this column of the front.
        weights: Take the least weighted sum of columns, each scaled to the whole front's range. A mapping,
            or text such as "cost=2,impact=1".
        recommended: Take the best compromise among the plans within 1 point of the best expected service
            and 5 points of the best worst service.
        bounds: Rules such as "impact<=400", "worst_service>=95%", "cost<=+5%", which counts from the
            cheapest, or "impact<=baseline-20%".
        baseline: A design to set beside the plan, as for `evaluate`. By default, the table `today`.
        progress: A function that hears if the evaluator has to be compiled.

    Returns:
        The plan's number and figures, and how it differs from the baseline.

    Raises:
        InputError: If an argument cannot be used.
        NoFeasiblePlan: If no plan keeps the bounds.
    """
    rules = {"best": best is not None, "weights": weights is not None, "recommended": recommended}
    if len(given := [name for name, is_given in rules.items() if is_given]) > 1:
        raise InputError(f"Both {given[0]} and {given[1]} were given. Give one of them.")
    loaded = load_run(run)
    if best is not None:
        weights = {best: 1.0}
    scores = None if weights is None else weighted_scores(loaded.front, weights)
    routed = choose_baseline(loaded.network, baseline, progress)
    rules_kept = [bounds] if isinstance(bounds, str) else bounds
    kept = within(loaded.front, rules_kept, routed.score.by_name if routed else None)
    if recommended:
        plan = recommended_among(kept, loaded.objectives)
    else:
        place = knee(kept, loaded.objectives) if scores is None else scores[kept.index].argmin()
        plan = int(kept["plan"].iloc[place])
    figures = figures_of(loaded.network)
    rows = {"picked": [float(loaded.front[name].iloc[plan - 1]) for name in figures]}
    before = design = packed_plan(loaded, plan).design
    if routed is not None:
        before, rows["baseline"] = routed.plan.design, [routed.score[name] for name in figures]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=list(figures))
    changes = design_changes(loaded.network.labels, before, design)
    return Pick(plan, len(kept), table, changes, calm_notice(loaded, plan), loaded, routed)


def choose_baseline(
    network: AnyNetwork, design: TableSource | None, progress: Listener | None
) -> Baseline | None:
    """That of the design, or else of the table `today`. If it breaks a rule, that is only a warning."""
    model, announce = model_of(network), cache(lambda: (progress or ignore)(Progress("compiling")))
    if design is None:
        baseline = todays_baseline(model, announce)
    else:
        baseline = route_baseline(model, read_design(network, design), announce)
    if baseline and baseline.score.violations:
        heading = "The baseline cannot keep every rule, so its figures are those of its nearest miss:"
        warnings.warn("\n  ".join([heading, *baseline.score.violations]), InputWarning, stacklevel=3)
    if baseline and baseline.out_of_reach:
        message = f"The baseline cannot reach {baseline.out_of_reach}. A change against it is no saving."
        warnings.warn(message, InputWarning, stacklevel=3)
    return baseline
