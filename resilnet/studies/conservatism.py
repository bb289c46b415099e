"""How conservative should a location plan be?"""

import math
from collections.abc import Iterable
from numbers import Real

import numpy as np
import pandas as pd

from resilnet.api.progress import Listener
from resilnet.api.saving import Folder
from resilnet.core.plan import design_table
from resilnet.errors import InputError, NoFeasiblePlan
from resilnet.loading import NetworkSource
from resilnet.models import model_of
from resilnet.reporting.location_plots import conservatism_figure
from resilnet.results.run import Run
from resilnet.studies.cases import BLANKS, Case, CaseSolver, method_notes, variant, with_setting
from resilnet.studies.range_simulation import DRAWS_NOTE, MEASURES, check_draws, measures, with_ranges
from resilnet.studies.study import DEFAULT_SECONDS, Announcer, Clock, Study, read_source, study_folder
from resilnet.studies.sweep import read_steps

_RARE = 0.05
_SAME = 1e-7
"""Measures this close, relative to their size, differ by rounding alone."""


def study_conservatism(
    network: Run | NetworkSource,
    *,
    values: Iterable[float] | str | None = None,
    weights: Iterable[float] | str = (1, 1, 1),
    samples: int = 1000,
    time: float = DEFAULT_SECONDS,
    seed: int = 0,
    workers: int | None = None,
    out: Folder | None = None,
    progress: Listener | None = None,
    announce: Announcer | None = None,
) -> Study:
    """The cheapest plan of a location network at each conservatism, ranked by Monte Carlo.

    A plan's `performance` adds up its mean cost, standard deviation and share of infeasible draws, each
    scaled from 0 for the worst plan to 1 for the best.

    Args:
        network: A location network, or a run that stands for it.
        values: The conservatisms, written as for `study_sweep`. The default is 11, from the setting to 1.
        weights: Of mean cost, its standard deviation and infeasible draws, in the performance.
        samples: How many draws to make from each of three distributions.
        time: Seconds for the whole study.
        seed: The seed of the searches and the draws.
        workers: How many cores to use. The default is all.
        out: A new or empty folder to save the study in.
        progress: Hears when something has to be compiled.
        announce: Hears of each case as it begins.

    Returns:
        Means over the three distributions. `details["distributions"]` has each alone, and `details["design"]`
        the sites of the plan that ranks first.

    Raises:
        InputError: If the network has no ranges, or an option cannot be used.
        NoFeasiblePlan: If no plan was found at any conservatism.
    """
    check_draws(samples, seed)
    solver, emphasis = CaseSolver(Clock(time), seed, workers, progress, announce), _weights(weights)
    whole = with_ranges(read_source(network)[0])
    steps = whole.conservatism_steps() if values is None else read_steps(values)
    if not 0 <= steps[0] <= steps[-1] <= 1:
        raise InputError("Conservatism runs from 0 to 1. Give values such as 0,0.25,0.5,1 or 0:1:11.")
    if not any(whole.fullest_budgets):
        raise InputError(f"Nothing in {whole.name} is uncertain. Add the setting variability, or deviations.")
    with study_folder(out) as save:
        draws = model_of(whole).range_draws(samples, seed)
        tables = [with_setting(whole.tables, "conservatism", step) for step in steps]
        cases = {
            step: Case(f"conservatism {step:g}", variant(whole, one))
            for step, one in zip(steps, tables, strict=True)
        }
        solver.cheapest(list(cases.values()), 0.97)
        plans = {step: case.best.plan for step, case in cases.items() if case.best}
        if not plans:
            raise NoFeasiblePlan(
                "No feasible plan was found at any conservatism. Raise the budget or the capacities."
            )
        each = pd.concat([measures(draws(plan)).assign(conservatism=step) for step, plan in plans.items()])
        each = each[["conservatism", "distribution", *MEASURES]].reset_index(drop=True)
        for _, rows in each.groupby("distribution"):
            each.loc[rows.index, "performance"] = performance(rows, emphasis)
        table = pd.DataFrame([{"conservatism": step} | case.row() for step, case in cases.items()])
        table = table[["conservatism", "cost", "investment", "method"]]
        table = table.join(each.groupby("conservatism")[[*MEASURES, "performance"]].mean(), on="conservatism")
        table["rank"] = table["performance"].round(9).rank(ascending=False, method="first")
        table["method"] = table.pop("method")
        best = table.sort_values("rank").iloc[0]
        budgets = with_ranges(cases[best["conservatism"]].network).budgets()
        notes = [
            f"Recommended: conservatism {best['conservatism']:g}, with {best['infeasible']:.1%} of draws "
            f"infeasible. Its budgets are {budgets.demand:g} for demand, {budgets.probability:g} for "
            f"probability and {budgets.loss:g} for loss.",
            "Cost is the worst within the budgets. Performance scores mean cost, standard deviation and "
            f"infeasible draws from 0 to 1 each, with weights {', '.join(map('{:g}'.format, emphasis))}. "
            f"These are means over three distributions of {samples:,} draws.",
            DRAWS_NOTE,
        ]
        if best["infeasible"] > _RARE:
            caution = "Where a shortfall matters more than that, raise the third weight."
            for step in table["conservatism"][table["infeasible"] <= _RARE][:1]:
                caution += f" The least conservatism with at most {_RARE:.0%} infeasible is {step:g}."
            notes.insert(1, caution)
        notes += [BLANKS] * (len(plans) < len(cases)) + method_notes(whole, table["method"].tolist())
        details = {
            "distributions": each,
            "design": design_table(plans[best["conservatism"]].design, whole.labels),
        }
        figure = conservatism_figure(each, best["conservatism"], whole)
        return save(Study("conservatism", table, figure, notes, details))


def performance(rows: pd.DataFrame, weights: np.ndarray) -> np.ndarray:
    """Equation (52) of Jabbarzadeh et al. (2016). A measure on which all rows agree gives each of them 1."""
    values = rows[list(MEASURES)].to_numpy(float)
    worst, spread = values.max(axis=0), np.ptp(values, axis=0)
    differs = spread > _SAME * worst
    return np.where(differs, (worst - values) / np.where(differs, spread, 1.0), 1.0) @ weights


def _weights(given: Iterable[float] | str) -> np.ndarray:
    try:
        weights = [float(part) for part in given.split(",")] if isinstance(given, str) else list(given)
    except (TypeError, ValueError):
        weights = []
    usable = all(isinstance(weight, Real) and 0 <= weight < math.inf for weight in weights)
    if len(weights) != len(MEASURES) or not usable or not any(weights):
        raise InputError(
            f"Cannot use the weights {given!r}. Give three from 0, not all 0, such as 1,1,3: for mean cost, "
            "standard deviation and infeasible draws."
        )
    return np.array(weights, float)
