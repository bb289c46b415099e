"""Mutation and crossover. Each move changes a copy of its parent's genome, guided by the parent's flows."""

from collections.abc import Callable
from random import Random
from typing import NamedTuple

import numpy as np

from resilnet.encodings.decoding import Decoder, Task
from resilnet.encodings.duals import Duals
from resilnet.encodings.genome import TOP_PRICE, Family, Genome, favouring_first
from resilnet.encodings.link_moves import LinkMoves
from resilnet.encodings.provision_moves import ProvisionMoves
from resilnet.encodings.reuse import untouched_scenarios
from resilnet.encodings.space import SearchSpace
from resilnet.evaluation.links import KEPT, ON_TRIAL, SHUT
from resilnet.model.encoding import Individual
from resilnet.network.model import CLOSED, OPEN

FROZEN, WIDENED, RETRIED, REFINED = "frozen", "widened", "retried", "refined"
"""After a move the links stay as they are, the shut ones go on trial, or all do. REFINED adds effort."""
_SECOND_MOVE = 0.2
_MANY = 12


class Operator(NamedTuple):
    move: Callable[[Family], object]
    links: str
    one_scenario: bool = False  # the others keep their flows
    size: bool = False  # orders and stocks are then set by an LP


class Variation:
    """The operators that make sense in a search space."""

    def __init__(self, space: SearchSpace, decoder: Decoder, rng: Random) -> None:
        self.space, self.decoder, self.rng, is_small = space, decoder, rng, space.is_small
        self.noise = np.random.default_rng(rng.getrandbits(64))
        self.duals = Duals(decoder.evaluator, space.switchable)
        self.provisions = ProvisionMoves(space.network, rng, self.noise)
        links, steers = LinkMoves(space, rng), bool(space.steered.any())
        loose = (WIDENED, RETRIED) if steers and space.counts_structure else (WIDENED,)
        any_way = (FROZEN, *loose) if steers else loose
        switches, caps = len(space.switchable) > 0, bool(space.cappable.any())
        moves: list[tuple[Callable[[Family], object], tuple[str, ...], bool]] = [
            (self.close_site, any_way, switches),
            (self.open_site, loose, switches),
            (self.swap_sites, loose, switches),
            (self.open_by_duals, loose[:1], switches),
            (self.close_by_duals, loose[:1], switches),
            (self.swap_by_duals, loose[:1], switches),
            (self.change_level, any_way, len(space.fortifiable) > 0),
            (self.close_sites, loose, len(space.switchable) > _MANY),
            (self.change_levels, (FROZEN, WIDENED) if steers else loose, len(space.fortifiable) > _MANY),
            (self.reprice, any_way, len(space.priced) > 0),
            (self.cap_site, any_way, caps),
            (self.uncap_site, any_way, caps),
            (links.drop_link, any_way, steers),
            (links.add_link, (FROZEN,), steers and is_small),
            (links.swap_links, (FROZEN,), steers and is_small),
            (links.exchange_links, (FROZEN,), steers and is_small),
            *((move, any_way[:2], True) for move in self.provisions.offered()),
            (self.cross, any_way, True),
        ]
        self.operators = [Operator(move, way) for move, ways, useful in moves if useful for way in ways]
        self.mutations = [move for move, _, useful in moves[:-1] if useful] or [self.keep]
        if decoder.sizer:
            nudges = (
                self.provisions.resize,
                self.provisions.shift_quantity,
                self.provisions.try_quantities,
                self.provisions.blend,
            )
            sized = dict.fromkeys(
                [self.keep, *(one.move for one in self.operators if one.move not in nudges)]
            )
            self.operators += [Operator(move, any_way[0], size=True) for move in sized]
        if steers:
            self.operators += [Operator(self.keep, way) for way in loose]
        if is_small and decoder.evaluator.limited_lanes.any():
            self.operators += [Operator(move, REFINED) for move in (links.retry_nearby, links.widen)]
        if not is_small:
            self.operators.append(Operator(self.keep, REFINED, one_scenario=True))
        if not is_small and steers and len(space.network.probability) > 1:
            self.operators += [Operator(self.keep, way, one_scenario=True) for way in loose]

    def __call__(self, operator: Operator, parent: Individual, mate: Individual, leads: bool = False) -> Task:
        space, rng = self.space, self.rng
        child = parent.genome.copy()
        family = Family(child, parent, mate)
        if operator.links == RETRIED:
            child.links[:, space.steered] = ON_TRIAL
        elif operator.links == WIDENED:
            child.links[child.links == SHUT] = ON_TRIAL
        if operator.one_scenario or rng.random() < (0.4 if space.is_small else 0.1):
            child.capped |= space.cappable & ~parent.routing.critical
        operator.move(family)
        while not operator.one_scenario and rng.random() < _SECOND_MOVE:
            rng.choice(self.mutations)(family)
        if space.priced and not operator.one_scenario and rng.random() < _SECOND_MOVE:
            self.reprice(family)
        # The cheapest plan's children differ by less than rough quantities cost, so they are sized.
        frugal = leads and self.decoder.sizer is not None and not space.first_prices.any()
        if frugal:
            child.prices[:] = 0
        space.repair(child, rng)
        if child.provisions and not operator.one_scenario and operator.move != self.provisions.blend:
            self.provisions.follow(family)
        task = Task(child, parent.routing, refine=operator.links == REFINED, size=operator.size or frugal)
        if operator.one_scenario:
            probability = space.network.probability
            (scenario,) = rng.choices(range(len(probability)), np.sqrt(probability).tolist())
            task = task._replace(unchanged=np.arange(len(probability)) != scenario)
        elif not space.is_small:
            task = task._replace(unchanged=untouched_scenarios(self.decoder.evaluator, child, parent))
        if space.counts_structure and (child.links == ON_TRIAL).any():
            child.link_price = self._step(child.link_price, 0.08, 0.15)
            spread = rng.random() * (0.7 if self.space.is_small else 0.1)
            task = task._replace(noise=np.exp(self.noise.normal(0, spread, len(space.pair))))
        return task

    def keep(self, family: Family) -> None:
        """Only the links are tried afresh, or the flows refined."""

    def close_site(self, family: Family) -> int | None:
        """Close a site, more likely one with little load for its cost."""
        child, sites = family.child, self.space.switchable
        sites = sites[child.design[sites] != CLOSED]
        if not len(sites):
            return None
        load = family.parent.routing.load[:, sites].max(axis=0)
        cost = self.space.network.sites.cost[sites, child.design[sites]]
        site = favouring_first(
            self.rng, sites[(load / (cost + 0.2 * cost.mean() + 1e-300)).argsort(kind="stable")], 1.7
        )
        child.design[site] = CLOSED
        return site

    def close_sites(self, family: Family) -> None:
        for _ in range(self._several(int((family.child.design[self.space.switchable] != CLOSED).sum()))):
            self.close_site(family)

    def open_site(self, family: Family) -> None:
        sites = self.space.switchable
        sites = sites[family.child.design[sites] == CLOSED]
        if len(sites):
            self._open(family.child, int(self.rng.choice(sites)))

    def swap_sites(self, family: Family) -> None:
        """Close a site, and open one that resembles it."""
        child = family.child
        site = self.close_site(family)
        if site is None:
            return
        neighbours = self.space.neighbours[site]
        neighbours = neighbours[child.design[neighbours] == CLOSED]
        if len(neighbours):
            self._open(child, favouring_first(self.rng, neighbours, 2.0))
        else:
            self.open_site(family)

    def open_by_duals(self, family: Family) -> int | None:
        sites = self.duals(family.parent.routing, self.decoder.money(family.parent.genome)[0]).to_open
        if not len(sites):
            return None
        self._open(family.child, site := self._near_first(sites))
        return site

    def close_by_duals(self, family: Family) -> None:
        sites = self.duals(family.parent.routing, self.decoder.money(family.parent.genome)[0]).to_close
        if len(sites):
            family.child.design[self._near_first(sites)] = CLOSED

    def swap_by_duals(self, family: Family) -> None:
        """Open a site that promises much, and close one that resembles it."""
        if (site := self.open_by_duals(family)) is not None:
            neighbours = self.space.neighbours[site]
            if len(neighbours := neighbours[family.child.design[neighbours] != CLOSED]):
                family.child.design[favouring_first(self.rng, neighbours, 2.0)] = CLOSED

    def change_level(self, family: Family) -> None:
        design, sites = family.child.design, self.space.fortifiable
        sites = sites[design[sites] != CLOSED]
        if len(sites):
            site = self.rng.choice(sites)
            others = [choice for choice in self.space.choices[site] if choice not in (CLOSED, design[site])]
            near = [choice for choice in others if abs(choice - design[site]) == 1]
            design[site] = self.rng.choice(near if self.rng.random() < 0.5 else others)

    def change_levels(self, family: Family) -> None:
        """Move several sites of one role to the same level, or as near it as they can go."""
        space, design = self.space, family.child.design
        sites, roles = space.fortifiable[design[space.fortifiable] != CLOSED], space.network.sites.role
        if len(sites):
            like = self.rng.choice(sites)
            sites, choice = (
                sites[roles[sites] == roles[like]].tolist(),
                self.rng.randint(OPEN, space.choices[like][-1]),
            )
            for site in self.rng.sample(sites, min(self._several(2 * len(sites)), len(sites))):
                design[site] = min(choice, space.choices[site][-1])

    def reprice(self, family: Family) -> None:
        spread, gene = 0.02 * 10 ** self.rng.random(), self.rng.choice(self.space.priced)
        family.child.prices[gene] = self._step(int(family.child.prices[gene]), spread, 0.15)

    def cap_site(self, family: Family) -> None:
        """Hold a site within its threshold, more likely one that exceeds it only a little; or hold all."""
        routing = family.parent.routing
        sites = np.flatnonzero(routing.critical & ~family.child.capped)
        if self.space.is_small and self.rng.random() < 0.2:
            family.child.capped |= self.space.cappable
        elif len(sites):
            room = self.space.network.sites.critical_threshold[sites] / routing.load[:, sites].max(axis=0)
            family.child.capped[favouring_first(self.rng, sites[(-room).argsort(kind="stable")], 2.0)] = True

    def uncap_site(self, family: Family) -> None:
        """Free the site that is nearest its threshold, or now and then all."""
        child, load = family.child, family.parent.routing.load
        sites = np.flatnonzero(child.capped)
        if self.rng.random() < 0.15:
            child.capped[:] = False
        elif len(sites):
            threshold = self.space.network.sites.critical_threshold[sites]
            near = sites[load[:, sites].max(axis=0) >= 0.9 * threshold]
            child.capped[self.rng.choice(near if len(near) else sites)] = False

    def cross(self, family: Family) -> None:
        """Take whole roles, or single sites, from the mate, each with the links that lead to it."""
        child, mate, space = family.child, family.mate.genome, self.space
        roles = space.network.sites.role
        if self.rng.random() < 0.3:
            taken = roles == self.rng.choice(roles)
        else:
            taken = self.noise.random(len(roles)) < 0.5
        child.design[taken], child.capped[taken] = mate.design[taken], mate.capped[taken]
        into = taken[space.network.lanes.destination]
        unused = ON_TRIAL if (child.links == ON_TRIAL).any() else SHUT
        child.links[:, into] = np.where(mate.links[:, into] == KEPT, KEPT, unused)
        if child.provisions:
            self.provisions.cross(family, taken)
        if self.rng.random() < 0.3:
            child.prices = (child.prices + mate.prices) // 2

    def _open(self, child: Genome, site: int) -> None:
        child.design[site] = self.rng.randint(OPEN, self.space.choices[site][-1])
        lanes = self.space.network.lanes
        child.links[:, self.space.steered & ((lanes.origin == site) | (lanes.destination == site))] = ON_TRIAL

    def _several(self, count: int) -> int:
        """From 2 up to half of `count`, evenly on a log scale."""
        return round(2 * max(count / 4, 1) ** self.rng.random())

    def _near_first(self, options: np.ndarray) -> int:
        """One of the options, with a chance that falls as one over its rank."""
        return int(options[int((len(options) + 1) ** self.rng.random()) - 1])

    def _step(self, gene: int, spread: float, leap: float) -> int:
        """A price gene moved a little, or with chance `leap` anywhere. The two ends get extra weight."""
        rng = self.rng
        share = rng.uniform(-0.1, 1.05) if rng.random() < leap else rng.gauss(gene / TOP_PRICE, spread)
        return min(max(round(share * TOP_PRICE), 0), TOP_PRICE)
