"""What was done before an unforeseen shock, and the network that is left to react with."""

from dataclasses import replace
from typing import Any

import numpy as np

from resilnet.core.plan import (
    ACTIVITY,
    DISCARDED,
    OPENING,
    PRODUCTION,
    SAFETY,
    STOCK,
    PlanArrays,
    merged,
    records,
)
from resilnet.evaluation.stakes import money_at_stake
from resilnet.evaluation.transit import delayed_arrivals
from resilnet.network.axes import ALL_TIMES
from resilnet.network.provisions.provision_records import NO_OPTION
from resilnet.network.records import CAPACITIES, CLOSED, Capacities, Network
from resilnet.network.restrictions import with_demand_times, with_foresight

_TIMED = ("flows", "activity", "reinforcements")
_ROUNDING = 1e-12


class Past:
    """Each of the S scenarios of `futures` has followed a scenario of a plan, up to the period of its shock.

    `followed` and `shock` are [S]. A shock in period T never comes.
    """

    def __init__(self, futures: Network, plan: PlanArrays, followed: np.ndarray, shock: np.ndarray) -> None:
        self.is_past = np.arange(futures.shape[1]) < shock[:, None]  # [S, T]
        tables: dict[str, Any] = {name: _before(getattr(plan, name), followed, shock) for name in _TIMED}
        self.plan = plan._replace(**tables)
        # What it hands on. Each is [S, T, N, I].
        self.arriving = delayed_arrivals(futures, self.plan) * ~self.is_past[..., None, None]
        self.stock = np.zeros(futures.shape)
        self.stock[:, 1:] = _spread(self.plan.activity, STOCK, futures.shape)[:, :-1]
        self.stock[self.is_past] = 0.0

    def rest_of(self, futures: Network) -> Network:
        """The network in which nothing is left to do before the shock, and all is known from then on.

        Stock that is handed on becomes opening stock. Goods under way become production from nothing, by a
        technology of their own. Both are free, and need not be taken.
        """
        network, past = with_demand_times(with_foresight(futures), ~self.is_past[..., None]), self.is_past

        def stopped(table: Capacities) -> Capacities:
            most = {
                name: np.where(past[..., None, None], 0.0, getattr(table, name))
                for name in ("available", "intact")
            }
            return replace(table, least=table.least * ~past[..., None], **most)

        tables: dict[str, Any] = {name: stopped(getattr(network, name)) for name in CAPACITIES}
        own, stock = tables["opening_stock"], self.stock.copy()
        stock[..., own.site, own.item] += own.available.max(axis=3)
        under_way = _free(network, self.arriving, technology=len(network.labels.technologies))
        tables |= {
            "opening_stock": _free(network, stock),
            "production": _followed_by(tables["production"], under_way),
            "safety_stock": self._safety_stock_left(network),
        }
        # Reinforcing that was done is on offer again, and so rewarding that it is sure to be chosen.
        lasting, rows = network.lasting, self.plan.reinforcements
        done = np.zeros(lasting.share.shape, bool)
        done[rows["scenario"], rows["period"], np.searchsorted(lasting.site, rows["site"])] = True
        reward = money_at_stake(network) if len(rows) else 0.0
        return replace(
            network,
            labels=replace(network.labels, technologies=(*network.labels.technologies, "under way")),
            lanes=replace(network.lanes, out=network.lanes.out | past[..., None]),
            recipe=np.pad(network.recipe, ((0, len(under_way)), (0, 0))),
            scores=replace(
                network.scores, production=np.pad(network.scores.production, ((0, 0), (0, len(under_way))))
            ),
            lasting=replace(
                lasting,
                share=lasting.share * (done | ~past[..., None, None]),
                cost=np.where(done, -reward, lasting.cost),
            ),
            **tables,
        )

    def _safety_stock_left(self, network: Network) -> Capacities:
        table = network.safety_stock
        if network.committed is None:
            return table
        drawn = _spread(self.plan.activity, SAFETY, network.shape).sum(axis=1)[:, table.site, table.item]
        left = (network.committed.stock - drawn).clip(0)
        return replace(table, available=np.minimum(table.available, left[:, None, :, None]))

    def followed_by(self, futures: Network, rest: PlanArrays) -> PlanArrays:
        """The whole plan, from one of `rest_of`. What was handed on and not taken is discarded."""
        rows = rest.activity
        arrived = (rows["kind"] == PRODUCTION) & (rows["technology"] == len(futures.labels.technologies))
        drawn = _spread(rows, OPENING, futures.shape)
        kept = np.minimum(drawn, self.stock)
        handed_on = self.arriving + self.stock
        discarded = handed_on - _spread(rows[arrived], PRODUCTION, futures.shape) - kept
        activity = [
            self.plan.activity,
            rows[~arrived & (rows["kind"] != OPENING)],
            _as_rows(DISCARDED, discarded * (discarded > _ROUNDING * handed_on)),
            _as_rows(OPENING, (drawn - kept) * (drawn - kept > _ROUNDING * drawn)),
        ]
        later = rest.reinforcements[
            ~self.is_past[rest.reinforcements["scenario"], rest.reinforcements["period"]]
        ]
        return rest._replace(
            flows=np.concatenate([self.plan.flows, rest.flows]),
            activity=merged(np.concatenate(activity)),
            reinforcements=np.concatenate([self.plan.reinforcements, later]),
        )


def _before(rows: np.ndarray, followed: np.ndarray, shock: np.ndarray) -> np.ndarray:
    """For each future in turn, the rows of the scenario that it follows, up to its shock."""
    rows = rows[rows["scenario"].argsort(kind="stable")]
    first, end = (np.searchsorted(rows["scenario"], followed, side) for side in ("left", "right"))
    future = np.repeat(np.arange(len(followed)), end - first)
    copies = rows[np.arange(len(future)) + np.repeat(end - np.cumsum(end - first), end - first)]
    copies["scenario"] = future
    return copies[copies["period"] < shock[future]]


def _spread(activity: np.ndarray, kind: int, shape: tuple[int, ...]) -> np.ndarray:
    """[S, T, N, I]: the quantities of one kind."""
    rows, quantity = activity[activity["kind"] == kind], np.zeros(shape)
    np.add.at(quantity, (rows["scenario"], rows["period"], rows["site"], rows["item"]), rows["quantity"])
    return quantity


def _as_rows(kind: int, quantity: np.ndarray) -> np.ndarray:
    scenario, period, site, item = cells = np.nonzero(quantity)
    return records(
        ACTIVITY, scenario=scenario, period=period, site=site, item=item, kind=kind, quantity=quantity[cells]
    )


def _free(network: Network, quantity: np.ndarray, technology: int = 0) -> Capacities:
    """Sources of these quantities [S, T, N, I], at no cost."""
    site, item = np.nonzero(quantity.any(axis=ALL_TIMES))
    most = quantity[..., site, item, None] * (np.arange(network.labels.states) != CLOSED)
    return Capacities(
        site=site,
        item=item,
        technology=np.full(len(site), technology),
        option=np.full(len(site), NO_OPTION),
        available=most,
        intact=most,
        usable=np.ones(most.shape[:3]),
        **{name: np.zeros(most.shape[:3]) for name in ("least", "hours")},
        **{name: np.zeros(most.shape) for name in ("loss", "unit_cost", "unit_impact", "idle_cost")},
    )


def _followed_by(table: Capacities, more: Capacities) -> Capacities:
    arrays = {
        name: np.concatenate([values, getattr(more, name)], axis=2 if name in table.BY_SCENARIO else 0)
        for name, values in vars(table).items()
    }
    return Capacities(**arrays)
