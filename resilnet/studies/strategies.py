"""What is each resilience strategy worth, and what does lowering each measure of non-resiliency cost?"""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from resilnet.api.progress import Listener
from resilnet.api.saving import Folder
from resilnet.errors import NoFeasiblePlan
from resilnet.network.loading import NetworkSource, with_scenarios
from resilnet.network.model import OPEN, Network
from resilnet.reporting.study_plots import strategies_figure
from resilnet.results.run import Run, plan_arrays, plan_scores
from resilnet.studies.cases import (
    BLANKS,
    EXACT,
    NO_TIME,
    Case,
    Solver,
    method_notes,
    suits_exact,
    variant,
    with_setting,
)
from resilnet.studies.study import DEFAULT_SECONDS, Announcer, Clock, Study, read_source, study_folder

Tables = dict[str, pd.DataFrame]

_SOURCING = "multiple sourcing"
_PROBE_SHARE = 0.04
"""Of the time, for finding out whether the service floors can be kept with no strategy."""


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
    _zeroing("item_rules", "min_backups")(tables)


def _zeroing(name: str, column: str) -> Callable[[Tables], None]:
    def remove(tables: Tables) -> None:
        if name in tables:
            values = tables[name][column]
            tables[name][column] = values.mask(values > 0, 0.0)

    return remove


def _no_safety_stock(tables: Tables) -> None:
    if "safety_stock" in tables:
        tables["safety_stock"] = tables["safety_stock"].assign(capacity=0.0, min_rate=np.nan)


def _no_transshipment(tables: Tables) -> None:
    role = tables["sites"].set_index("site")["role"]
    for name in tables.keys() & {"lanes", "outages"}:
        rows = tables[name]
        tables[name] = rows[rows["origin"].map(role) != rows["destination"].map(role)]


_REMOVALS: dict[str, Callable[[Tables], None]] = {
    _SOURCING: _single_sourcing,
    "fortification": _no_fortification,
    "backups": _no_backups,
    "reserves": _zeroing("reserves", "capacity"),
    "stock": _zeroing("handling", "storage"),
    "transshipment": _no_transshipment,
    "flexible orders": _zeroing("advance_orders", "flexibility"),
    "safety stock": _no_safety_stock,
    "reinforcement": _zeroing("lasting_damage", "restored_share"),
}
"""The strategies in the order in which they are added up, each with the edit that takes it away."""
_USUAL = 6
"""The notes mention only these first ones if the network lacks them."""


class _Row(NamedTuple):
    case: str
    strategy: str
    mix: tuple[str, ...]  # the strategies allowed
    against: tuple[str, ...]  # those of the case that its saving counts from


def study_strategies(
    network: Run | NetworkSource,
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
    whole, notes = with_scenarios(read_source(network)[0], "study strategies"), []
    with study_folder(out) as save:
        offered = [name for name in _REMOVALS if _offers(whole, name)]
        if absent := [name for name in list(_REMOVALS)[:_USUAL] if name not in offered]:
            notes.append(f"The network has no {', '.join(absent)} to take away.")
        base: tuple[str, ...] = ()
        if _SOURCING in offered and not suits_exact(whole):
            base = (_SOURCING,)
            notes.append(
                "Single sourcing is too slow to search on a network of this size, so each other strategy "
                "alone is set against multiple sourcing. The worth of multiple sourcing is only rough."
            )
        # A row is its kind, its strategy, the mix of strategies in use, and the mix that it saves against.
        rows = [_Row("none", "none", (), ())]
        for name in offered:
            against = () if name in base else base
            rows.append(_Row("alone", name, (*against, name), against))
        rows += [_Row("added up", name, tuple(offered[:count]), ()) for count, name in enumerate(offered, 1)]
        mixes, measures = list(dict.fromkeys(row.mix for row in rows)), _measure_networks(whole)

        bare, compared = _case(whole, offered, ()), whole
        solver.cheapest([bare], _PROBE_SHARE)
        if not bare.best and whole.min_service.any() and offered:
            notes.append(
                "Without any strategy, no plan was found that keeps min_service. So that the strategies can "
                "be compared, it is lifted for them, and lost sales are paid for. The measures keep it."
            )
            compared = _without_floors(whole)
            bare = _case(compared, offered, ())
        cases = {mix: _case(compared, offered, mix) if mix else bare for mix in mixes}
        fullest = cases[tuple(offered)] if compared is whole else Case("all, with min_service", whole)
        every = list(dict.fromkeys([*cases.values(), fullest]))
        solver.cheapest(every, len(every) / (len(every) + 1.3 * len(measures)))
        if not fullest.best:
            raise NoFeasiblePlan("No feasible plan was found with every strategy. Run solve to see why.")
        methods = {
            name: _lower(solver, name, priced, fullest, solver.clock.left() / (len(measures) - place))
            for place, (name, priced) in enumerate(measures.items())
        }
        for case in cases.values():
            case.offer(fullest.best.plan, fullest.network.labels)

        table = pd.DataFrame(
            [{"case": row.case, "strategy": row.strategy} | cases[row.mix].row() for row in rows]
        )
        table.insert(
            3, "saving", _difference(pd.Series([cases[row.against].cost for row in rows]), table["cost"])
        )
        notes += [BLANKS] * bool(table["cost"].isna().any())
        notes += method_notes([*(case.method for case in every), *methods.values()])
        lowered = _measure_table(fullest, methods)
        figure = strategies_figure(table, lowered, whole, on_top_of=base)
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


def _lower(solver: Solver, measure: str, priced: Network, case: Case, seconds: float) -> str:
    """Trade cost against one measure, and give the case the plans found. Returns the method."""
    if seconds <= 0 or not case.best:
        return NO_TIME
    trade = Case(f"cost against {measure}", priced)
    trade.offer(case.best.plan, case.network.labels)
    solver.say(f"Solving: {trade.name}")
    run, method = solver.front(trade, ["cost", "non_resiliency"], seconds)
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
                (measure, target, value[chosen], cost[chosen], case.method if method == EXACT else method)
            )
    table = pd.DataFrame(rows, columns=["measure", "target", "value", "cost", "method"])
    table.insert(4, "extra_cost", _difference(table["cost"], case.cost))
    return table


def _difference(dearer: pd.Series | float, cheaper: pd.Series | float) -> pd.Series:
    """Without the solvers' rounding noise."""
    gap = pd.Series(dearer - cheaper, dtype=float)
    return gap.mask(gap.abs() <= 1e-7 * dearer, 0.0)
