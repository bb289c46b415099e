"""What was done before an unforeseen shock, and the network that is left to react with."""

from dataclasses import replace
from typing import Any

import numpy as np

from resilnet.core.plan import (
    DISCARDED,
    OPENING,
    PRODUCTION,
    SAFETY,
    STOCK,
    PlanArrays,
    as_activity,
    merged,
    spread,
)
from resilnet.evaluation.stakes import money_at_stake
from resilnet.evaluation.transit import delayed_arrivals
from resilnet.network.free_sources import free_sources, with_arrivals
from resilnet.network.minimums import without_minimums
from resilnet.network.records import CAPACITIES, Capacities, Network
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
        self.stock[:, 1:] = spread(self.plan.activity, STOCK, futures.shape)[:, :-1]
        self.stock[self.is_past] = 0.0

    def rest_of(self, futures: Network) -> Network:
        """The network in which nothing is left to do before the shock, and all is known from then on.

        Stock that is handed on becomes opening stock. Goods under way become production from nothing, by a
        technology of their own. Both are free, and need not be taken.
        """
        network, past = with_demand_times(with_foresight(futures), ~self.is_past[..., None]), self.is_past
        network = without_minimums(network, past)

        def stopped(table: Capacities) -> Capacities:
            most = {
                name: np.where(past[..., None, None], 0.0, getattr(table, name))
                for name in ("available", "intact")
            }
            return replace(table, **most)

        tables: dict[str, Any] = {name: stopped(getattr(network, name)) for name in CAPACITIES}
        own, stock = tables["opening_stock"], self.stock.copy()
        stock[..., own.site, own.item] += own.available.max(axis=3)
        tables |= {
            "opening_stock": free_sources(network, stock),
            "safety_stock": self._safety_stock_left(network),
        }
        # Reinforcing that was done is on offer again, and so rewarding that it is sure to be chosen.
        lasting, rows = network.lasting, self.plan.reinforcements
        done = np.zeros(lasting.share.shape, bool)
        done[rows["scenario"], rows["period"], np.searchsorted(lasting.site, rows["site"])] = True
        reward = money_at_stake(network) if len(rows) else 0.0
        rest = replace(
            network,
            lanes=replace(network.lanes, out=network.lanes.out | past[..., None]),
            lasting=replace(
                lasting,
                share=lasting.share * (done | ~past[..., None, None]),
                cost=np.where(done, -reward, lasting.cost),
            ),
            **tables,
        )
        return with_arrivals(rest, self.arriving)

    def _safety_stock_left(self, network: Network) -> Capacities:
        table = network.safety_stock
        if network.committed is None:
            return table
        drawn = spread(self.plan.activity, SAFETY, network.shape).sum(axis=1)[:, table.site, table.item]
        left = (network.committed.stock - drawn).clip(0)
        return replace(table, available=np.minimum(table.available, left[:, None, :, None]))

    def followed_by(self, futures: Network, rest: PlanArrays) -> PlanArrays:
        """The whole plan, from one of `rest_of`. What was handed on and not taken is discarded."""
        rows = rest.activity
        arrived = (rows["kind"] == PRODUCTION) & (rows["technology"] == len(futures.labels.technologies))
        drawn = spread(rows, OPENING, futures.shape)
        kept = np.minimum(drawn, self.stock)
        handed_on = self.arriving + self.stock
        discarded = handed_on - spread(rows[arrived], PRODUCTION, futures.shape) - kept
        activity = [
            self.plan.activity,
            rows[~arrived & (rows["kind"] != OPENING)],
            as_activity(DISCARDED, discarded * (discarded > _ROUNDING * handed_on)),
            as_activity(OPENING, (drawn - kept) * (drawn - kept > _ROUNDING * drawn)),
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
