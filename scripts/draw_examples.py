"""Draws the examples `sustainable-sourcing` and `reinforced-depots` from their studies' parameter tables.

    python scripts/draw_examples.py FOLDER

The studies do not publish their draws, so these are invented ones, with seed 0. docs/provisions.md lists the
figures that the tables lack.
"""

import argparse
from itertools import permutations, product
from pathlib import Path

import numpy as np
import pandas as pd

from resilnet import load_network
from resilnet.loading import write_network

Tables = dict[str, pd.DataFrame]


def names(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number}" for number in range(1, count + 1)]


def grid(**columns: list[str] | range) -> pd.DataFrame:
    return pd.DataFrame(product(*columns.values()), columns=list(columns))


def sites(**roles: list[str]) -> pd.DataFrame:
    return pd.DataFrame([(site, role) for role in roles for site in roles[role]], columns=["site", "role"])


class Draws:
    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)

    def uniform(self, low: float, high: float, *shape: int) -> np.ndarray:
        return self.rng.uniform(low, high, shape).round(0 if low >= 100 else 2 if low >= 1 else 3)

    def fill(self, table: pd.DataFrame, **ranges: tuple[float, float]) -> pd.DataFrame:
        return table.assign(**{name: self.uniform(*ends, len(table)) for name, ends in ranges.items()})


def sustainable_sourcing(seed: int = 0) -> Tables:
    draws, materials, goods = Draws(seed), names("material", 2), ["product"]
    suppliers, backups, plants = names("S", 4), names("B", 2), names("P", 2)
    dcs, markets, cases = names("D", 3), names("M", 5), names("disruption", 4)
    fill, uniform = draws.fill, draws.uniform
    regular = fill(grid(site=suppliers, item=materials), capacity=(300, 800), unit_cost=(1, 2))
    spare = fill(grid(site=backups, item=materials), capacity=(300, 800)).merge(grid(scenario=cases), "cross")
    orders = fill(regular.merge(grid(scenario=cases), "cross"), flexibility=(0.1, 0.5), dearer=(2, 4))
    orders["premium"] = (orders["dearer"] - orders["unit_cost"]).round(2)
    line, line_cost = np.sort(uniform(500, 900, 2, 2)), np.sort(uniform(7000, 10000, 2, 2))
    room, room_cost = np.sort(uniform(500, 900, 3, 2)), np.sort(uniform(5000, 7000, 3, 2))
    lanes = [
        grid(origin=suppliers + backups, destination=plants, item=materials),
        grid(origin=plants, destination=dcs, item=goods),
        grid(origin=dcs, destination=markets, item=goods),
    ]
    # Safety stock is bought, shipped and made at the middle of each range, and then held.
    stock = [
        fill(grid(site=plants, item=materials), capacity=(300, 500), unit_cost=(3 + 1, 3 + 3)),
        fill(grid(site=dcs, item=goods).assign(capacity=room[:, 0] // 10), unit_cost=(10 + 2, 10 + 4)),
    ]
    scored = [
        grid(site=suppliers + backups, item=materials, kind=["supply"]),
        grid(site=plants, item=goods, kind=["production"]),
        grid(site=dcs, item=goods, kind=["delivery"]),
    ]
    losses = [
        [0.6, 0, 0.4, 0, 0, 0, 0, 0],
        [1, 1, 0.4, 0.4, 0, 0, 0, 0],
        [0.6, 0, 0.6, 0, 0, 0, 0.5, 0.5],
        [0, 0.4, 0.5, 0, 1, 1, 0.5, 0.5],
    ]
    places = sites(supplier=suppliers, backup=backups, plant=plants, dc=dcs, market=markets)
    return {
        "settings": pd.DataFrame({"setting": ["shortage_weight"], "value": [15]}),
        "sites": places.assign(fixed_cost=places["site"].map(dict(zip(dcs, room_cost[:, 0], strict=True)))),
        "levels": grid(site=dcs, level=["large"]).assign(
            cost=np.ptp(room_cost, axis=1), capacity_factor=(room[:, 1] / room[:, 0]).round(3)
        ),
        "supply": pd.concat([regular, fill(spare, unit_cost=(2, 4))]),
        "production": fill(grid(site=plants, item=goods).assign(capacity=line[:, 0]), unit_cost=(2, 3)),
        "recipes": grid(item=goods, material=materials).assign(quantity=1),
        "handling": grid(site=dcs).assign(throughput=room[:, 0]),
        "lanes": fill(pd.concat(lanes), unit_cost=(1, 2)),
        "demand": fill(grid(site=markets, item=goods), quantity=(200, 300), lost_sale_cost=(3, 6)),
        "scenarios": grid(scenario=["normal", *cases]).assign(
            probability=[0, 0.5, 0.3, 0.15, 0.05], min_service=[1, 0, 0, 0, 0]
        ),
        "disruptions": grid(scenario=cases, site=suppliers, item=materials)
        .assign(loss=np.ravel(losses))
        .query("loss > 0"),
        "item_rules": grid(item=materials + goods).assign(volume=1, min_backups=[1, 1, 0]),
        "supply_contracts": fill(grid(site=suppliers + backups, item=materials), cost=(50, 100)),
        "plant_sizes": grid(site=plants, item=goods, size=["small", "large"]).assign(
            cost=line_cost.ravel(), capacity_factor=(line / line[:, :1]).round(3).ravel()
        ),
        "advance_orders": orders[["site", "item", "scenario", "flexibility", "premium"]],
        "safety_stock": pd.concat(stock).assign(min_rate=0.05),
        "site_scores": fill(pd.concat(scored), social=(0.6, 1), environmental=(0.6, 1)),
    }


def reinforced_depots(seed: int = 0) -> Tables:
    draws, periods, cases, goods = Draws(seed), range(1, 13), ["struck once", "struck twice"], ["product"]
    makers, reliable, unreliable, markets = names("P", 4), names("R", 3), names("U", 5), names("M", 20)
    fill, uniform, dcs = draws.fill, draws.uniform, reliable + unreliable
    opening = np.r_[uniform(55000, 65000, 3), uniform(38000, 40000, 5)]
    capacity = np.r_[uniform(2200, 2800, 3), uniform(1300, 1600, 5)]
    lanes = [
        fill(grid(origin=makers, destination=dcs), unit_cost=(20, 30)),
        fill(grid(origin=dcs, destination=markets), unit_cost=(15, 20)),
        fill(grid(origin=reliable, destination=unreliable), unit_cost=(8, 10)),
        fill(pd.DataFrame(permutations(unreliable, 2), columns=["origin", "destination"]), unit_cost=(8, 10)),
    ]
    strikes = pd.DataFrame(
        [
            (case, site, period)
            for count, case in enumerate(cases, 1)
            for site in unreliable
            for period in np.sort(draws.rng.choice(periods, count, replace=False))
        ],
        columns=["scenario", "site", "period"],
    )
    repairs = fill(grid(site=unreliable, level=["", "high"]), reinforcement_cost=(4000, 6000))
    demand = fill(grid(site=markets, item=goods, period=periods), lost_sale_cost=(50, 60))
    places = sites(supplier=makers, dc=dcs, market=markets)
    return {
        "settings": pd.DataFrame({"setting": ["periods"], "value": [len(periods)]}),
        "sites": places.assign(fixed_cost=places["site"].map(dict(zip(dcs, opening, strict=True)))),
        "levels": grid(site=unreliable, level=["high"]).assign(cost=uniform(43000, 45000, 5) - opening[3:]),
        "supply": fill(grid(site=makers, item=goods, period=periods), capacity=(2000, 2500)),
        "handling": grid(site=dcs, item=goods).assign(throughput=capacity, storage=capacity, holding_cost=15),
        "lanes": pd.concat(lanes),
        "demand": fill(demand.merge(grid(scenario=cases), "cross"), quantity=(300, 450)),
        "scenarios": grid(scenario=cases).assign(probability=[0.6, 0.4]),
        "disruptions": pd.concat(
            [fill(strikes, loss=(0.35, 0.4)), fill(strikes.assign(level="high"), loss=(0.15, 0.2))]
        ),
        "lasting_damage": fill(
            repairs.merge(grid(scenario=cases, period=periods), "cross"), restored_share=(0.2, 0.25)
        ),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    for draw in (sustainable_sourcing, reinforced_depots):
        write_network(load_network(draw(options.seed)), options.folder / draw.__name__.replace("_", "-"))


if __name__ == "__main__":
    main()
