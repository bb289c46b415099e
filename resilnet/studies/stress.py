"""Which site can the network least do without, and for how long?"""

from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from resilnet.api.first_stage import FirstStage
from resilnet.api.operating import Operation, is_large, operate, react
from resilnet.api.past import Past
from resilnet.api.progress import Listener
from resilnet.api.saving import Folder
from resilnet.api.sourcing import Sourcing
from resilnet.core.plan_reading import TableSource
from resilnet.errors import InputError
from resilnet.exact.variants import one_scenario, with_lanes
from resilnet.loading import NetworkSource
from resilnet.network.minimums import without_minimums
from resilnet.network.records import CAPACITIES, CLOSED, Network
from resilnet.reporting.study_plots import stress_figure
from resilnet.reporting.style import percent, precise
from resilnet.results.choice import scenario_index
from resilnet.results.plan_names import PlanName
from resilnet.results.run import Run
from resilnet.studies.rows import rows_in_time
from resilnet.studies.study import DEFAULT_SECONDS, Announcer, Clock, Study, study_folder
from resilnet.studies.subject import chosen_subject, lifting_notes, quick_routing_notes
from resilnet.tables.findings import listed

_NOISE = 1e-6
_FOLLOWED = "Until the site is lost, the plan's own flows are kept, with its stock and goods under way."
_FORESEEN = "Operations know of the loss beforehand, and may stock up. To forbid that, set foresight to none."

_NO_MINIMUMS = "Minimums hold only in calm, so they are lifted here, for the intact network too."


class _Row(NamedTuple):
    site: str
    role: str
    extra_cost: float
    service_lost: float
    periods_lasted: int
    keeps_rules: bool
    service_left: float
    units_lost: float


def study_stress(
    source: Run | NetworkSource,
    *,
    plan: PlanName | None = None,
    design: TableSource | None = None,
    scenario: str | None = None,
    period: int | str = 1,
    keep_stock: bool = False,
    role: str | None = None,
    time: float = DEFAULT_SECONDS,
    out: Folder | None = None,
    progress: Listener | None = None,
    announce: Announcer | None = None,
) -> Study:
    """Knock out each open site but the markets, from `period` to the end, and route around it.

    Where the setting `foresight` is none, the plan is followed until that period.

    Args:
        source: A run or its folder, or with `design` a network.
        plan: A plan's number, or "recommended". The default is the knee.
        design: A table or CSV file of sites and levels, to study in place of a plan.
        scenario: The scenario in which it happens. The default is the likeliest.
        period: The first period in which the site is out: its number or its label.
        keep_stock: Stop only the site's supply and production. It can then still ship what it has in stock.
        role: Knock out only the sites of this role, such as "supplier".
        time: Seconds for the whole study. If it runs out, the least busy sites are left.
        out: A new or empty folder to save the study in.
        progress: Hears when the evaluator has to be compiled.
        announce: Hears of each site as it is knocked out.

    Returns:
        The sites, ranked by `service_lost` and then `extra_cost`. `service_left` is the share of demand still
        delivered, and `units_lost` the further demand that is not. `periods_lasted` is the time to survive:
        how long the network can deliver as much without the site as with it. `rank_by_units` and
        `rank_by_cost` count from 1 for the worst. `details["plan"]` has the plan's figures in its front and
        rerouted.

    Raises:
        InputError: If the source, the plan or an option cannot be used.
    """
    clock, say = Clock(time), announce or (lambda _: None)
    subject = chosen_subject(source, plan, design, "study stress")
    whole, choices, place = subject.network, subject.design, scenario_index(subject.network, scenario)
    first = _period_number(whole, period) - whole.labels.first_period
    sites, periods = _sites(whole, choices, role), whole.shape[1] - first
    with study_folder(out) as save:
        clock.compile(whole, progress)
        planned = subject.plan()
        first_stage = FirstStage(whole, planned)
        beside, notes = subject.beside_front(subject.rerouted(first_stage))
        network, past = first_stage.imposed_on(without_minimums(one_scenario(whole, place))), None
        if whole.settings.foresight == "none":
            followed = planned if subject.run else first_stage.rerouted.plan
            past = Past(network, followed, np.array([place]), np.array([first]))
        knockouts = _Knockouts(network, first_stage, past, first, keep_stock)
        intact, labels = knockouts.intact, network.labels
        shipped = np.bincount(intact.plan.flows["origin"], intact.plan.flows["quantity"], len(choices))
        rows = rows_in_time(
            knockouts,
            sites[np.argsort(-shipped[sites], kind="stable")].tolist(),
            clock,
            lambda site: say(f"Knocking out {labels.sites[site]}"),
            threaded=is_large(network),
        )
        table = _ranked(pd.DataFrame(rows, columns=_Row._fields))
        event = "each site's supply and production stopped" if keep_stock else "each site out"
        title = f"{subject.name} in {labels.scenarios[0]}, {event} from period {whole.period_name(first)}"
        cost = precise(intact.score.cost + first_stage.lane_cost)
        notes += [
            f"This is {title}. Rerouted but intact, it costs {cost} there, "
            f"and serves {percent(intact.score.expected_service)} of demand. The table counts from that.",
            f"periods_lasted is the time to survive the loss, and {periods} means to the end.",
            *[_FOLLOWED if past else _FORESEEN] * bool(first),
            *[_NO_MINIMUMS] * whole.has_minimums,
            *lifting_notes(network, table["keeps_rules"], blanks=True),
            *quick_routing_notes(network),
        ]
        if len(rows) < len(sites):
            notes.append(f"Time ran out after the {len(rows)} busiest of {len(sites)} sites. Allow more.")
        return save(
            Study("stress", table, stress_figure(table, title, periods, whole), notes, {"plan": beside})
        )


def _sites(network: Network, design: np.ndarray, role: str | None) -> np.ndarray:
    """Those to knock out."""
    roles = network.sites.role
    exposed = (design != CLOSED) & (roles != "market")
    if role is not None and role not in roles[exposed]:
        known = ", ".join(dict.fromkeys(roles[exposed])) or "none"
        raise InputError(f"role is {role!r}, but no such site can be knocked out. Choose from: {known}.")
    return np.flatnonzero(exposed if role is None else exposed & (roles == role))


def _ranked(table: pd.DataFrame) -> pd.DataFrame:
    """A fall in cost that comes from breaking a rule is left blank, and ranks as the worst."""
    table["extra_cost"] = table["extra_cost"].mask(
        (table["extra_cost"] < 0) & ~table["keeps_rules"].astype(bool)
    )
    for name, column in (("rank_by_units", "service_lost"), ("rank_by_cost", "extra_cost")):
        table[name] = (
            table[column].astype(float).rank(method="min", ascending=False, na_option="top").astype(int)
        )
    return table.sort_values(["service_lost", "extra_cost"], ascending=False, ignore_index=True)


def _period_number(network: Network, period: int | str) -> int:
    numbers = {str(place + 1): place + 1 for place in range(network.settings.periods)}
    numbers |= {label: number for number, label in enumerate(network.period_labels, 1)}
    if str(period) not in numbers:
        labels = f", or one of {listed(network.period_labels)}" * bool(network.period_labels)
        raise InputError(
            f"period is {period!r}. Give a whole number from 1 to {network.settings.periods}{labels}."
        )
    return numbers[str(period)]


class _Knockouts:
    """Routes one scenario without each site, from the period `first` on. With a `past`, it is a surprise."""

    def __init__(
        self, network: Network, first_stage: FirstStage, past: Past | None, first: int, keep_stock: bool
    ) -> None:
        self.network, self.design, self.past = network, first_stage.design, past
        self.first, self.keep_stock = first, keep_stock
        self.intact = self._operate(network, first_stage.sourcing)
        self.sourcing = Sourcing(network, self.intact.plan)
        self.survival = _Survival(self._open_to_change(network), self.design, first)

    def __call__(self, site: int) -> _Row:
        broken = _knocked_out(self.network, site, self.first, self.keep_stock)
        intact, hit = self.intact.score, self._operate(broken, self.sourcing).score
        extra, less = hit.cost - intact.cost, round(intact.expected_service - hit.expected_service, 9) + 0.0
        return _Row(
            site=self.network.labels.sites[site],
            role=self.network.sites.role[site],
            extra_cost=extra if abs(extra) > 1e-9 * abs(intact.cost) else 0.0,
            service_lost=less,
            periods_lasted=self.survival(self._open_to_change(broken), hit.expected_service),
            keeps_rules=hit.feasible,
            service_left=round(hit.expected_service, 9) + 0.0,
            units_lost=float(hit.by_scenario["lost"][0] - intact.by_scenario["lost"][0]) if less else 0.0,
        )

    def _operate(self, network: Network, sourcing: Sourcing) -> Operation:
        return react(network, self.past, sourcing) if self.past else operate(network, self.design, sourcing)

    def _open_to_change(self, network: Network) -> Network:
        return self.past.rest_of(network) if self.past else network


def _knocked_out(network: Network, site: int, first: int, keep_stock: bool) -> Network:
    """From this period on, the site has no capacity, reserve or lanes; or only no supply and production."""
    down = np.arange(network.shape[1])[:, None] >= first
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
        self.design, self.first, self.periods = design, first, intact.shape[1]
        self.slack = _NOISE * intact.demand.total.sum()
        self.unavoidable = cache(lambda last: self.least_lost(intact, last))

    def __call__(self, damaged: Network, service: float) -> int:
        """`service` is what the damaged network is already known to reach."""
        if service >= 1 - _NOISE:
            return self.periods - self.first
        for last in range(self.first, self.periods):
            if self.least_lost(damaged, last) > self.unavoidable(last) + self.slack:
                return last - self.first
        return self.periods - self.first

    def least_lost(self, network: Network, last: int) -> float:
        """The least demand that must be lost up to a period: the cost, when nothing else has a price."""
        demand, lanes = network.demand, network.lanes
        counted = (np.arange(self.periods) <= last)[:, None]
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
