"""Each model has one scorer."""

from resilnet.evaluation.scorer import Scorer
from resilnet.location.scorer import LocationScorer
from resilnet.network.loading import AnyNetwork
from resilnet.network.model import Network


def scorer_for(network: AnyNetwork) -> Scorer | LocationScorer:
    return Scorer(network) if isinstance(network, Network) else LocationScorer(network)
