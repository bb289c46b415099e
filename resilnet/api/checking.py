"""Checking a network, and rechecking a plan against it."""

from os import PathLike

import pandas as pd

from resilnet.api.plausibility import advice
from resilnet.evaluation.scoring import scorer_for
from resilnet.model.plan import Plan
from resilnet.model.plan_reading import read_plan
from resilnet.model.score import Score
from resilnet.network.loading import NetworkSource, load_network
from resilnet.network.model import CLOSED, OPEN, Network
from resilnet.network.schema import ROLES
from resilnet.tables.findings import announce


def check(network: NetworkSource) -> pd.DataFrame:
    """Check a network and count its parts, in the columns `part` and `count`.

    Raises InputError. What is valid but doubtful, such as a market that no lane reaches, is an InputWarning.
    """
    loaded = load_network(network)
    if not isinstance(loaded, Network):
        return pd.DataFrame(loaded.parts().items(), columns=["part", "count"])
    announce(advice(loaded))
    scenarios, periods, sites, items = loaded.shape
    roles = {f"sites with role {role}": int((loaded.sites.role == role).sum()) for role in ROLES}
    counts = {
        "sites": sites,
        **{part: count for part, count in roles.items() if count},
        "candidate sites": int(loaded.sites.allowed[:, [CLOSED, OPEN]].all(axis=1).sum()),
        "levels": sum(map(len, loaded.labels.levels)),
        "lanes": len(loaded.lanes),
        "items": items,
        "periods": periods,
        "scenarios": scenarios,
    }
    provisions = {
        "contracts": int((~loaded.options.is_size).sum()),
        "production lines with sizes": int(loaded.options.is_size.sum()),
        "advance orders": len(loaded.orders),
        "safety stocks": len(loaded.safety_stock),
        "sites with lasting damage": len(loaded.lasting),
    }
    counts |= {part: count for part, count in provisions.items() if count}
    return pd.DataFrame(counts.items(), columns=["part", "count"])


def scenario_summary(network: Network) -> pd.DataFrame:
    """Each scenario's probability, total demand, and how many sites it hits and lanes it closes."""
    scenarios = list(network.labels.scenarios)
    hits = network._tables["disruptions"].query("loss > 0").groupby("scenario")["site"].nunique()
    return pd.DataFrame(
        {
            "scenario": scenarios,
            "probability": network.probability,
            "demand": network.demand.total.sum(axis=(1, 2)),
            "sites_hit": hits.reindex(scenarios, fill_value=0).to_numpy(),
            "lanes_closed": network.lanes.out.any(axis=1).sum(axis=1),
        }
    )


def recheck(network: NetworkSource, plan: Plan | str | PathLike[str]) -> Score:
    """Score a plan, or a folder that `export` wrote, from the input alone, and list the rules it breaks."""
    loaded = load_network(network)
    return scorer_for(loaded)(read_plan(loaded, plan))
