"""A network as a problem for any of pymoo's genetic algorithms."""

from collections.abc import Iterable
from random import Random
from typing import Any

import numpy as np

from resilnet.api.checking import load_checked
from resilnet.api.hazard_check import check_against_hazards
from resilnet.api.hazard_fitting import fit_scenarios
from resilnet.api.solving import solve
from resilnet.core.objectives import choose_objectives, varying_objectives
from resilnet.errors import InputError, NoFeasiblePlan
from resilnet.loading import NetworkSource
from resilnet.models import model_of
from resilnet.moea.problem import DesignProblem
from resilnet.results.run import Run, make_run

_REMEMBERED_PLANS = 100
"""The operators learn from what they add to an archive of this many."""
_PENALTY = 1e3


class PymooProblem(DesignProblem):
    """A network as a pymoo problem.

    Give an algorithm its `operators`, and turn the result into a run with `to_run`. In pymoo's `F`, each
    objective that is maximised is negated.

    Args:
        network: A network, or anything that `load_network` takes.
        objectives: The objectives to trade off, as for `solve`. A constant one is left out.
        constrained: Whether broken rules are a constraint. Give False for an algorithm that takes none, such
            as MOEA/D: a plan that breaks a rule then gets objectives worse than any feasible plan's.

    Raises:
        InputError: If the network or the objectives cannot be used.
    """

    def __init__(
        self,
        network: NetworkSource,
        objectives: str | Iterable[str] | None = None,
        *,
        constrained: bool = True,
    ) -> None:
        self._network = fit_scenarios(load_checked(network), solve)
        self._objectives = choose_objectives(objectives, self._network)
        searched = varying_objectives(self._network, self._objectives)
        super().__init__(model_of(self._network).encoding(searched, Random(0)), _REMEMBERED_PLANS)
        self.n_ieq_constr = int(constrained)

    def operators(self) -> dict[str, Any]:
        """The sampling, crossover and mutation that an algorithm needs for this problem.

        Returns:
            Keyword arguments for the algorithm.
        """
        return super().operators()

    def to_run(self, result: Any) -> Run:
        """Recheck the plans that an algorithm ended with, and make a run of those that are not dominated.

        Args:
            result: What pymoo's `minimize` returned for this problem.

        Returns:
            An ordinary run, which can be saved, plotted and compared.

        Raises:
            InputError: If the result is of another problem.
            NoFeasiblePlan: If none of its plans keeps every rule.
        """
        if getattr(result, "problem", None) is not self:
            raise InputError("This is no result of this problem. Give what minimize returned for it.")
        groups = [group for group in (result.pop, result.opt, result.archive) if group is not None]
        candidates = dict.fromkeys(member.X[0] for group in groups for member in group)
        outcomes = [candidate.individual.routing for candidate in candidates]
        algorithm = result.algorithm
        run = make_run(
            self._network,
            [self.encoding.plan(outcome) for outcome in outcomes if not outcome.violation],
            command="solve",
            objectives=self._objectives,
            options={"algorithm": type(algorithm).__name__, "seed": getattr(algorithm, "seed", None)},
            outcome={
                "stopped_by": "pymoo",
                "evaluations": self.evaluations,
                "search_seconds": round(result.exec_time, 3),
            },
        )
        if run.front.empty:
            raise NoFeasiblePlan("The algorithm ended with no feasible plan. Give it more evaluations.")
        return check_against_hazards(run)

    def _evaluate(self, variables: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        super()._evaluate(variables, out)
        if not self.n_ieq_constr:
            violation, columns = out.pop("G"), self.breeder.archive.columns
            worst = _PENALTY * (np.abs(self.encoding.baseline.objectives[columns]) + 1)
            out["F"] = np.where(violation > 0, worst * (1 + violation), out["F"])
