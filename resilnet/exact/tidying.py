"""Takes out of a solver's plan the decisions that have nothing behind them.

A MILP is indifferent to a binary that costs nothing, so it may open a free site that does nothing.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from resilnet.core.objectives import signs
from resilnet.core.plan import LOST, PlanArrays
from resilnet.core.score import values_of
from resilnet.evaluation.scorer import Scorer
from resilnet.network.records import CLOSED, FIRST_LEVEL, OPEN


def tidied(scorer: Scorer, plan: PlanArrays, objectives: Sequence[str]) -> PlanArrays:
    """The plan without each idle site, level, contract and size that it is feasible and no worse without."""
    sign, allowed = signs(objectives), scorer.network.sites.allowed
    values = values_of(scorer(plan), objectives) * sign
    activity = plan.activity[plan.activity["kind"] != LOST]
    busy = np.zeros(scorer.network.shape[2:], bool)
    for rows, site in ((plan.flows, "origin"), (plan.flows, "destination"), (activity, "site")):
        busy[rows[site], rows["item"]] = True
    idle = (plan.design != CLOSED) & allowed[:, CLOSED] & ~busy.any(axis=1)
    unused = {
        (site, item) for site, item in plan.commitments[["site", "item"]].tolist() if not busy[site, item]
    }
    level = scorer.network.sites.level[plan.design]
    plain = np.where(level >= FIRST_LEVEL, plan.design - level + OPEN, plan.design)
    optional_level = (plain != plan.design) & allowed[np.arange(len(plain)), plain]
    changes: list[Callable[[PlanArrays], PlanArrays]] = [
        *(partial(_closed, site) for site in np.flatnonzero(idle).tolist()),
        *(partial(_uncommitted, *entry) for entry in sorted(unused)),
        *(partial(_plain, site, plain[site]) for site in np.flatnonzero(optional_level).tolist()),
    ]
    for change in changes:
        score = scorer(simpler := change(plan))
        if score.feasible and (values_of(score, objectives) * sign <= values + 1e-12 * np.abs(values)).all():
            plan, values = simpler, values_of(score, objectives) * sign
    return plan


def _closed(site: int, plan: PlanArrays) -> PlanArrays:
    return plan._replace(
        design=np.where(np.arange(len(plan.design)) == site, CLOSED, plan.design),
        commitments=plan.commitments[plan.commitments["site"] != site],
        reinforcements=plan.reinforcements[plan.reinforcements["site"] != site],
    )


def _uncommitted(site: int, item: int, plan: PlanArrays) -> PlanArrays:
    rows = plan.commitments
    return plan._replace(commitments=rows[(rows["site"] != site) | (rows["item"] != item)])


def _plain(site: int, choice: int, plan: PlanArrays) -> PlanArrays:
    design = plan.design.copy()
    if design[site] != CLOSED:
        design[site] = choice
    return plan._replace(design=design)
