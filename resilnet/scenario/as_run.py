"""The cost of what was really shipped, and the rows of `today_flows` that do not fit.

The table gives the flows. What the sites bought, made and stored to go with them is found at least cost.
"""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from resilnet.core.plan import FLOW, LOST, PRODUCTION, STOCK, PlanArrays, as_activity, merged, records, spread
from resilnet.core.protocol import AsRun
from resilnet.errors import Problem
from resilnet.evaluation.scorer import Scorer
from resilnet.evaluation.transit import lanes_of
from resilnet.exact.variants import one_scenario, with_lanes
from resilnet.network.free_sources import with_arrivals
from resilnet.network.lookup import Lookup
from resilnet.network.minimums import without_minimums
from resilnet.network.records import CAPACITIES, SHARED, Demand, Network, RoleLimits
from resilnet.tables.findings import Findings

_TABLE = "today_flows"
_ROUNDING = 1e-4
"""People round what they report, so quantities that differ by this share are taken to agree."""
_MOST_WARNINGS = 50
_PENALTY = 1e3
"""For goods that left a site and cannot be found: so many times the sum of the dearest rates."""

_known: WeakKeyDictionary[Network, AsRun] = WeakKeyDictionary()


def as_run(network: Network) -> AsRun | None:
    if network.gives(_TABLE) and network.today is not None and network not in _known:
        _known[network] = _Shipments(network, network.today).as_run()
    return _known.get(network)


def misfit_warnings(network: Network) -> list[Problem]:
    misfits = found.misfits if (found := as_run(network)) else []
    more = f"{len(misfits) - _MOST_WARNINGS:,} more do not fit. A workbook from `export` lists them all."
    return misfits[:_MOST_WARNINGS] + [Problem(more, _TABLE)] * (len(misfits) > _MOST_WARNINGS)


class _Shipments:
    """The table's rows in the usual scenario. Arrays by site and item are [1, T, N, I]."""

    def __init__(self, network: Network, design: np.ndarray) -> None:
        self.scenario, self.design = network.usual_scenario, design
        self.network, self.findings = one_scenario(network, self.scenario), Findings()
        frame = network._tables[_TABLE]
        lookup, is_given = Lookup(network._tables, network.settings, Findings()), frame["quantity"] > 0
        columns = {name: lookup.codes(_TABLE, name) for name in ("origin", "destination", "route", "item")}
        period = lookup.values(_TABLE, "period") - network.labels.first_period
        flows = records(FLOW, **columns, period=period, quantity=frame["quantity"].to_numpy())
        self.flows = flows = flows[is_given.to_numpy()]
        self.rows, self.is_named = frame.index[is_given], np.zeros(len(flows), bool)
        routes = flows.copy()
        routes["route"] = flows["route"].clip(0)
        self.lane = lanes_of(self.network, routes)
        usable = self.network.lanes.rates(0, flows["period"], self.lane, flows["item"])[0]
        self.has_lane = usable & (self.lane >= 0) & (flows["route"] >= 0)
        arrives = flows["period"] + network.lanes.lead_time[self.lane] * self.has_lane
        self.is_late = arrives >= network.shape[1]
        scenario = flows["scenario"]
        self.start = scenario, flows["period"], flows["origin"], flows["item"]
        self.end = scenario, arrives.clip(max=network.shape[1] - 1), flows["destination"], flows["item"]
        self.sent, self.arrived, self.wanted = np.zeros((3, *self.network.shape))
        np.add.at(self.sent, self.start, flows["quantity"])
        np.add.at(self.arrived, self.end, flows["quantity"] * ~self.is_late)
        self.wanted[..., network.demand.site, network.demand.item] = self.network.demand.quantity

    def as_run(self) -> AsRun:
        self._check_lanes()
        plan, missing, surplus = self._at_the_sites()
        lost, unsourced = np.minimum(missing, self.wanted), (missing - self.wanted).clip(0)
        kept, storage = np.zeros(surplus.shape[2:], bool), self.network.storage
        stores = (storage.item != SHARED) & storage.available.any(axis=(0, 1, 3))
        kept[storage.site[stores], storage.item[stores]] = True
        self._check_balances(unsourced, surplus * ~kept, lost)
        more = as_activity(LOST, lost), as_activity(STOCK, (surplus * kept).cumsum(axis=1))
        activity = merged(np.concatenate([plan.activity, *more]))
        score = Scorer(self.network)(plan._replace(flows=self.flows[self.has_lane], activity=activity))
        if not self.findings.warnings:
            for rule in score.violations:
                if "does not balance" not in rule:  # the check above allows for rounding
                    self.findings.warn(f"these flows break a rule: {rule}. Correct one of them.", _TABLE)
        return AsRun(self.scenario, score, sorted(self.findings.warnings, key=lambda one: one.row or np.inf))

    def _at_the_sites(self) -> tuple[PlanArrays, np.ndarray, np.ndarray]:
        """A plan without flows and lost sales, what the sites then lack, and the arrivals that are left."""
        from resilnet.exact.lp import cheapest_plan

        network, busy = self.network, np.asarray(self.sent.any(axis=(0, 1, 3)))
        for table in (*network.sources, network.storage, network.throughput):
            busy[table.site] = True
        busy, needed = busy[:, None], self.sent + self.wanted
        variant = with_arrivals(_sites_alone(network, needed * busy), self.arrived * busy)
        plan = cheapest_plan(variant, self.design) if (needed * busy).any() else None
        if plan is None:
            plan, busy = PlanArrays(self.design, self.flows[:0], as_activity(LOST, 0 * needed)), busy & False
        rows = plan.activity
        is_arrival = (rows["kind"] == PRODUCTION) & (rows["technology"] == len(network.labels.technologies))
        taken = np.where(
            busy, spread(rows[is_arrival], PRODUCTION, needed.shape), np.minimum(self.arrived, needed)
        )
        missing = np.where(busy, spread(rows, LOST, needed.shape), needed - taken)
        surplus = self.arrived - taken
        return (
            plan._replace(activity=rows[~is_arrival & (rows["kind"] != LOST)]),
            missing * (missing > _ROUNDING * needed),
            surplus * (surplus > _ROUNDING * self.arrived),
        )

    def _check_lanes(self) -> None:
        network, flows = self.network, self.flows
        message = "no lane takes {item} from {origin} to {destination} by this route, so it pays no freight."
        self._name(~self.has_lane, "destination", f"{message} Add the lane, or correct the row.")
        self._name(self.is_late, "period", "this would arrive after the last period. Leave it out.")
        is_open = np.broadcast_to(network.sites.open_in(self.design), network.shape[1:3])
        for column, (_, period, site, _) in (("origin", self.start), ("destination", self.end)):
            self._name(~is_open[period, site], column, f"{{{column}}} is not open then. List it in today.")
        carried, link = np.zeros(network.lanes.out.shape), (flows["scenario"], flows["period"], self.lane)
        np.add.at(carried, link, flows["quantity"] * network.volume[flows["item"]] * self.has_lane)
        excess = (carried - network.lanes.capacity * (1 + _ROUNDING))[link]
        message = (
            "the lane from {origin} to {destination} carries more than its capacity. Correct one of them."
        )
        self._name(excess > 0, "quantity", message)

    def _check_balances(self, unsourced: np.ndarray, unused: np.ndarray, lost: np.ndarray) -> None:
        message = (
            "{origin} ships {amount} more of {item} in this period than it can receive, buy, make or take "
            "from stock. Add the flows that reached it, or raise its capacity."
        )
        self._name(unsourced[self.start] > 0, "quantity", message, unsourced[self.start])
        message = (
            "{destination} receives {amount} more of {item} in this period than it can use, pass on or "
            "store. Correct the flows, or its demand or capacity."
        )
        self._name(unused[self.end] > 0, "quantity", message, unused[self.end])
        demand, labels = self.network.demand, self.network.labels
        short = np.zeros(lost.shape)
        short[..., demand.site, demand.item] = lost[..., demand.site, demand.item] * demand.must_be_met
        message = "{destination} gets {amount} less of {item} than it must. Correct this or its demand."
        self._name(short[self.end] > 0, "quantity", message, short[self.end])
        for _, period, site, item in np.argwhere((short > 0) & (self.arrived == 0)).tolist():
            what, when = f"{labels.items[item]!r} to {labels.sites[site]!r}", self.network.period_name(period)
            self.findings.warn(f"no row brings {what} in period {when}, which must get it. Add one.", _TABLE)

    def _name(self, misfits: np.ndarray, column: str, message: str, amount: np.ndarray | None = None) -> None:
        """Warn of these flows, but of each only once."""
        labels = self.network.labels
        for place in np.flatnonzero(misfits & ~self.is_named).tolist():
            flow = self.flows[place]
            words = {end: repr(labels.sites[flow[end]]) for end in ("origin", "destination")}
            words |= {"item": repr(labels.items[flow["item"]])}
            words |= {} if amount is None else {"amount": f"{amount[place]:,.6g}"}
            self.findings.warn(message.format(**words), _TABLE, self.rows[place], column)
        self.is_named |= misfits


def _sites_alone(network: Network, needed: np.ndarray) -> Network:
    """The network without lanes and floors, whose demand is `needed` [1, T, N, I]. Losing it is dear."""
    site, item = np.nonzero(needed.any(axis=(0, 1)))
    quantity = needed[..., site, item]
    rates = sum(getattr(network, name).unit_cost.max(initial=0.0) for name in CAPACITIES) + 1
    nothing, limits = np.zeros(quantity.shape), network.role_limits
    demand = Demand(
        site=site,
        item=item,
        quantity=quantity,
        lost_sale_cost=nothing + _PENALTY * rates * max(network.recipe.sum(axis=1).max(initial=0.0), 1.0),
        must_be_met=nothing > 0,
        price=nothing,
        min_service=nothing,
        total=needed.sum(axis=2),
    )
    return replace(
        with_lanes(without_minimums(network), np.zeros(network.lanes.out.shape, bool)),
        demand=demand,
        min_service=0 * network.min_service,
        settings=replace(network.settings, budget=np.inf, variability_weight=0.0),
        role_limits=RoleLimits(limits.role[:0], limits.member[:0], limits.least[:0], limits.most[:0]),
    )
