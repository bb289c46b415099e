"""Checking a network, and rechecking a plan against it."""

from os import PathLike

import pandas as pd

from resilnet.model.plan import Plan
from resilnet.model.plan_reading import read_plan
from resilnet.model.score import Score
from resilnet.models import model_of
from resilnet.network.loading import NetworkSource, load_network
from resilnet.tables.findings import announce


def check(network: NetworkSource) -> pd.DataFrame:
    """Check a network and count its parts, in the columns `part` and `count`.

    Raises InputError. What is valid but doubtful, such as a market that no lane reaches, is an InputWarning.
    """
    model = model_of(load_network(network))
    announce(model.plausibility_warnings())
    return pd.DataFrame(model.parts().items(), columns=["part", "count"])


def recheck(network: NetworkSource, plan: Plan | str | PathLike[str]) -> Score:
    """Score a plan, or a folder that `export` wrote, from the input alone, and list the rules it breaks."""
    loaded = load_network(network)
    return model_of(loaded).scorer()(read_plan(loaded, plan))
