"""What is each resilience strategy worth, and what does lowering each measure of non-resiliency cost?"""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from resilnet.api.progress import Listener
from resilnet.api.saving import Folder
from resilnet.errors import NoFeasiblePlan
from resilnet.loading import NetworkSource, with_scenarios
from resilnet.network.reachability import carried
from resilnet.network.records import Network
from resilnet.network.schema import IGNORED_IF_EXISTING
from resilnet.reporting.study_plots import strategies_figure
from resilnet.results.run import Run, plan_arrays, plan_scores
from resilnet.studies.cases import (
    BLANKS,
    EXACT,
    NO_TIME,
    Case,
    CaseSolver,
    hazard_notes,
    method_notes,
    suits_exact,
    variant,
    with_setting,
)
from resilnet.studies.study import DEFAULT_SECONDS, Announcer, Clock, Study, read_source, study_folder

Tables = dict[str, pd.DataFrame]
Mix = tuple[str, ...]
"""The strategies that a case allows."""

_SOURCING = "multiple sourcing"
_TOO_SLOW = (
    "Single sourcing is too slow to search on a network of this size, so each other strategy alone is set "
    "against multiple sourcing. The worth of multiple sourcing is only rough."
)
_NOT_TRIED = (
    "Single sourcing of each item is too slow to search on a network of this size, and was not tried. Every "
    "other strategy is tried on top of multiple sourcing, and saves against that."
)
_UNTRIED = "not tried"
_NEGATIVE = (
    "A saving is negative where a strategy also brings a duty or a cost, such as the min_rate of safety "
    "stock, or the idle_cost of protected capacity."
)
_PROBE_SHARE = 0.04
"""Of the time, for finding out whether the service floors can be kept with no strategy."""


def _single_sourcing(tables: Tables) -> None:
    """One origin for each item. `_case` adds the setting that makes it count by item."""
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
    backup = sites["role"] == "backup"
    for column in IGNORED_IF_EXISTING:
        sites[column] = sites[column].mask(backup & (sites["status"] == "existing"))
    sites["status"] = sites["status"].mask(backup, "excluded")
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


def _no_stock(tables: Tables) -> None:
    for column in ("storage", "min_stock"):
        _zeroing("handling", column)(tables)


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
    "stock": _no_stock,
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
    mix: Mix
    against: Mix  # that of the case that its saving counts from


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

    Args:
        network: A network, or a run that stands for its network.
        time: Seconds for the whole study.
        seed: The seed of the searches.
        workers: How many cores to use. The default is all.
        out: A new or empty folder to save the study in.
        progress: Hears when something has to be compiled.
        announce: Hears of each case as it begins.

    Returns:
        A row for each case, with its `saving`. `details["measures"]` has the cost of lowering each of nodes,
        links and criticality.

    Raises:
        InputError: If the network or an option cannot be used.
        NoFeasiblePlan: If no plan was found even with every strategy.
    """
    solver = CaseSolver(Clock(time), seed, workers, progress, announce)
    whole = loaded = with_scenarios(read_source(network)[0], "study strategies")
    with study_folder(out) as save:
        notes, whole = hazard_notes(whole), solver.settled(whole, 0.3)
        offered = [name for name in _REMOVALS if _offers(whole, name)]
        if absent := [name for name in list(_REMOVALS)[:_USUAL] if name not in offered]:
            notes.append(f"The network has no {', '.join(absent)} to take away.")
        if _SOURCING in offered and _has_limits_over_items(whole):
            notes.append(
                "The network's own max_sources count all items together, so single sourcing is taken as no "
                "more origins at a site than the items that it receives."
            )
        compared, base, cases = _footing(solver, whole, offered, notes)
        rows, start = [_Row("none", "none", (), ())], () if cases[()].best else base
        for name in offered:
            against = () if name in base else base
            rows.append(_Row("alone", name, (*against, name), against))
        rows += [
            _Row("added up", name, tuple(offered[:count]), start) for count, name in enumerate(offered, 1)
        ]
        cases |= {row.mix: _case(compared, offered, row.mix) for row in rows if row.mix not in cases}
        fullest = cases[tuple(offered)] if compared is whole else Case("all, with the floors", whole)
        every, measures = list(dict.fromkeys([*cases.values(), fullest])), _measure_networks(whole)
        # Once the others count from another case, more time is not spent on finding a plan with no strategy.
        wanted = [case for case in every if not (start and case is cases[()])]
        solver.cheapest(wanted, len(wanted) / (len(wanted) + 1.3 * len(measures)))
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
        notes += [_NEGATIVE] * bool((table["saving"] < 0).any())
        notes += [BLANKS] * bool((table["cost"].isna() & (table["method"] != _UNTRIED)).any())
        notes += method_notes(
            loaded, [*(case.method for case in every if case.method != _UNTRIED), *methods.values()]
        )
        lowered = _measure_table(fullest, methods)
        figure = strategies_figure(table, lowered, whole, on_top_of=base)
        return save(Study("strategies", table, figure, notes, {"measures": lowered}))


def _footing(
    solver: CaseSolver, network: Network, offered: list[str], notes: list[str]
) -> tuple[Network, Mix, dict[Mix, Case]]:
    """The network on which to compare, the strategies that all others are added to, and the cases tried.

    Savings need a feasible case to count from. Floors are lifted only as a last resort, and only if the lost
    sales then cost enough to keep up the service.
    """

    def tried(candidate: Network, mix: Mix) -> Case:
        solver.cheapest([case := _case(candidate, offered, mix)], _PROBE_SHARE)
        return case

    base: Mix = (_SOURCING,) if _SOURCING in offered and not suits_exact(network) else ()
    cases: dict[Mix, Case] = {}
    if base and _items_received(network).max() > 1:
        notes.append(_NOT_TRIED)
        least, cases[()] = base, _case(network, offered, ())
        cases[()].method = _UNTRIED
    else:
        notes += [_TOO_SLOW] * bool(base)
        least = ()
    cases[least] = tried(network, least)
    if cases[least].best or len(offered) == len(least):
        return network, base, cases
    if _SOURCING in offered and not least:
        cases[_SOURCING,] = tried(network, (_SOURCING,))
        if cases[_SOURCING,].best:
            notes.append(
                "With single sourcing and no other strategy, no plan was found that keeps the rules. So "
                "every other strategy is tried on top of multiple sourcing, and saves against that."
            )
            return network, (_SOURCING,), cases
    demand = network.demand
    floor = max(
        network.min_service.max(), (demand.min_service * demand.quantity).sum() / (demand.quantity.sum() or 1)
    )
    if floor:
        lifted = _without_floors(network)
        fullest = tried(lifted, tuple(offered))
        if fullest.best and fullest.best.score.by_scenario["service"].max() >= floor * (1 - 1e-6):
            notes.append(
                "Without any strategy, no plan was found that keeps the service floors. To compare the "
                "strategies, they are lifted, and lost sales are paid for. The measures keep them."
            )
            return lifted, base, {(): cases[()], least: tried(lifted, least), tuple(offered): fullest}
    notes.append(
        "Without any strategy, no plan was found that keeps the rules. Compare the costs themselves."
    )
    return network, base, cases


def _offers(network: Network, strategy: str) -> bool:
    tables, edited = network.tables, network.tables
    _REMOVALS[strategy](edited)
    return any(not table.equals(edited[name]) for name, table in tables.items())


def _items_received(network: Network) -> np.ndarray:
    """[N]: how many different items can be of use to each site."""
    received = np.zeros(network.shape[2:], bool)
    np.logical_or.at(received, network.lanes.destination, carried(network))
    return received.sum(axis=1)


def _has_limits_over_items(network: Network) -> bool:
    """Whether counting origins by item would loosen a limit that the network has."""
    most, items = network.sites.max_sources, _items_received(network)
    return network.settings.sourcing_scope == "site" and bool(((most > 0) & (most < items)).any())


def _case(network: Network, offered: Collection[str], kept: Collection[str]) -> Case:
    tables = network.tables
    for strategy in offered:
        if strategy not in kept:
            _REMOVALS[strategy](tables)
    if _SOURCING in offered and _SOURCING not in kept:
        if _has_limits_over_items(network):
            most = np.minimum(network.sites.max_sources, _items_received(network).clip(1))
            tables["sites"]["max_sources"] = tables["sites"]["site"].map(
                dict(zip(network.labels.sites, most, strict=True))
            )
        elif _items_received(network).max() > 1:
            tables = with_setting(tables, "sourcing_scope", "item")
    return Case(" + ".join(kept) or "no strategy", variant(network, tables))


def _without_floors(network: Network) -> Network:
    tables = with_setting(with_setting(network.tables, "min_service", 0), "calm_service", 0)
    for name in tables.keys() & {"scenarios", "demand"}:
        tables[name]["min_service"] = np.nan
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
    priced = (sites.node_penalty[sites.may_open], lanes.link_penalty, sites.may_be_critical)
    return {name: alone[name] for name, penalties in zip(alone, priced, strict=True) if penalties.any()}


def _lower(solver: CaseSolver, measure: str, priced: Network, case: Case, seconds: float) -> str:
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
        start = value[cost <= cost.min() + 1e-7 * abs(cost.min())].min()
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
    return gap.mask(gap.abs() <= 1e-7 * np.abs(dearer), 0.0)
