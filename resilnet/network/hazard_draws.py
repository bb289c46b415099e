"""Fresh outcomes of a network's hazards, and the network with any outcomes as its scenarios."""

import heapq
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from resilnet.network.hazards import Hazards, read_hazards
from resilnet.network.records import BaseNetwork, Network
from resilnet.network.resolving import resolve
from resilnet.tables.findings import Findings


def hazards_of(network: BaseNetwork) -> Hazards | None:
    """The hazards from which the network's scenarios were made, if they were."""
    given = network._given
    if not len(given.get("hazards", ())):
        return None
    seeds = given["settings"].query("setting == 'hazard_seed' and value != ''")["value"]
    periods = network.shape[1] + network.labels.first_period - 1
    return read_hazards(given, periods, int(float(seeds.iloc[0])) if len(seeds) else 0, Findings())


def without_hazards(network: Network) -> Network:
    """The same scenarios, as if they had been typed. No solver then changes them."""
    return replace(network, _given=network._tables)


def with_outcomes(network: Network, hazards: Hazards, outcomes: np.ndarray, weights: np.ndarray) -> Network:
    """The network with these distinct outcomes as its first scenarios.

    Any others that its tables name follow with probability 0, so that no lane or item goes missing.
    """
    absent = [not (outcomes == one).all(axis=1).any() for one in hazards.named]
    outcomes, weights = np.vstack([outcomes, hazards.named[absent]]), np.r_[weights, np.zeros(sum(absent))]
    made = hazards.tables(outcomes, weights, network._tables)
    known = ["", *made["scenarios"]["scenario"]]
    kept = {
        name: table[table["scenario"].isin(known)] if "scenario" in table else table
        for name, table in network._tables.items()
    }
    edited = resolve(network.name, kept | made, network._given, network.settings, Findings())
    return replace(edited, warnings=network.warnings)


class Strata(NamedTuple):
    """Outcomes that stand for all: the likeliest at their exact probabilities, and draws from the rest."""

    outcomes: np.ndarray  # [S, H] distinct
    weights: np.ndarray  # [S] summing to 1
    draws: np.ndarray  # for each draw, its row of `outcomes`
    rest: float  # the probability that the draws share

    def standard_error(self, values: np.ndarray) -> float:
        """Of `weights @ values`, as an estimate of the expectation."""
        drawn = values[self.draws]
        return self.rest * float(drawn.std(ddof=1)) / len(drawn) ** 0.5 if len(drawn) > 1 else 0.0

    def margin(self, values: np.ndarray) -> float:
        """Half the width of that estimate's 95% confidence interval, by Student's t."""
        from scipy.special import stdtrit

        return float(stdtrit(max(len(self.draws) - 1, 1), 0.975)) * self.standard_error(values)


def stratified(probability: np.ndarray, count: int, rng: np.random.Generator, singles: bool = True) -> Strata:
    """All outcomes if there are at most `count`. Otherwise half as many are listed, and as many drawn.

    The outcome in which only certain hazards strike comes first. With `singles`, each hazard alone is listed
    too, whatever the count.
    """
    unsure = np.flatnonzero((probability > 0) & (probability < 1))
    unsure = unsure[np.argsort(-probability[unsure], kind="stable")]
    chance = probability[unsure]
    wanted = count if 2 ** len(chance) <= count else count // 2
    listed, exact, branches = _likeliest(chance, max(wanted, len(chance) + 1) if singles else wanted)
    rows = np.zeros((len(listed) + (count // 2 if branches else 0), len(chance)), bool)
    for row, struck in zip(rows, listed, strict=False):
        row[list(struck)] = True
    masses = np.array([mass for mass, _ in branches])
    drawn, rest = rows[len(listed) :], float(masses.sum())
    if branches:
        for row, branch in zip(drawn, rng.choice(len(branches), len(drawn), p=masses / rest), strict=True):
            struck = branches[branch][1]
            row[struck[-1] :] = rng.random(len(chance) - struck[-1]) < chance[struck[-1] :]
            row[list(struck)] = True
    distinct, draws = np.unique(drawn, axis=0, return_inverse=True) if branches else (drawn, np.zeros(0, int))
    outcomes = np.tile(probability == 1, (len(listed) + len(distinct), 1))
    outcomes[:, unsure] = np.vstack([rows[: len(listed)], distinct])
    weights = np.r_[exact, np.bincount(draws.ravel()) * rest / max(len(drawn), 1)]
    return Strata(outcomes, weights, len(listed) + draws.ravel(), rest)


def _likeliest(
    chance: np.ndarray, count: int
) -> tuple[list[tuple[int, ...]], list[float], list[tuple[float, tuple[int, ...]]]]:
    """Sets of hazards, the probability that just those strike, and the branches that hold all other sets.

    A branch is a set with any later hazards added, and comes with its probability. The largest splits first.
    """
    spared = np.r_[np.cumprod((1 - chance)[::-1])[::-1], 1.0]  # that none from this one on strikes
    listed, exact = list[tuple[int, ...]](), list[float]()
    branches: list[tuple[bool, float, tuple[int, ...]]] = [(False, -1.0, ())]
    while branches and len(listed) < count:
        _, minus, struck = heapq.heappop(branches)
        first, mass = struck[-1] + 1 if struck else 0, -minus
        listed.append(struck)
        exact.append(mass * float(spared[first]))
        for hazard in range(first, len(chance)):
            heapq.heappush(branches, (len(struck) > 0, -mass * chance[hazard], (*struck, hazard)))
            mass *= 1 - chance[hazard]
    return listed, exact, [(-minus, struck) for _, minus, struck in branches if minus]
