"""Checking a network, and rechecking a plan against it."""

from os import PathLike

import pandas as pd

from resilnet.evaluation.plan import Plan
from resilnet.evaluation.plan_reading import read_plan
from resilnet.evaluation.scorer import Score, Scorer
from resilnet.network.loading import NetworkSource, load_network
from resilnet.network.model import CLOSED, OPEN


def check(network: NetworkSource) -> pd.DataFrame:
    """Check a network and count its parts, in the columns `part` and `count`. Raises InputError."""
    loaded = load_network(network)
    scenarios, periods, sites, items = loaded.shape
    counts = {
        "sites": sites,
        "candidate sites": int(loaded.sites.allowed[:, [CLOSED, OPEN]].all(axis=1).sum()),
        "levels": sum(map(len, loaded.labels.levels)),
        "lanes": len(loaded.lanes),
        "items": items,
        "periods": periods,
        "scenarios": scenarios,
    }
    return pd.DataFrame(counts.items(), columns=["part", "count"])


def recheck(network: NetworkSource, plan: Plan | str | PathLike[str]) -> Score:
    """Score a plan, or a folder that `export` wrote, from the input alone, and list the rules it breaks."""
    loaded = load_network(network)
    return Scorer(loaded)(read_plan(loaded, plan))
