"""Turns a design into a real plan for `reference_front`, with one LP for each scenario.

A charge is a lane's link penalty, or a site's critical penalty. One that is not yet paid is borne as a toll
on each unit, by slope scaling. A dive gives single sourcing, and the scorer gives the plan's figures.
"""

from collections.abc import Iterator
from typing import NamedTuple

import highspy
import numpy as np

from benchmarks.reference_model import NEGLIGIBLE, Model
from benchmarks.regions import OBJECTIVES
from resilnet.core.plan import PlanArrays
from resilnet.evaluation.scorer import Scorer
from resilnet.network.records import CLOSED, Network

SLOPE_ROUNDS = 3
UNDERPAID = 0.8
"""A toll rises if it raises less than this share of its charge."""
NEW_TRUNK, BANNED = 0.03, 1e-4
"""The first toll spreads a charge over this share of the most that could come under it."""
WARM_ITERATIONS = 1400
"""Beyond so many simplex iterations, the interior point method is faster from cold."""
DIVE_STEPS, DIVE_STEPS_BEFORE_ROUNDING, DIVE_MARGIN = 14, 3, 0.995


class Choice(NamedTuple):
    """What is decided before routing."""

    weights: np.ndarray  # of the objectives, with 1 for cost
    design: np.ndarray  # [N]
    paid: np.ndarray  # [L + N] bool: charges that bear no toll
    banned: np.ndarray  # [L + N] bool: charges to avoid at almost any cost


class Routed(NamedTuple):
    """A feasible plan."""

    point: np.ndarray
    choice: Choice  # with the charges that the plan pays
    quantity: np.ndarray  # [L + N] expected, under each charge
    promise: np.ndarray  # [N, C] the most that another level at an open site can save, after its price


class Charges:
    """Arrays [L + N] over the lanes, and then the sites."""

    def __init__(self, network: Network) -> None:
        lanes, sites, demand = network.lanes, network.sites, network.demand
        self.penalty = np.append(lanes.link_penalty, sites.critical_penalty)
        self.is_lane = np.arange(len(self.penalty)) < len(lanes)
        # All but the lanes to customers.
        self.trunk = np.append(sites.role[lanes.destination] != "market", np.ones(len(sites.role), bool))
        # The most that a site passes on in a year, and from that the most that can come under a charge.
        size = np.bincount(demand.site, demand.quantity[0].sum(axis=0), len(sites.role))
        size[size == 0] = size.sum()
        for table in (network.supply, network.throughput):
            yearly = np.bincount(table.site, table.intact[0].max(axis=2).sum(axis=0), len(size))
            size = np.where(yearly > 0, np.minimum(size, yearly), size)
        self.most = np.append(np.minimum(size[lanes.origin], size[lanes.destination]), size)


class Router:
    """Routes choices. It keeps the LP of the last set of open sites, with bases for calm and for events."""

    def __init__(self, network: Network) -> None:
        self.network, self.scorer, self.charges = network, Scorer(network), Charges(network)
        self.calm, *self.events = np.argsort(-network.probability, kind="stable")
        self.is_open = np.zeros(0, bool)

    def __call__(self, choice: Choice) -> Routed | None:
        """The plan, or None if none was found. A design that fails in an event is fortified."""
        network, design, weights = self.network, choice.design, choice.weights
        if not np.array_equal(self.is_open, design != CLOSED):
            self.is_open, self.calm_basis, self.event_basis = design != CLOSED, None, None
            self.model = Model(network, self.is_open)
            zeros = np.zeros(len(self.model.rates))
            # HiGHS chooses between the primal and the dual simplex, and prices by Devex.
            self.highs = self.model.highs(
                zeros, zeros, simplex_strategy=0, simplex_dual_edge_weight_strategy=1
            )
        model, paid, solved, rows = self.model, choice.paid.copy(), {}, []
        quantity, gain = np.zeros(len(paid)), np.zeros(network.sites.cost.shape)
        for scenario in (self.calm, *self.events):
            upper, probability = model.upper(design, scenario), network.probability[scenario]
            if (key := upper.tobytes()) not in solved:
                solved[key] = self.scenario(choice._replace(paid=paid), scenario, upper)
            if solved[key] is None:
                fortified = self.fortified(design, scenario)
                return None if (fortified == design).all() else self(choice._replace(design=fortified))
            x, reduced_cost = solved[key]
            quantity += probability * (amount := model.charged @ x)
            paid |= amount > NEGLIGIBLE
            rows.append(model.plan_rows(x, scenario, weights[:2]))
            gain += probability * self.gains(design, scenario, reduced_cost)
        flows, activity = map(np.concatenate, zip(*rows, strict=True))
        score = self.scorer(PlanArrays(design, flows, activity))
        if score.violations:
            return None
        price = network.sites.cost + weights[1] * network.sites.impact
        gain -= price - price[np.arange(len(design)), design, None]
        gain[~network.sites.allowed | ~self.is_open[:, None]] = gain[:, CLOSED] = -np.inf
        kept = Choice(weights, design, quantity > 0, np.zeros_like(paid))
        return Routed(np.array([score[name] for name in OBJECTIVES]), kept, quantity, gain)

    def run(self, solver: str, iterations: int) -> None:
        self.highs.setOptionValue("solver", solver)
        self.highs.setOptionValue("simplex_iteration_limit", iterations)
        self.highs.run()

    def solve(self, costs: np.ndarray, upper: np.ndarray) -> np.ndarray | None:
        every = np.arange(len(costs), dtype=np.int32)
        self.highs.changeColsCost(len(costs), every, costs)
        self.highs.changeColsBounds(len(costs), every, np.zeros(len(costs)), upper)
        if is_warm := self.highs.getBasis().valid:
            self.run("simplex", WARM_ITERATIONS)
        if not is_warm or self.highs.getModelStatus() == highspy.HighsModelStatus.kIterationLimit:
            self.highs.clearSolver()
            self.run("ipx", highspy.kHighsIInf)
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        x = np.array(self.highs.getSolution().col_value)
        return np.where(x > NEGLIGIBLE, x, 0.0)

    def scenario(self, choice: Choice, scenario: int, upper: np.ndarray) -> tuple[np.ndarray, ...] | None:
        """A solution and its reduced costs. Each toll rises until it raises its charge or deters all use."""
        model, charges, probability = self.model, self.charges, self.network.probability
        rates = model.rates @ choice.weights[:2]
        charge = choice.weights[2] * charges.penalty * ~choice.paid
        if scenario != self.calm:
            charge /= probability[scenario]
        expected = charges.most * np.select([choice.banned, charges.trunk], [BANNED, NEW_TRUNK], 1.0)
        if basis := self.calm_basis if scenario == self.calm else self.event_basis:
            self.highs.setBasis(basis)
        for _ in range(SLOPE_ROUNDS):
            costs = rates + model.charged.T @ (charge / expected)
            if (x := self.solve(costs, upper)) is None:
                return None
            amount = np.maximum(found := model.charged @ x, BANNED * charges.most)
            if not (underpaid := (charge > 0) & (found > 0) & (amount < UNDERPAID * expected)).any():
                break
            expected[underpaid] = amount[underpaid]
        if scenario == self.calm:
            # What calm pays for is now free, and the rest bears an event's tolls.
            charge = np.where(found > 0, 0.0, charge / probability[self.events].max())
            costs = rates + model.charged.T @ (charge / expected)
            if (x := self.solve(costs, upper)) is None:
                return None
            self.calm_basis = self.highs.getBasis()
        reduced_cost = np.array(self.highs.getSolution().col_dual)
        if (x := self.dive(x, costs, upper.copy())) is None:
            return None
        if scenario == self.calm:
            self.prepare_events(choice.design, costs, upper)
        return x, reduced_cost

    def prepare_events(self, design: np.ndarray, costs: np.ndarray, upper: np.ndarray) -> None:
        """Events start from calm under their lower service floor, which a high price on impact exploits."""
        loose, lost = upper.copy(), self.model.lost
        loose[lost] = self.model.upper(design, self.events[0])[lost]
        self.highs.setBasis(self.event_basis or self.calm_basis)
        self.solve(costs, loose)
        self.event_basis = self.highs.getBasis()

    def dive(self, x: np.ndarray, costs: np.ndarray, upper: np.ndarray) -> np.ndarray | None:
        """Give split customers their main source, the largest first, and leave room to round the rest."""
        model, sites = self.model, self.network.sites
        single = (sites.max_sources[self.network.lanes.destination[model.share_lane]] == 1)[:, None]
        margin = np.ones(len(upper))
        entry, columns = model.used["throughput"]
        last = np.isin(self.network.throughput.site[entry], self.network.lanes.origin[model.share_lane])
        margin[columns[last]] = DIVE_MARGIN
        excess = x[model.excess] > 0
        for step in range(DIVE_STEPS):
            share = x[model.share] + 1e-10 * np.linspace(0, 1, len(single))[:, None]
            main = np.zeros((model.bundle.max() + 1, share.shape[1]))
            np.maximum.at(main, model.bundle, share)
            minor = single & (share < main[model.bundle])
            split = minor & (main[model.bundle] < 1 - NEGLIGIBLE)
            if not split.any() and step < DIVE_STEPS_BEFORE_ROUNDING:
                return x
            if step >= DIVE_STEPS_BEFORE_ROUNDING:
                rounded = upper.copy()
                rounded[model.share[minor]] = 0.0
                y = self.solve(costs, rounded)
                if y is not None and (step == DIVE_STEPS - 1 or not y[model.excess][~excess].any()):
                    return y
            if not split.any():
                return x
            fixed = split & (model.tonnes >= np.median(model.tonnes[split]))
            before, upper[model.share[fixed]] = upper.copy(), 0.0
            y = self.solve(costs, upper * margin)
            if y is None and (y := self.solve(costs, upper)) is None:
                # Send the largest of them to its other sources instead.
                pair, period = np.unravel_index((model.tonnes * fixed).argmax(), fixed.shape)
                upper = before
                upper[model.share[(model.bundle == model.bundle[pair]) & ~minor[:, period], period]] = 0.0
                if (y := self.solve(costs, upper)) is None:
                    return None
            x = y
        return None

    def capacity_changes(self, design: np.ndarray, scenario: int) -> Iterator[tuple[np.ndarray, ...]]:
        """For each table: the sites [K], the columns [T, K], and what each choice would add [T, K, C]."""
        for name, (entry, columns) in self.model.used.items():
            table = getattr(self.network, name)
            site, available = table.site[entry], np.nan_to_num(table.available[scenario][:, entry], posinf=0)
            yield site, columns.T, available - available[:, np.arange(len(site)), design[site], None]

    def gains(self, design: np.ndarray, scenario: int, reduced_cost: np.ndarray) -> np.ndarray:
        """[N, C]: the most that each choice can save in a scenario."""
        gain = np.zeros(self.network.sites.cost.shape)
        for site, columns, added in self.capacity_changes(design, scenario):
            np.add.at(gain, site, (np.maximum(-reduced_cost[columns], 0)[..., None] * added).sum(axis=0))
        return gain

    def fortified(self, design: np.ndarray, scenario: int) -> np.ndarray:
        """The design with the level that gives back most capacity in a scenario."""
        added = self.gains(design, scenario, -np.ones(len(self.model.rates))) * self.network.sites.allowed
        design, (site, level) = design.copy(), np.unravel_index(added.argmax(), added.shape)
        design[site] = level if added[site, level] > 0 else design[site]
        return design
