"""A reference front for a company, from HiGHS and the scorer alone.

    python -m benchmarks.reference_front NETWORK OUT.csv [--seconds 300] [--seed 0]

It shares no code with the search or the flow evaluator. Its objectives are cost, impact and non-resiliency,
with links counted once. A MILP of an averaged year proposes designs (`reference_sites`), and LPs turn each
into a plan of the full network, which the scorer must accept (`reference_routing`). The time goes on:

1. The cheapest plan: each site but the DCs opened or closed, the MILP's best designs in turn, swaps, levels.
2. The MILP's designs for a spread of prices on impact and non-resiliency.
3. Random changes to the plans of the front, one decision at a time.

Nothing is proven. Plans that OUT.csv already holds are kept, so a run with another seed strengthens it.
"""

import argparse
import itertools
import time
from pathlib import Path

import moocore
import numpy as np
import pandas as pd
from scipy.stats import qmc

from benchmarks import networks
from benchmarks.reference_routing import BANNED, Choice, Routed, Router
from benchmarks.reference_sites import propose
from benchmarks.regions import OBJECTIVES
from resilnet.network.records import CLOSED, FIRST_LEVEL, OPEN, Network

CHEAPEST_UNTIL, PROPOSALS_UNTIL = 0.3, 0.8
"""The shares of the time at which the first two stages end."""
CHEAP = np.array([1.0, 0.0, 1.0])
"""Weights for cost alone. The token price on links leaves out those that save nothing."""
PRICES = np.array([[0.1, 5.0], [0.01, 1.5]])
"""The ranges of the prices of impact and non-resiliency, in units of the cheapest plan's cost over each."""
MARGINS = (0.92, 1.0, 0.85)
"""The shares of each capacity that the averaged year may count on."""
PROMISING = 0.004
"""A plan is given further levels if it is this close to the best for its weights."""
WORTH_TRYING = 0.001
"""Beyond the cheapest plan, a level must promise this share of the weighted objectives."""
MOVES = {"reprice": 4, "link": 3, "links": 2, "critical": 2, "level": 1, "close": 1, "open": 1, "swap": 2}
"""The odds of each random change."""
REPRICING_SPREAD = 0.7
ODDS_OF_UNDOING = 6
"""How much likelier a change is at a site that is fortified or critical."""


class Explorer:
    """Keeps the plans that no other dominates."""

    def __init__(self, network: Network, seconds: float, seed: int) -> None:
        self.network, self.router, self.rng = network, Router(network), np.random.default_rng(seed)
        self.started, self.seconds, self.spread = time.process_time(), seconds, qmc.Halton(2, seed=seed)
        self.front: list[Routed] = []

    def spent(self) -> float:
        return (time.process_time() - self.started) / self.seconds

    def best(self, weights: np.ndarray) -> Routed:
        return min(self.front, key=lambda plan: plan.point @ weights)

    def route(self, choice: Choice | None) -> Routed | None:
        plan = self.router(choice) if choice else None
        if plan:
            plans = [*self.front, plan]
            self.front = list(
                itertools.compress(plans, moocore.is_nondominated([one.point for one in plans]))
            )
        return plan

    def attempt(self, choice: Choice | None, levels: int = 1) -> None:
        """Route a choice. While it is promising, try up to so many of the levels that promise most."""
        if not (plan := self.route(choice)):
            return
        weights, untried = plan.choice.weights, np.ones(plan.promise.shape, bool)
        for _ in range(levels):
            promise = np.where(untried, plan.promise, 0.0)
            site, level = np.unravel_index(promise.argmax(), promise.shape)
            hoped = plan.point @ weights - promise.max(axis=1).clip(0).sum()
            best = self.best(weights).point @ weights
            least = WORTH_TRYING * best if weights[1] else 0.0
            if promise[site, level] <= least or hoped > (1 + PROMISING) * best:
                return
            design = plan.choice.design.copy()
            untried[site, [level, design[site]]] = False
            design[site] = level
            other = self.route(plan.choice._replace(design=design))
            if other and other.point @ weights < plan.point @ weights:
                plan = other

    def bare(self) -> Choice:
        """Only the sites that cannot close, with nothing paid, for cost alone."""
        sites, nothing = self.network.sites, np.zeros(len(self.router.charges.penalty), bool)
        return Choice(CHEAP, np.where(sites.allowed[:, CLOSED], CLOSED, sites.plainest), nothing, nothing)

    def find_cheapest(self) -> None:
        network, sites, charges, bare = self.network, self.network.sites, self.router.charges, self.bare()
        tried: list[np.ndarray] = []

        def cheapest() -> Choice:
            return self.best(CHEAP).choice._replace(weights=CHEAP) if self.front else bare

        def next_design(margin: float) -> None:
            if choice := propose(network, charges, cheapest(), margin, tried):
                tried.append(choice.design)
                self.attempt(choice, levels=2)

        for margin in MARGINS:
            next_design(margin)
        if not self.front:
            self.attempt(bare._replace(design=sites.plainest))
        if not self.front:
            raise SystemExit("No feasible plan was found, even with every site open.")
        for site in np.flatnonzero(sites.allowed[:, CLOSED] & sites.may_open & (sites.role != "dc")):
            design = cheapest().design.copy()
            design[site] = sites.plainest[site] if design[site] == CLOSED else CLOSED
            self.attempt(cheapest()._replace(design=design))
        tried[:], margins = [cheapest().design], itertools.cycle(MARGINS)
        while self.spent() < CHEAPEST_UNTIL:
            next_design(next(margins))
            self.attempt(self.changed(self.best(CHEAP)._replace(choice=cheapest()), "swap"))
        for site in np.flatnonzero(cheapest().design > OPEN):
            design = cheapest().design.copy()
            design[site] -= 1
            self.route(cheapest()._replace(design=design))
        self.attempt(cheapest(), levels=len(sites.role))

    def at_next_prices(self) -> Routed:
        """The plan that is best for the next of a spread of weights, with those weights."""
        cheapest = self.best(CHEAP).point
        prices = PRICES[:, 0] * (PRICES[:, 1] / PRICES[:, 0]) ** self.spread.random()[0]
        weights = np.append(1.0, prices * cheapest[0] / cheapest[1:])
        plan = self.best(weights)
        return plan._replace(choice=plan.choice._replace(weights=weights))

    def pick(self, odds: np.ndarray) -> list[int]:
        """One position, or none if all odds are zero."""
        return [self.rng.choice(len(odds), p=odds / odds.sum())] if odds.any() else []

    def changed(self, plan: Routed, move: str) -> Choice:
        """A plan's choice with one random change of a kind in `MOVES`."""
        sites, charges, pick = self.network.sites, self.router.charges, self.pick
        weights, design, paid, banned = (part.copy() for part in plan.choice)
        is_open = design != CLOSED
        if move == "reprice":
            weights[1:] *= np.exp(self.rng.normal(0, REPRICING_SPREAD, 2))
        elif move == "link":
            lane = pick(paid * charges.trunk * charges.is_lane / (plan.quantity + BANNED * charges.most))
            paid[lane], banned[lane] = False, True
        elif move == "links":
            paid &= (plan.quantity > self.rng.uniform(0, 0.5) * charges.most) | ~charges.is_lane
        elif move == "critical":
            watched = np.append(np.zeros(charges.is_lane.sum()), is_open * sites.may_be_critical)
            site = pick(watched * np.where(paid, ODDS_OF_UNDOING, 1))
            banned[site], paid[site] = paid[site], ~paid[site]
        elif move == "level":
            has_levels = is_open & sites.allowed[:, FIRST_LEVEL:].any(axis=1)
            for site in pick(has_levels * np.where(design > OPEN, ODDS_OF_UNDOING, 1)):
                others = np.setdiff1d(np.flatnonzero(sites.allowed[site]), [CLOSED, design[site]])
                design[site] = self.rng.choice(others)
        else:
            closing = pick(is_open & sites.allowed[:, CLOSED]) if move != "open" else []
            odds = 1.0 * (~is_open & sites.may_open) * (move != "close")
            if closing:  # A swap favours the nearest sites of the same role.
                apart = np.hypot(*(axis - axis[closing] for axis in (sites.latitude, sites.longitude)))
                odds *= (sites.role == sites.role[closing]) / (1 + np.nan_to_num(apart)) ** 3
            opening = pick(odds)
            design[opening], design[closing] = sites.plainest[opening], CLOSED
            paid &= charges.trunk
        return Choice(weights, design, paid, banned)


def reference_front(network: Network, seconds: float, seed: int = 0) -> pd.DataFrame:
    """The plans found in about so many CPU seconds that no other dominates, cheapest first."""
    explorer = Explorer(network, seconds, seed)
    explorer.find_cheapest()
    rng, charges = explorer.rng, explorer.router.charges
    while explorer.spent() < PROPOSALS_UNTIL:
        explorer.attempt(propose(network, charges, explorer.at_next_prices().choice, rng.choice(MARGINS)))
    while explorer.spent() < 1:
        any_plan = explorer.front[rng.integers(len(explorer.front))]
        plan = any_plan if rng.random() < 0.5 else explorer.at_next_prices()
        move = list(MOVES)[explorer.pick(np.array(list(MOVES.values())))[0]]
        explorer.attempt(explorer.changed(plan, move))
    points = pd.DataFrame([plan.point for plan in explorer.front], columns=OBJECTIVES)
    return points.sort_values("cost", ignore_index=True).round(4).assign(proven=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("network", help="a benchmark network's name, or a path")
    parser.add_argument("out", type=Path)
    parser.add_argument("--seconds", type=float, default=300, help="of CPU time")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    front = reference_front(networks.load(options.network), options.seconds, options.seed)
    if options.out.exists():
        front = pd.concat([pd.read_csv(options.out), front]).sort_values(OBJECTIVES)
        front = front[moocore.is_nondominated(front[OBJECTIVES].to_numpy())]
    front.to_csv(options.out, index=False)
    print(f"{len(front)} plans, the cheapest at {front['cost'].min():,.0f}")


if __name__ == "__main__":
    main()
