"""Which genes matter for a network and its objectives, and how genomes are sampled and repaired."""

from collections.abc import Sequence
from random import Random

import numpy as np

from resilnet.core.score import with_slack
from resilnet.encodings.capacities import site_capacities
from resilnet.encodings.genome import PRICED, TOP_PRICE, Genome, Guide
from resilnet.evaluation.evaluator import FlowEvaluator, Routing
from resilnet.evaluation.links import KEPT, ON_TRIAL
from resilnet.formulation.charges import site_charges
from resilnet.network.axes import ALL_TIMES, BY_ENTRY
from resilnet.network.provisions.provision_records import NO_OPTION, Provisions
from resilnet.network.records import CLOSED, Network
from resilnet.tuning import moves as tuned


class SearchSpace:
    def __init__(self, evaluator: FlowEvaluator, objectives: Sequence[str]) -> None:
        """`objectives` are those searched, each of which the network prices."""
        self.network = network = evaluator.network
        sites, lanes = network.sites, network.lanes
        self.objectives = objectives
        self.counts_structure = "non_resiliency" in objectives
        wanted = np.append(np.isin(PRICED, objectives), any(name.endswith("service") for name in objectives))
        self.priced = np.flatnonzero(wanted & (len(objectives) > 1)).tolist()
        self.first_prices = (TOP_PRICE * (wanted & ("cost" not in objectives))).astype(float)
        self.provisioner = evaluator.provisioner
        self.choices = [np.flatnonzero(allowed).tolist() for allowed in sites.allowed]
        self.open_choices = [[choice for choice in choices if choice != CLOSED] for choices in self.choices]
        self.level = sites.level
        self.levels = [np.unique(sites.level[choices]).tolist() for choices in self.open_choices]
        self.timings = [_timings(network, choices) for choices in self.open_choices]
        """For each site, what its timings add to a level, from the longest time open to the shortest."""
        self.timed = np.flatnonzero([len(timings) > 1 for timings in self.timings])
        self.may_open = sites.may_open
        self.switchable = np.flatnonzero(sites.allowed[:, CLOSED] & self.may_open)
        roles = sites.role[self.switchable]
        self.peers = [self.switchable[roles == role] for role in np.unique(roles)]
        self.fortifiable = np.flatnonzero([len(levels) > 1 for levels in self.levels])
        self.cappable = sites.may_be_critical & self.counts_structure
        self.slots = evaluator.link_shape[0] * evaluator.link_shape[1]
        self.charged = (lanes.link_penalty > 0) & self.counts_structure | (lanes.fixed_cost > 0)
        self.steered = self.charged | evaluator.limited_lanes
        self.pair = evaluator.links.pair
        self.neighbours = _neighbours(network, self.switchable)
        periods = network.settings.all_periods
        self.slot_weight = np.repeat(network.probability, periods) if self.slots > 1 else np.ones(1)
        self.capacity = site_capacities(network, int(network.probability.argmax()))
        self.wanted = np.maximum(network.demand.total.sum(axis=(1, 2)), 1e-300)  # [S] units
        self._plainest, self._is_waste = sites.plainest, _wasted_levels(evaluator)
        self.cost = site_charges(network).cost
        self.no_guide = Guide(np.full(len(self.choices), 0.5), np.zeros(len(self.choices)))

    def sent(self, routing: Routing) -> np.ndarray:
        """[N]: what each site is expected to ship, over all periods."""
        slot, lane = np.divmod(routing.links, len(self.pair))
        volume = self.slot_weight[slot] * routing.volume
        return np.bincount(self.network.lanes.origin[lane], volume, len(self.choices))

    def service(self, lost: np.ndarray) -> np.ndarray:
        """The share of demand delivered in each scenario, from the units `lost` [..., S]."""
        return 1 - lost / self.wanted

    def nearest_choice(self, site: int, choice: int, steps: int = 0) -> int:
        """The way to open the site that is nearest to this choice, with its level raised by so many steps."""
        level, levels, timings = self.level.item(choice), self.levels[site], self.timings[site]
        timing = choice - level if choice - level in timings else timings[0]
        return int(min(max(level + steps, levels[0]), levels[-1]) + timing)

    def retimed(self, site: int, choice: int, periods: int) -> int:
        """The choice that has the site open for so many periods more, as far as it may be."""
        timings, level = self.timings[site], self.level.item(choice)
        place = (timings.index(choice - level) if level else len(timings)) - periods
        if place >= len(timings) and self.choices[site][0] == CLOSED:
            return CLOSED
        return (level or self.levels[site][0]) + timings[min(max(place, 0), len(timings) - 1)]

    def throughout(self, levels: np.ndarray) -> np.ndarray:
        """The design with these states [N], whose open sites are open for as long as they may be."""
        longest = self._plainest - self.level[self._plainest]
        return np.where(levels == CLOSED, CLOSED, levels + longest).astype(np.int16)

    def by_excess(self, routing: Routing, critical: np.ndarray) -> np.ndarray:
        """These critical sites, from the one that exceeds its threshold least."""
        room = self.network.sites.critical_threshold[critical] / routing.load[:, critical].max(axis=0)
        return critical[(-room).argsort(kind="stable")]

    def new_genome(self, design: np.ndarray, link_price: int = 0) -> Genome:
        links = np.tile(np.where(self.steered, ON_TRIAL, KEPT).astype(np.int8), (self.slots, 1))
        provisions = self.provisioner.fullest() if self.provisioner else None
        uncapped = np.zeros(len(design), bool)
        prices = self.first_prices.copy()
        return Genome(design.astype(np.int16), uncapped, links, prices, link_price, provisions, self.no_guide)

    def fullest_design(self) -> np.ndarray:
        """Every site open, at the level that leaves it the most capacity."""
        network = self.network
        strength = np.zeros((network.shape[2], network.labels.states))
        for table in (
            network.supply,
            network.production,
            network.hours,
            network.reserves,
            network.throughput,
            network.storage,
        ):
            available = np.where(np.isinf(table.available), 1.0, table.available).sum(axis=ALL_TIMES)
            np.add.at(
                strength, table.site, available / np.maximum(available.max(axis=1, keepdims=True), 1e-300)
            )
        strength[:, CLOSED] = -1
        return np.where(network.sites.allowed, strength[:, self.level], -2).argmax(axis=1)

    def fortified(self, design: np.ndarray) -> np.ndarray:
        """The same sites, at the levels of the fullest design."""
        return np.where(design == CLOSED, CLOSED, self.fullest_design()).astype(np.int16)

    def sample(self, rng: Random, with_caps: bool = True) -> Genome:
        """A random genome. The share of sites that are open is random too."""
        if rng.random() < tuned.MOSTLY_OPEN:
            share = rng.uniform(*tuned.OPEN_SHARE_RANGE)
        else:
            share = (len(self.switchable) + 1) ** -rng.random()
        fortified = rng.random()
        design = [
            CLOSED
            if not opened or (choices[0] == CLOSED and rng.random() > share)
            else rng.choice(opened if rng.random() < fortified else opened[:1])
            for choices, opened in zip(self.choices, self.open_choices, strict=True)
        ]
        genome = self.new_genome(np.array(design), rng.randint(0, TOP_PRICE))
        for gene in self.priced:
            genome.prices[gene] = rng.randint(0, TOP_PRICE)
        if genome.provisions and rng.random() < tuned.RANDOM_OPTIONS:
            counts = self.network.options.offered.sum(axis=1)
            genome.provisions.options[:] = [rng.randrange(rng.random() < share, count) for count in counts]
        held = rng.choice((0.0, rng.random(), 1.0)) if with_caps else 0.0
        genome.capped = self.cappable & np.array([rng.random() < held for _ in design])
        self.repair(genome, rng)
        return genome

    def repair(self, genome: Genome, rng: Random) -> None:
        """Sign enough backups, keep the limits on roles, then the budget, by changes at random sites."""
        sites, limits, design = self.network.sites, self.network.role_limits, genome.design
        budget = with_slack(self.network.settings.budget)
        if genome.provisions and len(self.network.backups):
            self._sign_backups(design, genome.provisions, rng)
        if len(limits):
            self._keep_role_limits(design, rng)
        while budget < np.inf and (spent := sites.cost[np.arange(len(design)), design]).sum() > budget:
            cheaper = sites.allowed & (sites.cost < spent[:, None])
            is_needed = (limits.counts(sites.open_in(design)) <= limits.least).any(axis=0)
            cheaper[limits.member[is_needed].any(axis=0), CLOSED] = False
            if not cheaper.any():
                return
            site, choice = rng.choice(np.argwhere(cheaper).tolist())
            design[site] = choice

    def _keep_role_limits(self, design: np.ndarray, rng: Random) -> None:
        """In each period that breaks one, open or close sites then, and change them little otherwise."""
        sites, members = self.network.sites, self.network.role_limits.member
        for period, role in np.argwhere(self.network.role_excess(design)).tolist():
            excess, is_open = self.network.role_excess(design)[period, role], sites.state[:, period] != CLOSED
            mending = is_open != (excess > 0)
            options = np.flatnonzero(members[role] & ~mending[design] & (sites.allowed @ mending))
            for site in rng.sample(options.tolist(), min(abs(excess), len(options))):
                while not mending[design[site]]:
                    design[site] = self.retimed(site, design[site], -1 if excess > 0 else 1)

    def _sign_backups(self, design: np.ndarray, provisions: Provisions, rng: Random) -> None:
        supply, options = self.network.supply, provisions.options
        untried = self.may_open[supply.site]
        while (lacking := self._missing_backups(design, provisions) > 0).any():
            if not len(entries := np.flatnonzero(self.network.backups.member[lacking.argmax()] & untried)):
                return
            entry = rng.choice(entries)
            untried[entry], site = False, supply.site[entry]
            design[site] = self.nearest_choice(site, self.level[design[site]])
            if supply.option[entry] != NO_OPTION:
                options[supply.option[entry]] = 1

    def _missing_backups(self, design: np.ndarray, provisions: Provisions | None) -> np.ndarray:
        if self.provisioner and provisions and len(self.network.backups):
            return self.provisioner.missing_backups(design, provisions.options)
        return np.zeros(0)

    def without_idle(self, genome: Genome, load: np.ndarray) -> np.ndarray | None:
        """The design without the sites and levels that have no load [S, N], if any of them is waste."""
        design, limits, sites = genome.design, self.network.role_limits, self.network.sites
        idle = np.flatnonzero((design != CLOSED) & ~load.any(axis=0))
        if not len(idle):
            return None
        leaner, chosen = design.copy(), design[idle]
        leaner[idle] = np.where(self._is_waste[idle, chosen], self._plainest[idle], chosen)
        closing = idle[sites.allowed[idle, CLOSED] & (self.cost[idle, CLOSED] <= self.cost[idle, chosen])]
        if len(limits) or len(self.network.backups):
            for site in closing:
                kept, leaner[site] = leaner[site], CLOSED
                too_few = len(limits) and (self.network.role_excess(leaner) < 0).any()
                if too_few or (self._missing_backups(leaner, genome.provisions) > 0).any():
                    leaner[site] = kept
        else:
            leaner[closing] = CLOSED
        return leaner if (leaner != design).any() else None


def _timings(network: Network, choices: list[int]) -> list[int]:
    sites = network.sites
    longest_first = sorted(choices, key=lambda choice: -np.count_nonzero(sites.state[choice]))
    return list(dict.fromkeys(choice - sites.level.item(choice) for choice in longest_first))


def _wasted_levels(evaluator: FlowEvaluator) -> np.ndarray:
    """[N, D] bool: at a site with no load, the choice is no better than the plainest in anything."""
    accounts, sites = evaluator.model.accounts, evaluator.network.sites
    charges = np.stack([*site_charges(evaluator.network), *accounts.idle_cost], axis=2)
    return np.asarray((charges >= charges[np.arange(len(charges)), sites.plainest, None]).all(axis=2))


def _neighbours(network: Network, sites: np.ndarray) -> dict[int, np.ndarray]:
    """For each of the sites, the others of its role, ordered by how much their lanes resemble its own."""
    lanes, everyone = network.lanes, network.shape[2]
    cost = np.nan_to_num(lanes.unit_cost).max(axis=BY_ENTRY)
    nearest = {}
    for role in np.unique(network.sites.role[sites]):
        peers = sites[network.sites.role[sites] == role]
        place = np.full(everyone, -1)
        place[peers] = np.arange(len(peers))
        profile = np.full((len(peers) + 1, 2 * everyone), np.inf, np.float32)
        np.minimum.at(profile, (place[lanes.origin], lanes.destination), cost)
        np.minimum.at(profile, (place[lanes.destination], everyone + lanes.origin), cost)
        profile = profile[:-1, np.isfinite(profile[:-1]).any(axis=0)].astype(float)
        profile = np.minimum(
            profile, tuned.MISSING_LANE * profile.max(axis=0, where=np.isfinite(profile), initial=0.0)
        )
        for site, own in zip(peers.tolist(), profile, strict=True):
            order = peers[np.abs(profile - own).sum(axis=1).argsort(kind="stable")]
            nearest[site] = order[order != site][: tuned.NEIGHBOURS]
    return nearest
