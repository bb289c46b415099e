"""An encoding as a pymoo problem, with a sampling, crossover and mutation that any algorithm can use."""

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling

from resilnet.core.encoding import Encoding, Parents
from resilnet.indicators import rounded
from resilnet.moea.breeding import Breeder, ChooseParents
from resilnet.moea.candidate import Candidate, as_variables


class DesignProblem(Problem):
    """Its one variable is a `Candidate`, and its one constraint is the violation."""

    def __init__(self, encoding: Encoding, capacity: int, designs: Sequence[np.ndarray] = ()) -> None:
        """The first generation holds some of `designs`."""
        super().__init__(n_var=1, n_obj=len(encoding.searched), n_ieq_constr=1, vtype=object)
        self.encoding, self.capacity, self.designs = encoding, capacity, designs
        self.breeder, self.evaluations = Breeder(encoding, capacity), 0

    def restart(self, random_state: np.random.Generator) -> None:
        """Forget any earlier search, and take all further chance from pymoo's seed."""
        self.encoding.rng.seed(int(random_state.integers(2**63)))
        self.encoding.noise.bit_generator.state = np.random.PCG64(self.encoding.rng.getrandbits(64)).state
        self.breeder, self.evaluations = Breeder(self.encoding, self.capacity), 0

    def operators(self) -> dict[str, Any]:
        return {"sampling": SeededSampling(), "crossover": PlanCrossover(), "mutation": PlanMutation()}

    def values(self, candidates: Sequence[Candidate]) -> dict[str, np.ndarray]:
        """pymoo's F and G of evaluated candidates."""
        outcomes = [candidate.individual.routing for candidate in candidates if candidate.individual]
        points = rounded(np.array([outcome.objectives for outcome in outcomes]))
        violations = np.array([[outcome.violation] for outcome in outcomes])
        return {"F": points[:, self.breeder.archive.columns], "G": violations}

    def _evaluate(self, variables: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        encoding, never = self.encoding, threading.Event()
        new = [candidate for candidate in dict.fromkeys(variables[:, 0]) if candidate.individual is None]
        results = [encoding.decoder(one.task, encoding.evaluations(one.task), never) for one in new]
        if new:
            self.breeder.take(new, results)
            self.evaluations += sum(result.evaluations for result in results)
        out.update(self.values(variables[:, 0].tolist()))

    def __deepcopy__(self, memo: dict[int, Any]) -> "DesignProblem":
        """pymoo copies an algorithm for its history, and the compiled evaluator need not go with it."""
        return self


class SeededSampling(Sampling):
    def __init__(self, fills: bool = True) -> None:
        """With `fills`, random designs make up the number that was asked for."""
        super().__init__()
        self.fills = fills

    def _do(self, problem: Any, n_samples: int, *args: Any, random_state: Any = None, **kwargs: Any) -> Any:
        problem.restart(random_state)
        tasks = problem.encoding.first_tasks(n_samples, problem.designs)
        tasks += [problem.encoding.random_task() for _ in range((n_samples - len(tasks)) * self.fills)]
        return as_variables([Candidate(task) for task in tasks])


def _given(parent: Any, mate: Any) -> ChooseParents:
    """These two candidates, whatever the operator."""
    return lambda _: Parents(parent.individual, mate.individual)


class PlanCrossover(Crossover):
    """Crosses as many couples as crossover has lately been worth. Of the others, it passes on one parent."""

    def __init__(self) -> None:
        super().__init__(n_parents=2, n_offsprings=1, prob=1.0)

    def _do(
        self, problem: Any, parents: np.ndarray, *args: Any, random_state: Any = None, **kwargs: Any
    ) -> Any:
        first, second = parents[..., 0]
        children, crossed = first.copy(), random_state.random(len(first)) < problem.breeder.crossover_chance()
        couples = map(_given, first[crossed], second[crossed])
        children[crossed] = problem.breeder.offspring(list(couples), crossing=True)
        return children[None, :, None]


class PlanMutation(Mutation):
    """Mutates each parent that crossover passed on."""

    def _do(self, problem: Any, variables: np.ndarray, *args: Any, **kwargs: Any) -> Any:
        children = variables.copy()
        passed = np.array([candidate.individual is not None for candidate in children[:, 0]], bool)
        couples = [_given(candidate, candidate) for candidate in children[passed, 0]]
        children[passed, 0] = problem.breeder.offspring(couples, crossing=False)
        return children
