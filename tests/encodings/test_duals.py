import numpy as np

from resilnet.encodings.duals import Duals
from resilnet.evaluation.evaluator import FlowEvaluator
from resilnet.network.loading import load_network
from tests.networks import tables


def test_sites_are_ranked_by_what_they_would_save():
    # North and South serve a market each at 5 a unit, and each other's at 6 and 20. Opening saves:
    # Near 4 × 10 − 15; Small 5 × 2 − 1, since it is full at 2; and Dear 4 × 10 − 60.
    network = load_network(
        tables(
            sites="site,role,fixed_cost\nNorth,dc,30\nSouth,dc,30\nDear,dc,60\nSmall,dc,1\nNear,dc,15\n"
            "M,market,\nN,market,",
            supply="site,item,capacity\nNorth,x,\nSouth,x,\nDear,x,\nSmall,x,2\nNear,x,",
            lanes="origin,destination,unit_cost\nNorth,M,5\nNorth,N,6\nSouth,N,5\nSouth,M,20\n"
            "Dear,M,1\nSmall,M,0\nNear,M,1",
            demand="site,item,quantity\nM,x,10\nN,x,10",
        )
    )
    evaluator, names = FlowEvaluator(network), np.array(network.labels.sites)
    ranking = Duals(evaluator, np.arange(5))(evaluator(np.array([1, 1, 0, 0, 0, 1, 1])), 0.0)
    assert names[ranking.to_open].tolist() == ["Near", "Small", "Dear"]
    assert names[ranking.to_close].tolist() == ["South", "North"]
