from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from resilnet.encodings.decoding import Decoder, Task
from resilnet.encodings.genome import KEPT, ON_TRIAL, SHUT
from resilnet.encodings.moves import Variation
from resilnet.encodings.space import SearchSpace
from resilnet.evaluation.evaluator import FlowEvaluator
from resilnet.evaluation.objectives import OBJECTIVES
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
    variation = Variation(space, rng)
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
    genome.links[0], genome.capped[0], genome.impact_price = links, capped, impact_price
    (_, routing), _ = decoder(Task(genome, baseline))
    assert routing.violation == 0
    assert routing.objectives == pytest.approx(expected)
