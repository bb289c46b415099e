"""The flow evaluator against a warm-started LP, and two workers against one.

    python benchmarks/throughput.py SHARED

Both evaluators get the same work, on one core: evaluations drawn from a real search, with their tolls, prices
and caps, and designs that differ from a cheap one at a single site. Each starts from its own solution of the
parent, and neither re-solves a scenario that the search keeps. The LP is timed on one of the others, drawn at
random, and that time is multiplied by their number.

The workers are timed in searches with a fixed number of evaluations, which makes them do the very same work.
"""

import argparse
import math
import time
from itertools import islice
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

import numpy as np
from command import header, row, spread
from lp_peer import LpEvaluator
from walks import good_design, walk

import resilnet
from resilnet.encodings.flows import FlowEncoding
from resilnet.evaluation.evaluator import CHEAPEST, FlowEvaluator, Policy, Routing
from resilnet.model.objectives import priced_objectives
from resilnet.moea.options import SearchOptions
from resilnet.moea.search import Search
from resilnet.network.model import Network
from resilnet.workers import open_workers

SAMPLES = {"steel": 10, "large": 4}
EVALUATIONS = {"steel": 160, "large": 60}


class Call(NamedTuple):
    design: np.ndarray
    policy: Policy
    start: Routing
    effort: float | None
    earlier: Policy  # that of `start`


class Recorder(FlowEvaluator):
    """Remembers the calls that re-solve anything."""

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self.calls: list[Call] = []
        self.policies: dict[int, tuple[Routing, Policy]] = {}

    def __call__(
        self, design: np.ndarray, policy: Policy = CHEAPEST, start: Any = None, **more: Any
    ) -> Routing:
        routing = super().__call__(design, policy, start, **more)
        policy = policy._replace(capped=None if policy.capped is None else policy.capped.copy())
        earlier = self.policies[id(start.solution)][1] if start else policy
        solves = policy.unchanged is None or not policy.unchanged.all()
        self.policies[id(routing.solution)] = routing, policy if solves else earlier
        if start and solves:
            self.calls.append(Call(design.copy(), policy, start, more.get("effort"), earlier))
        return routing


def searched_calls(network: Network) -> list[Call]:
    """Those of a search, after its first generation."""
    recorder = Recorder(network)
    encoding = FlowEncoding(recorder, priced_objectives(network), Random(0))
    search = Search(encoding, SearchOptions(evaluations=2 * EVALUATIONS.get(network.name, 160)))
    with open_workers(search.job, 2) as team:
        search.run(team, 0.0, lambda: math.inf, lambda: None)
    return recorder.calls[search.brood :]


def single_changes(network: Network, evaluator: FlowEvaluator) -> list[Call]:
    home = good_design(network)
    start = evaluator(home)
    for _ in range(10):  # its prices settle over a few evaluations, as they have in a search
        start = evaluator(home, start=start)
    return [
        Call(design, CHEAPEST, start, None, CHEAPEST) for design in islice(walk(network, home, 0), 0, 200, 2)
    ]


def against_the_lp(rival: LpEvaluator, calls: list[Call], count: int, seeds: int) -> list[str]:
    rates, scenarios = [], np.arange(len(rival.solvers))
    for rng in map(Random, range(seeds)):
        seconds = np.zeros(2)
        for design, policy, start, effort, earlier in rng.sample(calls, count):
            began = time.perf_counter()
            rival.evaluator(design, policy, start, effort=effort)
            seconds[0] += time.perf_counter() - began
            solved = scenarios if policy.unchanged is None else scenarios[~policy.unchanged]
            scenario = rng.choice(solved)
            rival.solve(scenario, rival.numbers(scenario, start.design, earlier)[0])
            began = time.perf_counter()
            rival.solve(scenario, rival.numbers(scenario, design, policy)[0])
            seconds[1] += (time.perf_counter() - began) * len(solved)
        rates.append(count / seconds)
    ours, theirs = np.transpose(rates)
    return [spread(ours, ".1f"), spread(theirs, ".2f"), spread(ours / theirs, ".0f")]


def search_rate(network: Network, seed: int, workers: int) -> float:
    """Evaluations per second, from the end of the first generation."""
    states: list[resilnet.Progress] = []
    evaluations = EVALUATIONS.get(network.name, 160)
    resilnet.solve(network, evaluations=evaluations, seed=seed, workers=workers, progress=states.append)
    first, last = next(state for state in states if state.evaluations), states[-1]
    return (last.evaluations - first.evaluations) / (last.seconds - first.seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path)
    parser.add_argument("--networks", nargs="+", default=list(SAMPLES))
    parser.add_argument("--parts", nargs="+", default=["lp", "workers"])
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    networks = {name: resilnet.load_network(options.shared / "networks" / name) for name in options.networks}
    if "lp" in options.parts:
        header("Network", "Work", "Evaluations a second", "The LP's", "Ratio")
        for name, network in networks.items():
            rival, count = LpEvaluator(FlowEvaluator(network)), SAMPLES.get(name, 10)
            row(
                f"`{name}`",
                "A search's",
                *against_the_lp(rival, searched_calls(network), count, options.seeds),
            )
            calls = single_changes(network, rival.evaluator)
            row(f"`{name}`", "One site changed", *against_the_lp(rival, calls, count, options.seeds))
    if "workers" in options.parts:
        header("Network", "Evaluations a second, one worker", "Two", "Ratio")
        for name, network in networks.items():
            one, two = np.transpose(
                [[search_rate(network, seed, count) for count in (1, 2)] for seed in range(options.seeds)]
            )
            row(f"`{name}`", spread(one, ".1f"), spread(two, ".1f"), spread(two / one, ".2f"))


if __name__ == "__main__":
    main()
