"""Assembles a flow problem from blocks of nodes and columns, given in the user's units."""

import numpy as np
from scipy import sparse

from resilnet.evaluation.kernels.forest import Graph
from resilnet.model.plan import ACTIVITY, records

ROOT = -1
"""As the end of an arc, the world outside. As the node of a side entry, no entry."""
SUBTOTAL = -1
"""The kind of an activity that is no part of a plan."""


class Assembly:
    """Nodes must be added so that each side entry lies in a later network than its column."""

    def __init__(self, scenarios: int, choices: int) -> None:
        self.scenarios, self.choices = scenarios, choices
        self.nodes = self.columns = self.blocks = 0
        self._nodes: list[tuple[np.ndarray, np.ndarray]] = []
        self._activities: list[dict[str, np.ndarray]] = []
        self._ends: list[np.ndarray] = []
        self._sides: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self._wanted: list[tuple[np.ndarray, np.ndarray]] = []

    def add_nodes(self, wanted: np.ndarray, unit: np.ndarray | float, periods: int) -> np.ndarray:
        """A node per period and wanted cell, and a block per period. Returns the nodes [T, *cells]."""
        count = int(wanted.sum())
        nodes = np.full((periods, *wanted.shape), ROOT)
        nodes[:, wanted] = self.nodes + np.arange(periods * count).reshape(periods, count)
        units = np.tile(np.broadcast_to(unit, wanted.shape)[wanted], periods)
        self._nodes.append((units, np.repeat(self.blocks + np.arange(periods), count)))
        self.nodes += periods * count
        self.blocks += periods if count else 0
        return nodes

    def add_arcs(self, tail: np.ndarray | int, head: np.ndarray | int) -> np.ndarray:
        """Columns between nodes of one network, which count in its unit. Returns their numbers."""
        ends = np.array(np.broadcast_arrays(tail, head))
        self._ends.append(ends.reshape(2, -1))
        self.columns += ends[0].size
        return np.arange(self.columns - ends[0].size, self.columns).reshape(ends[0].shape)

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
        breach: np.ndarray | float = 0.0,
    ) -> np.ndarray:
        """Arcs [T, K] with bounds and rates [S, T, K, C]. All activities come before any other arc."""
        columns = self.add_arcs(tail, head)
        fields = {
            "period": np.arange(len(columns))[:, None],
            "site": site,
            "item": item,
            "technology": technology,
        }
        flat = {name: np.broadcast_to(part, columns.shape).ravel() for name, part in fields.items()}
        block = {"record": records(ACTIVITY, kind=kind, quantity=np.ones(columns.size), **flat)}
        for name, values in (("upper", upper), ("cost", cost), ("impact", impact)):
            spread = np.broadcast_to(values, (self.scenarios, *columns.shape, self.choices))
            block[name] = np.moveaxis(spread, 3, 1).reshape(self.scenarios, self.choices, columns.size)
        block["breach"] = np.broadcast_to(breach, (self.scenarios, *columns.shape)).reshape(
            self.scenarios, columns.size
        )
        self._activities.append(block)
        return columns

    def add_sides(self, nodes: np.ndarray, columns: np.ndarray, value: np.ndarray | float) -> None:
        nodes, columns, values = np.broadcast_arrays(nodes, columns, value)
        given = (nodes != ROOT) & (values != 0)
        self._sides.append((nodes[given], columns[given], values[given]))

    def add_demand(self, nodes: np.ndarray, quantity: np.ndarray) -> None:
        """Add quantities [S, T, K] to what the nodes [T, K] need."""
        nodes = np.broadcast_to(nodes, quantity.shape[1:])
        self._wanted.append((nodes[nodes != ROOT], quantity[:, nodes != ROOT]))

    def finish(self) -> tuple[Graph, np.ndarray, dict[str, np.ndarray]]:
        """The graph, the right-hand sides and the activities, with each quantity in its node's unit."""
        node_unit, block = (np.concatenate(part) for part in zip(*self._nodes, strict=True))
        # Later networks get earlier blocks, so that materials are priced before the products that need them.
        block = np.append(self.blocks - 1 - block, self.blocks).astype(np.uint32)
        self.add_arcs(ROOT, np.arange(self.nodes))
        ends = np.concatenate(self._ends, axis=1)
        tail, head = np.ascontiguousarray(np.where(ends == ROOT, self.nodes, ends), np.uint32)
        names = self._activities[0]
        activities = {
            name: np.concatenate([part[name] for part in self._activities], axis=-1) for name in names
        }
        home = np.minimum(tail, head)[: len(activities["record"])]
        unit = activities["record"]["quantity"] = node_unit[home]
        for name, scale in (("upper", 1 / unit), ("cost", unit), ("impact", unit), ("breach", 1.0)):
            activities[name] = np.ascontiguousarray(activities[name] * scale)
        node, column, value = (np.concatenate(part) for part in zip(*self._sides, strict=True))
        shape = (self.nodes + 1, len(unit))
        by_column = sparse.csc_array((value * unit[column] / node_unit[node], (node, column)), shape)
        by_node = by_column.tocsr()
        lists = [
            part
            for matrix in (by_column, by_node)
            for part in (
                matrix.indptr.astype(np.uint32),
                matrix.indices.astype(np.uint32),
                matrix.data.astype(float),
            )
        ]
        rhs = np.zeros((self.scenarios, self.nodes))
        for nodes, quantity in self._wanted:
            np.add.at(rhs.T, nodes, quantity.T)
        earlier_block, spans = block.copy(), (block[tail] != block[head]) & (tail != self.nodes)
        earlier_block[head[spans]] = block[tail[spans]]
        graph = Graph._make([tail, head, *lists, block[home[by_node.indices]], block, earlier_block])
        return graph, rhs / node_unit, activities
