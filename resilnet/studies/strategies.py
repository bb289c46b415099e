"""What is each resilience strategy worth, and what does lowering each measure of non-resiliency cost?"""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from resilnet.api.progress import Listener
from resilnet.api.saving import Folder
from resilnet.errors import NoFeasiblePlan
from resilnet.network.loading import NetworkSource, load_network
from resilnet.network.model import OPEN, Network
from resilnet.reporting.study_plots import strategies_figure
from resilnet.results.run import plan_arrays, plan_scores
from resilnet.studies.cases import EXACT, SEARCH, Case, Solver, method_note, variant, with_setting
from resilnet.studies.study import DEFAULT_SECONDS, Announcer, Clock, Study, study_folder

Tables = dict[str, pd.DataFrame]


def _single_sourcing(tables: Tables) -> None:
    sites, origins = tables["sites"], tables["lanes"].groupby("destination")["origin"].nunique()
    has_choice = (sites["site"].map(origins) > 1) & (sites["max_sources"] != 0)
    sites["max_sources"] = sites["max_sources"].mask(has_choice, 1.0)


def _no_fortification(tables: Tables) -> None:
    if "levels" in tables and "disruptions" in tables:
        protection, disruptions = tables["levels"]["protection"], tables["disruptions"]
        tables["levels"]["protection"] = protection.mask(protection > 0, 0.0)
        tables["disruptions"] = disruptions[disruptions["level"] == ""]


def _no_backups(tables: Tables) -> None:
    sites = tables["sites"]
    sites["status"] = sites["status"].mask(sites["role"] == "backup", "excluded")
    if "limits" in tables:
        tables["limits"] = tables["limits"][tables["limits"]["role"] != "backup"]


def _no_reserves(tables: Tables) -> None:
    if "reserves" in tables:
        tables["reserves"]["capacity"] = 0.0


def _no_stock(tables: Tables) -> None:
    if "handling" in tables:
        storage = tables["handling"]["storage"]
        tables["handling"]["storage"] = storage.mask(storage > 0, 0.0)


def _no_transshipment(tables: Tables) -> None:
    role = tables["sites"].set_index("site")["role"]
    for name in tables.keys() & {"lanes", "outages"}:
        rows = tables[name]
        tables[name] = rows[rows["origin"].map(role) != rows["destination"].map(role)]


_REMOVALS: dict[str, Callable[[Tables], None]] = {
    "multiple sourcing": _single_sourcing,
    "fortification": _no_fortification,
    "backups": _no_backups,
    "reserves": _no_reserves,
    "stock": _no_stock,
    "transshipment": _no_transshipment,
}
"""The strategies in the order in which they are added up, each with the edit that takes it away."""


def study_strategies(
    network: NetworkSource,
    *,
    time: float = DEFAULT_SECONDS,
    seed: int = 0,
    workers: int | None = None,
    out: Folder | None = None,
    progress: Listener | None = None,
    announce: Announcer | None = None,
) -> Study:
    """The least cost with no resilience strategy, with each alone, and with them added up one by one.

    `details["measures"]` has the cost of lowering each of nodes, links and criticality. `time` is in seconds,
    for all cases together. `out` is a new or empty folder. `announce` hears of each case as it begins.
    """
    solver = Solver(Clock(time), seed, workers, progress, announce)
    whole, notes = load_network(network), []
    with study_folder(out) as save:
        offered = [name for name in _REMOVALS if _offers(whole, name)]
        if absent := [name for name in _REMOVALS if name not in offered]:
            notes.append(f"The network has no {', '.join(absent)} to take away.")
        added = [tuple(offered[:count]) for count in range(1, len(offered) + 1)]
        mixes = list(dict.fromkeys([(), *((name,) for name in offered), *added]))
        measures = _measure_networks(whole)
        compared, solved = whole, list[Case]()

        solver.among(_case(whole, offered, ()), solved, 1 / (len(mixes) + len(measures) + 1))
        if not solved[0].best and whole.min_service.any() and offered:
            notes.append(
                "Without any strategy, no plan was found that keeps min_service. So that the strategies can "
                "be compared, it is lifted for them, and lost sales are paid for. The measures keep it."
            )
            compared, solved = _without_floors(whole), []
        pending = [_case(compared, offered, mix) for mix in mixes[len(solved) :]]
        if compared is not whole:
            pending.append(Case("every strategy, with min_service", whole))
        for place, case in enumerate(pending):
            solver.among(case, solved, 1 / (len(pending) - place + len(measures)))
        fullest = solved[-1]
        if not fullest.best:
            raise NoFeasiblePlan("No feasible plan was found with every strategy. Run solve to see why.")
        methods = {
            name: _lower(solver, name, priced, fullest, 1 / (len(measures) - place))
            for place, (name, priced) in enumerate(measures.items())
        }
        for case in solved[:-1]:
            case.offer(fullest.best.plan, fullest.network.labels)

        cases = dict(zip(mixes, solved, strict=False))
        rows = [("none", "none", ()), *(("alone", name, (name,)) for name in offered)]
        rows += [("added up", mix[-1], mix) for mix in added]
        table = pd.DataFrame(
            [{"case": kind, "strategy": name} | cases[mix].row() for kind, name, mix in rows]
        )
        table.insert(3, "saving", _difference(solved[0].cost, table["cost"]))
        if table["cost"].isna().any():
            notes.append(
                "A blank cost means that no feasible plan was found: with method exact, none exists."
            )
        lowered = _measure_table(fullest, methods)
        notes.append(method_note([*(case.method for case in solved), *methods.values()]))
        figure = strategies_figure(table, lowered, whole)
        return save(Study("strategies", table, figure, notes, {"measures": lowered}))


def _offers(network: Network, strategy: str) -> bool:
    tables, edited = network.tables, network.tables
    _REMOVALS[strategy](edited)
    return any(not table.equals(edited[name]) for name, table in tables.items())


def _case(network: Network, offered: Collection[str], kept: Collection[str]) -> Case:
    tables = network.tables
    for strategy in offered:
        if strategy not in kept:
            _REMOVALS[strategy](tables)
    return Case(" + ".join(kept) or "no strategy", variant(network, tables))


def _without_floors(network: Network) -> Network:
    tables = with_setting(network.tables, "min_service", 0)
    if "scenarios" in tables:
        tables["scenarios"]["min_service"] = np.nan
    return variant(network, tables)


def _measure_networks(network: Network) -> dict[str, Network]:
    """For each measure that the network prices, the network whose non-resiliency is that measure alone."""
    sites, lanes = network.sites, network.lanes
    none, no_links = np.zeros_like(sites.node_penalty), replace(lanes, link_penalty=0 * lanes.link_penalty)
    alone = {
        "nodes": replace(network, lanes=no_links, sites=replace(sites, critical_penalty=none)),
        "links": replace(network, sites=replace(sites, node_penalty=none, critical_penalty=none)),
        "criticality": replace(network, lanes=no_links, sites=replace(sites, node_penalty=none)),
    }
    priced = (sites.node_penalty[sites.allowed[:, OPEN]], lanes.link_penalty, sites.may_be_critical)
    return {name: alone[name] for name, penalties in zip(alone, priced, strict=True) if penalties.any()}


def _lower(solver: Solver, measure: str, priced: Network, case: Case, share: float) -> str:
    """Trade cost against one measure, and give the case the plans found. Returns the method."""
    solver.say(f"Solving: cost against {measure}")
    assert case.best
    solver.remember(case.network, case.best.plan)
    run, method = solver.front(priced, ["cost", "non_resiliency"], share)
    if run is not None:
        values = np.array([score.non_resiliency for score in plan_scores(run)])
        halfway = int(np.argmax(values <= (values[0] + values[-1]) / 2 * (1 + 1e-9)))
        for place in {0, halfway, len(values) - 1}:
            case.offer(plan_arrays(run, place + 1), priced.labels)
    return method


def _measure_table(case: Case, methods: dict[str, str]) -> pd.DataFrame:
    rows = []
    for measure, method in methods.items():
        cost, value = np.array(
            [(one.score.cost, one.score.non_resiliency_parts[measure]) for one in case.found]
        ).T
        start = value[cost <= cost.min() * (1 + 1e-7)].min()
        for target, share in (("cheapest", 1.0), ("halfway", 0.5), ("lowest", 0.0)):
            limit = value.min() + share * (start - value.min())
            chosen = np.where(value <= limit * (1 + 1e-9), cost, np.inf).argmin()
            rows.append(
                (measure, target, value[chosen], cost[chosen], method if case.method == EXACT else SEARCH)
            )
    table = pd.DataFrame(rows, columns=["measure", "target", "value", "cost", "method"])
    table.insert(4, "extra_cost", _difference(table["cost"], case.cost))
    return table


def _difference(dearer: pd.Series | float, cheaper: pd.Series | float) -> pd.Series:
    """Without the solvers' rounding noise."""
    gap = pd.Series(dearer - cheaper, dtype=float)
    return gap.mask(gap.abs() <= 1e-7 * dearer, 0.0)
