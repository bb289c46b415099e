"""Which site can the network least do without, and for how long?"""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from resilnet.api.operating import FirstStage, Operation, is_large, operate
from resilnet.api.progress import Listener
from resilnet.api.saving import Folder
from resilnet.api.sourcing import Sourcing
from resilnet.core.plan_reading import TableSource
from resilnet.errors import InputError
from resilnet.exact.variants import one_scenario, with_lanes
from resilnet.loading import NetworkSource
from resilnet.network.records import CAPACITIES, CLOSED, Network
from resilnet.reporting.study_plots import stress_figure
from resilnet.reporting.style import precise
from resilnet.results.choice import scenario_index
from resilnet.results.plan_names import PlanName
from resilnet.results.run import Run
from resilnet.studies.rows import rows_in_time
from resilnet.studies.study import DEFAULT_SECONDS, Announcer, Clock, Study, study_folder
from resilnet.studies.subject import chosen_subject, lifting_notes, quick_routing_notes
from resilnet.tables.findings import listed

_COLUMNS = ["site", "role", "extra_cost", "service_lost", "periods_lasted", "keeps_rules", "service_left"]
_NOISE = 1e-6


def study_stress(
    source: Run | NetworkSource,
    *,
    plan: PlanName | None = None,
    design: TableSource | None = None,
    scenario: str | None = None,
    period: int | str = 1,
    keep_stock: bool = False,
    time: float = DEFAULT_SECONDS,
    out: Folder | None = None,
    progress: Listener | None = None,
    announce: Announcer | None = None,
) -> Study:
    """Knock out each open site but the markets, from `period` to the end, and route around it.

    Args:
        source: A run or its folder, or with `design` a network.
        plan: A plan's number, or "recommended". The default is the knee.
        design: A table or CSV file of sites and levels, to study in place of a plan.
        scenario: The scenario in which it happens. The default is the likeliest.
        period: The first period in which the site is out: its number or its label.
        keep_stock: Stop only the site's supply and production. It can then still ship what it has in stock.
        time: Seconds for the whole study. If it runs out, the least busy sites are left.
        out: A new or empty folder to save the study in.
        progress: Hears when the evaluator has to be compiled.
        announce: Hears of each site as it is knocked out.

    Returns:
        The sites, ranked by `service_lost` and then `extra_cost`. `service_left` is the share of demand still
        delivered, and `periods_lasted` how long the network can deliver as much without the site as with it.
        `details["plan"]` has the plan's figures in its front and rerouted.

    Raises:
        InputError: If the source, the plan or an option cannot be used.
    """
    clock, say = Clock(time), announce or (lambda _: None)
    subject = chosen_subject(source, plan, design, "study stress")
    whole, choices, periods = subject.network, subject.design, subject.network.settings.periods
    place = scenario_index(whole, scenario)
    period = _period_number(whole, period)
    with study_folder(out) as save:
        clock.compile(whole, progress)
        first_stage = FirstStage(whole, subject.plan())
        beside, notes = subject.beside_front(subject.rerouted(first_stage))
        network = first_stage.imposed_on(one_scenario(whole, place))
        intact, survival = (
            operate(network, choices, first_stage.sourcing),
            _Survival(network, choices, period),
        )
        sourcing = Sourcing(network, intact.plan)
        flows, labels = intact.plan.flows, network.labels
        shipped = np.bincount(flows["origin"], flows["quantity"], len(choices))
        sites = np.flatnonzero((choices != CLOSED) & (network.sites.role != "market"))
        rows = rows_in_time(
            lambda site: _row(network, site, intact, sourcing, survival, keep_stock),
            sites[np.argsort(-shipped[sites], kind="stable")].tolist(),
            clock,
            lambda site: say(f"Knocking out {labels.sites[site]}"),
            threaded=is_large(network),
        )
        table = pd.DataFrame(rows, columns=_COLUMNS)
        table["extra_cost"] = table["extra_cost"].mask(
            (table["extra_cost"] < 0) & ~table["keeps_rules"].astype(bool)
        )
        table = table.sort_values(["service_lost", "extra_cost"], ascending=False, ignore_index=True)
        event = "each site's supply and production stopped" if keep_stock else "each site out"
        title = (
            f"{subject.name} in {labels.scenarios[0]}, {event} from period {whole.period_name(period - 1)}"
        )
        cost = precise(intact.score.cost + first_stage.lane_cost)
        notes += [
            f"This is {title}. Rerouted but intact, it costs {cost} there, "
            f"and serves {intact.score.expected_service:.1%} of demand. The table counts from that.",
            f"A periods_lasted of {periods - period + 1} means to the end.",
            *lifting_notes(network, table["keeps_rules"], blanks=True),
            *quick_routing_notes(network),
        ]
        if len(rows) < len(sites):
            notes.append(f"Time ran out after the {len(rows)} busiest of {len(sites)} sites. Allow more.")
        figure = stress_figure(table, title, periods - period + 1, whole)
        return save(Study("stress", table, figure, notes, {"plan": beside}))


def _period_number(network: Network, period: int | str) -> int:
    numbers = {str(place + 1): place + 1 for place in range(network.settings.periods)}
    numbers |= {label: number for number, label in enumerate(network.period_labels, 1)}
    if str(period) not in numbers:
        labels = f", or one of {listed(network.period_labels)}" * bool(network.period_labels)
        raise InputError(f"period is {period!r}. Give a whole number from 1 to {network.shape[1]}{labels}.")
    return numbers[str(period)]


def _row(
    network: Network,
    site: int,
    intact: Operation,
    sourcing: Sourcing,
    survival: "_Survival",
    keep_stock: bool,
) -> tuple:
    """In the order of `_COLUMNS`."""
    broken = _knocked_out(network, site, survival.first, keep_stock)
    hit = operate(broken, intact.plan.design, sourcing)
    extra, left = hit.score.cost - intact.score.cost, hit.score.expected_service
    return (
        network.labels.sites[site],
        network.sites.role[site],
        extra if abs(extra) > 1e-9 * abs(intact.score.cost) else 0.0,
        round(intact.score.expected_service - left, 9) + 0.0,
        survival(broken, left),
        hit.score.feasible,
        round(left, 9) + 0.0,
    )


def _knocked_out(network: Network, site: int, period: int, keep_stock: bool) -> Network:
    """From this period on, the site has no capacity, reserve or lanes; or only no supply and production."""
    down = np.arange(1, network.settings.periods + 1)[:, None] >= period
    tables = {
        name: getattr(network, name) for name in (("supply", "production") if keep_stock else CAPACITIES)
    }

    def stop(values: np.ndarray, sites: np.ndarray) -> np.ndarray:
        return np.where((down & (sites == site))[..., None], 0.0, values)

    stopped: dict[str, Any] = {
        name: replace(
            table, available=stop(table.available, table.site), intact=stop(table.intact, table.site)
        )
        for name, table in tables.items()
    }
    orders = network.orders
    stopped["orders"] = replace(
        orders, **{name: stop(getattr(orders, name), orders.site) for name in ("share", "flexibility")}
    )
    if keep_stock:
        return replace(network, **stopped)
    touching = (network.lanes.origin == site) | (network.lanes.destination == site)
    return with_lanes(replace(network, **stopped), ~(down & touching))


class _Survival:
    """Counts the periods for which a damaged network can deliver as much as the intact one, at any cost."""

    def __init__(self, intact: Network, design: np.ndarray, first: int) -> None:
        self.design, self.first, self.periods = design, first, intact.settings.periods
        self.slack = _NOISE * intact.demand.total.sum()
        self.unavoidable = cache(lambda last: self.least_lost(intact, last))

    def __call__(self, damaged: Network, service: float) -> int:
        """`service` is what the damaged network is already known to reach."""
        if service >= 1 - _NOISE:
            return self.periods - self.first + 1
        for last in range(self.first, self.periods + 1):
            if self.least_lost(damaged, last) > self.unavoidable(last) + self.slack:
                return last - self.first
        return self.periods - self.first + 1

    def least_lost(self, network: Network, last: int) -> float:
        """The least demand that must be lost up to a period: the cost, when nothing else has a price."""
        demand, lanes = network.demand, network.lanes
        counted = (np.arange(self.periods) < last)[:, None]
        tables = {name: getattr(network, name) for name in CAPACITIES}
        free = {
            name: replace(table, unit_cost=0 * table.unit_cost, idle_cost=0 * table.idle_cost)
            for name, table in tables.items()
        }
        wanted = replace(
            demand,
            quantity=demand.quantity * counted,
            total=demand.total * counted,
            lost_sale_cost=np.ones_like(demand.lost_sale_cost),
            must_be_met=np.zeros_like(demand.must_be_met),
            min_service=np.zeros_like(demand.min_service),
        )
        unpriced = replace(
            network,
            demand=wanted,
            lanes=replace(lanes, unit_cost=0 * lanes.unit_cost),
            min_service=np.zeros(1),
            settings=replace(network.settings, shortage_weight=0.0),
            orders=replace(network.orders, premium=0 * network.orders.premium),
            lasting=replace(network.lasting, cost=0 * network.lasting.cost),
            **free,
        )
        return float(operate(unpriced, self.design).score.by_scenario["lost"][0])
