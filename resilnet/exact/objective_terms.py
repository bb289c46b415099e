"""The MILP's objectives, from the terms that its rules have left. Numbers are those of docs/exact.md."""

from collections import defaultdict
from collections.abc import Callable
from functools import cached_property, partial

import pyomo.environ as pyo

from resilnet.core.objectives import MAXIMISED
from resilnet.exact.shared_model import SharedModel, Terms, times, total
from resilnet.network.provisions.schema import SCORES


class ObjectiveTerms:
    """Each objective is a method that returns its terms, and declares any variables that it needs."""

    def __init__(self, shared_model: SharedModel) -> None:
        self.shared_model, self.network, self.model = shared_model, shared_model.network, shared_model.model
        self.probability = self.network.probability.tolist()
        self.scenarios = range(len(self.probability))

    def declare(self) -> None:
        shared_model = self.shared_model
        terms: dict[str, Callable[[], Terms]] = {
            "cost": self.cost,
            "impact": lambda: shared_model.fixed_impact + self.expected(shared_model.impact),
            "non_resiliency": lambda: shared_model.penalties,
            "expected_service": self.expected_service,
            "worst_service": self.worst_service,
            "worst_cost": self.worst_cost,
            "tail_cost": self.tail_cost,
            "near_share": self.near_share,
            **{name: partial(self.score, place) for place, name in enumerate(SCORES)},
        }
        for name in shared_model.wanted:
            sense = pyo.maximize if name in MAXIMISED else pyo.minimize
            objective = pyo.Objective(expr=total(terms[name]()), sense=sense)
            self.model.add_component(name, objective)
            if name != shared_model.wanted[0]:
                objective.deactivate()

    def expected(self, charges: list[Terms]) -> Terms:
        weighted = zip(self.probability, charges, strict=True)
        return [probability * rate * quantity for probability, terms in weighted for rate, quantity in terms]

    def fixed_cost(self) -> Terms:
        return self.shared_model.invested + self.shared_model.fixed_cost

    @cached_property
    def operating_cost(self) -> pyo.Var:
        """(14) z[s] = Σ rate · quantity, as a variable for each scenario."""
        m, rule = self.model, self.shared_model.rule("scenario_cost")
        m.operating_cost = pyo.Var(self.scenarios)
        for s in self.scenarios:
            rule.add(total(times(1.0, self.shared_model.cost[s])) == m.operating_cost[s])
        return m.operating_cost

    def cost(self) -> Terms:
        """(15) With Mulvey's terms: ξ on lost units, and λ on each scenario's distance from the mean."""
        m, settings, probability = self.model, self.network.settings, self.probability
        terms = self.fixed_cost() + self.expected(self.shared_model.cost)
        if settings.shortage_weight:
            terms += [settings.shortage_weight * probability[s] * lost for (s, _, _), lost in m.lost.items()]
        if settings.variability_weight:
            operating_cost, rule = self.operating_cost, self.shared_model.rule("variability")
            m.deviation = pyo.Var(self.scenarios, within=pyo.NonNegativeReals)
            mean = total(probability[s] * operating_cost[s] for s in self.scenarios)
            for s in self.scenarios:
                rule.add(m.deviation[s] >= operating_cost[s] - mean)
                rule.add(m.deviation[s] >= mean - operating_cost[s])
            terms += [settings.variability_weight * probability[s] * m.deviation[s] for s in self.scenarios]
        return terms

    def shares_lost(self) -> list[Terms]:
        """(18) By scenario: the pairs of a coefficient and a variable that add up to 1 − service."""
        wanted = self.network.demand.total.sum(axis=(1, 2)).tolist()
        shares: list[Terms] = [[] for _ in self.scenarios]
        for (s, _, _), lost in self.model.lost.items():
            shares[s].append((1 / wanted[s], lost))
        return shares

    def expected_service(self) -> Terms:
        """(19) expected_service = 1 − E[share lost]."""
        scale = -1 / sum(self.probability)
        weighted = zip(self.probability, self.shares_lost(), strict=True)
        return [1.0, *(term for chance, shares in weighted for term in times(scale * chance, shares))]

    def worst_service(self) -> Terms:
        """(20) worst_service ≤ 1 − share lost in every scenario, even one of probability 0."""
        least = self.model.least_service = pyo.Var(bounds=(0, 1))
        rule = self.shared_model.rule("service")
        for shares in self.shares_lost():
            rule.add(total([least, *times(1.0, shares)]) <= 1)
        return [least]

    def worst_cost(self) -> Terms:
        """(21) worst_cost = fixed + dearest, where dearest ≥ z[s] in every scenario that can happen."""
        dearest = self.model.dearest = pyo.Var(within=pyo.NonNegativeReals)
        rule = self.shared_model.rule("dearest_scenario")
        for s in self.scenarios:
            if self.probability[s]:
                rule.add(dearest >= self.operating_cost[s])
        return [*self.fixed_cost(), dearest]

    def tail_cost(self) -> Terms:
        """(22) The conditional value at risk, in the linear form of Rockafellar and Uryasev (2000)."""
        m, rule = self.model, self.shared_model.rule("tail")
        share = min(self.network.settings.tail_share, sum(self.probability))
        m.value_at_risk = pyo.Var(within=pyo.NonNegativeReals)
        m.beyond = pyo.Var([s for s in self.scenarios if self.probability[s]], within=pyo.NonNegativeReals)
        for s, beyond in m.beyond.items():
            rule.add(beyond >= self.operating_cost[s] - m.value_at_risk)
        tail = [self.probability[s] / share * beyond for s, beyond in m.beyond.items()]
        return [*self.fixed_cost(), m.value_at_risk, *tail]

    def near_share(self) -> Terms:
        """(26) Near arrivals over the markets' demand, less any that must be among what is discarded."""
        m, network, shared_model = self.model, self.network, self.shared_model
        lanes, shipments = network.lanes, shared_model.most.shipments
        weight = (network.probability / network.probability.sum() / network.wanted_by_markets).tolist()
        terms, from_afar = [], defaultdict(list)
        for ((s, _, lane, _), flow), head in zip(m.flow.items(), shipments.head.tolist(), strict=True):
            if lanes.is_near[lane]:
                terms.append(weight[s] * flow)
            elif lanes.lead_time[lane]:
                from_afar[s, head].append(flow)
        family, rule = shared_model.formulation.table.columns["discarded_arrivals"], shared_model.rule("near")
        m.near_discarded = pyo.Var(pyo.Any, dense=False, within=pyo.NonNegativeReals)
        for (s, t, k), discarded in m.discarded_arrivals.items():
            if network.sites.role[family.site[k]] == "market":
                rule.add(
                    total([m.near_discarded[s, t, k], *from_afar[s, family.tail.item(t, k)]]) >= discarded
                )
                m.near_discarded[s, t, k].setub(discarded.ub)
                terms.append(-weight[s] * m.near_discarded[s, t, k])
        return terms

    def score(self, which: int) -> Terms:
        """(P10) of docs/provisions.md: score = E[Σ score per unit · quantity]."""
        network, shipments, lanes = self.network, self.shared_model.most.shipments, self.network.lanes
        ends = lanes.origin[shipments.lane], lanes.destination[shipments.lane]
        shipped = (
            network.scores.shipped(*ends, shipments.item)[which] * network.probability[shipments.scenario]
        )
        earned = list(zip(shipped.tolist(), self.model.flow.values(), strict=True))
        for name, family in self.shared_model.formulation.table.columns.items():
            earned += [
                (self.probability[s] * family.scores.item(which, k), quantity)
                for (s, _, k, *_), quantity in self.model.component(name).items()
            ]
        return times(1.0, [pair for pair in earned if pair[0]])
