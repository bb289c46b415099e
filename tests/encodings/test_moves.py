import threading
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from resilnet.core.encoding import Parents
from resilnet.core.objectives import OBJECTIVES
from resilnet.encodings.genome import TOP_PRICE
from resilnet.evaluation.links import KEPT, ON_TRIAL
from resilnet.loading import load_network
from resilnet.models import model_of
from tests.networks import random_tables

NEVER = threading.Event()


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.booleans())
def test_every_operator_gives_true_plans_and_leaves_its_parents_alone(seed, single_moves):
    model = model_of(network := load_network(random_tables(seed)))
    encoding, scorer = (
        model.encoding(OBJECTIVES, Random(seed), {"single_moves": single_moves}),
        model.scorer(),
    )
    parent, mate = (encoding.decoder(task, 200, NEVER).child for task in encoding.first_tasks(3, ())[1:])
    before = parent.genome.copy(), mate.genome.copy()
    for place, operator in enumerate(encoding.operators):
        task = encoding.vary(place, Parents(parent, mate, np.ones(3) if operator.directed else None))
        chosen = np.arange(network.shape[2]), task.genome.design
        assert network.sites.allowed[chosen].all()
        offspring = encoding.decoder(task, encoding.evaluations(task), NEVER)
        assert 1 <= offspring.evaluations <= encoding.evaluations(task)
        for genome, routing in (offspring.child, *offspring.others):
            assert not (genome.links == ON_TRIAL).any()
            assert (genome.links.ravel()[routing.links] == KEPT).all()
            assert not (genome.capped & routing.critical).any()
            score = scorer(encoding.plan(routing))
            assert score.feasible == (not routing.violation)
            assert routing.violation or score.objectives == pytest.approx(routing.objectives[:3], rel=1e-7)
    for old, now in zip(before, (parent.genome, mate.genome), strict=True):
        for gene in ("design", "capped", "links", "prices"):
            assert np.array_equal(getattr(old, gene), getattr(now, gene))


def test_price_genes_give_back_the_weights_that_they_were_aimed_at():
    encoding = model_of(load_network("six-tier-small")).encoding(OBJECTIVES, Random(0))
    genome = encoding.first.genome.copy()
    encoding.pricing.aim(genome, np.array([2.0, 500.0, 3000.0]))
    assert encoding.pricing.weights(genome, OBJECTIVES) == pytest.approx([1, 250, 1500], rel=0.01)
    encoding.pricing.aim(genome, np.array([0.0, 1.0, 0.0]))
    assert genome.prices[0] == TOP_PRICE
