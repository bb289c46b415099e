import numpy as np
import pytest

import resilnet
from resilnet.evaluation.evaluator import FlowEvaluator, Policy
from resilnet.evaluation.scorer import Scorer
from resilnet.evaluation.splicing import spliced


@pytest.mark.parametrize("taken", [[True, False, False], [False, True, False], [True, False, True]])
def test_a_mix_of_two_routings_is_a_plan_with_each_ones_scenarios(taken):
    network, taken = resilnet.load_network("six-tier-small"), np.array(taken)
    evaluator = FlowEvaluator(network)
    design = np.array([np.flatnonzero(allowed)[-1] for allowed in network.sites.allowed])
    cheap, clean = evaluator(design), evaluator(design, Policy(impact_price=1e4))
    assert (clean.operating_cost > 1.01 * cheap.operating_cost).all()

    start = cheap._replace(solution=spliced(cheap.solution, clean.solution, taken))
    mix = evaluator(design, Policy(unchanged=np.ones(3, bool)), start)
    assert mix.operating_cost == pytest.approx(np.where(taken, clean.operating_cost, cheap.operating_cost))
    score = Scorer(network)(evaluator.plan(mix))
    assert (score.violations, score.cost) == ((), pytest.approx(mix.objectives[0]))
