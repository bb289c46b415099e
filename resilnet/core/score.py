"""What a scorer finds."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

TOLERANCE = 1e-6
"""A rule may be missed by this share of the quantities that it compares."""

_ATTRIBUTES = {
    **dict.fromkeys(("cost", "impact", "non_resiliency", "social", "environmental"), 0.0),
    **dict.fromkeys(("conservatism", "investment"), 0.0),
    **dict.fromkeys(("expected_service", "worst_service"), np.nan),
}
"""The figures that are also attributes of a Score, and their values where a network lacks them."""


def with_slack(limit: float) -> float:
    """What a solver may use of a limit: all that the scorer allows, less room for its own rounding."""
    return limit * (1 + 0.9 * TOLERANCE)


@dataclass(frozen=True, eq=False)
class Score:
    """A plan's objectives, and `violations`: a sentence for each broken rule. Empty means feasible.

    `score["cost"]` gives any figure of the plan's network by name, and `by_name` maps all of them. As an
    attribute, an objective that the network lacks is 0, and a service that it lacks is NaN.

    Attributes:
        cost: Fixed costs plus expected operating cost, with Mulvey's terms.
        impact: Fixed plus expected environmental impact.
        non_resiliency: The penalties of open sites, used links and critical sites.
        expected_service: The expected share of demand that is delivered.
        worst_service: That share in the scenario where it is least.
        violations: A sentence for each broken rule.
        cost_parts: The parts that add up to `cost`, such as "sites and levels", "lanes" and "lost sales".
        non_resiliency_parts: The parts "nodes", "links" and "criticality".
        critical_sites: The sites whose load exceeds their threshold in some scenario.
        by_scenario: Arrays of "cost", "impact", "non_resiliency", any scores, "service" and "lost" units, if
            each scenario comes to pass. It is empty in the location model.
        social: The expected social score.
        environmental: The expected environmental score.
        conservatism: In the location model, the share of the budgets of uncertainty that the plan withstands.
        investment: In the location model, the cost of the open facilities.
        by_name: Every figure of the network, including "spend", "worst_cost", "tail_cost" and "profit".
        cost_by_period: For each of `cost_parts` but Mulvey's terms, the expected present value that falls in
            each period. It is empty in the location model, as are the last four.
        spend_by_scenario: What is spent if each scenario comes to pass.
        impact_by_period: The expected impact that falls in each period.
        spend_by_tier: The parts of "spend" that arise at the sites of each role, and between two roles.
        impact_by_tier: The parts of `impact`, likewise.
    """

    cost: float
    impact: float
    non_resiliency: float
    expected_service: float
    worst_service: float
    violations: tuple[str, ...]
    cost_parts: dict[str, float]
    non_resiliency_parts: dict[str, float]
    critical_sites: tuple[str, ...]
    by_scenario: dict[str, np.ndarray]
    social: float = 0.0
    environmental: float = 0.0
    conservatism: float = 0.0
    investment: float = 0.0
    by_name: Mapping[str, float] = field(default_factory=dict)
    cost_by_period: Mapping[str, np.ndarray] = field(default_factory=dict)
    spend_by_scenario: np.ndarray = field(default_factory=lambda: np.zeros(0))
    impact_by_period: np.ndarray = field(default_factory=lambda: np.zeros(0))
    spend_by_tier: Mapping[str, float] = field(default_factory=dict)
    impact_by_tier: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        given = self.by_name or _ATTRIBUTES
        object.__setattr__(self, "by_name", {name: getattr(self, name, given[name]) for name in given})

    def __getitem__(self, name: str) -> float:
        if name not in self.by_name:
            raise KeyError(f"This plan has no {name!r}. Choose from {', '.join(self.by_name)}.")
        return self.by_name[name]

    def __contains__(self, name: object) -> bool:
        return name in self.by_name

    @property
    def feasible(self) -> bool:
        """Whether the plan keeps every rule."""
        return not self.violations

    @property
    def objectives(self) -> tuple[float, float, float]:
        """Cost, impact and non-resiliency."""
        return self.cost, self.impact, self.non_resiliency


class Freight(NamedTuple):
    """What the flows on each lane cost in each scenario, as columns."""

    scenario: np.ndarray
    origin: np.ndarray
    destination: np.ndarray
    cost: np.ndarray


class Fullness(NamedTuple):
    """The share in use of one kind of finite capacity, as columns with a row for each scenario and site."""

    limit: str
    scenario: np.ndarray
    site: np.ndarray
    destination: np.ndarray  # of a lane, and otherwise -1
    mean: np.ndarray  # over periods and items
    peak: np.ndarray


class Breakdown(Protocol):
    """Who goes short, what is full and what each flow costs, in every scenario and period.

    A table comes in pieces, each of one or more scenarios, and starts with the columns scenario and period.
    """

    def service(self) -> Iterator[pd.DataFrame]:
        """With site, item, demand, delivered, lost and service."""

    def utilisation(self) -> Iterator[pd.DataFrame]:
        """With site, limit, item, technology, destination, route, used, capacity and utilisation."""

    def flow_costs(self) -> Iterator[pd.DataFrame]:
        """With origin, destination, route, item, quantity, unit_cost, cost and impact."""

    def freight(self) -> Freight: ...

    def fullness(self) -> list[Fullness]: ...


def make_score(figures: Mapping[str, float], **details: Any) -> Score:
    """The Score with these figures by name. `details` are its other fields."""
    attributes: dict[str, Any] = {name: figures.get(name, lacking) for name, lacking in _ATTRIBUTES.items()}
    return Score(**attributes, **details, by_name=figures)


def lost_sales(score: Score) -> float:
    """Their expected cost, which is no cash."""
    return score.cost_parts.get("lost sales", 0.0)


def cost_lines(score: Score) -> dict[str, float]:
    """`cost_parts`, with a line for the freight of each tier in place of the lanes and their contracts."""
    freight = {tier: cost for tier, cost in score.spend_by_tier.items() if tier.startswith("freight")}
    lines: dict[str, float] = {}
    for part, cost in score.cost_parts.items():
        if part == "lanes":
            lines |= freight
        elif part != "lane contracts":
            lines[part] = cost
    return lines


def values_of(score: Score, names: Iterable[str]) -> np.ndarray:
    return np.array([score[name] for name in names], float)
