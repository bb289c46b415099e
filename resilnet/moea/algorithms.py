"""pymoo's NSGA-II and NSGA-III, which choose the parents and the survivors."""

import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2, binary_tournament
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.core.population import Population
from pymoo.core.termination import NoTermination
from pymoo.operators.selection.tournament import TournamentSelection
from pymoo.util.reference_direction import das_dennis

from resilnet.core.encoding import Individual
from resilnet.indicators import non_dominated
from resilnet.moea.candidate import Candidate, as_variables, plans_of
from resilnet.moea.mating import OperatorMating
from resilnet.moea.problem import DesignProblem, SeededSampling


class _Clearing:
    """What both algorithms add to pymoo's survival: a plan that another of its niche beats does not compete.

    A new set of sites needs several moves before its links suit it. Without clearing (Pétrowski, 1996), near
    copies of the best plans would push it out before then.
    """

    problem: DesignProblem
    pop: Population

    def _advance(self, infills: Population, **kwargs: Any) -> None:
        parameters, front = self.problem.encoding.parameters, max(len(self.problem.breeder.archive), 1)
        self.pop_size = min(front + parameters.spare_places, parameters.largest_population)
        self.pop = _cleared(Population.merge(self.pop, infills), self.problem.encoding.niche)
        super()._advance(None, **kwargs)  # type: ignore[misc]


def _cleared(population: Population, niche: Callable[[Individual], bytes]) -> Population:
    niches: dict[bytes, list[int]] = defaultdict(list)
    for place, plan in enumerate(plans_of(population)):
        niches[niche(plan)].append(place)
    objectives, violation = population.get("F", "G")
    # Only the violation ranks those that break a rule.
    points = np.hstack([np.where(violation > 0, objectives.max(), objectives), violation])
    kept = np.ones(len(population), bool)
    for places in niches.values():
        if len(places) > 1:
            kept[places] = non_dominated(points[places])
    return population[kept]


class MemeticNSGA2(_Clearing, NSGA2):
    """With one objective it is plain elitism."""


class MemeticNSGA3(_Clearing, NSGA3):
    def advance(self, infills: Population | None = None, **kwargs: Any) -> Any:
        # pymoo's normalisation switches off every warning in the process.
        with warnings.catch_warnings():
            return super().advance(infills, **kwargs)


class RandomSearch(NSGA2):
    """A yardstick: every design is drawn at random."""

    def _initialize_infill(self) -> Population:
        self.problem.restart(self.random_state)
        (fullest,) = self.problem.encoding.first_tasks(1, ())
        return self._drawn([fullest])

    def _infill(self) -> Population:
        return self._drawn([])

    def _drawn(self, tasks: list[Any]) -> Population:
        tasks += [self.problem.encoding.random_task() for _ in range(self.n_offsprings - len(tasks))]
        return Population.new("X", as_variables([Candidate(task) for task in tasks]))


def make_algorithm(name: str, problem: DesignProblem, seed: int) -> Any:
    """Ready to be asked. It never ends by itself."""
    parameters = problem.encoding.parameters
    options: dict[str, Any] = {"pop_size": parameters.first_generation, "n_offsprings": parameters.brood}
    options |= {"sampling": SeededSampling(fills=False), "eliminate_duplicates": False, "output": None}
    if name == "nsga3" and problem.n_obj > 1:
        directions = _reference_directions(problem.n_obj, parameters.first_generation)
        algorithm = MemeticNSGA3(
            directions, mating=OperatorMating(TournamentSelection(_less_violation)), **options
        )
    else:
        mating = OperatorMating(TournamentSelection(binary_tournament))
        algorithm = (RandomSearch if name == "random" else MemeticNSGA2)(mating=mating, **options)
    return algorithm.setup(problem, termination=NoTermination(), seed=seed)


def _less_violation(population: Population, pairs: np.ndarray, **kwargs: Any) -> np.ndarray:
    """NSGA-III's tournament. The pairs are in random order, so a tie needs no draw: pymoo's is unseeded."""
    violation = population.get("CV")[:, 0]
    return np.where(violation[pairs[:, 1]] < violation[pairs[:, 0]], pairs[:, 1], pairs[:, 0])


def _reference_directions(objectives: int, most: int) -> np.ndarray:
    partitions = max(count for count in range(1, most) if math.comb(count + objectives - 1, count) <= most)
    return np.asarray(das_dennis(partitions, objectives))


def evaluated(problem: DesignProblem, plans: Iterable[Individual]) -> Population:
    """The plans as pymoo's individuals. Given CV, it need not work that out from G, which is slow."""
    candidates = [Candidate(individual=plan) for plan in plans]
    values = problem.values(candidates)
    return Population.new(X=as_variables(candidates), CV=values["G"], **values)


def algorithm_state(algorithm: Any) -> dict[str, Any]:
    """What a checkpoint needs of an algorithm that has been told its first generation."""
    members = [(one.X[0].individual, one.get("rank"), one.get("crowding")) for one in algorithm.pop]
    normalisation = vars(algorithm.survival.norm) if hasattr(algorithm.survival, "norm") else {}
    return {"members": members, "random": algorithm.random_state.bit_generator.state, "norm": normalisation}


def restore_algorithm(algorithm: Any, state: dict[str, Any]) -> None:
    individuals, ranks, crowding = zip(*state["members"], strict=True)
    algorithm._initialize()
    algorithm.pop = evaluated(algorithm.problem, individuals)
    algorithm.pop.set("rank", list(ranks), "crowding", list(crowding))
    algorithm.is_initialized, algorithm.opt = True, algorithm.pop
    algorithm.random_state.bit_generator.state = state["random"]
    if state["norm"]:
        vars(algorithm.survival.norm).update(state["norm"])
