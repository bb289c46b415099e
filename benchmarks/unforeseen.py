"""The search against the exact solver, on small invented networks with lead times and no foresight.

    python -m benchmarks.unforeseen [--draws N ...] [--time S] [--objectives NAMES]

Each draw has 12 sites, 5 periods and 4 scenarios, which two hazards make. It has slow and fast routes, a
lead-in, stock, levels and backups, and its hazards cut capacity and change prices and demand. Some draws also
have limits on sources, lanes with capacities, idle costs, and Mulvey's λ. The gap is that of the search's
cheapest plan to the proven least cost. `solve` also bounds the cost, and keeps a plan that it meets there.
The last column is the gap of the search alone.
"""

import argparse
import warnings
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import resilnet
from benchmarks.command import header, row

TARGET, EXACT_SECONDS = 0.005, 90
ROLES = {"supplier": "S1 S2", "backup": "B1 B2", "plant": "P1 P2", "dc": "D1 D2 D3", "market": "M1 M2 M3"}
SITES = {role: names.split() for role, names in ROLES.items()}
PRODUCTS, PERIODS = ("pump", "valve"), 5
Rows = list[dict[str, Any]]


class Draw:
    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)

    def number(self, low: float, high: float) -> float:
        return round(float(self.rng.uniform(low, high)), 2)

    def one_of(self, *options: Any) -> Any:
        return options[self.rng.integers(len(options))]

    def rates(self, low: float, high: float) -> dict[str, float]:
        return {"unit_cost": self.number(low, high), "unit_impact": self.number(0.1, 2)}

    def tables(self) -> dict[str, pd.DataFrame]:
        settings = {
            "periods": PERIODS,
            "foresight": "none",
            "lead_in": self.one_of(1, 2, 3),
            "routes_per_pair": self.one_of("one", "one", "any"),
            "variability_weight": self.one_of(0, 0, 0.3),
        }
        rows = {
            "settings": [{"setting": name, "value": value} for name, value in settings.items()],
            "sites": self.sites(),
            "levels": [
                {"site": site, "level": "high", "cost": self.number(200, 900), "protection": 0.7}
                for site in ("S1", "P1", "D1")
            ],
            "supply": [
                {"site": site, "item": "steel", "capacity": self.number(90, 200), **self.rates(*prices)}
                for role, prices in (("supplier", (3, 6)), ("backup", (6, 11)))
                for site in SITES[role]
            ],
            "production": [
                {"site": site, "item": item, "capacity": self.number(60, 130), **self.rates(2, 6)}
                | {"idle_cost": self.one_of(0, 0, 0.5)}
                for site, item in product(SITES["plant"], PRODUCTS)
            ],
            "recipes": [
                {"item": item, "material": "steel", "quantity": self.number(0.7, 1.3)} for item in PRODUCTS
            ],
            "handling": [
                {"site": site, "throughput": self.number(120, 260) * (3 if site[0] == "P" else 1)}
                | {"storage": self.number(30, 200), "holding_cost": self.number(0.2, 2)}
                | {"idle_cost": self.one_of(0, 0, 0, 0.3)}
                for site in SITES["plant"] + SITES["dc"]
            ],
            "lanes": self.lanes(),
            "demand": [
                {"site": site, "item": item, "period": period, "quantity": self.number(15, 45)}
                | {"lost_sale_cost": self.number(50, 90)}
                for site, item, period in product(SITES["market"], PRODUCTS, range(1, PERIODS + 1))
            ],
            "hazards": self.hazards(),
        }
        return {name: pd.DataFrame(table) for name, table in rows.items()}

    def sites(self) -> Rows:
        fixed = {"backup": (100, 900), "plant": (800, 2500), "dc": (300, 1200)}
        most_sources = {"market": self.one_of(None, 1), "dc": self.one_of(None, None, 1)}
        return [
            {"site": site, "role": role, "max_sources": most_sources.get(role)}
            | ({"fixed_cost": self.number(*fixed[role]), "node_penalty": 1} if role in fixed else {})
            for role, names in SITES.items()
            for site in names
        ]

    def lanes(self) -> Rows:
        """Each way has a cheap route that may be slow. Half of the slow ways also have a dear, fast one."""
        tiers = [SITES["supplier"] + SITES["backup"], SITES["plant"], SITES["dc"], SITES["market"]]
        lead_times, lanes = [(0, 1, 1, 2), (0, 1), (0, 0, 0, 1)], []
        for origins, destinations, choices in zip(tiers, tiers[1:], lead_times, strict=False):
            for origin, destination in product(origins, destinations):
                way = {"origin": origin, "destination": destination, "link_penalty": 0.5}
                lead_time = self.one_of(*choices)
                lanes.append(way | self.rates(0.5, 3) | {"route": "surface", "lead_time": lead_time})
                if lead_time and self.rng.random() < 0.5:
                    capacity = self.one_of(None, self.number(20, 80))
                    lanes.append(way | self.rates(4, 9) | {"route": "air", "capacity": capacity})
        return lanes

    def hazards(self) -> Rows:
        quake, surge = (
            {"hazard": name, "probability": self.number(0.05, 0.35)}
            | {"start": self.one_of(2, 3, 3, 4), "duration": self.one_of(1, 2, 3)}
            for name in ("quake", "surge")
        )
        return [
            quake | {"site": "S1", "loss": self.one_of(0.7, 1)},
            quake | {"site": self.one_of("P1", "D1", "D2"), "loss": self.one_of(0.5, 1)},
            surge | {"site": "M1", "item": self.one_of(None, "pump"), "demand_factor": self.number(1.3, 2)},
            surge | {"site": "S2", "cost_factor": self.number(1.2, 2), "freight_factor": self.number(1, 3)},
        ]


def compare(description: str | None, tables_of: Callable[[int], dict[str, pd.DataFrame]]) -> None:
    """Read the command line, and print a row for each draw."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--draws", nargs="+", type=int, default=range(100, 112), metavar="N")
    parser.add_argument("--time", type=float, default=15, metavar="S")
    parser.add_argument("--objectives", metavar="NAMES", help="of the search; by default all three")
    options = parser.parse_args()
    warnings.simplefilter("ignore", resilnet.InputWarning)
    header("Draw", "Least cost", "Gap", f"Within {TARGET:.1%}", "Without the proof's plan")
    for draw in options.draws:
        network = resilnet.load_network(tables_of(draw))
        exact = resilnet.solve_exact(network, objectives="cost", time=EXACT_SECONDS).front.iloc[0]
        least, doubt = exact["cost"], "" if exact["status"] == "optimal" else f", within {exact['gap']:.2%}"
        found = resilnet.solve(network, objectives=options.objectives, time=options.time)
        gap = found.front["cost"].min() / least - 1
        alone = found.history["cost"].min() / least - 1
        row(draw, f"{least:,.0f}{doubt}", f"{gap:+.3%}", "yes" if gap <= TARGET else "no", f"{alone:+.3%}")


if __name__ == "__main__":
    compare(__doc__, lambda draw: Draw(draw).tables())
