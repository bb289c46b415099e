"""The plan to show a planner first, and the notice for plans that drop customers."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from resilnet.core.objectives import FIGURES, minimised
from resilnet.core.plan import LOST
from resilnet.core.score import TOLERANCE
from resilnet.results.plan_names import RECOMMENDED, PlanName, knee, plan_number, recommended_among
from resilnet.results.run import Run, network_with_service, packed_plan


def recommended_plan(run: Run) -> int:
    return recommended_among(run.front, run.objectives)


def knee_plan(run: Run) -> int:
    return int(run.front["plan"].iloc[knee(run.front, run.objectives)])


def resolve_plan(run: Run, plan: PlanName | None) -> int:
    """The number of a plan given as a number, as its digits or as "recommended". None is the knee."""
    if plan is None:
        return knee_plan(run)
    number = plan_number(run.front, run.objectives, plan)
    packed_plan(run, number)
    return int(number)


def highlights(run: Run) -> dict[str, int]:
    """The plans that a summary shows, by title: the recommended, the best in each objective, and the knee."""
    front = run.front
    varying = [name for name in run.objectives if front[name].nunique() > 1]
    if not varying:
        return {_title(run.objectives[0]) if len(run.objectives) == 1 else "": 1}
    has_service = "worst_service" in front
    picks = {RECOMMENDED: recommended_plan(run)} if has_service else {}
    for name in dict.fromkeys([*varying, *["worst_service"] * has_service]):
        # Ties go to the plan that serves more, and then to the cheaper.
        order = [name, "expected_service"] if name == "worst_service" else [name]
        picks[_title(name)] = 1 + int(np.lexsort(minimised(front, order).round(9).T[::-1])[0])
    return picks | {"balanced": knee_plan(run)}


def _title(objective: str) -> str:
    record = FIGURES[objective]
    return record.best or f"best {record.label.lower()}"


class CalmDrop(NamedTuple):
    """What a plan loses with nothing disrupted, and the cheapest plan delivers."""

    share: float  # of all demand
    customers: int  # how many then get nothing


class CalmDrops:
    """Sets a run's plans against its cheapest, in the scenarios with no disruption or outage."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.network = network = network_with_service(run)
        if network is not None:
            self.calm = network.calm
            # A calm scenario of probability 0 still counts.
            self.weight = np.maximum(network.probability[self.calm], 1e-3)
            self.wanted = np.zeros((len(self.weight), *network.shape[2:]))
            demand = network.demand
            self.wanted[:, demand.site, demand.item] = demand.quantity[self.calm].sum(axis=1)
            self.negligible = 10 * TOLERANCE * self.wanted
            self.lost_anyway = self._lost(1 + int(run.front["cost"].argmin()))

    def _lost(self, plan: int) -> np.ndarray:
        """[calm scenarios, N, I], over all periods."""
        activity, shape = packed_plan(self.run, plan).activity_in(self.calm), self.wanted.shape
        rows = activity[activity["kind"] == LOST]
        place = np.cumsum(self.calm) - 1
        cells = np.ravel_multi_index((place[rows["scenario"]], rows["site"], rows["item"]), shape)
        return np.bincount(cells, rows["quantity"], self.wanted.size).reshape(shape)

    def __call__(self, plan: int) -> CalmDrop:
        if self.network is None or not self.calm.any():
            return CalmDrop(0.0, 0)
        lost = self._lost(plan)
        extra = np.where(lost - self.lost_anyway > self.negligible, lost - self.lost_anyway, 0.0)
        if not extra.any():
            return CalmDrop(0.0, 0)
        now, before = (
            (self.wanted - one > self.negligible).any(axis=(0, 2)) for one in (lost, self.lost_anyway)
        )
        share = self.weight @ extra.sum(axis=(1, 2)) / (self.weight @ self.wanted.sum(axis=(1, 2)))
        return CalmDrop(float(share), int(np.sum(before & ~now)))

    def sentence(self, plan: int) -> str:
        """What the plan with this number drops, or nothing if it drops none."""
        share, customers = self(plan)
        if not share:
            return ""
        amount = f"{share:.1%}" if share >= 0.0005 else "under 0.1%"
        left = f", and {customers:,} customer{'s get' if customers > 1 else ' gets'} nothing"
        return (
            f"Even with nothing disrupted, plan {plan} drops {amount} of demand that the cheapest plan "
            f"serves{left * bool(customers)}."
        )


def calm_advice(run: Run) -> str:
    return f"The recommended plan is {recommended_plan(run)}. To forbid such drops, set calm_service to 100%."


def calm_notice(run: Run, plan: int) -> str | None:
    """Sentences for a plan that drops demand in calm which the cheapest plan serves, and otherwise None."""
    return " ".join(calm_notices(run, [plan])) or None


def calm_notices(run: Run, plans: Iterable[int]) -> list[str]:
    """A sentence for each of these plans that drops such demand, and then one that names the recommended."""
    sentences = list(filter(None, map(CalmDrops(run).sentence, dict.fromkeys(plans))))
    return [*sentences, calm_advice(run)] if sentences else []
