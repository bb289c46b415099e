"""From the columns of the evaluator's solution to the records of a plan."""

import numpy as np

from resilnet.evaluation.assembly import SUBTOTAL
from resilnet.evaluation.kernels.arrays import Arcs, Solution
from resilnet.model.plan import FLOW, LOST, records
from resilnet.network.model import Network


class Operations:
    def __init__(self, network: Network, arcs: Arcs, activity: np.ndarray) -> None:
        """`activity` has a record for each column but the shipments. Its quantity is the column's unit."""
        lanes, demand = network.lanes, network.demand
        self.activity, self.unit, self.shape = activity, activity["quantity"].copy(), demand.quantity.shape
        self.listed = np.append(activity["kind"] != SUBTOTAL, False)
        self.lane = records(FLOW, origin=lanes.origin, destination=lanes.destination, route=lanes.route)
        self.item, self.item_unit = arcs.item.astype(np.int32), arcs.unit
        entry = np.zeros(network.shape[2:], int)
        entry[demand.site, demand.item] = np.arange(len(demand))
        cell = activity["period"] * len(demand) + entry[activity["site"], activity["item"]]
        self.demand_cell = np.append(np.where(activity["kind"] == LOST, cell, -1), -1)
        # Supply within an order and beyond it are two columns. So is what is lost above and below a floor.
        self.repeats = len(network.orders) > 0 or bool(demand.min_service.any())
        self.first_like = _first_like(activity) if self.repeats else np.zeros(0, int)

    def __call__(
        self, first: np.ndarray, column: np.ndarray, lane: np.ndarray, value: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The flows and the activity."""
        scenario = np.repeat(np.arange(len(first) - 1, dtype=np.int32), np.diff(first))
        return self._flows(scenario, column, lane, value), self._activity(scenario, column, value)

    def _flows(
        self, scenario: np.ndarray, column: np.ndarray, lane: np.ndarray, value: np.ndarray
    ) -> np.ndarray:
        place = np.flatnonzero(lane >= 0)
        flows, shipment = self.lane.take(lane.take(place)), column.take(place) - len(self.activity)
        flows["period"] = period = shipment // len(self.item)
        shipment = (shipment - period * len(self.item)).astype(np.intp)
        flows["scenario"], flows["item"] = scenario.take(place), self.item.take(shipment)
        flows["quantity"] = value.take(place) * self.item_unit.take(shipment)
        return flows

    def _activity(self, scenario: np.ndarray, column: np.ndarray, value: np.ndarray) -> np.ndarray:
        place = np.flatnonzero(self.listed.take(column, mode="clip"))
        scenario, column = scenario.take(place), column.take(place).astype(np.intp)
        quantity = value.take(place) * self.unit.take(column)
        if self.repeats:
            keys = scenario.astype(np.intp) * len(self.activity) + self.first_like[column]
            cases, case = np.unique(keys, return_inverse=True)
            (scenario, column), quantity = np.divmod(cases, len(self.activity)), np.bincount(case, quantity)
        activity = self.activity.take(column)
        activity["scenario"], activity["quantity"] = scenario, quantity
        return activity

    def lost_sales(self, solution: Solution) -> np.ndarray:
        """[S, T, K]: the units lost of each entry of the demand."""
        scenarios, periods, entries = self.shape
        cell = self.demand_cell.take(solution.column, mode="clip")
        place = np.flatnonzero(cell >= 0)
        scenario = np.searchsorted(solution.first, place, "right") - 1
        lost = solution.value[place] * self.unit[solution.column[place]]
        sums = np.bincount(scenario * periods * entries + cell[place], lost, scenarios * periods * entries)
        return sums.astype(float, copy=False).reshape(self.shape)


def _first_like(activity: np.ndarray) -> np.ndarray:
    """For each record, the first that differs from it in nothing but quantity."""
    codes = [activity[name] + 1 for name in (activity.dtype.names or ())[:-1]]
    keys = np.ravel_multi_index(codes, [int(code.max()) + 1 for code in codes])
    _, first, case = np.unique(keys, return_index=True, return_inverse=True)
    return first[case]
