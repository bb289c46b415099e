"""Invented companies of five kinds, each drawn from a seed.

    python -m benchmarks.companies FOLDER SEED [KIND ...]

This writes each into FOLDER/KIND-SEED. Every kind edits the tables of a company from `resilnet.generate`, and
has a company of its own for each seed. A pair of numbers is a range to draw from.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import resilnet
from resilnet.network.generating_company import FAMILIES, TRUNK_PENALTY, YEARLY_TONNES, road_km

Tables = dict[str, pd.DataFrame]

VOLUME = (0.5, 1.8)
HANDLING_PER_TONNE = (0.0, 25.0)
RATE_FACTOR, RATE_NOISE = (0.7, 1.4), (0.85, 1.15)
CUSTOMER_PRICE, PRICE_NOISE = (0.8, 1.3), (0.9, 1.1)
SHARE_OF_PRICE = 0.85
"""The rest of what a lost sale costs is goodwill."""
SPECIAL_FAMILIES, SHARE_OF_CARRIERS, CARRIERS_IN_REACH = 2, 0.4, 2

WAREHOUSES, WAREHOUSES_IN_REACH, LATERAL_NEIGHBOURS = 5, 3, 2
WAREHOUSE_SHARE, WAREHOUSE_STORAGE = (0.5, 0.7), 0.15
"""Throughput over the average demand, and storage over a year's throughput."""
WAREHOUSE_FIXED_COST_PER_TONNE, WAREHOUSE_YEARLY_HOLDING_COST = (5.0, 9.0), 60.0
DC_STORAGE_KEPT = 0.3
DIRECT_CUSTOMERS, DIRECT_PLANTS = 12, 2
RAIL, TRUCK, LATERAL, DIRECT = (0.035, 3e-5), (0.065, 7e-5), (0.08, 8e-5), (0.11, 9e-5)
"""The cost and the impact of a tonne-kilometre."""


def _company(seed: int, stream: int, **options: int) -> tuple[Tables, np.random.Generator]:
    """A company's tables, and random numbers to edit them with. Each kind has its own stream."""
    rng = np.random.default_rng([seed, stream])
    sizes = {"markets": 200, "products": 20, "materials": 3, "periods": 12, "scenarios": 10, "dcs": 24}
    network = resilnet.generate(shape="company", seed=int(rng.integers(2**31)), **sizes | options)
    return network.tables, rng


def _named(tables: Tables, role: str) -> pd.Index:
    return pd.Index(tables["sites"]["site"][tables["sites"]["role"] == role])


def _drawn(rng: np.random.Generator, limits: tuple[float, float], keys: pd.Series) -> np.ndarray:
    """A random number for each row, which is the same wherever the key is."""
    codes, distinct = pd.factorize(keys)
    return rng.uniform(*limits, len(distinct))[codes]


def plain(seed: int) -> Tables:
    """A company as it is generated."""
    return _company(seed, 0)[0]


def single(seed: int) -> Tables:
    """Each customer takes all its items from one DC at a time."""
    return _company(seed, 1, markets=180, products=16, scenarios=9, single_sourcing=True)[0]


def by_item(seed: int) -> Tables:
    """Rates, volumes and prices differ by item, and only some DCs carry two of the families."""
    tables, rng = _company(seed, 2, markets=150, products=15, scenarios=8, dcs=20)
    demand, lanes, dcs = tables["demand"], tables["lanes"], _named(tables, "dc")
    products = pd.Index(tables["recipes"]["item"].unique())
    family = pd.Series(np.arange(len(products)) % FAMILIES, products)

    volume = _drawn(rng, VOLUME, family) * rng.uniform(*RATE_NOISE, len(products))
    volume /= np.average(volume, weights=demand.groupby("item")["quantity"].sum()[products])
    tables["item_rules"] = pd.DataFrame({"item": products, "volume": volume.round(3), "weight": 1.0})

    worth = demand["lost_sale_cost"] * _drawn(rng, CUSTOMER_PRICE, demand["site"])
    worth *= _drawn(rng, PRICE_NOISE, demand["site"] + demand["item"])
    demand["price"] = (SHARE_OF_PRICE * worth).round()
    demand["lost_sale_cost"] = worth.round() - demand["price"]

    general = lanes.drop(columns="item")
    inbound = general.merge(tables["production"][["site", "item"]], left_on="origin", right_on="site")
    bought = demand[["site", "item"]].drop_duplicates()
    outbound = general.merge(bought, left_on="destination", right_on="site")
    rows = pd.concat([inbound, outbound], ignore_index=True)
    rows["dc"] = rows["origin"].where(rows["origin"].isin(dcs), rows["destination"])
    rows["family"] = rows["item"].map(family)
    contract = rows["origin"] + "/" + rows["family"].astype(str)
    rows["unit_cost"] *= _drawn(rng, RATE_FACTOR, rows["item"]) * _drawn(rng, RATE_NOISE, contract)
    rows["unit_cost"] = (rows["unit_cost"] + _drawn(rng, HANDLING_PER_TONNE, contract)).round(3)
    rows["unit_impact"] = (rows["unit_impact"] * _drawn(rng, RATE_FACTOR, rows["item"])).round(5)

    in_reach = pd.crosstab(outbound["destination"], outbound["origin"]) > 0
    for special in rng.choice(FAMILIES, SPECIAL_FAMILIES, replace=False):
        carriers = _carriers(in_reach, rng)
        rows = rows[(rows["family"] != special) | rows["dc"].isin(carriers)]
    materials = lanes[lanes["destination"].isin(_named(tables, "plant"))]
    return tables | {"lanes": pd.concat([materials, rows[lanes.columns]], ignore_index=True)}


def _carriers(in_reach: pd.DataFrame, rng: np.random.Generator) -> pd.Index:
    """Some of the DCs, and enough for each customer. `in_reach` is by customer and DC."""
    reach = in_reach.to_numpy()
    carries = rng.permutation(reach.shape[1]) < SHARE_OF_CARRIERS * reach.shape[1]
    while (lacking := reach[:, carries].sum(axis=1) < CARRIERS_IN_REACH).any():
        carries[(reach[lacking].sum(axis=0) * ~carries).argmax()] = True
    return in_reach.columns[carries]


def tiers(seed: int) -> Tables:
    """Central warehouses store between plants and DCs. There are lateral lanes, and direct deliveries."""
    periods = 12
    tables, rng = _company(seed, 3, markets=160, products=12, periods=periods, scenarios=8, dcs=20)
    plants, dcs = _named(tables, "plant"), _named(tables, "dc")
    warehouses = pd.Index([f"Warehouse {number + 1}" for number in range(WAREHOUSES)])
    place = tables["sites"].set_index("site")[["latitude", "longitude"]]
    # Each warehouse lies amid the DCs of one band of longitude.
    bands = np.array_split(place.loc[dcs].sort_values("longitude").to_numpy(), WAREHOUSES)
    centres = pd.DataFrame([band.mean(axis=0) for band in bands], warehouses, place.columns).round(3)
    place = pd.concat([place, centres])
    yearly = (YEARLY_TONNES * rng.uniform(*WAREHOUSE_SHARE, WAREHOUSES)).round()
    sites = centres.reset_index(names="site").assign(
        role="warehouse",
        fixed_cost=(yearly * rng.uniform(*WAREHOUSE_FIXED_COST_PER_TONNE, WAREHOUSES)).round(),
        fixed_impact=600,
        node_penalty=1,
        critical_threshold=0.8 * YEARLY_TONNES,
        critical_penalty=5,
    )
    limits = pd.DataFrame({"site": warehouses, "throughput": (yearly / periods).round()}).assign(
        storage=(WAREHOUSE_STORAGE * yearly).round(), holding_cost=WAREHOUSE_YEARLY_HOLDING_COST / periods
    )
    tables["handling"]["storage"] = (DC_STORAGE_KEPT * tables["handling"]["storage"]).round()

    def lanes(origins: pd.Index, ends: pd.Index, nearest: int, rates: tuple[float, float]) -> pd.DataFrame:
        km = road_km(place.loc[origins].to_numpy(), place.loc[ends].to_numpy())
        km[origins.to_numpy()[:, None] == ends.to_numpy()] = np.inf
        origin, end = np.nonzero(km.argsort(axis=0).argsort(axis=0) < nearest)
        cost, impact = np.outer(rates, km[origin, end]).round(5)
        pairs = pd.DataFrame({"origin": origins[origin], "destination": ends[end]})
        return pairs.assign(unit_cost=cost, unit_impact=impact, link_penalty=TRUNK_PENALTY)

    largest = tables["demand"].groupby("site")["quantity"].sum().nlargest(DIRECT_CUSTOMERS).index
    kept = tables["lanes"][~tables["lanes"]["destination"].isin(dcs)]
    added = [
        lanes(plants, warehouses, len(plants), RAIL),
        lanes(warehouses, warehouses, LATERAL_NEIGHBOURS, RAIL),
        lanes(warehouses, dcs, WAREHOUSES_IN_REACH, TRUCK),
        lanes(dcs, dcs, LATERAL_NEIGHBOURS, LATERAL),
        lanes(plants, largest, DIRECT_PLANTS, DIRECT).assign(link_penalty=kept["link_penalty"].min()),
    ]
    # The last event also hits a warehouse.
    disruptions = tables["disruptions"]
    last = disruptions[disruptions["scenario"] == disruptions["scenario"].iloc[-1]].drop_duplicates("period")
    return tables | {
        "sites": pd.concat([tables["sites"], sites], ignore_index=True),
        "handling": pd.concat([tables["handling"], limits], ignore_index=True),
        "lanes": pd.concat([kept, *added], ignore_index=True),
        "disruptions": pd.concat([disruptions, last.assign(site=rng.choice(warehouses))], ignore_index=True),
    }


def hazards(seed: int) -> Tables:
    """The events strike independently, as hazards, and each customer has one DC at a time."""
    sizes = {"markets": 150, "products": 12, "scenarios": 9, "dcs": 20}
    tables, _ = _company(seed, 4, single_sourcing=True, **sizes)
    rows = (
        tables.pop("disruptions")
        .groupby(["scenario", "site"], as_index=False)
        .agg(loss=("loss", "first"), start=("period", "min"), duration=("period", "size"))
        .merge(tables.pop("scenarios")[["scenario", "probability"]])
    )
    calm_service = pd.DataFrame({"setting": ["calm_service"], "value": ["1"]})
    return tables | {
        "hazards": rows.rename(columns={"scenario": "hazard"}),
        "settings": pd.concat([tables["settings"], calm_service], ignore_index=True),
    }


KINDS: dict[str, Callable[[int], Tables]] = {
    "plain": plain,
    "single": single,
    "by-item": by_item,
    "tiers": tiers,
    "hazards": hazards,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("seed", type=int)
    parser.add_argument("kinds", nargs="*", default=list(KINDS), help=f"by default all: {', '.join(KINDS)}")
    options = parser.parse_args()
    if options.seed < 0:
        parser.error("the seed is negative. Give a whole number from 0.")
    for kind in options.kinds:
        if kind not in KINDS:
            parser.error(f"no kind is named {kind}. Choose from {', '.join(KINDS)}.")
        if (folder := options.folder / f"{kind}-{options.seed}").exists():
            parser.error(f"{folder} exists already. Choose another folder.")
        resilnet.save_network(KINDS[kind](options.seed), folder)
        print(folder)


if __name__ == "__main__":
    main()
