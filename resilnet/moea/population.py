"""The population of NSGA-II or NSGA-III: pymoo decides who survives, and tournaments decide who breeds."""

import math
from collections.abc import Sequence
from random import Random
from typing import Any

import numpy as np
from pymoo.core.individual import Individual as Member
from pymoo.core.population import Population as Members
from pymoo.core.problem import Problem
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding

from resilnet.model.encoding import Individual
from resilnet.results.indicators import rounded

_INFEASIBLE_SHARE = 0.05


class Population:
    """Feasible members rank first. The rest rank by their violation, and a few are always kept."""

    STATE = ("members", "standing", "normalisation")

    def __init__(self, algorithm: str, columns: Sequence[int], size: int, rng: Random) -> None:
        self.columns, self.size, self.rng = list(columns), size, rng
        self.problem = Problem(n_obj=len(columns))
        self.by_crowding = algorithm == "nsga2" or len(columns) == 1
        self.survival = (
            RankAndCrowding() if self.by_crowding else _by_reference_directions(len(columns), size)
        )
        self.members: list[Individual] = []
        self.standing: list[tuple[float, float]] = []
        self._wrapped: dict[bytes, Member] = {}

    @property
    def normalisation(self) -> dict[str, Any]:
        """What NSGA-III remembers of the objectives' ranges."""
        return {} if self.by_crowding else vars(self.survival.norm)

    @normalisation.setter
    def normalisation(self, remembered: dict[str, Any]) -> None:
        self.normalisation.update(remembered)

    def add(self, offspring: Sequence[Individual]) -> None:
        """Merge in the offspring, drop those that repeat a member's objectives, and cut back to size."""
        everyone = [*self.members, *offspring]
        points = rounded(np.array([[*one.routing.objectives, one.routing.violation] for one in everyone]))
        distinct = dict(zip(map(bytes, points[::-1]), range(len(everyone) - 1, -1, -1), strict=True))
        feasible = {key: place for key, place in distinct.items() if not points[place, -1]}
        infeasible = sorted(
            set(distinct.values()) - set(feasible.values()), key=lambda place: (points[place, -1], place)
        )
        infeasible = infeasible[: max(self.size - len(feasible), int(_INFEASIBLE_SHARE * self.size))]
        self._wrapped = {
            key: self._wrapped.get(key) or Member(F=points[place, self.columns])
            for key, place in feasible.items()
        }
        survivors: list[int] = []
        self.standing = []
        if len(self.columns) == 1:
            survivors = sorted(feasible.values(), key=lambda place: (points[place, self.columns[0]], place))
            survivors = survivors[: self.size - len(infeasible)]
            self.standing = [(rank, 0.0) for rank in range(len(survivors))]
        elif feasible:
            place_of = {id(member): feasible[key] for key, member in self._wrapped.items()}
            chosen = self.survival.do(
                self.problem,
                Members(list(self._wrapped.values())),
                n_survive=self.size - len(infeasible),
                random_state=np.random.default_rng(self.rng.getrandbits(64)),
            )
            survivors = [place_of[id(member)] for member in chosen]
            self.standing = [
                (one.get("rank"), -one.get("crowding") if self.by_crowding else 0.0) for one in chosen
            ]
        self.members = [everyone[place] for place in (*survivors, *infeasible)]
        self.standing += [(np.inf, points[place, -1]) for place in infeasible]

    def select(self) -> Individual:
        """The better of two members drawn at random."""
        first, second = self.rng.randrange(len(self.members)), self.rng.randrange(len(self.members))
        return self.members[first if self.standing[first] <= self.standing[second] else second]


def _by_reference_directions(objectives: int, size: int) -> Any:
    from pymoo.algorithms.moo.nsga3 import ReferenceDirectionSurvival
    from pymoo.util.reference_direction import das_dennis

    partitions = max(p for p in range(1, size) if math.comb(p + objectives - 1, p) <= size)
    return ReferenceDirectionSurvival(das_dennis(partitions, objectives))
