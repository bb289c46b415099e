"""A small copy of a large network, on which sites and links are chosen before the network itself is routed.

It has the same sites, lanes and items, but a sample of the scenarios, and one period for the whole horizon.
An average can hide a shortage. So it can also have hard times: periods that it takes to last throughout.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from resilnet.evaluation.evaluator import FlowEvaluator, Routing
from resilnet.network.records import Network
from resilnet.network.restrictions import (
    after_lead_in,
    never_reinforced,
    some_scenarios,
    whole_horizon,
    with_few_stocked,
)
from resilnet.tuning import local_search as tuned


class HardTime(NamedTuple):
    scenario: int
    period: int


class Sketcher:
    def __init__(self, network: Network, fullest: np.ndarray, scenarios: int) -> None:
        """It samples so many scenarios, by what they cost the `fullest` design, which has no timing."""
        # A sketch cannot price reinforcing, and would take it for free. So it does without, if it can.
        if network.lasting.share.any():
            bare = never_reinforced(network)
            network = network if FlowEvaluator(whole_horizon(bare))(fullest).violation else bare
        self.network, self.fullest, self.hard_times = network, fullest, list[HardTime]()
        self.sample, self.probability = np.arange(len(network.probability)), network.probability
        if scenarios < len(self.sample):
            cost = FlowEvaluator(whole_horizon(network))(fullest).operating_cost
            self.sample, self.probability = _sample(network.probability, cost, scenarios)

    def __call__(self) -> Network:
        return self._sketch(self.hard_times)

    def learn(self, evaluator: FlowEvaluator, routing: Routing) -> bool:
        """Take in the times at which a routing of the network fell shortest. False if none is of use."""
        shortest = evaluator.lost_sales(routing).sum(axis=2).argmax(axis=1)
        infeasible = np.flatnonzero(routing.infeasibility > 1e-3 * routing.infeasibility.max())
        worst_first = infeasible[np.argsort(-routing.infeasibility[infeasible], kind="stable")]
        times = [HardTime(scenario, int(shortest[scenario])) for scenario in worst_first.tolist()]
        new = [time for time in times if time not in self.hard_times]
        new = new[: min(tuned.NEW_HARD_TIMES, tuned.MOST_HARD_TIMES - len(self.hard_times))]
        # Without the stock of earlier periods, some times are too hard for any design.
        new = [time for time in new if not FlowEvaluator(self._sketch([time]))(self.fullest).violation]
        self.hard_times += new
        return bool(new)

    def _sketch(self, times: Sequence[HardTime]) -> Network:
        network, periods = self.network, self.network.settings.periods
        scenario, period = np.array(times, int).reshape(-1, 2).T
        probability = np.append(self.probability, network.probability[scenario] / periods)
        weights = np.vstack(
            [
                np.tile(after_lead_in(network), (len(self.sample), 1)),
                periods * np.eye(network.shape[1])[period],
            ]
        )
        cases = some_scenarios(network, np.append(self.sample, scenario), probability / probability.sum())
        sketch = whole_horizon(cases, weights)
        counted = periods if network.settings.link_scope == "period" else 1
        return replace(sketch, lanes=replace(sketch.lanes, link_penalty=counted * sketch.lanes.link_penalty))


def stocking_few(evaluator: FlowEvaluator, design: np.ndarray, count: int) -> FlowEvaluator:
    """One that stores only a few products, if the design's likeliest scenario costs hardly more for it.

    Stock that is built up for a disruption takes most of a routing's time, in proportion to the items stored.
    Without foresight that stock is held in the likeliest scenario too, so its whole bundle is tried.
    """
    network = evaluator.network
    few = with_few_stocked(network, count)
    if np.array_equal(few.storage.available, network.storage.available):
        return evaluator
    tried = np.array([network.probability.argmax()])
    if network.shares_periods and network.shape[0] * evaluator.balances <= tuned.PRECAUTION_BALANCES:
        tried = np.flatnonzero(network.alike[:, 0] == network.alike[tried, 0])
    probability = network.probability[tried] / network.probability[tried].sum()
    exact, quick = (FlowEvaluator(some_scenarios(one, tried, probability))(design) for one in (network, few))
    is_enough = not quick.violation and quick.objectives[0] - exact.objectives[
        0
    ] <= tuned.FEW_STOCKED_LOSS * abs(exact.objectives[0])
    return FlowEvaluator(few, evaluator.objectives) if is_enough else evaluator


def _sample(probability: np.ndarray, cost: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The likeliest scenario, and others at even quantiles of their cost; and their probabilities."""
    likeliest = int(probability.argmax())
    others = np.array([one for one in cost.argsort(kind="stable") if one != likeliest])
    rest = probability[others].cumsum()
    chosen = others[np.searchsorted(rest, rest[-1] * (np.arange(count - 1) + 0.5) / (count - 1))]
    return np.append(likeliest, chosen), np.append(1 - rest[-1], np.full(count - 1, rest[-1] / (count - 1)))
