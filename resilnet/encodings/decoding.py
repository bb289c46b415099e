"""Carries out a task: from a genome to plans."""

import math
import threading
from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import cached_property

import numpy as np

from resilnet.core.encoding import Individual, Offspring
from resilnet.core.parameters import SearchParameters
from resilnet.encodings import construction, lifting
from resilnet.encodings.assignment import Assignment, single_sourced
from resilnet.encodings.genome import Genome
from resilnet.encodings.levelling import tune_levels
from resilnet.encodings.partition import take_cheapest_pieces, take_feasible_pieces, take_good_pieces
from resilnet.encodings.routing import BRANCHES, LocalSearch, OutOfEvaluations, Router
from resilnet.encodings.scatter import Scatter, neighbourhoods
from resilnet.encodings.site_relaxation import Relaxation
from resilnet.encodings.slope_scaling import link_charges, scale_links
from resilnet.encodings.tasks import Method, Task
from resilnet.evaluation.evaluator import Routing
from resilnet.evaluation.links import ON_TRIAL, SHUT
from resilnet.evaluation.sizing import Sizer, can_size

_REFINING_BRANCHES = 400
_SEED_ROUNDS = 6
_DOUBT = 200.0
"""Scales the toll on a link that the sketch does without. It would serve only in rare and short events."""
_LOWER_LINK_PRICE, _HIGHER_LINK_PRICE, _SWEEP_EVALUATIONS = 0.1, 5.0, 10
_SCATTER_STEPS, _WALK_STEPS = 3, 16
_SCATTER_ROUNDS, _SCATTER_SPREAD = 3, 0.5
"""Slope scaling after a scattered move. Three rounds give thrice the gain of one, and more add nothing."""
_STEP_EVALUATIONS = _SCATTER_ROUNDS + 4
"""About what one scattered move and the choice of its pieces take."""
_MIXES = 7
"""The most evaluations that taking good pieces can need."""
_SCREEN_MARGIN = 0.002
_LINK_HOPE = 0.03
"""A child is not expected to save more than this share of its parent's charges for links."""


class Decoder:
    def __init__(self, router: Router, parameters: SearchParameters) -> None:
        self.router, self.parameters, space = router, parameters, router.space
        self.sizer = Sizer(router.evaluator) if can_size(router.evaluator) else None
        self.near = neighbourhoods(space)
        is_one_case = math.prod(space.network.shape[:2]) == 1
        self.assignment = Assignment(router) if is_one_case and len(single_sourced(space.network)) else None
        self.sweeps = space.counts_structure and len(space.objectives) > 1 and bool(space.charged.any())

    @cached_property
    def relaxation(self) -> Relaxation:
        return Relaxation(self.router.space, one_period=self.parameters.sketch_scenarios > 0)

    def prepare(self, announce: Callable[[], None]) -> None:
        self.router.evaluator.prepare(announce)

    def evaluations(self, task: Task) -> int:
        """The most that the task can use."""
        if task.method is Method.CONSTRUCT:
            return self.parameters.relaxation_steps + construction.MOST_EVALUATIONS + _SWEEP_EVALUATIONS
        scaling = task.rounds + 2 + 4 * (self.assignment is not None)
        most = {Method.SCALE: scaling, Method.PIECES: 1 + scaling + _MIXES, Method.RECOMBINE: 1 + _MIXES}
        most[Method.SCATTER] = _SCATTER_STEPS * _STEP_EVALUATIONS + _MIXES
        most[Method.WALK] = _WALK_STEPS * _STEP_EVALUATIONS + 2 * _MIXES
        most |= {Method.LEVEL: 1 + task.rounds, Method.LIFT: lifting.most_evaluations(self.router.space)}
        return most.get(task.method, 1) + lifting.MOST_SPREAD * self._spreads(task)

    def _spreads(self, task: Task) -> bool:
        is_new = task.method in (Method.LIFT, Method.SCALE, Method.PIECES) and task.unchanged is None
        return is_new and self.parameters.sketch_scenarios > 0 and bool(self.router.space.priced)

    def __call__(self, task: Task, allowance: int, stop: threading.Event) -> Offspring:
        if task.method is Method.ROUTE:
            return self._route(task)
        methods: dict[Method, Callable[[LocalSearch, Task], object]] = {
            Method.SCALE: self._scale,
            Method.PIECES: self._keep_good_pieces,
            Method.SCATTER: self._scatter,
            Method.WALK: self._walk,
            Method.RECOMBINE: self._recombine,
            Method.CONSTRUCT: self._construct,
            Method.LEVEL: self._level,
            Method.LIFT: self._lift,
        }
        search = LocalSearch(self.router, task, allowance, stop)
        with suppress(OutOfEvaluations):
            methods[task.method](search, task)
            if self._spreads(task) and search.best:
                bar = np.inf if task.method is Method.LIFT else search.value(task.parent.routing)
                if search.value(search.best.routing) < bar:
                    lifting.spread(search, search.best, task.seed)
        return search.offspring(fallback=task.parent)

    def _route(self, task: Task) -> Offspring:
        """One evaluation, though mending and tidying the plan may take two more routings."""
        router, genome, start, effort = self.router, task.genome, task.parent.routing, 0
        noise = (
            np.random.default_rng(task.seed).lognormal(0, task.spread, len(router.unused))
            if task.spread
            else 1.0
        )
        toll, tolled = router.tolls(genome, start, noise / task.toll_divisor)
        if task.size and self.sizer:
            sized = self.sizer(genome.design, router.pricing.policy(genome, toll))
            genome.provisions, effort = sized or genome.provisions, self.sizer.effort
        branches = _REFINING_BRANCHES if task.refine and self.parameters.single_moves else BRANCHES
        child = router(genome, start, toll, branches=branches, unchanged=task.unchanged)
        effort += child.routing.effort
        falls_short = child.routing.violation or (genome.capped & child.routing.critical).any()
        if falls_short and self.parameters.single_moves and (genome.links == SHUT).any():
            # Not those that the move has just shut, or the parent would come back.
            genome.links[(genome.links == SHUT) & (task.parent.genome.links == SHUT)] = ON_TRIAL
            toll, tolled = router.tolls(genome, child.routing, noise)
            child = router(genome, child.routing, toll)
            effort += child.routing.effort
        # Tolls distort the flows on the links that stay, so the plan is routed once more without them.
        leaner = router.space.without_idle(child.genome, child.routing.load)
        floor_fell = child.genome.prices is not genome.prices
        if not child.routing.violation and (leaner is not None or tolled or floor_fell):
            settled = child.genome.copy()
            settled.design = settled.design if leaner is None else leaner
            again = router(settled, child.routing, router.tolls(settled, child.routing)[0])
            effort += again.routing.effort
            child = child if again.routing.violation else again
        return Offspring(child, [], 1, effort)

    def _scale(self, search: LocalSearch, task: Task, start: Routing | None = None) -> Individual | None:
        """None if screening shows that the child is hopeless."""
        genome, start, cutoff = task.genome, start or task.parent.routing, np.inf
        if task.screen:
            bar = search.value(task.parent.routing)
            links = link_charges(search, Individual(genome, task.parent.routing))
            cutoff = bar + _SCREEN_MARGIN * abs(bar) - (1 - _LINK_HOPE) * links
        if not (assignment := self.assignment):
            return scale_links(search, genome, start, task.rounds, self._noise(task), cutoff)
        if not self._assign(search, assignment, genome, start, cutoff, task):
            return None
        child = scale_links(search, genome, start, task.rounds, self._noise(task), cutoff)
        if not child.routing.violation or assignment.is_whole_problem:
            return child
        genome.links[:, assignment.lanes] = ON_TRIAL  # for the evaluator's branching to choose among
        return scale_links(search, genome, child.routing, 1, self._noise(task), cutoff)

    def _assign(
        self,
        search: LocalSearch,
        assignment: Assignment,
        genome: Genome,
        start: Routing,
        cutoff: float,
        task: Task,
    ) -> bool:
        genome.links[:, assignment.lanes] = ON_TRIAL
        toll = self.router.tolls(genome, start)[0] * self._noise(task)
        with search.relaxed(assignment.splitting):
            split = search.route(genome, start, toll).routing
        if task.screen and search.value(split) - link_charges(search, Individual(genome, split)) > cutoff:
            return False
        assignment.choose_links(search, genome, split, toll, task.seed)
        return True

    def _noise(self, task: Task) -> np.ndarray | float:
        """[slots, L], and the same for all routes of a pair."""
        space = self.router.space
        if not (task.spread and space.steered.any()):
            return 1 / task.toll_divisor
        draws = np.random.default_rng(task.seed).lognormal(0, task.spread, (space.slots, space.pair[-1] + 1))
        return (draws / task.toll_divisor)[:, space.pair]

    def _keep_good_pieces(self, search: LocalSearch, task: Task) -> None:
        base = self._repriced(search, task)
        take_good_pieces(search, base, self._trial(search, task, base))

    def _trial(self, search: LocalSearch, task: Task, base: Individual) -> Individual:
        """Even where it breaks a rule it is settled, since its other pieces may be good."""
        child = self._scale(search, task, base.routing) or base
        return search.settle(child) if child.routing.violation else child

    def _scattered(self, search: LocalSearch, scatter: Scatter, plan: Individual) -> Individual:
        child, spread = scatter(plan), _SCATTER_SPREAD * scatter.rng.random()
        task = Task(child, plan, rounds=_SCATTER_ROUNDS, spread=spread, seed=scatter.rng.getrandbits(31))
        return self._trial(search, task, plan)

    def _scatter(self, search: LocalSearch, task: Task) -> None:
        plan, scatter = self._repriced(search, task), Scatter(self.router.space, self.near, task.seed)
        for _ in range(_SCATTER_STEPS):
            plan = take_good_pieces(search, plan, self._scattered(search, scatter, plan))

    def _walk(self, search: LocalSearch, task: Task) -> None:
        """Iterated local search in every area at once."""
        base, scatter = self._repriced(search, task), Scatter(self.router.space, self.near, task.seed)
        plan = base
        if task.mate and scatter.rng.random() < 0.4:
            plan = self._repriced(search, task._replace(parent=task.mate))
        else:
            plan = take_feasible_pieces(search, base, self._scattered(search, scatter, base))
        for _ in range(_WALK_STEPS):
            plan = take_good_pieces(search, plan, self._scattered(search, scatter, plan))
        take_good_pieces(search, base, plan)

    def _recombine(self, search: LocalSearch, task: Task) -> None:
        base = Individual(task.parent.genome.priced_like(task.genome), task.parent.routing)
        mate = task.mate or task.parent
        if take_good_pieces(search, base, mate) is base:
            take_cheapest_pieces(search, base, mate, np.random.default_rng(task.seed).random() ** 3)

    def _repriced(self, search: LocalSearch, task: Task) -> Individual:
        """The parent at the child's prices, so that they differ only where the move changed something."""
        parent = task.parent
        genome = parent.genome.priced_like(task.genome)
        if (genome.prices == parent.genome.prices).all():
            return Individual(genome, parent.routing)
        genome.capped = self.router.space.cappable & ~parent.routing.critical
        return search.route(genome, parent.routing)

    def _level(self, search: LocalSearch, task: Task) -> None:
        genome, start = task.genome, task.parent.routing
        toll = self.router.tolls(genome, start)[0]
        tune_levels(search, genome, search.route(genome, start, toll), toll, task.rounds)

    def _lift(self, search: LocalSearch, task: Task) -> None:
        slots, baseline = self.router.space.slots, task.parent.routing
        if slots > 1:
            toll = np.tile(self.relaxation.link_tolls(search, task.genome), (slots, 1))
        else:
            toll = _DOUBT * self.router.tolls(task.genome, baseline)[0]
        lifting.lift(search, task.genome, baseline, toll)

    def _construct(self, search: LocalSearch, task: Task) -> None:
        jitter = np.random.default_rng(task.seed).lognormal(0, task.spread, len(task.genome.design))
        build = construction.Construction(search, self.relaxation, task.genome)
        with search.relaxed(self.assignment.splitting) if self.assignment else nullcontext():
            sited = build(
                task.parent.routing,
                max(min(self.parameters.relaxation_steps, search.allowance // 2), 1),
                jitter,
            )
        genome, rounds = sited.genome.copy(), _SEED_ROUNDS if self.parameters.slope_scaling else 1
        genome.links[:, self.router.space.steered] = ON_TRIAL
        seed = self._scale(search, Task(genome, sited, rounds=rounds, seed=task.seed))
        if seed and self.sweeps and not seed.routing.violation:
            self._sweep_link_price(search, seed, rounds)

    def _sweep_link_price(self, search: LocalSearch, seed: Individual, rounds: int) -> None:
        """The same sites with more links and with fewer, which costs far less than choosing sites did."""
        pricing, steered = self.router.pricing, self.router.space.steered
        cheaper = pricing.with_link_price(seed.genome, _LOWER_LINK_PRICE)
        cheaper.links[cheaper.links == SHUT] = ON_TRIAL
        dearer = pricing.with_link_price(seed.genome, _HIGHER_LINK_PRICE)
        dearer.links[:, steered] = ON_TRIAL
        self._scale(search, Task(cheaper, seed, rounds=min(rounds, 2)))
        self._scale(search, Task(dearer, seed, rounds=rounds))
