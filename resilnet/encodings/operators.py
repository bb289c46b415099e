"""The scenario model's operators. Each is a move, the links that go on trial first, and a method."""

from collections.abc import Callable, Iterator
from enum import Enum, auto
from random import Random
from typing import NamedTuple

import numpy as np

from resilnet.core.encoding import Mate
from resilnet.encodings.decoding import Decoder, Method
from resilnet.encodings.design_methods import Construct, TuneLevels, TuneTiming
from resilnet.encodings.genome import Family
from resilnet.encodings.link_methods import Route, ScaleLinks
from resilnet.encodings.link_moves import LinkMoves
from resilnet.encodings.piece_methods import KeepGoodPieces, Recombine, ScatterMoves, Walk
from resilnet.encodings.price_moves import PriceMoves
from resilnet.encodings.provision_moves import ProvisionMoves
from resilnet.encodings.site_moves import SiteMoves
from resilnet.tuning import local_search as rounds
from resilnet.tuning import moves as tuned

Move = Callable[[Family], object]


class Trial(Enum):
    """Which links go on trial before a move."""

    NONE = auto()
    UNUSED = auto()
    USED = auto()
    ALL = auto()


def keep(family: Family) -> None:
    """The move of an operator that changes only the prices or the links."""


class Operator(NamedTuple):
    name: str
    method: Method
    move: Move = keep
    trial: Trial = Trial.NONE
    mate: Mate = Mate.NONE
    directed: bool = False
    share: float = 1.0
    sets_quantities: bool = False  # the move itself sets the orders and stocks


class Catalogue:
    """Lists the operators that make sense in a search space."""

    def __init__(self, decoder: Decoder, rng: Random, noise: np.random.Generator) -> None:
        self.decoder, self.parameters, self.space = decoder, decoder.parameters, decoder.space
        self.sites, self.links = SiteMoves(self.space, rng, noise), LinkMoves(self.space, rng)
        self.prices = PriceMoves(decoder.router.pricing, rng)
        self.provisions = ProvisionMoves(self.space, rng, noise)
        self.steers, self.charged = bool(self.space.steered.any()), bool(self.space.charged.any())
        self.is_local = len(decoder.near) > 0

    def operators(self) -> list[Operator]:
        single = [one._replace(share=self.parameters.single_moves) for one in self._single_changes()]
        plain = _with_a_share([*single, *self._on_provisions()])
        directed = [one._replace(directed=True) for one in (*self._on_sites(), *self._on_links())]
        operators = _with_a_share([*plain, *self._sized(plain), *directed])
        return operators or [Operator("route again", Route())]  # a network with nothing to decide

    def _single_changes(self) -> Iterator[Operator]:
        """One small change, routed and judged at once."""
        space, sites, links, network = self.space, self.sites, self.links, self.space.network
        loose = (Trial.UNUSED, Trial.ALL) if self.charged else (Trial.UNUSED,)
        any_way = (Trial.NONE, *loose) if self.steers else loose
        if len(space.switchable):
            yield from self._each_way("close a site", sites.close_site, any_way)
            yield from self._each_way("open a site", sites.open_site, loose)
            yield from self._each_way("swap two sites", sites.swap_sites, loose)
        if len(space.fortifiable):
            yield from self._each_way("change a level", sites.change_level, any_way)
        if len(space.timed):
            yield from self._each_way("retime a site", sites.retime_site, loose)
            yield from self._each_way("hand over", sites.hand_over, loose)
        if space.priced:
            yield from self._each_way("change a price", self.prices.reprice, any_way)
        if space.cappable.any():
            yield from self._each_way("add caps", sites.cap_sites, any_way)
            yield from self._each_way("free a cap", sites.uncap_site, any_way)
        if self.steers:
            yield from self._each_way("drop a link", links.drop_link, any_way)
            yield Operator("add a link", Route(), links.add_link)
            yield Operator("swap two links", Route(), links.swap_links)
            yield Operator("trade destinations", Route(), links.exchange_links)
            if space.slots > 1 and network.settings.all_periods > 1 and len(network.storage):
                yield Operator("move a shipment in time", Route(), links.shift_links)
            yield from self._each_way("route afresh", keep, loose)
        if self.decoder.router.evaluator.limited_lanes.any():
            yield Operator("branch on nearby links", Route(refine=True), links.retry_nearby)
            yield Operator("branch on unused links", Route(refine=True), trial=Trial.UNUSED)

    def _each_way(self, name: str, move: Move, trials: tuple[Trial, ...]) -> Iterator[Operator]:
        for trial in trials:
            is_tolled = self.charged and trial is not Trial.NONE
            method = ScaleLinks(rounds.SINGLE_ROUNDS) if is_tolled else Route()
            yield Operator(_named(name, trial), method, move, trial)

    def _on_provisions(self) -> Iterator[Operator]:
        network, moves, kinds = self.space.network, self.provisions, list[Operator]()
        if len(network.options):
            kinds += [
                Operator("change an option", Route(), moves.change_option),
                Operator("swap two options", Route(), moves.swap_options),
                Operator("redraw an item's options", Route(), moves.redraw_options),
            ]
        if len(moves.item):
            kinds += [
                Operator("resize a quantity", Route(), moves.resize, sets_quantities=True),
                Operator("shift a quantity", Route(), moves.shift_quantity, sets_quantities=True),
                Operator("put quantities on trial", Route(), moves.try_quantities, sets_quantities=True),
                Operator("blend quantities", Route(), moves.blend, mate=Mate.NEIGHBOUR, sets_quantities=True),
            ]
        if network.lasting.share.any():
            kinds += [
                Operator("reinforce", Route(), moves.reinforce),
                Operator("reschedule reinforcing", Route(), moves.reschedule),
            ]
        # A few provisions among many sites get little of the effort.
        decisions = len(network.options) + len(moves.item) + len(network.lasting)
        share = max(min(decisions / (len(self.space.switchable) or 1), 1.0), self.parameters.single_moves)
        for trial in (Trial.NONE, Trial.UNUSED) if self.steers else (Trial.UNUSED,):
            yield from (one._replace(name=_named(one.name, trial), trial=trial, share=share) for one in kinds)

    def _sized(self, plain: list[Operator]) -> Iterator[Operator]:
        """Each plain move again, followed by an LP that sets the orders and stocks."""
        if not self.decoder.sizer:
            return
        trial, size = Trial.NONE if self.steers else Trial.UNUSED, Route(size=True)
        for move in dict.fromkeys([keep, *(one.move for one in plain if not one.sets_quantities)]):
            yield Operator(f"size after {move.__name__}", size, move, trial)
        yield Operator("size at new weights", size, trial=trial, directed=True)

    def _on_sites(self) -> Iterator[Operator]:
        """A change, followed by a local search on one weighted sum of the objectives."""
        space, sites, wide = self.space, self.sites, 1 - self.parameters.single_moves

        def changing(name: str, move: Move, share: float) -> Operator:
            """A new structure pays off later, when its part of the front has been filled."""
            share *= self.parameters.site_effort * (1 if self.is_local else tuned.DENSE_SITE_FACTOR)
            method = ScaleLinks(rounds.SITE_CHANGE_ROUNDS, screen=True)
            return Operator(name, method, move, Trial.UNUSED, share=share)

        if len(space.switchable):
            yield changing("exchange sites", sites.exchange_sites, tuned.EXCHANGE_SHARE)
            yield changing("swap sites", sites.swap_sites, wide)
        if len(space.switchable) and self.decoder.assignment:
            # Whole customers fit few designs well, and exchanges of sites seldom lead from one to a better.
            yield Operator("restart", Construct(), sites.open_all, Trial.ALL, share=wide)
        if len(space.fortifiable):
            yield changing("shift levels", sites.shift_levels, wide)
            yield Operator("tune levels", TuneLevels())
        if len(space.timed):
            yield changing("hand over sites", sites.hand_over, wide)
            yield Operator("tune timing", TuneTiming(), trial=Trial.UNUSED)
        if space.cappable.any():
            yield changing("cap sites", sites.cap_sites, wide)
            yield changing("uncap sites", sites.uncap_site, wide)

    def _on_links(self) -> Iterator[Operator]:
        wide, has_pieces = 1 - self.parameters.single_moves, self.is_local or self.space.slots > 1
        relink = KeepGoodPieces if has_pieces else ScaleLinks
        if self.charged:
            yield Operator("relink", relink(rounds.ALL_LINKS_ROUNDS), trial=Trial.ALL)
        if self.steers:
            yield Operator("add links", relink(rounds.UNUSED_LINKS_ROUNDS), trial=Trial.UNUSED, share=wide)
        if self.charged:
            yield Operator("thin links", relink(rounds.USED_LINKS_ROUNDS), trial=Trial.USED, share=wide)
        if self.space.priced:
            yield Operator("reprice", Route(), share=tuned.REPRICE_SHARE * wide)
        if self.is_local:
            yield Operator("scatter moves", ScatterMoves(), share=tuned.SCATTER_SHARE)
            yield Operator("walk", Walk(), mate=Mate.ANY, share=tuned.WALK_SHARE)
        if has_pieces:
            share = tuned.RECOMBINE_SHARE if self.is_local else tuned.DENSE_RECOMBINE_SHARE
            yield Operator("recombine", Recombine(), mate=Mate.ANY, share=share)


def _named(name: str, trial: Trial) -> str:
    return name if trial is Trial.NONE else f"{name}, with {trial.name.lower()} links on trial"


def _with_a_share(operators: list[Operator]) -> list[Operator]:
    return [one for one in operators if one.share > 0]
