"""Changes to a design of the location model, for the search and for the Lagrangian method's repair."""

from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import Any

import numpy as np

from resilnet.core.score import with_slack
from resilnet.location.evaluator import LocationEvaluator, Siting, random_manner
from resilnet.location.instance import Instance
from resilnet.network.records import CLOSED, FIRST_LEVEL
from resilnet.tuning import location as tuned


@dataclass(slots=True)
class Draft:
    """A design to evaluate, and the assignment to begin with."""

    design: np.ndarray  # [N] choices
    conservatism: float
    assigned: np.ndarray  # [K] sites, or -1
    manner: dict[str, Any]
    cutoff: float = np.inf  # a dearer plan is of no interest


Move = Callable[[Draft, Siting], None]


def decode(evaluator: LocationEvaluator, draft: Draft) -> Siting:
    """The draft's plan, without the sites that it leaves idle."""
    siting = evaluator(draft.design, draft.conservatism, draft.assigned, cutoff=draft.cutoff, **draft.manner)
    used = np.zeros(len(siting.design), bool)
    used[siting.assigned] = used[siting.cover[:, 0].astype(int)] = True
    if siting.violation or not siting.design[~used].any():
        return siting
    reliable = evaluator.network.reliable[evaluator.places, siting.design]
    used[reliable.argmax()] |= not reliable[used].any()
    leaner = evaluator(siting.design * used, draft.conservatism, siting.assigned, strictness=1e3)
    return min(leaner, siting, key=lambda one: one.standing)._replace(effort=siting.effort + leaner.effort)


class Moves:
    """Each move changes a draft, guided by the plan that it was copied from."""

    def __init__(self, evaluator: LocationEvaluator, rng: Random) -> None:
        self.evaluator, self.rng, network = evaluator, rng, evaluator.network
        self.built = network.sites.allowed & (np.arange(network.reliable.shape[1]) >= FIRST_LEVEL)
        self.options = [np.flatnonzero(row).tolist() for row in self.built]
        self.sites = np.flatnonzero(self.built.any(axis=1))
        own = evaluator.instance(network.settings.conservatism)
        finite = own.delivery < np.inf
        self.delivery = np.where(finite, own.delivery, 2 * own.delivery[finite].max() + 1) * own.demand
        self._profile = self.delivery[self.sites] / own.demand
        self.least_fixed = np.where(self.built, own.fixed, np.inf).min(axis=1)
        self._neighbours: dict[int, np.ndarray] = {}
        self.all: list[Move] = [
            self.open_site,
            self.close_site,
            self.shift_site,
            self.replace_site,
            self.change_level,
            self.trade_levels,
            self.split_site,
            self.merge_sites,
            self.absorb_site,
            self.reassign,
        ]

    def draft(self, design: np.ndarray, conservatism: float, assigned: np.ndarray | None = None) -> Draft:
        assigned = self.evaluator.unassigned if assigned is None else assigned
        return Draft(design.astype(np.int16), conservatism, assigned.copy(), random_manner(self.rng))

    def mutated(self, parent: Siting, move: Move | None = None) -> Draft:
        """A copy after this move or a random one, and now and then a second."""
        draft = self.draft(parent.design, parent.conservatism, parent.assigned)
        (move or self.rng.choice(self.all))(draft, parent)
        if self.rng.random() < tuned.SECOND_MOVE:
            self.rng.choice(self.all)(draft, parent)
        spared = draft.design != parent.design
        self.repair(draft, spared)
        if self.rng.random() < tuned.SPEND_REST:
            self._spend_rest(draft, spared)
        return draft

    def _spend_rest(self, draft: Draft, spared: np.ndarray) -> None:
        """If little of the budget is left, use it on sites that pay. A tight budget has few such designs."""
        fixed, budget = self.evaluator.network.sites.cost, with_slack(self.evaluator.network.settings.budget)
        left = budget - fixed[self.evaluator.places, draft.design].sum()
        while self.least_fixed.min() <= left < tuned.LITTLE_LEFT * budget and draft.design.any():
            savings = self._savings(self.delivery[draft.design != CLOSED].min(axis=0))
            sites = np.flatnonzero(
                (savings > 0) & (self.least_fixed <= left) & (draft.design == CLOSED) & ~spared
            )
            if not len(sites):
                return
            site = self._early(sites[np.argsort(-savings[sites], kind="stable")], tuned.SPENDING_REACH)
            draft.design[site] = min(self.options[site], key=fixed[site].__getitem__)
            left -= self.least_fixed[site]

    def has_hope(self, draft: Draft) -> bool:
        """False if the design is sure to be infeasible, or past its cutoff even with unlimited capacity."""
        instance = self.evaluator.instance(draft.conservatism)
        investment, violation = self.evaluator.shortcomings(instance, draft.design)
        if violation:
            return False
        rates = instance.delivery[draft.design != CLOSED].min(axis=0)
        if rates.max() == np.inf:
            return False
        worst = np.sort(rates * instance.deviation)[::-1][: int(instance.demand_budget)]
        return bool(investment + rates @ instance.demand + worst.sum() < draft.cutoff)

    def greedy(self, conservatism: float) -> Draft:
        """Open the site that saves most on deliveries, while one saves more than it costs."""
        draft = self.draft(np.zeros(len(self.built)), conservatism)
        paid, spent = self.delivery.max(axis=0), 0.0
        while (savings := self._savings(paid)).max() > 0:
            site = int(savings.argmax())
            if (spent := spent + self.least_fixed[site]) > with_slack(self.evaluator.network.settings.budget):
                break
            draft.design[site] = min(
                self.options[site], key=self.evaluator.network.sites.cost[site].__getitem__
            )
            paid = np.minimum(paid, self.delivery[site])
        self.repair(draft)
        return draft

    def random(self, conservatism: float) -> Draft:
        draft = self.draft(np.zeros(len(self.built)), conservatism)
        for site in self.rng.sample(self.sites.tolist(), int(len(self.sites) * self.rng.random() ** 2)):
            draft.design[site] = self.rng.choice(self.options[site])
        self.repair(draft)
        return draft

    def open_site(self, draft: Draft, parent: Siting) -> None:
        closed = self.sites[draft.design[self.sites] == CLOSED]
        if len(closed):
            paid = self.delivery[parent.assigned, np.arange(len(parent.assigned))]
            site = self._early(
                closed[np.argsort(-self._savings(paid)[closed], kind="stable")], tuned.OPENING_REACH
            )
            fixed = self.evaluator.network.sites.cost[site]
            draft.design[site] = self._early(
                sorted(self.options[site], key=fixed.__getitem__), tuned.FACILITY_REACH
            )

    def close_site(self, draft: Draft, parent: Siting) -> None:
        """Likeliest is the site that saves least for what it costs."""
        opened = np.flatnonzero(draft.design)
        if len(opened) > 1:
            loss = (
                self._closing_costs(opened) - self.evaluator.network.sites.cost[opened, draft.design[opened]]
            )
            draft.design[self._early(opened[loss.argsort(kind="stable")], tuned.CLOSING_REACH)] = CLOSED

    def replace_site(self, draft: Draft, parent: Siting) -> None:
        self.open_site(draft, parent)
        self.close_site(draft, parent)

    def shift_site(self, draft: Draft, parent: Siting) -> None:
        """Move a facility, with its customers, to a site nearby."""
        site = self._open_one(draft)
        if (other := self._build_near(draft, site)) is not None:
            draft.design[site] = CLOSED
            draft.assigned[draft.assigned == site] = other

    def split_site(self, draft: Draft, parent: Siting) -> None:
        site = self._open_one(draft)
        if self._build_near(draft, site) is not None:
            self._build_near(draft, site)
            draft.design[site] = CLOSED

    def merge_sites(self, draft: Draft, parent: Siting) -> None:
        site = self._open_one(draft)
        if (other := self._near(draft, site, is_open=True)) is not None:
            self._build_near(draft, site)
            draft.design[[site, other]] = CLOSED

    def absorb_site(self, draft: Draft, parent: Siting) -> None:
        """Close a site, and let an open neighbour grow to take its customers."""
        site, kept = self._open_one(draft), self.evaluator.instance(draft.conservatism).kept
        if (other := self._near(draft, site, is_open=True)) is not None:
            larger = [
                choice
                for choice in self.options[other]
                if kept[other, choice] > kept[other, draft.design[other]]
            ]
            if larger:
                draft.design[other] = self._early(
                    sorted(larger, key=kept[other].__getitem__), tuned.GROWTH_REACH
                )
            draft.design[site] = CLOSED

    def change_level(self, draft: Draft, parent: Siting) -> None:
        site = self._open_one(draft)
        others = [choice for choice in self.options[site] if choice != draft.design[site]]
        draft.design[site] = self.rng.choice(others or self.options[site])

    def trade_levels(self, draft: Draft, parent: Siting) -> None:
        """Two open sites of different kinds take each other's."""
        site, kinds = self._open_one(draft), self.evaluator.network.loss[self.evaluator.places, draft.design]
        near = self.neighbours(site)
        if len(others := near[(draft.design[near] != CLOSED) & (kinds[near] != kinds[site])]):
            other = self._early(others, tuned.TRADING_REACH)
            draft.design[[site, other]] = self._like(draft, other, site), self._like(draft, site, other)

    def reassign(self, draft: Draft, parent: Siting) -> None:
        draft.assigned = self.evaluator.kicked(parent, self.rng)

    def cross(self, draft: Draft, mate: Siting) -> None:
        """Take the mate's facilities in a region, with their customers."""
        differing = np.flatnonzero(draft.design != mate.design).tolist() or self.sites.tolist()
        centre = self.rng.choice(differing)
        region = np.zeros(len(draft.design), bool)
        region[[centre, *self.neighbours(centre)[: int(len(self.sites) ** self.rng.random())]]] = True
        draft.design[region] = mate.design[region]
        moved = region[mate.assigned] | region[draft.assigned]
        draft.assigned[moved] = mate.assigned[moved]

    def repair(self, draft: Draft, spared: np.ndarray | None = None) -> None:
        """Aim for a reliable site, enough capacity and the budget, by changes that do so cheaply.

        `spared` [N] sites are changed last. It may fail, and the evaluator then grades the design.
        """
        instance, design = self.evaluator.instance(draft.conservatism), draft.design
        settled = np.zeros(len(design), bool) if spared is None else spared.copy()
        reversals, was_over = -1, None
        for _ in range(len(self.sites) + tuned.REVERSALS):
            worth, is_over = self._repairs(instance, design)
            reversals, was_over = reversals + (is_over != was_over), is_over
            if reversals > tuned.REVERSALS or not worth.any():
                return
            if worth[~settled].any():
                worth[settled] = 0.0
            useful = np.flatnonzero(worth)
            order = useful[np.argsort(-worth.ravel()[useful], kind="stable")]
            site, choice = divmod(self._early(order, tuned.REPAIR_REACH), worth.shape[1])
            design[site], settled[site] = choice, True

    def _repairs(self, instance: Instance, design: np.ndarray) -> tuple[np.ndarray, bool]:
        """[N, C]: the worth of each change against the design's first fault, and whether it is too dear."""
        chosen = (self.evaluator.places, design)
        fixed, kept, reliable = instance.fixed[chosen], instance.kept[chosen], instance.reliable[chosen]
        lacking, over = instance.need - kept.sum(), fixed.sum() - instance.budget
        if reliable.any() and max(lacking, over) <= 0:
            return np.zeros(0), False
        dearer, more = instance.fixed - fixed[:, None], instance.kept - kept[:, None]
        penny, crumb = 1e-3 * instance.fixed.max() or 1.0, 1e-3 * instance.need
        if not reliable.any():
            worth = (
                instance.reliable
                * np.where(design == CLOSED, 1, tuned.UPGRADE_APPEAL)[:, None]
                / (np.maximum(dearer, 0) + penny)
            )
        elif over > 0:
            harm = np.maximum(
                dearer
                - self.rng.uniform(0, tuned.CAPACITY_WORTH) * more * fixed.sum() / (kept.sum() + crumb),
                0.0,
            )
            if len(opened := np.flatnonzero(design)) > 1:
                harm[opened, CLOSED] += self._closing_costs(opened)
            worth = np.minimum(np.maximum(-dearer, 0), over) / (
                harm + tuned.SAVING_DAMPER * np.abs(dearer) + penny
            )
            worth[more < min(lacking, 0)] *= tuned.SIDE_EFFECT
        else:
            worth = np.minimum(np.maximum(more, 0), lacking) / (np.maximum(dearer, 0) + penny)
            worth[dearer > -over] *= tuned.SIDE_EFFECT
        if np.count_nonzero(reliable) == 1:
            worth[reliable] *= instance.reliable[reliable]
        return worth * self.evaluator.network.sites.allowed, bool(over > 0)

    def neighbours(self, site: int) -> np.ndarray:
        """The other sites, those with the most alike delivery costs first."""
        if site not in self._neighbours:
            unlike = np.abs(self._profile - self._profile[np.searchsorted(self.sites, site)]).sum(axis=1)
            order = self.sites[unlike.argsort(kind="stable")]
            self._neighbours[site] = order[order != site]
        return self._neighbours[site]

    def _savings(self, paid: np.ndarray) -> np.ndarray:
        """[N]: what each site would save on these delivery costs, less its cheapest facility."""
        return np.maximum(paid - self.delivery, 0.0).sum(axis=1) - self.least_fixed

    def _closing_costs(self, opened: np.ndarray) -> np.ndarray:
        """What each of two or more sites saves its customers over the next nearest."""
        costs = self.delivery[opened]
        nearest, second = np.partition(costs, 1, axis=0)[:2]
        return np.bincount(costs.argmin(axis=0), second - nearest, len(opened))

    def _early(self, ranked: Any, typical: float) -> int:
        """One of these, at about this distance from the front."""
        return int(ranked[int(self.rng.expovariate(1 / typical)) % len(ranked)])

    def _open_one(self, draft: Draft) -> int:
        return self.rng.choice(np.flatnonzero(draft.design).tolist() or self.sites.tolist())

    def _near(self, draft: Draft, site: int, *, is_open: bool) -> int | None:
        near = self.neighbours(site)
        near = near[(draft.design[near] != CLOSED) == is_open]
        reach = tuned.OPEN_NEIGHBOUR_REACH if is_open else tuned.CLOSED_NEIGHBOUR_REACH
        return self._early(near, reach) if len(near) else None

    def _build_near(self, draft: Draft, site: int) -> int | None:
        """Open a site near this one, mostly with a facility like its own."""
        if (other := self._near(draft, site, is_open=False)) is not None:
            alike = self.rng.random() < tuned.SAME_FACILITY
            draft.design[other] = (
                self._like(draft, site, other) if alike else self.rng.choice(self.options[other])
            )
        return other

    def _like(self, draft: Draft, model: int, site: int) -> int:
        """The facility at `site` that is most like the one built at `model`."""
        instance, built = self.evaluator.instance(draft.conservatism), (model, draft.design[model])
        return min(
            self.options[site],
            key=lambda choice: (
                instance.reliable[site, choice] != instance.reliable[built],
                abs(instance.kept[site, choice] - instance.kept[built]),
            ),
        )
