"""What is it worth to design with the disruptions in mind, and to know which scenario will come?"""

import numpy as np
import pandas as pd

from resilnet.api.first_stage import FirstStage
from resilnet.api.operating import operate
from resilnet.api.progress import Listener
from resilnet.api.saving import Folder
from resilnet.core.plan import PlanArrays, design_table
from resilnet.errors import InputError, NoFeasiblePlan
from resilnet.exact.variants import with_commitments, with_lanes
from resilnet.loading import NetworkSource, with_scenarios
from resilnet.network.records import Network
from resilnet.network.restrictions import some_scenarios, with_foresight
from resilnet.reporting.study_plots import foresight_figure
from resilnet.reporting.style import amount
from resilnet.results.run import Run
from resilnet.studies.cases import (
    EXACT,
    SEARCH,
    Case,
    CaseSolver,
    Found,
    hazard_notes,
    method_notes,
    variant,
    with_setting,
)
from resilnet.studies.study import DEFAULT_SECONDS, Announcer, Clock, Study, read_source, study_folder
from resilnet.studies.subject import UNPRICED

_DISRUPTIONS = ("disruptions", "outages", "factors")


def study_foresight(
    network: Run | NetworkSource,
    *,
    time: float = DEFAULT_SECONDS,
    seed: int = 0,
    workers: int | None = None,
    out: Folder | None = None,
    progress: Listener | None = None,
    announce: Announcer | None = None,
) -> Study:
    """The expected cost of three ways to design, and each one's `extra_cost` over planning ahead.

    "react" designs as if there were no disruptions or outages, then routes around them. "plan ahead" designs
    for all scenarios. "perfect information" designs for each scenario, knowing that it will come.

    Args:
        network: A network, or a run that stands for its network.
        time: Seconds for the whole study.
        seed: The seed of the searches.
        workers: How many cores to use. The default is all.
        out: A new or empty folder to save the study in.
        progress: Hears when something has to be compiled.
        announce: Hears of each case as it begins.

    Returns:
        A row for each way. `details` has the first two "designs", and the cost in all "scenarios". Where a
        disruption begins after the first period, its "timing" has the cost of planning ahead with each value
        of the setting `foresight`.

    Raises:
        InputError: If the network has no disruptions or outages.
        NoFeasiblePlan: If no plan was found.
    """
    solver = CaseSolver(Clock(time), seed, workers, progress, announce)
    whole = loaded = with_scenarios(read_source(network)[0], "study foresight")
    notes = hazard_notes(whole)
    if not whole.tables.keys() & _DISRUPTIONS:
        raise InputError(f"{whole.name} has nothing to foresee. Add disruptions, outages or hazards.")
    with study_folder(out) as save:
        whole = solver.settled(whole, 0.3)
        if whole.settings.variability_weight:
            notes.append(
                "variability_weight is left out, since it has no meaning once the scenario is known."
            )
            whole = variant(whole, with_setting(whole.tables, "variability_weight", 0))
        calm = {name: table for name, table in whole.tables.items() if name not in _DISRUPTIONS}
        blind, ahead = Case("without disruptions", variant(whole, calm)), Case("with disruptions", whole)
        solver.cheapest([blind], 0.3)
        if not blind.best:
            raise NoFeasiblePlan(
                "No feasible plan was found, even without disruptions. Run solve to see why."
            )
        solver.clock.compile(whole, progress)
        paid = with_lanes(whole, ~FirstStage(whole, blind.best.plan).unpaid)
        reacting = operate(with_commitments(paid, blind.best.plan), blind.best.plan.design)
        ahead.offer(reacting.plan, whole.labels)
        solver.cheapest([ahead], 0.5)
        if not (planned := ahead.best):
            raise NoFeasiblePlan("No plan was found that withstands the disruptions. Run solve to see why.")
        other = _with_other_foresight(whole)
        if other:
            other.offer(planned.plan, whole.labels)
            solver.cheapest([other], 0.4)
        known, required = [], np.flatnonzero(whole.probability == 0)
        if len(required):
            notes.append(
                "A scenario of probability 0 is a requirement, which perfect information must meet too."
            )
        for scenario, name in enumerate(whole.labels.scenarios):
            kept = np.union1d(required, [scenario])
            case = Case(f"knowing {name}", some_scenarios(whole, kept, 1.0 * (kept == scenario)))
            for plan in (planned.plan, reacting.plan):
                case.offer(_in_scenarios(plan, kept), case.network.labels)
            known.append(case)
        solver.cheapest(known, 1.0)

        reacted = Case("react", whole)
        reacted.found, reacted.method = [Found(reacting.plan, reacting.score)], blind.method
        if not reacting.score.feasible:
            notes.append(
                "The design made without disruptions cannot keep the rules under them. Its cost is with "
                "the service floors lifted, and so can be below that of a design that keeps them."
            )
            notes += [UNPRICED] * bool(whole.demand.must_be_met.any())
        table = pd.DataFrame([reacted.row(), ahead.row(), _informed(whole, known)]).drop(
            columns="non_resiliency"
        )
        table.insert(0, "design", ["react", "plan ahead", "perfect information"])
        extra = table["cost"] - ahead.cost
        table.insert(2, "extra_cost", extra.mask(extra.abs() <= 1e-7 * abs(ahead.cost), 0.0))
        table.insert(5, "keeps_rules", [reacting.score.feasible, True, True])
        details = _details(whole, reacted.found[0], planned, known)
        if other:
            details["timing"] = _timing(ahead, other) if whole.shares_periods else _timing(other, ahead)
            notes.append(_worth_of_timing(details["timing"], whole.settings.currency))
        notes += method_notes(loaded, [case.method for case in (blind, ahead, other, *known) if case])
        return save(Study("foresight", table, foresight_figure(table, details, whole), notes, details))


def _with_other_foresight(network: Network) -> Case | None:
    """The case in which operations know the future if in `network` they do not, and the reverse."""
    if network.settings.foresight == "none":
        return Case("knowing the timing", with_foresight(network)) if network.shares_periods else None
    if network.shape[1] == 1:
        return None
    unwarned = variant(network, with_setting(network.tables, "foresight", "none"))
    return Case("not knowing the timing", unwarned) if unwarned.shares_periods else None


def _timing(unwarned: Case, warned: Case) -> pd.DataFrame:
    rows = [{"foresight": "none"} | unwarned.row(), {"foresight": "full"} | warned.row()]
    return pd.DataFrame(rows).drop(columns="non_resiliency")


def _worth_of_timing(timing: pd.DataFrame, currency: str) -> str:
    unwarned, warned = timing["cost"]
    if np.isnan(unwarned):
        return "With foresight none, no plan was found that keeps the rules. Those above rely on a warning."
    worth = unwarned - warned if abs(unwarned - warned) > 1e-7 * abs(warned) else 0.0
    return (
        f"Knowing when a disruption will come is worth {amount(worth, currency)}: planning ahead costs "
        "that much less with foresight full than with none."
    )


def _in_scenarios(plan: PlanArrays, kept: np.ndarray) -> PlanArrays:
    """The plan in these scenarios alone, which are in ascending order."""
    tables = (plan.flows, plan.activity, plan.reinforcements)
    flows, activity, reinforcements = (rows[np.isin(rows["scenario"], kept)] for rows in tables)
    for rows in (flows, activity, reinforcements):
        rows["scenario"] = np.searchsorted(kept, rows["scenario"])
    return plan._replace(flows=flows, activity=activity, reinforcements=reinforcements)


def _informed(network: Network, known: list[Case]) -> dict[str, float | str]:
    rows = pd.DataFrame([case.row() for case in known])
    method = EXACT if (rows.pop("method") == EXACT).all() else SEARCH
    return {str(name): float(network.probability @ rows[name]) for name in rows} | {"method": method}


def _details(network: Network, reacting: Found, planned: Found, known: list[Case]) -> dict[str, pd.DataFrame]:
    ways = {"react": reacting, "plan ahead": planned}
    scenarios = pd.DataFrame({"scenario": network.labels.scenarios, "probability": network.probability})
    for name, found in ways.items():
        outcome = found.score.by_scenario
        scenarios[name] = outcome["cost"] + network.settings.shortage_weight * outcome["lost"]
    scenarios["perfect information"] = np.array([case.cost for case in known])
    designs = [
        design_table(found.plan.design, network.labels).assign(design=name) for name, found in ways.items()
    ]
    return {
        "scenarios": scenarios,
        "designs": pd.concat(designs, ignore_index=True)[["design", "site", "level"]],
    }
