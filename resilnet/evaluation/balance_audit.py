"""The scorer's part for a plan's rows: it balances every site and item, and sums up what the rest needs.

Nothing here depends on the capacities of sites, so a disruption alone does not make two scenarios differ.
"""

from typing import NamedTuple

import numpy as np

from resilnet.core.batches import Batch, batches
from resilnet.core.plan import DISCARDED, LOST, PRODUCTION, STOCK, SUPPLY, PlanArrays
from resilnet.core.score import TOLERANCE
from resilnet.evaluation.lane_audit import LaneAudit
from resilnet.evaluation.lookups import Lookups, dot, sum_by
from resilnet.evaluation.violations import Violations
from resilnet.network.plan_schema import KINDS
from resilnet.network.records import Network

_ENTERING, _DRAWN, _STORED, _UNMET = range(4)
_EFFECT = np.full(len(KINDS), _DRAWN)
_EFFECT[[SUPPLY, PRODUCTION]], _EFFECT[STOCK], _EFFECT[LOST] = _ENTERING, _STORED, _UNMET
"""What each kind of activity is to its site's balance."""


class RowSums(NamedTuple):
    """What the rows add up to."""

    freight: np.ndarray  # [S, T, G] by the legs of `Tiers`
    freight_impact: np.ndarray  # [S, T, G]
    near: np.ndarray  # [S] units that markets take from lanes within the service_distance
    earned: np.ndarray  # [S, scores] by deliveries
    used: np.ndarray  # [S, L] bool
    links: np.ndarray  # [S] flow complexity
    carried: np.ndarray  # [S, T, lanes with a capacity]
    done: np.ndarray  # [S, T, entries] of every activity but losing; see `Lookups.entries`
    throughput: np.ndarray  # [S, T, K] what enters, by the entries of that table
    storage: np.ndarray  # [S, T, K] what is held
    safety_stock: np.ndarray  # [S, T, K] what enters
    load: np.ndarray  # [S, N]
    lost: np.ndarray  # [S, T, I]
    lost_cost: np.ndarray  # [S, T]
    lost_revenue: np.ndarray  # [S, T]


def audit_rows(network: Network, lookups: Lookups, plan: PlanArrays, violations: Violations) -> RowSums:
    """Check the flows and the activity. A scenario that repeats a faultless one is not checked again."""
    parts: list[RowSums] = []
    faultless: dict[tuple[float, ...], tuple[Batch, RowSums]] = {}
    for batch in batches(plan, network.shape[0]):
        # The mark only finds a likely twin. Their rows are then compared in full.
        sample = float(batch.flows["quantity"][::16].sum())
        mark = (*lookups.twin[batch.scenarios], len(batch.flows), len(batch.activity), sample)
        if mark in faultless and _repeats(batch, faultless[mark][0]):
            parts.append(faultless[mark][1])
            continue
        before = violations.count
        parts.append(_BatchAudit(network, lookups, batch, plan.design, violations).totals())
        if violations.count == before:
            faultless[mark] = batch, parts[-1]
    return parts[0] if len(parts) == 1 else RowSums(*map(np.concatenate, zip(*parts, strict=True)))


def _repeats(batch: Batch, other: Batch) -> bool:
    shift = batch.scenarios.start - other.scenarios.start
    return all(
        np.array_equal(ours[name], theirs[name] + shift if name == "scenario" else theirs[name])
        for ours, theirs in ((batch.flows, other.flows), (batch.activity, other.activity))
        for name in ours.dtype.names or ()
        if name != "scenario" or batch.size > 1
    )


class _Activity(NamedTuple):
    """The rows of activity that the input allows."""

    when: np.ndarray
    entry: np.ndarray
    cell: np.ndarray  # the place in [S, T, M]
    effect: np.ndarray
    quantity: np.ndarray

    def add(self, effect: int, to: np.ndarray) -> None:
        rows = self.effect == effect
        np.add.at(to.reshape(-1), self.cell[rows], self.quantity[rows])


class _BatchAudit:
    """One pass over a batch of S scenarios."""

    def __init__(
        self, network: Network, lookups: Lookups, batch: Batch, design: np.ndarray, violations: Violations
    ) -> None:
        self.network, self.lookups, self.batch, self.violations = network, lookups, batch, violations
        self.when = (batch.size, network.shape[1])
        self.flows = flows = LaneAudit(network, lookups.lanes, batch, design, violations)
        self.cells = lookups.cells
        ends = [self.cells.of(site, flows.item) for site in (flows.destination, flows.origin)]
        if any(end.min(initial=0) < 0 for end in ends):  # an item goes where it is of no use
            self.cells = lookups.every_cell(network)
            ends = [self.cells.of(site, flows.item) for site in (flows.destination, flows.origin)]
        first = flows.when * len(self.cells)
        self.bound_for, self.departure = (np.add(end, first, out=end) for end in ends)
        self.arrival = self.bound_for
        if flows.lead_time is not None:
            self.arrival = self.bound_for + flows.lead_time * len(self.cells)
        is_discarded = batch.activity["kind"] == DISCARDED
        self.discarded = batch.activity[is_discarded]
        self.done = batch.activity[~is_discarded] if len(self.discarded) else batch.activity

    def totals(self) -> RowSums:
        network, lookups, flows, cells = self.network, self.lookups, self.flows, self.cells
        carried, rows, shape = flows.carried(lookups.negligible), self.activity(), (*self.when, len(cells))
        width, kept = lookups.entries[LOST].start, rows.effect != _UNMET
        done = sum_by(rows.when[kept] * width + rows.entry[kept], rows.quantity[kept], (*self.when, width))
        gained, spent = (sum_by(end, flows.quantity, shape) for end in (self.arrival, self.departure))
        turned_away, thrown_out = self.discards(rows)
        if turned_away is not None:
            gained -= turned_away
        rows.add(_ENTERING, gained)
        throughput, safety_stock = cells.throughput(gained), cells.safety_stock(gained)
        rows.add(_DRAWN, gained)
        load = cells.by_site(gained.sum(axis=1) + spent.sum(axis=1))
        if turned_away is not None:
            load += cells.by_site(turned_away.sum(axis=1))
            gained += turned_away
            spent += turned_away + thrown_out
        rows.add(_UNMET, gained)
        storage = np.zeros((*self.when, len(network.storage)))
        if (rows.effect == _STORED).any():
            rows.add(_STORED, stock := np.zeros(shape))
            storage = cells.storage(stock)
            gained[:, 1:] += stock[:, :-1]
            spent += stock
        spent += self.batch.own(cells.demand)
        spent[..., cells.consumption.targets] += cells.consumption(done[..., lookups.entries[PRODUCTION]])
        self.balance(gained, spent)
        lost, lost_cost, lost_revenue = self.lose(rows)
        earned = np.zeros((self.batch.size, 0))
        if network.scores.given.any():
            rates = network.scores.shipped(flows.origin, flows.destination, flows.item)
            earned = np.column_stack([flows.summed(rate).sum(axis=1) for rate in rates])
        legs = len(lookups.tiers.legs)
        leg = flows.when * legs + lookups.tiers.leg.take(flows.lane)
        return RowSums(
            freight=sum_by(leg, flows.quantity * flows.unit_cost, (*self.when, legs)),
            freight_impact=sum_by(leg, flows.quantity * flows.unit_impact, (*self.when, legs)),
            near=self.near(turned_away),
            earned=earned,
            used=flows.used_in,
            links=flows.links(cells, self.bound_for),
            carried=carried,
            done=done,
            throughput=throughput,
            storage=storage,
            safety_stock=safety_stock,
            load=load,
            lost=lost,
            lost_cost=lost_cost,
            lost_revenue=lost_revenue,
        )

    def discards(self, done: _Activity) -> tuple[np.ndarray, np.ndarray] | tuple[None, None]:
        """Check what is discarded. Returns the arrivals [S, T, M] among it, which go first, and the stock."""
        rows, cells, flows, violations = self.discarded, self.cells, self.flows, self.violations
        if not len(rows):
            return None, None
        shape, cell = (*self.when, len(cells)), cells.of(rows["site"], rows["item"])
        known = (cell >= 0) & (rows["technology"] == 0) & self.network.settings.allows_discarding
        violations.rows(rows, ~known, "the input allows no discarding")
        violations.rows(rows, ~(rows["quantity"] >= 0), "{kind} is negative")
        place = self.batch.when(rows, self.when[1]) * len(cells) + cell
        discarded, stock = sum_by(place[known], rows["quantity"][known], shape), np.zeros(shape)
        is_delayed = 0 if flows.lead_time is None else flows.lead_time > 0
        delayed = sum_by(self.arrival, flows.quantity * is_delayed, shape)
        done.add(_STORED, stock)
        most = delayed.copy()
        most[:, 1:] += stock[:, :-1]
        beyond = discarded > most * (1 + TOLERANCE) + self.lookups.negligible[cells.item]
        rule = "more is discarded than was in stock or under way"
        violations.cells(beyond, rule, cells.site, cells.item, self.batch.scenarios.start)
        arrivals = np.minimum(discarded, delayed)
        return arrivals, discarded - arrivals

    def near(self, turned_away: np.ndarray | None) -> np.ndarray:
        """[S]. What a market discards does not count, and it discards what came from afar first."""
        flows, lanes = self.flows, self.network.lanes
        if not lanes.is_near.any():
            return np.zeros(self.batch.size)
        is_near = lanes.is_near[flows.lane]
        near = flows.summed(is_near).sum(axis=1)
        if turned_away is None or flows.lead_time is None:
            return near
        from_afar = sum_by(
            self.arrival, flows.quantity * (~is_near & (flows.lead_time > 0)), turned_away.shape
        )
        at_market = self.network.sites.role[self.cells.site] == "market"
        return near - (turned_away - from_afar)[..., at_market].clip(0).sum(axis=(1, 2))

    def activity(self) -> _Activity:
        rows, entries = self.done, self.lookups.entry
        kind, site, item = (rows[name].astype(np.intp) for name in ("kind", "site", "item"))
        _, sites, items, technologies = entries.shape
        entry = entries.take(((kind * sites + site) * items + item) * technologies + rows["technology"])
        when, quantity = self.batch.when(rows, self.when[1]), rows["quantity"].copy()
        self.violations.rows(rows, unknown := entry < 0, "the input allows no such {kind}")
        self.violations.rows(rows, ~(quantity >= 0), "{kind} is negative")
        cell = when * len(self.cells) + self.cells.of(site, item)
        found = _Activity(when, entry, cell, _EFFECT.take(kind), quantity)
        return _Activity(*(column[~unknown] for column in found)) if unknown.any() else found

    def balance(self, gained: np.ndarray, spent: np.ndarray) -> None:
        cells, gap = self.cells, gained - spent
        np.abs(gap, out=gap)
        if (gap > (negligible := self.lookups.negligible[cells.item])).any():
            broken = gap > TOLERANCE * np.maximum(gained, spent) + negligible
            first = self.batch.scenarios.start
            self.violations.cells(broken, "the item does not balance", cells.site, cells.item, first)

    def lose(self, rows: _Activity) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Check each demand. Returns the lost units [S, T, I], and their cost and their revenue [S, T]."""
        lookups, batch, demand, items = self.lookups, self.batch, self.network.demand, self.network.shape[3]
        unmet, nothing = rows.effect == _UNMET, np.zeros(self.when)
        when, quantity = rows.when[unmet], rows.quantity[unmet]
        entry = rows.entry[unmet] - lookups.entries[LOST].start
        by_item = sum_by(when * items + demand.item[entry], quantity, (*self.when, items))
        if not len(entry):
            return by_item, nothing, nothing
        lost = sum_by(when * len(demand) + entry, quantity, (*self.when, len(demand)))
        too_much, rule = lost > batch.own(lookups.most_lost), "more is lost than the demand allows"
        self.violations.cells(too_much, rule, demand.site, demand.item, batch.scenarios.start)
        revenue = nothing if lookups.full_revenue is None else dot(lost, batch.own(lookups.price))
        return by_item, dot(lost, batch.own(lookups.lost_sale_cost)), revenue
