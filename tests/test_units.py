"""Counting an item, or money, in another unit changes no result."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import resilnet
from tests.networks import everyday_tables, in_other_units

ITEMS = ["ore", "coal", "slab", "coil"]
FACTORS = st.sampled_from([1e-6, 1e-3, 0.3, 1, 7, 1e3, 1e6])
DESIGN = pd.DataFrame({"site": ["S", "B", "P1", "P2", "D"], "level": ["high", "", "high", "", ""]})
pytestmark = pytest.mark.filterwarnings("ignore::resilnet.InputWarning")


def counted(seed, factor, money):
    """A site's load and ξ add up the units of all items, and so depend on them. They are left out."""
    tables = in_other_units(everyday_tables(seed), factor)
    tables["sites"]["critical_threshold"] = np.nan
    values = dict(tables["settings"].dropna().to_numpy()) | {"shortage_weight": 0, "budget": 1e4 * money}
    tables["settings"] = pd.DataFrame(values.items(), columns=["setting", "value"])
    lanes = tables["lanes"].drop_duplicates(["origin", "destination", "route"])
    lanes = lanes.drop(columns=["item", "scenario", "period"], errors="ignore")
    lanes = tables["lanes"] = lanes.merge(pd.Series(ITEMS, name="item"), how="cross")
    lanes["unit_cost"] /= lanes["item"].map(factor)
    tables["item_rules"] = pd.DataFrame({"item": ITEMS, "volume": [1 / factor[item] for item in ITEMS]})
    for table in tables.values():
        for column in table.columns[table.columns.str.endswith(("cost", "price"))]:
            table[column] = table[column].astype(float) * money
    return resilnet.load_network(tables)


def results(network, money):
    def cost(command, *arguments, **options):
        try:
            return command(network, *arguments, **options).front["cost"].min() / money
        except resilnet.NoFeasiblePlan:
            return np.inf

    found = {
        "exact": cost(resilnet.solve_exact, objectives="cost", workers=1),
        "solve": cost(resilnet.solve, objectives="cost", evaluations=500, workers=1),
        "evaluate": cost(resilnet.evaluate, DESIGN),
    }
    if found["evaluate"] < np.inf:
        stress = resilnet.study_stress(network, design=DESIGN).table
        worth = resilnet.study_worth(network, design=DESIGN).table
        found |= dict(zip(stress["site"], stress["extra_cost"] / money, strict=True))
        found |= dict(zip(worth["change"], worth["cost_change"] / money, strict=True))
    return found


@settings(max_examples=6, derandomize=True, deadline=None, database=None, phases=[Phase.generate])
@given(st.integers(0, 999), st.fixed_dictionaries(dict.fromkeys(ITEMS, FACTORS)), FACTORS)
def test_other_units_give_the_same_results(seed, factor, money):
    usual = results(counted(seed, dict.fromkeys(ITEMS, 1), 1), 1)
    assert results(counted(seed, factor, money), money) == pytest.approx(usual, abs=0.05, nan_ok=True)
