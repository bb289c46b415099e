"""From price genes to the money that a unit of each objective is worth, and back."""

import math
from collections.abc import Sequence

import numpy as np

from resilnet.encodings.genome import FLOOR, PRICED, TOP_PRICE, Genome
from resilnet.encodings.space import SearchSpace
from resilnet.evaluation.evaluator import FlowEvaluator, Policy, Routing
from resilnet.evaluation.kernels.arrays import LEDGER
from resilnet.tuning import moves as tuned

_TOP_LINK_PRICE = round(tuned.TOP_LINK_PRICE * TOP_PRICE)
_COST_ALONE = {"cost": 1.0} | dict.fromkeys(PRICED, 0.0)


class Pricing:
    """Prices are set on the scale of `baseline`, the routing of a design with everything open."""

    def __init__(
        self,
        evaluator: FlowEvaluator,
        space: SearchSpace,
        objectives: Sequence[str],
        baseline: Routing,
        top: float,
    ) -> None:
        """No objective weighs more than `top` times as much as cost."""
        self.top, self.most_effort = top, math.inf
        self.space, self.objectives, scale = space, objectives, evaluator.model.scale
        self.penalty, self.lane_cost = space.network.lanes.link_penalty, space.network.lanes.fixed_cost
        self.has_lane_costs = bool(self.lane_cost.any())
        self.least_floor = float(space.network.min_service.min())
        size = dict(zip(objectives, np.abs(baseline.objectives).tolist(), strict=True))
        typical_cost, typical_impact = scale.typical
        usual = dict(
            zip(("impact", "social", "environmental"), (typical_impact, *scale.score_rates), strict=True)
        )
        self.cost, self.impact = size["cost"] or typical_cost, size["impact"]
        self.structure = size["non_resiliency"] or self.penalty.max() or 1.0
        self.worth = [self.cost / (size.get(name) or usual.get(name) or 1.0) for name in PRICED]
        self._in_play = [
            place for place, name in enumerate(PRICED) if name in (*objectives, "expected_service")
        ]

    def money(self, genome: Genome) -> dict[str, float]:
        """What a unit of each objective is worth to the genome."""
        money, genes = _COST_ALONE.copy(), genome.prices.tolist()
        for place in self._in_play:
            odds = genes[place] / (TOP_PRICE - genes[place]) if genes[place] < TOP_PRICE else self.top
            money[PRICED[place]] = self.worth[place] * min(odds, self.top)
        share = 10 ** (tuned.LEAST_LINK_DECADE + tuned.LINK_DECADES * genome.link_price / TOP_PRICE)
        money["non_resiliency"] = share * self._whole(money["impact"]) * self.space.counts_structure
        return money

    def weights(self, genome: Genome, names: Sequence[str] = LEDGER) -> np.ndarray:
        money = self.money(genome)
        return np.array([money[name] for name in names])

    def aim(self, genome: Genome, weights: np.ndarray) -> None:
        """Set the price genes to these weights of the objectives, as nearly as their range allows."""
        given = dict(zip(self.objectives, weights.tolist(), strict=True))
        scaled = [given.get(name, 0.0) / worth for name, worth in zip(PRICED, self.worth, strict=True)]
        structure = given["non_resiliency"] * self.structure / self.cost
        of_cost = max(given["cost"], *(weight / self.top for weight in (*scaled, structure))) or 1.0
        genome.prices[:FLOOR] = [round(TOP_PRICE * weight / (weight + of_cost)) for weight in scaled]
        genome.prices[FLOOR] = genome.prices[PRICED.index("worst_service")]
        share = given["non_resiliency"] / of_cost / self._whole(self.money(genome)["impact"])
        decades = math.log10(share) - tuned.LEAST_LINK_DECADE if share else 0.0
        genome.link_price = min(max(round(TOP_PRICE * decades / tuned.LINK_DECADES), 0), _TOP_LINK_PRICE)

    def with_link_price(self, genome: Genome, factor: float) -> Genome:
        """A copy to which non-resiliency is worth this many times as much."""
        genome, step = genome.copy(), round(TOP_PRICE * math.log10(factor) / tuned.LINK_DECADES)
        genome.link_price = min(max(genome.link_price + step, 0), _TOP_LINK_PRICE)
        return genome

    def with_prices(self, genome: Genome, factor: float) -> Genome:
        """A copy to which each objective with a price gene is worth this many times as much."""
        genome, genes = genome.copy(), [gene for gene in self.space.priced if gene != FLOOR]
        share = (genome.prices[genes] / TOP_PRICE).clip(
            tuned.LEAST_SCALED_PRICE, 1 - tuned.LEAST_SCALED_PRICE
        )
        genome.prices[genes] = np.round(TOP_PRICE * factor * share / (factor * share + 1 - share))
        return genome

    def hold_service(self, genome: Genome, routing: Routing) -> None:
        """Steer the genome to serve as well as the routing does."""
        genome.prices[PRICED.index("expected_service")] = tuned.HOLDING_PRICE * TOP_PRICE
        genome.prices[FLOOR] = self.floor_gene(routing)

    def link_charge(self, genome: Genome, links: np.ndarray | None = None) -> np.ndarray:
        """[L]: the money that using a lane in one slot costs the genome.

        A lane's fixed cost is shared by the slots in which it is among `links`, or else by all.
        """
        money, weight = self.money(genome), self.space.slot_weight
        if not self.has_lane_costs:
            return money["non_resiliency"] * self.penalty
        slots: np.ndarray | float = weight.sum()
        if self.space.slots > 1 and links is not None:
            slot, lane = np.divmod(links, len(self.penalty))
            used = np.bincount(lane, weight[slot], len(self.penalty))
            slots = np.where(used > 0, used, slots)
        of_cost = 1 + money["worst_cost"] + money["tail_cost"]
        return money["non_resiliency"] * self.penalty + of_cost * self.lane_cost / slots

    def floor_gene(self, routing: Routing) -> float:
        """The highest floor that the routing meets."""
        service = float(self.space.service(routing.lost).min())
        return TOP_PRICE * max(service - self.least_floor, 0.0) / (1 - self.least_floor or 1.0)

    def policy(self, genome: Genome, toll: np.ndarray | None) -> Policy:
        money, floor = self.money(genome), genome.prices[FLOOR] / TOP_PRICE
        return Policy(
            impact_price=money["impact"],
            capped=genome.capped,
            toll=toll,
            score_price=(money["social"], money["environmental"]),
            provisions=genome.provisions,
            service_floor=floor and self.least_floor + floor * (1 - self.least_floor),
            shortage_price=money["expected_service"],
            worst_cost_price=money["worst_cost"],
            tail_cost_price=money["tail_cost"],
            near_price=money["near_share"],
            most_effort=self.most_effort,
        )

    def _whole(self, impact_price: float) -> float:
        """The price at which the baseline's non-resiliency weighs as much as its cost and impact."""
        return (self.cost + impact_price * self.impact) / self.structure
