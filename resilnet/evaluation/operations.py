"""From the evaluator's solution to the records of a plan."""

import numpy as np

from resilnet.core.plan import ACTIVITY, FLOW, LOST, merged, records
from resilnet.evaluation.kernels.arrays import UNMET, FlowModel, Solution
from resilnet.evaluation.kernels.basis import NONE
from resilnet.formulation.table import SUBTOTAL
from resilnet.network.records import Network


class Operations:
    def __init__(self, network: Network, model: FlowModel, activity: np.ndarray, entry: np.ndarray) -> None:
        """`activity` [A] has records, whose quantity is the unit. `entry` [D] is of the demand."""
        self.network, self.model, self.activity = network, model, activity
        lanes, demand = network.lanes, network.demand
        self.lane = records(FLOW, origin=lanes.origin, destination=lanes.destination, route=lanes.route)
        self.entry = np.zeros(network.shape[2:], int)
        self.entry[demand.site, demand.item] = np.arange(len(demand))
        self.first_loss = len(activity) + network.settings.all_periods * len(model.arcs.item)
        # Supply within an order and beyond it are two columns. So is a demand above and below its floor, and
        # so are the arrivals and the stock that are discarded.
        self.splits_demand = len(np.unique(entry)) < len(entry)
        self.repeats = len(network.orders) > 0 or bool(demand.min_service.any())
        self.repeats |= network.settings.allows_discarding

    def __call__(self, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
        """The flows and the activity."""
        flows = np.concatenate([self._shipped(solution), self._delivered(solution)])
        activity = self._activity(solution)
        flows = merged(flows) if self.splits_demand else flows
        return flows, merged(activity) if self.repeats else activity

    def lost_sales(self, solution: Solution) -> np.ndarray:
        """[S, T, K]: the units lost of each entry of the demand."""
        activity, lost = self._activity(solution), np.zeros(self.network.demand.quantity.shape)
        rows = activity[activity["kind"] == LOST]
        np.add.at(
            lost, (rows["scenario"], rows["period"], self.entry[rows["site"], rows["item"]]), rows["quantity"]
        )
        return lost

    def _shipped(self, solution: Solution) -> np.ndarray:
        arcs, place = self.model.arcs, np.flatnonzero(solution.lane != NONE)
        flows = self.lane.take(solution.lane.take(place))
        flows["period"], shipment = np.divmod(
            solution.column.take(place) - len(self.activity), len(arcs.item)
        )
        flows["scenario"], flows["item"] = _scenarios(solution, place), arcs.item.take(shipment)
        flows["quantity"] = solution.value.take(place) * arcs.unit.take(shipment)
        return flows

    def _delivered(self, solution: Solution) -> np.ndarray:
        """The demands that come whole over one lane."""
        customers, whole = self.model.customers, solution.delivery < UNMET
        flows = self.lane.take((customers.first_lane + solution.delivery)[whole])
        scenario, period = np.indices(whole.shape[:2]).reshape(2, -1)
        counts = np.count_nonzero(whole, axis=2).ravel()
        flows["scenario"], flows["period"] = scenario.repeat(counts), period.repeat(counts)
        flows["item"] = np.broadcast_to(customers.item, whole.shape)[whole]
        flows["quantity"] = customers.quantity[whole]
        return flows

    def _activity(self, solution: Solution) -> np.ndarray:
        place = np.flatnonzero(solution.column < len(self.activity))
        place = place[self.activity["kind"][solution.column[place]] != SUBTOTAL]
        activity = self.activity.take(solution.column[place])
        activity["scenario"] = _scenarios(solution, place)
        activity["quantity"] *= solution.value[place]

        customers, place = self.model.customers, np.flatnonzero(solution.column >= self.first_loss)
        period, demand = np.divmod(solution.column[place] - self.first_loss, max(len(customers.site), 1))
        lost = solution.value[place] * customers.unit[customers.item[demand]]
        unmet = np.unravel_index(np.flatnonzero(solution.delivery == UNMET), solution.delivery.shape)
        partly = self._lost(_scenarios(solution, place), period, demand, lost)
        wholly = self._lost(unmet[0], unmet[1], unmet[2], customers.quantity[unmet])
        return np.concatenate([activity, partly, wholly])

    def _lost(
        self, scenario: np.ndarray, period: np.ndarray, demand: np.ndarray, lost: np.ndarray
    ) -> np.ndarray:
        site, item = self.model.customers.site[demand], self.model.customers.item[demand]
        return records(
            ACTIVITY, scenario=scenario, period=period, site=site, item=item, kind=LOST, quantity=lost
        )


def _scenarios(solution: Solution, place: np.ndarray) -> np.ndarray:
    return np.searchsorted(solution.first, place, "right") - 1
