"""The search against the exact solver, on small invented networks that plan over years.

    python -m benchmarks.years [--draws N ...] [--time S] [--objectives NAMES]

The draws are those of `benchmarks.unforeseen`, with demand that grows or shrinks. They add sites that open
and close, costs per period, discounting, minimums of each kind, shared hours, weights and a service distance.
An odd draw keeps its lead times and has no foresight. An even draw has neither.
"""

import numpy as np
import pandas as pd

from benchmarks.unforeseen import PRODUCTS, SITES, Draw, compare


def tables_of(seed: int) -> dict[str, pd.DataFrame]:
    draw = Draw(seed)
    tables = draw.tables()
    sites, lanes, demand, handling = (tables[name] for name in ("sites", "lanes", "demand", "handling"))
    settings = dict(tables["settings"].to_numpy())
    settings |= {"discount_rate": draw.number(0.03, 0.15), "service_distance": 300}
    if seed % 2 == 0:
        settings, lanes["lead_time"] = settings | {"foresight": "full", "lead_in": 0}, np.nan
    for row in sites.index[sites["fixed_cost"].notna()]:
        running = draw.number(0.5, 1)
        sites.loc[row, ["fixed_cost", "period_cost"]] = sites["fixed_cost"][row] * np.array(
            [1 - running, running / 3]
        )
        if draw.rng.random() < 0.6:
            sites.loc[row, "opens_from"] = draw.one_of(1, 1, 1, 2)
        else:
            sites.loc[row, ["closes_from", "closing_cost"]] = draw.one_of(1, 1, 2), draw.number(-100, 200)
    growth = {site: draw.one_of(0.7, 1.3, 1.5) for site in SITES["market"]}
    demand["quantity"] = (demand["quantity"] * demand["site"].map(growth) ** (demand["period"] - 3)).round(2)
    lanes["distance"] = draw.rng.uniform(50, 600, len(lanes)).round()
    tables["supply"]["min_quantity"] = [
        draw.one_of(None, draw.number(10, 30)) for _ in tables["supply"].index
    ]
    handling["min_throughput"] = [draw.one_of(None, draw.number(20, 60)) for _ in handling.index]
    handling["min_stock"] = [draw.one_of(None, None, draw.number(5, 20)) for _ in handling.index]
    made = tables["production"]
    made["hours"] = [draw.number(0.5, 2) for _ in made.index]
    made["min_quantity"] = [draw.one_of(None, draw.number(10, 25)) for _ in made.index]
    hours = pd.DataFrame([{"site": site, "capacity": draw.number(130, 240)} for site in SITES["plant"]])
    return tables | {
        "settings": pd.DataFrame(settings.items(), columns=["setting", "value"]),
        "production": pd.concat([made, hours], ignore_index=True),
        "item_rules": pd.DataFrame([{"item": item, "weight": draw.number(0.5, 2)} for item in PRODUCTS]),
    }


if __name__ == "__main__":
    compare(__doc__, tables_of)
