"""pymoo's NSGA-II and NSGA-III, made memetic: part of each brood is a local search on the archive."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.core.population import Population
from pymoo.core.termination import NoTermination
from pymoo.operators.selection.tournament import TournamentSelection
from pymoo.util.reference_direction import das_dennis

from resilnet.moea.candidate import Candidate, as_variables
from resilnet.moea.problem import DesignProblem, SeededSampling


class _Memetic:
    """What both algorithms add to pymoo's. The search asks them for broods, and tells them the results."""

    problem: DesignProblem
    pop: Population
    n_offsprings: int
    mating: Any
    random_state: np.random.Generator

    def _infill(self) -> Population:
        breeder, share = self.problem.breeder, self.problem.encoding.parameters.local_search
        local = breeder.local_search(round(share * self.n_offsprings)) if len(breeder.archive) else []
        if len(local) == self.n_offsprings:
            return Population.new("X", as_variables(local))
        mated = self.mating.do(
            self.problem,
            self.pop,
            self.n_offsprings - len(local),
            algorithm=self,
            random_state=self.random_state,
        )
        return Population.merge(mated, Population.new("X", as_variables(local))) if local else mated

    def _advance(self, infills: Population, **kwargs: Any) -> None:
        """A plan that repeats a member's objectives does not compete, or copies would fill the population."""
        known = {_key(member) for member in self.pop}
        new = [_key(one) not in known and not known.add(_key(one)) for one in infills]  # type: ignore[func-returns-value]
        super()._advance(infills[np.array(new, bool)], **kwargs)  # type: ignore[misc]


def _key(member: Any) -> bytes:
    return bytes(member.F.tobytes() + member.G.tobytes())


class MemeticNSGA2(_Memetic, NSGA2):
    """With one objective it is plain elitism."""


class MemeticNSGA3(_Memetic, NSGA3):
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
    options = problem.operators() | {"pop_size": parameters.population, "n_offsprings": parameters.brood}
    options |= {"sampling": SeededSampling(fills=False), "eliminate_duplicates": False, "output": None}
    if name == "nsga3" and problem.n_obj > 1:
        directions = _reference_directions(problem.n_obj, parameters.population)
        algorithm = MemeticNSGA3(directions, selection=TournamentSelection(_less_violation), **options)
    else:
        algorithm = (RandomSearch if name == "random" else MemeticNSGA2)(**options)
    return algorithm.setup(problem, termination=NoTermination(), seed=seed)


def _less_violation(population: Population, pairs: np.ndarray, **kwargs: Any) -> np.ndarray:
    """NSGA-III's tournament. The pairs are in random order, so a tie needs no draw: pymoo's is unseeded."""
    violation = population.get("CV")[:, 0]
    return np.where(violation[pairs[:, 1]] < violation[pairs[:, 0]], pairs[:, 1], pairs[:, 0])


def _reference_directions(objectives: int, most: int) -> np.ndarray:
    partitions = max(count for count in range(1, most) if math.comb(count + objectives - 1, count) <= most)
    return np.asarray(das_dennis(partitions, objectives))


def evaluated(problem: DesignProblem, candidates: Sequence[Candidate]) -> Population:
    """The candidates as pymoo's individuals. Given CV, it need not work that out from G, which is slow."""
    values = problem.values(candidates)
    return Population.new(X=as_variables(list(candidates)), CV=values["G"], **values)


def algorithm_state(algorithm: Any) -> dict[str, Any]:
    """What a checkpoint needs of an algorithm that has been told its first generation."""
    members = [(one.X[0].individual, one.get("rank"), one.get("crowding")) for one in algorithm.pop]
    normalisation = vars(algorithm.survival.norm) if hasattr(algorithm.survival, "norm") else {}
    return {"members": members, "random": algorithm.random_state.bit_generator.state, "norm": normalisation}


def restore_algorithm(algorithm: Any, state: dict[str, Any]) -> None:
    individuals, ranks, crowding = zip(*state["members"], strict=True)
    candidates = [Candidate(individual=individual) for individual in individuals]
    algorithm._initialize()
    algorithm.pop = evaluated(algorithm.problem, candidates)
    algorithm.pop.set("rank", list(ranks), "crowding", list(crowding))
    algorithm.is_initialized, algorithm.opt = True, algorithm.pop
    algorithm.random_state.bit_generator.state = state["random"]
    if state["norm"]:
        vars(algorithm.survival.norm).update(state["norm"])
