"""The MILP of an averaged network with thousands of customers, which Pyomo would take minutes to write.

Nearly all of its variables are deliveries to customers. So Pyomo models only the network in which the
customers are pooled into one, whose deliveries are free. Arrays then share those deliveries out:

    Σ customers delivered[t,o,n,i] = flow[t,o,pool,i]
    Σ origins delivered[t,o,n,i] + lost[t,n,i] = demand[t,n,i]
    delivered[t,o,n,i] ≤ demand[t,n,i] · open[t,o]

That is a relaxation, since it leaves out the capacities and fixed costs of the lanes to customers.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from resilnet.exact.compiled_milp import CompiledMilp
from resilnet.exact.program import Program
from resilnet.network.records import CAPACITIES, Demand, Lanes, Network


class _Deliveries(NamedTuple):
    """One for each period, lane to a customer, and item of that customer's that it can carry."""

    entry: np.ndarray  # among the customers' demand, period by period
    period: np.ndarray
    origin: np.ndarray
    pooled: np.ndarray  # the column of the origin's flow of that item to the pool
    rate: np.ndarray


class LastMile:
    """For a network of one scenario. A customer is always open, only has demand, and gets goods at once."""

    def __init__(self, network: Network) -> None:
        self.network, self.is_customer = network, ~network.sites.may_be_closed
        self.is_customer &= np.isin(np.arange(network.shape[2]), network.demand.site)
        slow = network.lanes.destination[network.lanes.lead_time > 0]
        for sites in (network.lanes.origin, slow, *(getattr(network, name).site for name in CAPACITIES)):
            self.is_customer[sites] = False
        self.entries = np.flatnonzero(self.is_customer[network.demand.site])
        self.pool = int(self.is_customer.argmax())  # the first customer stands for all
        self.pooled = replace(network, lanes=self._pooled_lanes(), demand=self._pooled_demand())

    def _pooled_lanes(self) -> Lanes:
        lanes = self.network.lanes
        last = self.is_customer[lanes.destination]
        _, first = np.unique(lanes.origin[last], return_index=True)
        kept = np.r_[np.flatnonzero(~last), np.flatnonzero(last)[first]]
        destination = np.where(last, self.pool, lanes.destination)
        kept = kept[np.lexsort([lanes.origin[kept], destination[kept]])]
        free = last[kept]
        return Lanes(
            origin=lanes.origin[kept],
            destination=destination[kept],
            route=lanes.route[kept],
            link_penalty=np.where(free, 0.0, lanes.link_penalty[kept]),
            unit_cost=np.where(free[:, None], 0.0, lanes.unit_cost[:, :, kept]),
            unit_impact=np.where(free[:, None], 0.0, lanes.unit_impact[:, :, kept]),
            out=lanes.out[..., kept] & ~free,
            capacity=np.where(free, np.inf, lanes.capacity[..., kept]),
            fixed_cost=np.where(free, 0.0, lanes.fixed_cost[kept]),
            lead_time=lanes.lead_time[kept],
            is_near=lanes.is_near[kept],
        )

    def _pooled_demand(self) -> Demand:
        demand, others = self.network.demand, ~self.is_customer[self.network.demand.site]
        items, place = np.unique(demand.item[self.entries], return_inverse=True)

        def joined(values: np.ndarray, of_pool: np.ndarray | float = 0) -> np.ndarray:
            added = np.full((*values.shape[:-1], len(items)), of_pool, values.dtype)
            return np.concatenate([values[..., others], added], axis=-1)

        return Demand(
            site=joined(demand.site, self.pool),
            item=joined(demand.item, items),
            quantity=joined(demand.quantity, demand.quantity[..., self.entries] @ np.eye(len(items))[place]),
            lost_sale_cost=joined(demand.lost_sale_cost),
            must_be_met=joined(demand.must_be_met),
            price=joined(demand.price),
            min_service=joined(demand.min_service),
            total=demand.total,
        )

    def program(self, pooled: CompiledMilp, objective: str) -> Program:
        """The program of `self.pooled` for cost or impact, with the customers' variables and rules added.

        Each new variable is a share of its demand. It has no Pyomo variable.
        """
        core, demand = pooled.program, self.network.demand
        quantity = demand.quantity[..., self.entries].ravel()
        floor = np.maximum(demand.must_be_met, demand.min_service)[..., self.entries].ravel()
        flows, pooled_cells = self._flows_to_pool(pooled)
        sent = self._deliveries(flows, pooled_cells, objective)
        delivered = len(core.lower) + np.arange(len(sent.entry))
        lost = len(core.lower) + len(delivered) + np.arange(len(quantity))
        width, added = len(core.lower) + len(delivered) + len(lost), len(delivered) + len(lost)

        def terms(
            row: np.ndarray, column: np.ndarray, value: np.ndarray | float, rows: int
        ) -> sparse.sparray:
            return sparse.csr_array((np.broadcast_to(value, len(row)), (row, column)), shape=(rows, width))

        share = quantity[sent.entry] / core.units[sent.pooled]
        shared_out = terms(np.searchsorted(flows, sent.pooled), delivered, share, len(flows))
        shared_out -= terms(np.arange(len(flows)), flows, 1.0, len(flows))
        met = terms(np.r_[sent.entry, np.arange(len(lost))], np.r_[delivered, lost], 1.0, len(lost))
        may_close = self.network.sites.may_be_closed
        gated, gate = np.flatnonzero(may_close[sent.origin]), pooled.open_in[sent.period, sent.origin]
        if_open = terms(np.arange(len(gated)), delivered[gated], 1.0, len(gated))
        if_open -= terms(np.arange(len(gated)), gate[gated], 1.0, len(gated))

        rows = sparse.hstack([core.matrix, sparse.csr_array((len(core.row_lower), added))])
        sides = np.r_[np.zeros(len(flows)), quantity > 0]
        losing = demand.lost_sale_cost[..., self.entries].ravel() * (objective == "cost")
        costs = self.network.probability[0] * np.r_[sent.rate * quantity[sent.entry], losing * quantity]
        return replace(
            core,
            units=np.r_[core.units, quantity[sent.entry], quantity],
            lower=np.r_[core.lower, np.zeros(added)],
            upper=np.r_[core.upper, np.ones(len(delivered)), 1 - floor],
            integer=np.r_[core.integer, np.zeros(added, bool)],
            matrix=sparse.vstack([rows, shared_out, met, if_open], format="csr"),
            row_lower=np.r_[core.row_lower, sides, np.full(len(gated), -np.inf)],
            row_upper=np.r_[core.row_upper, sides, np.zeros(len(gated))],
            objectives=np.r_[core.objectives[0], costs][None],
        )

    def _flows_to_pool(self, pooled: CompiledMilp) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
        """Their columns, ascending, and the period, origin and item of each."""
        lanes, (_, period, lane, item), columns = (
            self.pooled.lanes,
            pooled.cells["flow"],
            pooled.columns["flow"],
        )
        last = np.flatnonzero(self.is_customer[lanes.destination[lane]])
        last = last[np.argsort(columns[last])]
        return columns[last], (period[last], lanes.origin[lane[last]], item[last])

    def _deliveries(self, flows: np.ndarray, cells: tuple[np.ndarray, ...], objective: str) -> _Deliveries:
        lanes, demand = self.network.lanes, self.network.demand
        site, item = demand.site[self.entries], demand.item[self.entries]
        first, end = (np.searchsorted(lanes.destination, site, side) for side in ("left", "right"))
        entry = np.repeat(np.arange(len(site)), end - first)
        lane = np.arange(len(entry)) + np.repeat(end - np.cumsum(end - first), end - first)
        column = np.full(self.network.shape[1:], -1)
        column[cells] = flows
        pooled = column[:, lanes.origin[lane], item[entry]]
        usable, cost, impact = lanes.rates(0, np.arange(len(column))[:, None], lane, item[entry])
        period, place = kept = np.nonzero(
            usable & (pooled >= 0) & (demand.quantity[0][:, self.entries[entry]] > 0)
        )
        rate = cost if objective == "cost" else impact
        return _Deliveries(
            period * len(site) + entry[place], period, lanes.origin[lane[place]], pooled[kept], rate[kept]
        )
