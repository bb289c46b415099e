"""The design that `solve` and `exact` choose under many hazards, against its true cost in closed form.

Usage: python -m benchmarks.hazards [--public PUBLIC] [--time S] [--commands solve exact] [NAME...]

In every network, depots of unlimited capacity fail independently, and each town uses the nearest one left.
All are invented, but for `reliable-49` in PUBLIC/practice. The best design is the best that a local search on
the closed form finds, or that a solver does.
"""

import argparse
import itertools
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.command import header, row
from resilnet import InputWarning, load_network, solve, solve_exact

Tables = dict[str, pd.DataFrame]

DESIGN_TARGET, REPORTED_TARGET = 0.02, 0.10


def depots(
    fixed: np.ndarray, chance: np.ndarray, rates: np.ndarray, demand: np.ndarray, penalty: float
) -> Tables:
    """`rates` is [depots, towns], and `penalty` the cost of a lost unit."""
    sites = [f"Depot {place + 1:02}" for place in range(len(fixed))]
    towns = [f"Town {place + 1:02}" for place in range(len(demand))]
    roles = ["dc"] * len(sites) + ["market"] * len(towns)
    lanes = pd.DataFrame(itertools.product(sites, towns), columns=["origin", "destination"])
    hazards = {"hazard": [f"{site} fails" for site in sites], "probability": chance, "site": sites, "loss": 1}
    return {
        "sites": pd.DataFrame({"site": sites + towns, "role": roles, "fixed_cost": np.r_[fixed, 0 * demand]}),
        "supply": pd.DataFrame({"site": sites, "item": "salt"}),
        "lanes": lanes.assign(unit_cost=rates.ravel()),
        "demand": pd.DataFrame(
            {"site": towns, "item": "salt", "quantity": demand, "lost_sale_cost": penalty}
        ),
        "hazards": pd.DataFrame(hazards),
    }


def one_town(count: int, chance: float, penalty: float) -> Tables:
    """Depots that are nearly alike, so that a missing combination of failures always finds a taker."""
    return depots(
        100.0 + np.arange(count), np.full(count, chance), np.ones((count, 1)), np.array([100.0]), penalty
    )


def scattered(count: int, towns: int, chances: tuple[float, float], penalty: float, seed: int) -> Tables:
    rng = np.random.default_rng(seed)
    distance = np.linalg.norm(rng.random((count, 1, 2)) - rng.random((1, towns, 2)), axis=2)
    fixed, chance = rng.uniform(15, 40, count) * towns, rng.uniform(*chances, count)
    return depots(
        fixed.round(), chance.round(4), (10 * distance).round(2), rng.integers(20, 80, towns), penalty
    )


class ClosedForm:
    """The expected cost of any set of open depots, from the tables alone."""

    def __init__(self, tables: Mapping[str, pd.DataFrame], hazards: pd.DataFrame) -> None:
        self.names = hazards["site"].tolist()
        self.chance = hazards["probability"].to_numpy()
        self.fixed = tables["sites"].set_index("site")["fixed_cost"][self.names].to_numpy()
        demand = tables["demand"]
        rates = tables["lanes"].pivot(index="origin", columns="destination", values="unit_cost")
        self.quantity, self.penalty = demand["quantity"].to_numpy(), demand["lost_sale_cost"].to_numpy()
        self.rates = np.minimum(rates.loc[self.names, demand["site"]].to_numpy(), self.penalty)

    def cost(self, opened: Iterable[int]) -> float:
        chosen = np.array(sorted(opened), int)
        order = self.rates[chosen].argsort(axis=0)
        chance, rates = self.chance[chosen][order], np.take_along_axis(self.rates[chosen], order, 0)
        reached = np.vstack([np.ones_like(self.quantity), chance.cumprod(axis=0)])
        unit = (reached[:-1] * (1 - chance) * rates).sum(axis=0) + reached[-1] * self.penalty
        return float(self.fixed[chosen].sum() + unit @ self.quantity)

    def cost_of(self, design: pd.DataFrame) -> float:
        return self.cost(self.names.index(site) for site in design["site"] if site in self.names)

    def best(self) -> float:
        """By adding, dropping and swapping depots, from the best set of each size up to four."""
        every, ends = range(len(self.names)), []
        for size in range(1, 5):
            opened = frozenset(min(itertools.combinations(every, size), key=self.cost))
            while True:
                near = [opened ^ {one} for one in every]
                near += [opened ^ {one, other} for one in opened for other in every if other not in opened]
                if self.cost(better := min(near, key=self.cost)) >= self.cost(opened):
                    break
                opened = better
            ends.append(self.cost(opened))
        return min(ends)


def networks(public: Path | None) -> dict[str, Tables | Path]:
    cases = Path(__file__).parents[1] / "tests" / "cases"
    found: dict[str, Tables | Path] = {
        name: cases / name for name in ("hazard-probability-distorted", "hazard-dropped-site-chosen")
    }
    found |= {
        "three-needed": one_town(30, 0.05, 1000),
        "frequent": one_town(14, 0.25, 200),
        "rare-and-dear": one_town(24, 0.005, 100_000),
        "scattered-12": scattered(12, 10, (0.02, 0.3), 100, seed=1),
        "scattered-25": scattered(25, 20, (0.01, 0.15), 300, seed=2),
        "scattered-40": scattered(40, 30, (0.001, 0.1), 1000, seed=3),
    }
    return found | ({"reliable-49": public / "practice" / "reliable-49"} if public else {})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--public", type=Path, help="the folder of public sets")
    parser.add_argument("--time", type=float, help="a limit for each run")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--commands", nargs="*", default=["solve", "exact"], choices=["solve", "exact"])
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", InputWarning)
    missed = []
    header(
        "Network", "Command", "Scenarios", "True cost", "Over the best", "Reported, over true", "Fresh draws"
    )
    for name, source in networks(arguments.public).items():
        if arguments.names and name not in arguments.names:
            continue
        network = load_network(source)
        truth = ClosedForm(network.tables, network.given_tables["hazards"])
        best = truth.best()
        for command in arguments.commands:
            solver = solve if command == "solve" else solve_exact
            run = solver(network, time=arguments.time, workers=arguments.workers)
            cost, check = truth.cost_of(run.plan(1).design), run.info["outcome"]["hazards"]
            best = min(best, cost)
            over, error = cost / best - 1, run.front["cost"][0] / cost - 1
            limits = f"{check['low']:,.2f} to {check['high']:,.2f}" + ", warned" * (not check["agrees"])
            row(name, command, check["scenarios"], f"{cost:,.2f}", f"{over:.2%}", f"{error:+.2%}", limits)
            missed += [f"{name} by {command}"] * bool(over > DESIGN_TARGET or abs(error) > REPORTED_TARGET)
    if missed:
        raise SystemExit(f"Missed a target: {', '.join(missed)}.")


if __name__ == "__main__":
    main()
