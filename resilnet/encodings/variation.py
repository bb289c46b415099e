"""The operators of the scenario model. Each changes a copy of a genome, and says how to route it."""

from collections.abc import Callable
from enum import Enum, auto
from random import Random
from typing import NamedTuple

import numpy as np

from resilnet.core.encoding import Mate, Parents
from resilnet.encodings.decoding import Decoder
from resilnet.encodings.genome import FLOOR, TOP_PRICE, Family, Genome
from resilnet.encodings.link_moves import LinkMoves
from resilnet.encodings.provision_moves import ProvisionMoves
from resilnet.encodings.site_moves import SiteMoves
from resilnet.encodings.tasks import Method, Task
from resilnet.evaluation.links import KEPT, ON_TRIAL, SHUT

Move = Callable[[Family], object]

_SECOND_MOVE = 0.2
_SCATTER_SHARE = 10.0
"""What a scattered move finds pays off later, when crossover has passed it to other plans."""


class Trial(Enum):
    """Which links go on trial before a move."""

    NONE = auto()
    UNUSED = auto()
    USED = auto()
    ALL = auto()


class Operator(NamedTuple):
    move: Move
    trial: Trial
    method: Method = Method.ROUTE
    mate: Mate = Mate.NONE
    directed: bool = False
    share: float = 1.0
    rounds: int = 1  # of slope scaling
    screen: bool = False
    refine: bool = False
    one_scenario: bool = False  # the others keep their flows
    size: bool = False  # orders and stocks are then set by an LP
    sets_quantities: bool = False  # the move itself sets them

    @property
    def name(self) -> str:
        extras = [word for word in ("refine", "size", "one_scenario") if getattr(self, word)]
        return " ".join([self.move.__name__, self.trial.name.lower(), self.method.name.lower(), *extras])


class Variation:
    """The operators that make sense in a search space."""

    def __init__(self, decoder: Decoder, rng: Random, noise: np.random.Generator) -> None:
        self.decoder, self.parameters, self.rng, self.noise = decoder, decoder.parameters, rng, noise
        self.space = space = decoder.router.space
        self.sites, self.links = SiteMoves(space, rng, noise), LinkMoves(space, rng)
        self.provisions = ProvisionMoves(space, rng, noise)
        self.steers = bool(space.steered.any())
        self.charged = bool(space.charged.any())
        plain = [
            *(self._single_operators() if self.parameters.single_moves else ()),
            *self._provision_operators(),
        ]
        plain = plain or ([] if self.parameters.slope_scaling else [Operator(self.keep, Trial.UNUSED)])
        self.second_moves = list(dict.fromkeys(one.move for one in plain if one.mate is Mate.NONE)) or [
            self.keep
        ]
        self.operators = plain + self._sized_operators(plain) + self._directed_operators()

    def _single_operators(self) -> list[Operator]:
        """One small change, routed and judged at once."""
        space, sites, links, steers = self.space, self.sites, self.links, self.steers
        loose = (Trial.UNUSED, Trial.ALL) if self.charged else (Trial.UNUSED,)
        any_way = (Trial.NONE, *loose) if steers else loose
        switches, caps = len(space.switchable) > 0, bool(space.cappable.any())
        stores = space.slots > 1 and space.network.settings.periods > 1 and len(space.network.storage) > 0
        moves: list[tuple[Move, tuple[Trial, ...], bool]] = [
            (sites.close_site, any_way, switches),
            (sites.open_site, loose, switches),
            (sites.swap_sites, loose, switches),
            (sites.change_level, any_way, len(space.fortifiable) > 0),
            (self.reprice, any_way, len(space.priced) > 0),
            (sites.cap_sites, any_way, caps),
            (sites.uncap_site, any_way, caps),
            (links.drop_link, any_way, steers),
            (links.add_link, (Trial.NONE,), steers),
            (links.swap_links, (Trial.NONE,), steers),
            (links.exchange_links, (Trial.NONE,), steers),
            (links.shift_links, (Trial.NONE,), steers and stores),
            (self.keep, loose, steers),
        ]
        operators = [Operator(move, trial) for move, trials, useful in moves if useful for trial in trials]
        operators += [Operator(self.cross, trial, mate=Mate.ANY) for trial in any_way]
        if self.charged:
            # A second round drops the links that the first left with little to carry.
            operators = [
                one if one.trial is Trial.NONE else one._replace(method=Method.SCALE, rounds=2)
                for one in operators
            ]
        if self.decoder.router.evaluator.limited_lanes.any():
            operators.append(Operator(links.retry_nearby, Trial.NONE, refine=True))
            operators.append(Operator(self.keep, Trial.UNUSED, refine=True))
        return operators

    def _provision_operators(self) -> list[Operator]:
        network, moves = self.space.network, self.provisions
        operators: list[Operator] = []
        for trial in (Trial.NONE, Trial.UNUSED) if self.steers else (Trial.UNUSED,):
            if len(network.options):
                operators += [
                    Operator(move, trial)
                    for move in (moves.change_option, moves.swap_options, moves.redraw_options)
                ]
            if len(moves.item):
                nudges = (moves.resize, moves.shift_quantity, moves.try_quantities)
                operators += [Operator(move, trial, sets_quantities=True) for move in nudges]
                operators.append(Operator(moves.blend, trial, mate=Mate.NEIGHBOUR, sets_quantities=True))
            if network.lasting.share.any() and (self.parameters.single_moves or not operators):
                operators += [Operator(move, trial) for move in (moves.reinforce, moves.reschedule)]
        return operators

    def _sized_operators(self, plain: list[Operator]) -> list[Operator]:
        if not self.decoder.sizer:
            return []
        trial = Trial.NONE if self.steers else Trial.UNUSED
        moves = {self.keep: Mate.NONE} | {one.move: one.mate for one in plain if not one.sets_quantities}
        sized = [Operator(move, trial, mate=mate, size=True) for move, mate in moves.items()]
        return [*sized, Operator(self.keep, trial, directed=True, size=True)]

    def _directed_operators(self) -> list[Operator]:
        """A change, followed by a local search on one weighted sum of the objectives."""
        space, sites, parameters = self.space, self.sites, self.parameters
        switches, caps, charged = len(space.switchable) > 0, bool(space.cappable.any()), self.charged
        is_wide = not parameters.single_moves
        splits = parameters.partition_crossover and not space.network.has_provisions
        scatters = splits and len(self.decoder.near) > 0
        # Whole customers fit few designs well, and exchanges of sites seldom lead from one to a better.
        restarts = switches and is_wide and self.decoder.assignment is not None
        relink = Method.PIECES if splits and (scatters or space.slots > 1) else Method.SCALE

        def changing(move: Move, mate: Mate = Mate.NONE, share: float = 1.0) -> Operator:
            """A new structure pays off later, when its part of the front has been filled."""
            share *= parameters.site_effort * (1 if scatters else 2)
            return Operator(move, Trial.UNUSED, Method.SCALE, mate, share=share, rounds=3, screen=True)

        operators = [
            (changing(sites.exchange_sites, share=2.0), switches),
            (changing(sites.swap_sites), switches and is_wide),
            (Operator(self.reopen, Trial.ALL, Method.CONSTRUCT), restarts),
            (changing(sites.shift_levels), len(space.fortifiable) > 0),
            (Operator(self.keep, Trial.NONE, Method.LEVEL, rounds=6), len(space.fortifiable) > 0),
            (changing(sites.cap_sites), caps and is_wide),
            (changing(sites.uncap_site), caps and is_wide),
            (changing(self.cross, Mate.ANY), is_wide),
            (Operator(self.keep, Trial.ALL, relink, rounds=6), charged and parameters.slope_scaling),
            (Operator(self.keep, Trial.UNUSED, relink, rounds=3), is_wide and self.steers),
            (Operator(self.keep, Trial.USED, relink, rounds=2), is_wide and charged),
            (Operator(self.keep, Trial.NONE, share=0.3), is_wide and len(space.priced) > 0),
            (Operator(self.keep, Trial.NONE, Method.SCATTER, share=_SCATTER_SHARE / 3), scatters),
            (Operator(self.keep, Trial.NONE, Method.WALK, Mate.ANY, share=_SCATTER_SHARE), scatters),
            (
                Operator(self.keep, Trial.NONE, Method.RECOMBINE, Mate.ANY, share=2.0 if scatters else 0.2),
                relink is Method.PIECES,
            ),
        ]
        chosen = [one._replace(directed=True) for one, useful in operators if useful]
        if (
            parameters.one_scenario_moves
            and len(space.network.probability) > 1
            and not space.network.has_provisions
        ):
            # Where links count in each scenario apart, so can they be chosen.
            chosen += [
                one._replace(one_scenario=True, share=one.share / 2)
                for one in chosen
                if one.move == self.keep and one.mate is Mate.NONE and one.method is not Method.LEVEL
                if one.trial is Trial.NONE or (space.slots > 1 and one.method is Method.PIECES)
            ]
        return chosen if parameters.slope_scaling else [one._replace(rounds=1) for one in chosen]

    def __call__(self, operator: Operator, parents: Parents) -> Task:
        space, rng, parent = self.space, self.rng, parents.parent
        child = parent.genome.copy()
        family = Family(child, parent, parents.mate)
        if parents.weights is not None:
            self._aim(family, parents.weights)
            if parents.favoured:
                self.decoder.router.pricing.hold_service(child, parent.routing)
        elif operator.directed and space.priced:
            self.reprice(family)
        self._put_on_trial(child, operator.trial)
        if rng.random() < (0.8 if operator.directed else 0.4):
            child.capped |= space.cappable & ~parent.routing.critical
        if operator.directed and not child.link_price:
            child.capped[:] = False  # they would be kept at any cost, for nothing
        operator.move(family)
        # The cheapest plan's children differ by less than rough quantities cost, so they are sized.
        cost_only = parents.leads and self.decoder.sizer is not None and not space.first_prices.any()
        if not operator.directed:
            self._vary_further(family, cost_only)
        space.repair(child, rng)
        if child.provisions and not operator.sets_quantities:
            self.provisions.follow(family)
        tolled = self.charged and operator.method is not Method.RECOMBINE and (child.links == ON_TRIAL).any()
        if tolled and not operator.directed:
            child.link_price = self._step(child.link_price, 0.08, 0.15)
        is_noisy = tolled or operator.method is Method.CONSTRUCT
        return Task(
            child,
            parent,
            operator.method,
            mate=parents.mate if operator.method in (Method.RECOMBINE, Method.WALK) else None,
            rounds=operator.rounds,
            spread=is_noisy * rng.random() * self._most_spread(operator),
            toll_divisor=1.0 if operator.rounds == 1 else rng.lognormvariate(-0.3 * operator.screen, 0.3),
            seed=rng.getrandbits(31),
            refine=operator.refine,
            screen=operator.screen,
            size=operator.size or cost_only,
            unchanged=self._all_but_one() if operator.one_scenario and not parent.routing.violation else None,
        )

    def _aim(self, family: Family, weights: np.ndarray) -> None:
        """Weights say little about the floor, which mostly stays near the parent's worst service."""
        pricing, child = self.decoder.router.pricing, family.child
        pricing.aim(child, weights)
        if child.prices[FLOOR] and self.rng.random() < 0.8:
            child.prices[FLOOR] = self._step(
                pricing.floor_gene(family.parent.routing), 0.1 * self.rng.random(), 0.0
            )

    def _all_but_one(self) -> np.ndarray:
        probability = self.space.network.probability
        return np.arange(len(probability)) != self.noise.choice(
            len(probability), p=probability / probability.sum()
        )

    def _most_spread(self, operator: Operator) -> float:
        """Noise helps where each change of links is judged alone, and hurts where many are at once."""
        is_local = self.parameters.single_moves or operator.method is Method.PIECES
        return 0.7 if is_local else 0.1

    def _put_on_trial(self, child: Genome, trial: Trial) -> None:
        if trial is Trial.ALL:
            child.links[:, self.space.steered] = ON_TRIAL
        elif trial is Trial.UNUSED:
            child.links[child.links == SHUT] = ON_TRIAL
        elif trial is Trial.USED:
            child.links[(child.links == KEPT) & self.space.steered] = ON_TRIAL

    def _vary_further(self, family: Family, cost_only: bool) -> None:
        while self.rng.random() < _SECOND_MOVE:
            self.rng.choice(self.second_moves)(family)
        if self.space.priced and self.rng.random() < _SECOND_MOVE:
            self.reprice(family)
        if cost_only:
            family.child.prices[:] = 0

    def keep(self, family: Family) -> None:
        """Only the prices or the links change."""

    def reopen(self, family: Family) -> None:
        """Start again from the fullest design."""
        family.child.design[:] = self.space.fullest_design()

    def reprice(self, family: Family) -> None:
        spread, gene = 0.02 * 10 ** self.rng.random(), self.rng.choice(self.space.priced)
        if gene == FLOOR:
            family.child.prices[gene] = self.decoder.router.pricing.floor_gene(family.parent.routing)
        family.child.prices[gene] = self._step(family.child.prices[gene], spread, 0.15)

    def cross(self, family: Family) -> None:
        """Take whole roles, or single sites, from the mate, each with the links that lead to it."""
        child, mate, space = family.child, family.mate.genome, self.space
        roles = space.network.sites.role
        if self.rng.random() < (0.3 if self.parameters.single_moves else 0.8):
            taken = roles == roles[self.rng.choice(space.switchable if len(space.switchable) else [0])]
        else:
            taken = self.noise.random(len(roles)) < 0.5
        child.design[taken], child.capped[taken] = mate.design[taken], mate.capped[taken]
        into = taken[space.network.lanes.destination]
        unused = ON_TRIAL if (child.links == ON_TRIAL).any() else SHUT
        child.links[:, into] = np.where(mate.links[:, into] == KEPT, KEPT, unused)
        if child.provisions:
            self.provisions.cross(family, taken)
        if self.parameters.single_moves and self.rng.random() < 0.3:
            child.prices = (child.prices + mate.prices) // 2

    def _step(self, gene: float, spread: float, leap: float) -> int:
        """A price gene moved a little, or with chance `leap` anywhere. The two ends get extra weight."""
        rng = self.rng
        share = rng.uniform(-0.1, 1.05) if rng.random() < leap else rng.gauss(gene / TOP_PRICE, spread)
        return min(max(round(share * TOP_PRICE), 0), TOP_PRICE)
