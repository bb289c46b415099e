"""What is it worth to design with the disruptions in mind, and to know which scenario will come?"""

import numpy as np
import pandas as pd

from resilnet.api.progress import Listener
from resilnet.api.saving import Folder
from resilnet.errors import InputError, NoFeasiblePlan
from resilnet.exact.variants import one_scenario, with_commitments
from resilnet.model.plan import PlanArrays, design_table
from resilnet.network.loading import NetworkSource, with_scenarios
from resilnet.network.model import Network
from resilnet.reporting.study_plots import foresight_figure
from resilnet.results.run import Run
from resilnet.studies.cases import EXACT, SEARCH, Case, Found, Solver, method_notes, variant, with_setting
from resilnet.studies.operating import UNPRICED, operate
from resilnet.studies.study import DEFAULT_SECONDS, Announcer, Clock, Study, read_source, study_folder

_DISRUPTIONS = ("disruptions", "outages")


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
    `details` has the first two "designs", and the cost in all "scenarios". Options: see `study_strategies`.
    """
    solver = Solver(Clock(time), seed, workers, progress, announce)
    whole, notes = with_scenarios(read_source(network)[0], "study foresight"), []
    if not whole.tables.keys() & _DISRUPTIONS:
        raise InputError(f"{whole.name} has nothing to foresee. Add a disruptions or an outages table.")
    if whole.settings.variability_weight:
        notes.append("variability_weight is left out, since it has no meaning once the scenario is known.")
        whole = variant(whole, with_setting(whole.tables, "variability_weight", 0))
    with study_folder(out) as save:
        calm = {name: table for name, table in whole.tables.items() if name not in _DISRUPTIONS}
        blind, ahead = Case("without disruptions", variant(whole, calm)), Case("with disruptions", whole)
        solver.cheapest([blind], 0.3)
        if not blind.best:
            raise NoFeasiblePlan(
                "No feasible plan was found, even without disruptions. Run solve to see why."
            )
        solver.clock.compile(whole, progress)
        reacting = operate(with_commitments(whole, blind.best.plan), blind.best.plan.design)
        ahead.offer(reacting.plan, whole.labels)
        solver.cheapest([ahead], 0.5)
        if not (planned := ahead.best):
            raise NoFeasiblePlan("No plan was found that withstands the disruptions. Run solve to see why.")
        known = []
        for scenario, name in enumerate(whole.labels.scenarios):
            case = Case(f"knowing {name}", one_scenario(whole, scenario))
            for plan in (planned.plan, reacting.plan):
                case.offer(_in_scenario(plan, scenario), case.network.labels)
            known.append(case)
        solver.cheapest(known, 1.0)

        reacted = Case("react", whole)
        reacted.found, reacted.method = [Found(reacting.plan, reacting.score)], blind.method
        if not reacting.keeps_rules:
            notes.append(
                "The design made without disruptions cannot keep the rules under them. Its cost is with "
                "min_service lifted, and so can be below that of a design that keeps them."
            )
            notes += [UNPRICED] * bool(whole.demand.must_be_met.any())
        table = pd.DataFrame([reacted.row(), ahead.row(), _informed(whole, known)]).drop(
            columns="non_resiliency"
        )
        table.insert(0, "design", ["react", "plan ahead", "perfect information"])
        extra = table["cost"] - ahead.cost
        table.insert(2, "extra_cost", extra.mask(extra.abs() <= 1e-7 * ahead.cost, 0.0))
        table.insert(5, "keeps_rules", [reacting.keeps_rules, True, True])
        notes += method_notes([case.method for case in (blind, ahead, *known)])
        details = _details(whole, reacted.found[0], planned, known)
        return save(
            Study("foresight", table, foresight_figure(table, details["scenarios"], whole), notes, details)
        )


def _in_scenario(plan: PlanArrays, scenario: int) -> PlanArrays:
    tables = (plan.flows, plan.activity, plan.reinforcements)
    flows, activity, reinforcements = (rows[rows["scenario"] == scenario] for rows in tables)
    flows["scenario"] = activity["scenario"] = reinforcements["scenario"] = 0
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
