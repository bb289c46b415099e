"""Picking one plan of a front, and setting today's network beside it."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from resilnet.api.evaluating import cheapest_plan
from resilnet.api.progress import Listener, ignore
from resilnet.api.saving import Folder
from resilnet.errors import InputError, InputWarning
from resilnet.model.objectives import figures_of
from resilnet.model.plan_reading import TableSource, read_design
from resilnet.models import AnyNetwork, model_of
from resilnet.network.model import FIRST_LEVEL, Labels
from resilnet.reporting.report_data import Baseline
from resilnet.results.choice import weighted_scores, within
from resilnet.results.folder import load_run
from resilnet.results.run import Run, knee, plan_arrays


@dataclass(frozen=True, eq=False)
class Pick:
    plan: int  # its number in the front
    candidates: int  # how many plans keep the bounds
    table: pd.DataFrame  # objectives and service, in the rows "picked" and, if one was given, "baseline"
    changes: pd.DataFrame  # the sites at which the plan differs from the baseline: site, baseline, picked


def pick(
    run: Run | Folder,
    *,
    best: str | None = None,
    weights: Mapping[str, float] | str | None = None,
    bounds: Iterable[str] | str = (),
    baseline: TableSource | None = None,
    progress: Listener | None = None,
) -> Pick:
    """Of the plans within `bounds`: the `best` in one column, the best by `weights`, or else the knee.

    The knee is the balanced plan: the one nearest the ideal, with objectives scaled to those plans' range.
    A bound reads like "impact<=400", "worst_service>=95%" or "cost<=+5%", which counts from the cheapest.
    Weights apply to columns scaled to the whole front's range. Ties go to the cheaper plan. `baseline` is a
    design, as for `evaluate`. Raises InputError, or NoFeasiblePlan if no plan keeps the bounds.
    """
    if best is not None and weights is not None:
        raise InputError("Both best and weights were given. Give one of them.")
    loaded = load_run(run)
    if best is not None:
        weights = {best: 1.0}
    scores = None if weights is None else weighted_scores(loaded.front, weights)
    kept = within(loaded.front, [bounds] if isinstance(bounds, str) else bounds)
    row = kept.iloc[knee(kept, loaded.objectives) if scores is None else scores[kept.index].argmin()]
    figures = figures_of(loaded.network)
    plan, rows = int(row["plan"]), {"picked": [float(row[name]) for name in figures]}
    before = design = plan_arrays(loaded, plan).design
    if baseline is not None:
        today, score = route_baseline(loaded.network, baseline, progress)
        before, rows["baseline"] = today.design, [score[name] for name in figures]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=list(figures))
    return Pick(plan, len(kept), table, _changes(loaded.network.labels, before, design))


def route_baseline(network: AnyNetwork, design: TableSource, progress: Listener | None) -> Baseline:
    """A design's cheapest plan. Today's network may well break a rule, so that is only a warning."""
    plan = cheapest_plan(network, read_design(network, design), tell=progress or ignore)
    score = model_of(network).scorer()(plan)
    if score.violations:
        heading = "The baseline cannot keep every rule, so its figures are those of its nearest miss:"
        warnings.warn("\n  ".join([heading, *score.violations]), InputWarning, stacklevel=3)
    return Baseline(plan, score)


def _changes(labels: Labels, before: np.ndarray, after: np.ndarray) -> pd.DataFrame:
    def status(site: int, choice: int) -> str:
        if choice < FIRST_LEVEL:
            return ("closed", "open")[choice]
        return f"level {labels.levels[site][choice - FIRST_LEVEL]}"

    rows = [
        (labels.sites[site], status(site, before[site]), status(site, after[site]))
        for site in np.flatnonzero(before != after).tolist()
    ]
    return pd.DataFrame(rows, columns=["site", "baseline", "picked"])
