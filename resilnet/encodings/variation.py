"""Applies an operator to its parents, which gives a task."""

from dataclasses import replace
from random import Random

import numpy as np

from resilnet.core.encoding import Mate, Parents
from resilnet.encodings.decoding import Decoder, Method, Task
from resilnet.encodings.design_methods import Construct
from resilnet.encodings.genome import Family, Genome
from resilnet.encodings.link_methods import Branch, Route, ScaleLinks
from resilnet.encodings.operators import Catalogue, Operator, Trial, keep
from resilnet.encodings.piece_methods import KeepGoodPieces
from resilnet.evaluation.links import KEPT, ON_TRIAL, SHUT
from resilnet.tuning import moves as tuned


class Variation:
    def __init__(self, decoder: Decoder, rng: Random, noise: np.random.Generator) -> None:
        self.decoder, self.space, self.rng, self.noise = decoder, decoder.space, rng, noise
        catalogue = Catalogue(decoder, rng, noise)
        self.operators, self.charged = catalogue.operators(), catalogue.charged
        self.prices, self.provisions = catalogue.prices, catalogue.provisions
        plain = [one.move for one in self.operators if not one.directed and one.mate is Mate.NONE]
        self.second_moves = list(dict.fromkeys(plain)) or [keep]
        is_tangled = self.space.network.shape[1] > 1 and decoder.router.evaluator.limited_lanes.any()
        self.branches = is_tangled and decoder.parameters.single_moves > 0 and "cost" in self.space.objectives
        self.branched: set[bytes] = set()

    def __call__(self, operator: Operator, parents: Parents) -> Task:
        parent, method, rng = parents.parent, operator.method, self.rng
        child = parent.genome.copy()
        family = Family(child, parent, parents.mate)
        self._set_prices(operator, family, parents)
        self._put_on_trial(child, operator.trial)
        self._set_caps(operator, family)
        operator.move(family)
        if not operator.directed:
            self._vary_further(family)
        if parents.leads and self.decoder.sizer and not self.space.first_prices.any():
            # The cheapest plan's children differ by less than rough quantities cost, so they are sized.
            method = Route(method.refine, size=True) if isinstance(method, Route) else method
            if not operator.directed:
                child.prices[:] = 0
        self.space.repair(child, rng)
        if child.provisions and not operator.sets_quantities:
            self.provisions.follow(family)
        if self.branches and parents.leads and child.design.tobytes() not in self.branched:
            # A quick routing can hide that a design next to the cheapest plan's is cheaper still.
            self.branched.add(child.design.tobytes())
            return Task(
                replace(self.space.new_genome(child.design), provisions=child.provisions, guide=child.guide),
                parent,
                Branch(),
            )
        tolled = self.charged and bool((child.links == ON_TRIAL).any())
        if tolled and not operator.directed:
            self.prices.reprice_links(family)
        return Task(
            child,
            parent,
            method,
            mate=None if operator.mate is Mate.NONE or operator.move is not keep else parents.mate,
            noise=rng.random() * self._most_noise(method, tolled),
            toll_divisor=self._toll_divisor(method),
            seed=rng.getrandbits(31),
        )

    def _set_prices(self, operator: Operator, family: Family, parents: Parents) -> None:
        if parents.weights is not None:
            self.prices.aim(family, parents.weights)
            if parents.favoured:
                self.decoder.router.pricing.hold_service(family.child, family.parent.routing)
        elif operator.directed and self.space.priced:
            self.prices.reprice(family)

    def _put_on_trial(self, child: Genome, trial: Trial) -> None:
        if trial is Trial.ALL:
            child.links[:, self.space.steered] = ON_TRIAL
        elif trial is Trial.UNUSED:
            child.links[child.links == SHUT] = ON_TRIAL
        elif trial is Trial.USED:
            child.links[(child.links == KEPT) & self.space.steered] = ON_TRIAL

    def _set_caps(self, operator: Operator, family: Family) -> None:
        child = family.child
        if self.rng.random() < (tuned.KEEP_CAPS_DIRECTED if operator.directed else tuned.KEEP_CAPS):
            child.capped |= self.space.cappable & ~family.parent.routing.critical
        if operator.directed:
            child.drop_unpriced_caps()

    def _vary_further(self, family: Family) -> None:
        while self.rng.random() < tuned.SECOND_MOVE:
            self.rng.choice(self.second_moves)(family)
        if self.space.priced and self.rng.random() < tuned.SECOND_MOVE:
            self.prices.reprice(family)

    def _most_noise(self, method: Method, tolled: bool) -> float:
        """Noise helps where each change of links is judged alone, and hurts where many are at once."""
        if not (tolled or isinstance(method, Construct)):
            return 0.0
        return (
            tuned.LOCAL_TOLL_NOISE
            if isinstance(method, KeepGoodPieces)
            else self.decoder.parameters.toll_noise
        )

    def _toll_divisor(self, method: Method) -> float:
        if not isinstance(method, ScaleLinks | KeepGoodPieces):
            return 1.0
        is_screened = isinstance(method, ScaleLinks) and method.screen
        return self.rng.lognormvariate(-tuned.SCREENED_TOLL_RISE * is_screened, tuned.TOLL_SPREAD)
