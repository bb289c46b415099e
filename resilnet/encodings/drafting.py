"""Prepares the search of a large network: a sketch that can be trusted, and a first plan of the network."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from resilnet.core.encoding import Individual
from resilnet.encodings.construction import Construction
from resilnet.encodings.decoding import Decoder
from resilnet.encodings.design_methods import Construct
from resilnet.encodings.levelling import tune_levels
from resilnet.encodings.reinforcing import reinforced_like, thin_reinforcing
from resilnet.encodings.router import LocalSearch, Router
from resilnet.encodings.sketch import Sketcher, stocking_few
from resilnet.encodings.space import SearchSpace
from resilnet.evaluation.evaluator import FlowEvaluator, Policy, Routing
from resilnet.network.records import CLOSED, Network
from resilnet.tuning import local_search as tuned
from resilnet.tuning.parameters import SearchParameters


class Sketch(Protocol):
    @property
    def decoder(self) -> Decoder: ...

    @property
    def first(self) -> Individual: ...


AnySketch = TypeVar("AnySketch", bound=Sketch)


class Sketched(NamedTuple, Generic[AnySketch]):
    sketch: AnySketch
    evaluator: FlowEvaluator  # of the network, which may now store fewer items
    routing: Routing  # of the sketch's lean design, or of a safer one
    lean: Individual  # that design's plan on the sketch


def sketch_out(
    evaluator: FlowEvaluator,
    space: SearchSpace,
    parameters: SearchParameters,
    encode: Callable[[Network], AnySketch],
) -> Sketched[AnySketch]:
    """Add hard times to a sketch until its lean design keeps the network's rules."""
    sketcher, effort = (
        Sketcher(space.network, space.level[space.fullest_design()], parameters.sketch_scenarios),
        0,
    )
    while True:
        sketch = encode(sketcher())
        lean = _lean_plan(sketch)
        design = space.throughout(lean.genome.design)
        if parameters.stocked_items and not effort:
            evaluator = stocking_few(evaluator, design, parameters.stocked_items)
        routing = probe = evaluator(design)
        bare = np.where(design == CLOSED, CLOSED, space.network.sites.plainest)
        if not (routing.violation or sketcher.hard_times) and (bare != design).any():
            probe = evaluator(bare)  # other designs may break the rules that only its levels keep
        effort += routing.effort + probe.effort * (probe is not routing)
        if not probe.violation or effort >= tuned.FIRST_DESIGN_EFFORT or not sketcher.learn(evaluator, probe):
            break
    # Many sites can take a hundred times as long to route as a few, so they are the last resort.
    for safer in (space.fortified(design), space.fullest_design()):
        if routing.violation and (safer != routing.design).any():
            tried = evaluator(safer, Policy(most_effort=patience(space.network, routing)))
            routing = tried if tried.solution.fingerprint.all() else routing
    return Sketched(sketch, evaluator, routing, lean)


def patience(network: Network, usual: Routing) -> float:
    """The effort after which a design is given up.

    Where minimums force a surplus on many sites, routing can take a hundred times as long, and gains nothing.
    """
    return max(tuned.PATIENCE * usual.effort, tuned.LEAST_PATIENCE) if network.has_minimums else np.inf


def _lean_plan(sketch: Sketch) -> Individual:
    """Good sites and levels for the first objective."""
    decoder, first = sketch.decoder, sketch.first
    search = LocalSearch(
        decoder.router, first.genome, Construct().own_evaluations(decoder), threading.Event()
    )
    build = Construction(search, decoder.relaxation, first.genome)
    return build(first.routing, tuned.SKETCH_RELAXATION_STEPS, np.ones(len(first.genome.design)))


def with_tuned_levels(router: Router, routing: Routing) -> Routing:
    genome = router.space.new_genome(routing.design)
    plan = Individual(replace(genome, provisions=routing.provisions), routing)
    free = np.zeros(genome.links.shape)
    rounds = min(int(tuned.FIRST_DESIGN_EFFORT / max(routing.effort, 1)), tuned.FIRST_DESIGN_LEVEL_ROUNDS)
    search = LocalSearch(router, genome, rounds + 2, threading.Event())
    plan = thin_reinforcing(search, genome, plan, free)
    return tune_levels(search, reinforced_like(genome, plan), plan, free, rounds).routing
