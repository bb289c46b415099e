"""The flow evaluator's network simplex against LEMON's, on the same sequence of min-cost flows.

    pip install pylmcf
    python -m benchmarks.kernel [--public FOLDER]

Without its recipes, shared limits and critical thresholds, a network is a plain min-cost flow for each
scenario and item. LEMON keeps a graph for each, restarts it warm, and is timed only for taking the changed
numbers and solving. The evaluator is timed for its whole call, which also works those numbers out and adds up
the objectives.
"""

import argparse
import time
from itertools import islice
from pathlib import Path

import numpy as np
import pylmcf
from scipy import sparse

import resilnet
from benchmarks import networks
from benchmarks.command import header, row, spread
from benchmarks.lp_peer import LpEvaluator
from benchmarks.public import located
from benchmarks.walks import good_design, walk
from resilnet.evaluation.evaluator import CHEAPEST, FlowEvaluator
from resilnet.network.model import Network

FLOW_STEPS, COST_STEPS = 2**20, 2**14
"""LEMON takes whole numbers: this many to an item's need, and to a typical cost."""
DESIGNS = {"steel": 60, "large": 6, "capa_10000": 60}


def untied(network: Network) -> Network:
    tables = {name: table for name, table in network.tables.items() if name not in ("recipes", "settings")}
    tables["sites"]["critical_threshold"] = np.nan
    if "handling" in tables:
        tables["handling"] = tables["handling"].query("item != ''")
    periods = network.tables.get("settings")
    return resilnet.load_network(
        tables | ({} if periods is None else {"settings": periods.query("setting == 'periods'")})
    )


class Lemon:
    """One scenario's flow of one item."""

    def __init__(self, tail: np.ndarray, head: np.ndarray, columns: np.ndarray, rhs: np.ndarray) -> None:
        nodes, ends = np.unique([tail[columns], head[columns]], return_inverse=True)
        ends = ends.reshape(2, -1)
        order = np.lexsort(ends[::-1])
        self.columns, self.graph = (
            columns[order],
            pylmcf.Graph(len(nodes), *np.ascontiguousarray(ends[:, order], np.int64)),
        )
        wanted = np.rint(rhs[nodes[:-1]] * FLOW_STEPS).astype(np.int64)
        self.graph.set_node_supply(np.append(-wanted, wanted.sum()))
        self.last = np.full((2, len(columns)), -1, np.int64)

    def solve(self, numbers: np.ndarray) -> tuple[float, float]:
        """The least cost, and the seconds that it took."""
        own = np.ascontiguousarray(numbers[:, self.columns])
        new_costs, new_bounds = (own != self.last).any(axis=1)
        self.last, began = own, time.perf_counter()
        if new_costs:
            self.graph.set_edge_costs(own[0])
        if new_bounds:
            self.graph.set_edge_capacities(own[1])
        if new_costs or new_bounds:
            self.graph.solve()
        seconds = time.perf_counter() - began
        return float(self.graph.result() @ own[0].astype(float)) / FLOW_STEPS / COST_STEPS, seconds


def compare(network: Network, count: int, seeds: int) -> list[str]:
    evaluator, home = FlowEvaluator(network), good_design(network)
    model, numbers, root = evaluator.model, LpEvaluator(evaluator).numbers, evaluator.nodes
    tail, head = (end[:-root].astype(int) for end in model.graph[:2])
    inner = (tail != root) & (head != root)
    joined = sparse.coo_array((np.ones(inner.sum()), (tail[inner], head[inner])), (root, root))
    part = sparse.csgraph.connected_components(joined, directed=False)[1][np.minimum(tail, head)]
    graphs = [
        [Lemon(tail, head, np.flatnonzero(part == one), rhs) for one in np.unique(part)] for rhs in model.rhs
    ]

    def lemon(design: np.ndarray) -> tuple[np.ndarray, float]:
        results = []
        for scenario, own in enumerate(graphs):
            cost, upper = numbers(scenario, design, CHEAPEST)[0]
            whole = np.rint([cost * COST_STEPS, np.minimum(upper, 1e3) * FLOW_STEPS]).astype(np.int64)
            results.append(np.sum([graph.solve(whole) for graph in own], axis=0))
        costs, seconds = np.transpose(results)
        idle = model.accounts.idle_cost[:, np.arange(len(design)), design].sum(axis=1)
        return costs * model.scale.typical[0] + idle, seconds.sum()

    routing, _, times, errors = evaluator(home), lemon(home), [], []
    for seed in range(seeds):
        times.append(np.zeros(2))
        for design in islice(walk(network, home, seed), count):
            began = time.perf_counter()
            routing = evaluator(design, start=routing)
            own = time.perf_counter() - began
            costs, seconds = lemon(design)
            times[-1] += np.array([own, seconds]) * 1e3 / count
            if not routing.violation:
                errors.append(np.abs(routing.operating_cost / costs - 1).max())
    ours, theirs = np.transpose(times)
    return [
        spread(ours, ".2f", max),
        spread(theirs, ".2f", max),
        spread(ours / theirs, ".2f", max),
        f"{max(errors):.0e}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--public", type=Path, help="the folder of public sets, which adds their rows")
    parser.add_argument("--networks", nargs="+", default=list(DESIGNS))
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    header("Flows from", "Milliseconds a design", "LEMON's", "Ratio", "Largest difference in cost")
    for name in options.networks:
        is_public = name.startswith("cap")
        if is_public and not options.public:
            continue
        network = located(options.public, name) if is_public else networks.load(name)
        row(f"`{name}`", *compare(untied(network), DESIGNS.get(name, 60), options.seeds))


if __name__ == "__main__":
    main()
