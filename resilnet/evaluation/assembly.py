"""Assembles a flow problem from blocks of nodes and columns, given in the user's units."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from resilnet.core.plan import ACTIVITY, records
from resilnet.evaluation.kernels.basis import NONE, Sparse

ROOT = NONE
"""As the end of an arc, the world outside. As the node of a side entry, no entry."""
SUBTOTAL = -1
"""The kind of an activity that is no part of a plan."""
LIMITS_FIRST = -1
"""The rank of a limit's node, whose price must be known before those of the goods."""


class Assembled(NamedTuple):
    """Each quantity is in its node's unit."""

    number: np.ndarray  # the final number of each node; the last is ROOT's
    per_period: int  # nodes
    rhs: np.ndarray  # [S, nodes]
    activity: np.ndarray  # [A] ACTIVITY records; the quantity is the column's unit
    arrays: dict[str, np.ndarray]  # members of Activities
    matrix: Sparse


class Assembly:
    def __init__(self, scenarios: int, choices: int) -> None:
        self.scenarios, self.choices = scenarios, choices
        self.nodes = self.columns = 0
        self._nodes: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self._activities: list[dict[str, np.ndarray]] = []
        self._sides: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self._wanted: list[tuple[np.ndarray, np.ndarray]] = []

    def add_nodes(
        self,
        wanted: np.ndarray,
        unit: np.ndarray | float,
        periods: int,
        rank: np.ndarray | int = LIMITS_FIRST,
    ) -> np.ndarray:
        """A node per period and wanted cell. Returns them [T, *cells]. Goods should flow to higher ranks."""
        count = int(wanted.sum())
        nodes = np.full((periods, *wanted.shape), ROOT)
        nodes[:, wanted] = self.nodes + np.arange(periods * count).reshape(periods, count)
        units, ranks = (
            np.tile(np.broadcast_to(part, wanted.shape)[wanted], periods) for part in (unit, rank)
        )
        period = np.repeat(np.arange(periods) if periods > 1 else -1, count)
        self._nodes.append((units, ranks, period))
        self.nodes += periods * count
        return nodes

    def add_activities(
        self,
        tail: np.ndarray | int,
        head: np.ndarray | int,
        site: np.ndarray | int,
        upper: np.ndarray | float,
        *,
        kind: int = SUBTOTAL,
        item: np.ndarray | int = 0,
        technology: np.ndarray | int = 0,
        cost: np.ndarray | float = 0.0,
        impact: np.ndarray | float = 0.0,
        infeasibility: np.ndarray | float = 0.0,
    ) -> np.ndarray:
        """Arcs [T, K] with bounds and rates [S, T, K, C]. Returns their numbers."""
        tail, head = np.broadcast_arrays(tail, head)
        columns = self.columns + np.arange(tail.size).reshape(tail.shape)
        self.columns += tail.size
        fields = {
            "period": np.arange(len(columns))[:, None],
            "site": site,
            "item": item,
            "technology": technology,
        }
        flat = {name: np.broadcast_to(part, columns.shape).ravel() for name, part in fields.items()}
        block = {"record": records(ACTIVITY, kind=kind, quantity=np.ones(columns.size), **flat)}
        block["tail"], block["head"] = tail.ravel(), head.ravel()
        for name, values in (("upper", upper), ("cost", cost), ("impact", impact)):
            spread = np.broadcast_to(values, (self.scenarios, *columns.shape, self.choices))
            block[name] = np.moveaxis(spread, 3, 1).reshape(self.scenarios, self.choices, columns.size)
        block["infeasibility"] = np.broadcast_to(infeasibility, (self.scenarios, *columns.shape)).reshape(
            self.scenarios, columns.size
        )
        self._activities.append(block)
        return columns

    def add_use(self, nodes: np.ndarray, columns: np.ndarray, amount: np.ndarray | float) -> None:
        """A unit of each column takes this amount from its node, such as a material or room in a limit."""
        nodes, columns, amounts = np.broadcast_arrays(nodes, columns, amount)
        given = (nodes != ROOT) & (amounts != 0)
        self._sides.append((nodes[given], columns[given], -amounts[given]))

    def add_demand(self, nodes: np.ndarray, quantity: np.ndarray) -> None:
        """Add quantities [S, T, K] to what the nodes [T, K] need."""
        nodes = np.broadcast_to(nodes, quantity.shape[1:])
        self._wanted.append((nodes[nodes != ROOT], quantity[:, nodes != ROOT]))

    def finish(self) -> Assembled:
        node_unit, rank, period = (np.concatenate(part) for part in zip(*self._nodes, strict=True))
        order = np.lexsort([rank, period])
        number = np.append(order.argsort(), ROOT)
        arrays = {
            name: np.concatenate([part[name] for part in self._activities], axis=-1)
            for name in self._activities[0]
        }
        activity, tail, head = arrays.pop("record"), arrays.pop("tail"), arrays["head"]
        unit = activity["quantity"] = node_unit[np.where(head == ROOT, tail, head)]
        for name, scale in (("upper", 1 / unit), ("cost", unit), ("impact", unit), ("infeasibility", 1.0)):
            arrays[name] = np.ascontiguousarray(arrays[name] * scale)
        arrays["is_limit"] = (head != ROOT) & (rank[head] == LIMITS_FIRST)
        arrays["head"] = number[head].astype(np.int32)
        for end, sign in ((head, 1.0), (tail, -1.0)):
            self.add_use(end, np.arange(self.columns), -sign)
        node, column, value = (np.concatenate(part) for part in zip(*self._sides, strict=True))
        entries = value * unit[column] / node_unit[node], (number[node], column)
        by_column = sparse.csc_array(entries, (self.nodes, self.columns))
        column = np.repeat(np.arange(self.columns), np.diff(by_column.indptr))
        head_first = np.lexsort([by_column.indices != arrays["head"][column], column])
        matrix = Sparse(
            by_column.indptr.astype(np.uint32),
            by_column.indices[head_first].astype(np.uint32),
            by_column.data[head_first],
        )
        rhs = np.zeros((self.scenarios, self.nodes))
        for nodes, quantity in self._wanted:
            np.add.at(rhs.T, number[nodes], (quantity / node_unit[nodes]).T)
        return Assembled(number, int(np.count_nonzero(period == 0)), rhs, activity, arrays, matrix)
