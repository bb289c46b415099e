"""Moves on sites: which are open, at what level, and which are held within their critical threshold."""

import math
from random import Random

import numpy as np

from resilnet.encodings.genome import Family, Genome, favouring_first, several
from resilnet.encodings.space import SearchSpace
from resilnet.evaluation.links import ON_TRIAL
from resilnet.network.records import CAPACITIES, CLOSED, Network
from resilnet.tuning import moves as tuned


class SiteMoves:
    def __init__(self, space: SearchSpace, rng: Random, noise: np.random.Generator) -> None:
        self.space, self.rng, self.noise = space, rng, noise
        self.exposure = _exposure(space.network)

    def close_site(self, family: Family) -> int | None:
        """Close a site, more likely one with little load for its cost."""
        child, sites = family.child, self.space.switchable
        sites = sites[child.design[sites] != CLOSED]
        if not len(sites):
            return None
        load = family.parent.routing.load[:, sites].max(axis=0)
        cost = self.space.network.sites.cost[sites, child.design[sites]]
        order = (load / (cost + tuned.CLOSING_DAMPER * cost.mean() + 1e-300)).argsort(kind="stable")
        child.design[site := favouring_first(self.rng, sites[order], tuned.CLOSING_BIAS)] = CLOSED
        return site

    def open_site(self, family: Family) -> None:
        sites = self.space.switchable
        sites = sites[family.child.design[sites] == CLOSED]
        if len(sites):
            self.open(family.child, int(self.rng.choice(sites)))

    def open_all(self, family: Family) -> None:
        family.child.design[:] = self.space.fullest_design()

    def swap_sites(self, family: Family) -> None:
        """Close a site, and open one that resembles it."""
        child = family.child
        site = self.close_site(family)
        if site is None:
            return
        neighbours = self.space.neighbours[site]
        neighbours = neighbours[child.design[neighbours] == CLOSED]
        if len(neighbours):
            self.open(
                child,
                favouring_first(self.rng, neighbours, tuned.SWAP_BIAS),
                family.parent.genome.design[site],
            )
        else:
            self.open_site(family)

    def exchange_sites(self, family: Family) -> None:
        """Close a few sites of one role and open a few, as the relaxation advises.

        Of the exchanges drawn, those that leave the role enough capacity come first, and the one with the
        least reduced cost is made.
        """
        child, space, rng = family.child, self.space, self.rng
        (peers,) = rng.choices(space.peers, [math.sqrt(len(peers)) for peers in space.peers])
        opened, closed = peers[child.design[peers] != CLOSED], peers[child.design[peers] == CLOSED]
        ((to_close, to_open),) = rng.choices(list(tuned.EXCHANGES), list(tuned.EXCHANGES.values()))
        fraction, reduced_cost = child.guide
        closing = self._draw(opened, 1 + tuned.CLOSING_DOUBT - fraction[opened], to_close)
        excess = reduced_cost[closed] - reduced_cost[closed].min(initial=np.inf)
        scale = np.quantile(excess, tuned.DOUBT_QUANTILE) if len(closed) else 0.0
        appeal = fraction[closed] + tuned.OPENING_DOUBT * np.exp(
            -np.minimum(excess / (scale or 1.0), tuned.DOUBT_RANGE)
        )
        if closing.size and rng.random() < tuned.EXCHANGE_NEARBY:
            closing[:, 0] = closing[0, 0]
            near = space.neighbours[closing[0, 0]]
            appeal[np.isin(closed, near[child.design[near] == CLOSED][: tuned.NEARBY_SITES])] *= (
                tuned.NEARBY_APPEAL
            )
        opening = self._draw(closed, appeal, to_open)
        capacity = np.where(child.design == CLOSED, space.capacity.max(axis=1), 0.0)
        capacity[opened] = space.capacity[opened, child.design[opened]]
        spare = max(capacity[opened].sum() - space.sent(family.parent.routing)[opened].sum(), 0.0)
        fits = capacity[closing].sum(axis=1) - capacity[opening].sum(axis=1) <= spare * (1 + 1e-9)
        listed = np.argsort(~fits, kind="stable")[: min(max(fits.sum(), 1), tuned.EXCHANGE_SHORTLIST)]
        best = listed[
            (reduced_cost[opening].sum(axis=1) - reduced_cost[closing].sum(axis=1))[listed].argmin()
        ]
        for site in opening[best]:
            self.open(child, site, child.design[rng.choice(opened)] if len(opened) else None)
        child.design[closing[best]] = CLOSED

    def change_level(self, family: Family) -> None:
        design, sites = family.child.design, self.space.fortifiable
        sites = sites[design[sites] != CLOSED]
        if len(sites):
            site = self.rng.choice(sites)
            now = self.space.level[design[site]]
            others = [level - now for level in self.space.levels[site] if level != now]
            near = [step for step in others if abs(step) == 1]
            design[site] += self.rng.choice(near if self.rng.random() < tuned.NEXT_LEVEL else others)

    def shift_levels(self, family: Family) -> None:
        """Raise the sites of a role that have most to lose for a level's cost, or lower those with least."""
        space, design, rng = self.space, family.child.design, self.rng
        sites, network = space.fortifiable[design[space.fortifiable] != CLOSED], space.network
        if not len(sites):
            return
        step = rng.choice((-1, 1)) * several(rng, len(space.levels[like := rng.choice(sites)]) - 1)
        sites = sites[network.sites.role[sites] == network.sites.role[like]]
        shifted = np.array([space.nearest_choice(site, design[site], step) for site in sites])
        sites, shifted = sites[shifted != design[sites]], shifted[shifted != design[sites]]
        price = np.abs(network.sites.cost[sites, shifted] - network.sites.cost[sites, design[sites]])
        at_stake = self.exposure[sites] * (family.parent.routing.load[:, sites].max(axis=0) + 1e-9)
        worth = at_stake / (price + 1e-9) * self.noise.lognormal(0, tuned.LEVEL_NOISE, len(sites))
        chosen = np.argsort(-step * worth, kind="stable")[: several(rng, len(sites))]
        design[sites[chosen]] = shifted[chosen]

    def retime_site(self, family: Family) -> None:
        """Keep a site open for a few periods more or fewer, which may open or close it."""
        space, child = self.space, family.child
        site = int(self.rng.choice(space.timed))
        way = 1 if child.design[site] == CLOSED else self.rng.choice((-1, 1))
        self._retime(child, site, way * several(self.rng, len(space.timings[site]) - 1))

    def hand_over(self, family: Family) -> None:
        """Keep one site open for less long, and another of its role for longer: often by as much."""
        space, child, roles = self.space, family.child, self.space.network.sites.role
        if len(opened := space.timed[child.design[space.timed] != CLOSED]):
            site = int(self.rng.choice(opened))
            periods = self.rng.randint(1, len(space.timings[site]))
            self._retime(child, site, -periods)
            if len(others := space.timed[(roles[space.timed] == roles[site]) & (space.timed != site)]):
                near = space.neighbours.get(site, others)
                others = np.append(near[np.isin(near, others)], others[~np.isin(others, near)])
                heir = favouring_first(self.rng, others, tuned.SWAP_BIAS)
                gained = self.rng.choice((periods, several(self.rng, len(space.timings[heir]) - 1)))
                self._retime(child, heir, gained)

    def _retime(self, child: Genome, site: int, periods: int) -> None:
        child.design[site] = self.space.retimed(site, child.design[site], periods)
        if periods > 0:
            self._try_links(child, site)

    def cap_site(self, family: Family) -> None:
        """Hold a site within its threshold, more likely one that exceeds it only a little."""
        routing = family.parent.routing
        if len(sites := np.flatnonzero(routing.critical & ~family.child.capped)):
            family.child.capped[
                favouring_first(self.rng, self.space.by_excess(routing, sites), tuned.CAP_BIAS)
            ] = True

    def cap_sites(self, family: Family) -> None:
        """Hold several so, or now and then all."""
        for _ in range(several(self.rng, family.parent.routing.critical.sum() / 2)):
            self.cap_site(family)
        if self.rng.random() < tuned.CAP_ALL:
            family.child.capped |= self.space.cappable

    def uncap_site(self, family: Family) -> None:
        """Free a site that is near its threshold, or now and then all."""
        child, load = family.child, family.parent.routing.load
        sites = np.flatnonzero(child.capped)
        if self.rng.random() < tuned.UNCAP_ALL:
            child.capped[:] = False
        elif len(sites):
            threshold = self.space.network.sites.critical_threshold[sites]
            near = sites[load[:, sites].max(axis=0) >= tuned.NEAR_THRESHOLD * threshold]
            child.capped[self.rng.choice(near if len(near) else sites)] = False

    def open(self, child: Genome, site: int, like: int | None = None) -> None:
        """Open a site with its links on trial: at a random level or, more often, near the choice `like`."""
        space = self.space
        if like is None or self.rng.random() < tuned.RANDOM_LEVEL:
            like = self.rng.choice(space.open_choices[site])
        child.design[site] = space.nearest_choice(site, like)
        child.capped[site] &= self.rng.random() < tuned.OPEN_CAPPED
        self._try_links(child, site)

    def _try_links(self, child: Genome, site: int) -> None:
        lanes = self.space.network.lanes
        child.links[:, self.space.steered & ((lanes.origin == site) | (lanes.destination == site))] = ON_TRIAL

    def _draw(self, sites: np.ndarray, weight: np.ndarray, count: int) -> np.ndarray:
        """[draws, count]: in each row different sites, drawn in proportion to their weights."""
        keys = self.noise.exponential(size=(tuned.EXCHANGE_DRAWS, len(sites))) / weight
        return sites[keys.argsort(axis=1)[:, :count]]


def _exposure(network: Network) -> np.ndarray:
    """[N]: the expected share of its capacity that each site loses unfortified, and a little more."""
    exposure = np.zeros(network.shape[2])
    for name in CAPACITIES:
        table = getattr(network, name)
        np.maximum.at(exposure, table.site, network.probability @ table.loss.max(axis=3).mean(axis=1))
    return exposure + tuned.LEAST_EXPOSURE * exposure.mean() + 1e-9
