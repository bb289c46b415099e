"""Depots that fail independently, and a design's true expected cost in closed form."""

import numpy as np
import pandas as pd


def one_town(count, chance, penalty):
    """Depots that are nearly alike, so that a missing combination of failures always finds a taker."""
    depots = [f"Depot {place + 1:02}" for place in range(count)]
    sites = {
        "site": [*depots, "Town 01"],
        "role": ["dc"] * count + ["market"],
        "fixed_cost": [*range(100, 100 + count), 0],
    }
    hazards = {
        "hazard": [f"{site} fails" for site in depots],
        "probability": chance,
        "site": depots,
        "loss": 1,
    }
    demand = {"site": ["Town 01"], "item": "salt", "quantity": 100, "lost_sale_cost": penalty}
    return {
        "sites": pd.DataFrame(sites),
        "supply": pd.DataFrame({"site": depots, "item": "salt"}),
        "lanes": pd.DataFrame({"origin": depots, "destination": "Town 01", "unit_cost": 1}),
        "demand": pd.DataFrame(demand),
        "hazards": pd.DataFrame(hazards),
    }


def expected_cost(network, design):
    """Depots have unlimited capacity, and each town uses the cheapest one that is left."""
    tables, hazards = network.tables, network.given_tables["hazards"]
    opened, demand = hazards[hazards["site"].isin(design["site"])], tables["demand"]
    quantity, penalty = demand["quantity"].to_numpy(), demand["lost_sale_cost"].to_numpy()
    lanes = tables["lanes"].pivot(index="origin", columns="destination", values="unit_cost")
    rates = np.minimum(lanes.loc[opened["site"], demand["site"]].to_numpy(), penalty)
    order = rates.argsort(axis=0)
    chance, rates = opened["probability"].to_numpy()[order], np.take_along_axis(rates, order, 0)
    reached = np.vstack([np.ones_like(quantity), chance.cumprod(axis=0)])
    unit = (reached[:-1] * (1 - chance) * rates).sum(axis=0) + reached[-1] * penalty
    return float(tables["sites"].set_index("site")["fixed_cost"][opened["site"]].sum() + unit @ quantity)
