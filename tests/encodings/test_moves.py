from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from resilnet.encodings.decoding import Decoder, Task
from resilnet.encodings.moves import Variation
from resilnet.encodings.reuse import untouched_scenarios
from resilnet.encodings.space import SearchSpace
from resilnet.evaluation.evaluator import FlowEvaluator, Policy
from resilnet.evaluation.links import KEPT, ON_TRIAL, SHUT
from resilnet.evaluation.scorer import Scorer
from resilnet.model.objectives import OBJECTIVES
from resilnet.network.loading import load_network
from tests.networks import random_tables, tables


def prepared(source):
    evaluator = FlowEvaluator(load_network(source))
    space = SearchSpace(evaluator, OBJECTIVES)
    baseline = evaluator(space.fullest_design())
    return space, Decoder(evaluator, space, baseline), baseline


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_every_operator_gives_a_valid_genome_and_leaves_its_parents_alone(seed):
    space, decoder, baseline = prepared(random_tables(seed))
    network, rng = space.network, Random(seed)
    parent, mate = (decoder(Task(space.sample(rng), baseline))[0] for _ in range(2))
    before = parent.genome.copy(), mate.genome.copy()
    variation = Variation(space, decoder, rng)
    for operator in variation.operators:
        task = variation(operator, parent, mate)
        chosen = np.arange(network.shape[2]), task.genome.design
        assert network.sites.allowed[chosen].all()
        assert network.sites.cost[chosen].sum() <= network.settings.budget
        (genome, routing), _ = decoder(task)
        assert not (genome.links == ON_TRIAL).any()
        assert (genome.links.ravel()[routing.links] == KEPT).all()
        assert not (genome.capped & routing.critical).any()
    for old, now in zip(before, (parent.genome, mate.genome), strict=True):
        assert all(
            np.array_equal(getattr(old, gene), getattr(now, gene)) for gene in ("design", "capped", "links")
        )


def test_a_scenario_that_keeps_its_flows_would_have_gained_nothing():
    assert sum(map(check_kept_scenarios, range(15))) >= 10


def check_kept_scenarios(seed):
    """Returns how many feasible children of a changed genome kept some scenario's flows."""
    tables = random_tables(seed)
    tables["settings"] = tables["settings"].query("setting not in ('variability_weight', 'budget')")
    tables["sites"]["max_sources"] = tables["sites"]["critical_threshold"] = None
    tables["lanes"] = tables["lanes"].drop_duplicates(["origin", "destination"])
    tables["outages"]["route"] = None
    space, decoder, baseline = prepared(tables)
    evaluator, variation = decoder.evaluator, Variation(space, decoder, Random(seed))
    parent = decoder(Task(space.new_genome(baseline.design), baseline, 0.0))[0]
    checked = 0
    for operator in variation.operators * 2:
        child = variation(operator, parent, parent).genome
        if (kept := untouched_scenarios(evaluator, child, parent)) is not None:
            policy = Policy(toll=np.where(child.links == SHUT, np.inf, 0.0))
            reused, afresh = (
                evaluator(child.design, policy._replace(unchanged=one), parent.routing)
                for one in (kept, None)
            )
            assert reused.violation == pytest.approx(afresh.violation)
            assert reused.violation or reused.objectives[0] == pytest.approx(afresh.objectives[0])
            assert reused.violation or Scorer(space.network)(evaluator.plan(reused)).feasible
            changed = (child.design != parent.genome.design).any() or (
                child.links != parent.genome.links
            ).any()
            checked += bool(changed and kept.any() and not reused.violation)
    return checked


TWO_SOURCES = tables(
    sites="site,role,critical_threshold,critical_penalty\nA,supplier,12,5\nB,supplier,,\nM,market,,",
    supply="site,item,unit_cost,unit_impact\nA,x,1,3\nB,x,2,1",
    lanes="origin,destination,link_penalty\nA,M,1\nB,M,1",
    demand="site,item,quantity\nM,x,10",
)


@pytest.mark.parametrize(
    ("links", "capped", "impact_price", "expected"),
    [
        ([KEPT, KEPT], False, 0, [10, 30, 6]),
        ([SHUT, KEPT], False, 0, [20, 10, 1]),
        ([KEPT, KEPT], False, 1000, [20, 10, 1]),
        # A's load counts each unit twice, supplied and shipped, so its cap allows 6.
        ([KEPT, KEPT], True, 0, [14, 22, 2]),
        # Genes that would leave demand unmet give way.
        ([SHUT, SHUT], False, 0, [10, 30, 6]),
    ],
)
def test_genes_steer_the_flows(links, capped, impact_price, expected):
    space, decoder, baseline = prepared(TWO_SOURCES)
    genome = space.new_genome(baseline.design)
    genome.links[0], genome.capped[0], genome.prices[0] = links, capped, impact_price
    (_, routing), _ = decoder(Task(genome, baseline))
    assert routing.violation == 0
    assert routing.objectives == pytest.approx(expected)
