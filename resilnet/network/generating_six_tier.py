"""Invented six-tier networks of any size, from a seed."""

import math
from dataclasses import dataclass, fields
from numbers import Integral

import numpy as np
import pandas as pd

from resilnet.errors import InputError, Problem
from resilnet.network.schema import ROLES

_PREFIX = dict(zip(ROLES, "SBWPDC", strict=True))
# A destination's role, its origins' role, how many of the nearest it has lanes from, and their penalty.
_LINKS = (
    ("warehouse", "supplier", 8, 1),
    ("warehouse", "backup", 4, 0),
    ("warehouse", "warehouse", 3, 0),
    ("plant", "warehouse", 6, 1),
    ("plant", "plant", 3, 0),
    ("dc", "plant", 8, 1),
    ("market", "dc", 8, 1),
)
_SPARE = 2.2
"""Each tier has about this many times the capacity that demand needs."""


@dataclass(frozen=True)
class Sizes:
    markets: int
    products: int
    materials: int
    periods: int
    scenarios: int
    levels: int
    routes: int
    seed: int
    dcs: int | None = None  # of a company

    def __post_init__(self) -> None:
        problems = []
        for field in fields(self):
            value = getattr(self, field.name)
            if value is None and field.default is None:
                continue
            least, most = {"levels": (0, 100), "seed": (0, math.inf), "markets": (1, 100_000)}.get(
                field.name, (1, 1000)
            )
            if not (isinstance(value, Integral) and least <= int(value) <= most):
                limit = f" to {most:,}" if most < math.inf else ""
                problems.append(
                    Problem(f"{field.name} is {value!r}. Give a whole number from {least}{limit}.")
                )
        if (
            not problems
            and self.markets * self.periods * self.scenarios * (self.products + self.materials + self.routes)
            > 5e7
        ):
            problems.append(
                Problem("That network is too large to solve. Ask for fewer markets, periods or scenarios.")
            )
        if problems:
            raise InputError(problems)


def generate_tables(sizes: Sizes) -> dict[str, pd.DataFrame]:
    """The other tiers grow with the square root of the number of markets."""
    maker = _Maker(sizes)
    tables = {
        "settings": maker.settings(),
        "sites": maker.sites,
        "lanes": maker.lanes(),
        "demand": maker.demand,
    }
    tables |= maker.operations() | maker.fortification() | maker.scenarios(tables["lanes"])
    return {
        name: table if name == "scenarios" else table.round(4) for name, table in tables.items() if len(table)
    }


def _grid(**columns: object) -> pd.DataFrame:
    """Every combination of the columns' values."""
    return pd.MultiIndex.from_product(list(columns.values()), names=list(columns)).to_frame(index=False)  # type: ignore[arg-type]


def numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number}" for number in range(1, count + 1)]


class _Maker:
    def __init__(self, sizes: Sizes) -> None:
        self.sizes, self.rng = sizes, np.random.default_rng(sizes.seed)
        self.products, self.materials = (
            numbered("product", sizes.products),
            numbered("material", sizes.materials),
        )
        counts = [math.ceil(share * math.sqrt(sizes.markets)) + 1 for share in (1.5, 0.5, 1.0, 1.5, 2.0)]
        self.tier = {
            role: numbered(_PREFIX[role], count)
            for role, count in zip(ROLES, (*counts, sizes.markets), strict=True)
        }
        self.demand = _grid(site=self.tier["market"], item=self.products, period=range(1, sizes.periods + 1))
        base = self.rng.uniform(20, 80, (len(self.demand) // sizes.periods, 1))
        self.demand["quantity"] = (base * self.rng.uniform(0.9, 1.1, sizes.periods)).ravel()
        self.demand["lost_sale_cost"] = self.rng.uniform(800, 1000, len(base)).round().repeat(sizes.periods)
        self.sites = pd.concat([self.sites_of(role) for role in ROLES], ignore_index=True)

    def about(self, value: float, rows: pd.DataFrame, spread: float = 0.25) -> np.ndarray:
        return value * self.rng.uniform(1 - spread, 1 + spread, len(rows))

    def share(self, role: str) -> float:
        """What a site of the role handles of one item in one period, if all share evenly."""
        items = self.sizes.products / self.sizes.materials if role in ROLES[:3] else 1.0
        return 50 * self.sizes.markets * items / len(self.tier[role])

    def turnover(self, role: str) -> float:
        return 50 * self.sizes.markets * self.sizes.products * self.sizes.periods / len(self.tier[role])

    def sites_of(self, role: str) -> pd.DataFrame:
        sites, turnover = _grid(site=self.tier[role], role=[role]), self.turnover(role)
        sites["latitude"], sites["longitude"] = self.about(48, sites, 0.12), self.about(11, sites, 1.0)
        if role in ("backup", "warehouse", "plant", "dc"):
            sites["fixed_cost"] = self.about({"backup": 2, "plant": 70}.get(role, 20) * turnover, sites, 0.4)
        if role in ("warehouse", "plant", "dc"):
            sites["fixed_impact"], sites["node_penalty"] = self.about(0.1 * turnover, sites, 0.5), 2
            sites["critical_threshold"] = self.about((4.5 if role == "plant" else 3) * turnover, sites)
            sites["critical_penalty"] = 4
        return sites

    def settings(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"setting": ["periods", "min_service"], "value": [str(self.sizes.periods), "0.85"]}
        )

    def lanes(self) -> pd.DataFrame:
        place = self.sites.set_index("site")[["latitude", "longitude"]] * [111, 74]
        parts = []
        for role, origin_role, nearest, penalty in _LINKS:
            ends, origins = self.tier[role], np.array(self.tier[origin_role])
            km = np.linalg.norm(place.loc[ends].to_numpy()[:, None] - place.loc[origins].to_numpy(), axis=2)
            chosen = km.argsort(axis=1)[:, int(role == origin_role) :][:, :nearest]
            pairs = pd.DataFrame(
                {"origin": origins[chosen].ravel(), "destination": np.repeat(ends, chosen.shape[1])}
            )
            km = np.take_along_axis(km, chosen, axis=1).ravel() + 50
            for number, route in enumerate(numbered("R", self.sizes.routes)):
                cleaner = number / max(self.sizes.routes - 1, 1)
                rates = {
                    "unit_cost": km * self.about(0.05 + 0.03 * cleaner, pairs, 0.1),
                    "unit_impact": km * (2.5 - 1.8 * cleaner) / 1e4,
                }
                parts.append(pairs.assign(route=route, **rates, link_penalty=penalty))
        return pd.concat(parts, ignore_index=True)

    def operations(self) -> dict[str, pd.DataFrame]:
        supply, handling = [], []
        for role, price in (("supplier", 110), ("backup", 160)):
            rows = _grid(site=self.tier[role], item=self.materials)
            rows["capacity"] = self.about(self.share(role) * (1.6 if role == "supplier" else 1.0), rows)
            rates = {"unit_cost": self.about(price, rows), "unit_impact": self.about(0.15, rows, 0.6)}
            supply.append(rows.assign(**rates, defect_rate=self.about(0.025, rows, 1.0)))
        production = _grid(site=self.tier["plant"], item=self.products, technology=["standard", "clean"])
        clean = production["technology"] == "clean"
        production["capacity"] = self.about(self.share("plant") * _SPARE / 2, production)
        production["unit_cost"] = self.about(130, production) * np.where(clean, 1.35, 1)
        production["unit_impact"] = self.about(0.75, production) * np.where(clean, 0.5, 1)
        recipes = _grid(item=self.products, technology=["standard", "clean"], material=self.materials)
        recipes["quantity"] = self.about(1 / self.sizes.materials, recipes, 0.3)
        for role, items in (("warehouse", self.materials), ("dc", self.products)):
            rows = _grid(site=self.tier[role], item=items)
            rows["throughput"] = self.about(self.share(role) * _SPARE, rows)
            if role == "warehouse":
                rows["storage"], rows["holding_cost"] = (
                    self.about(self.share(role), rows),
                    self.about(4, rows),
                )
            handling.append(rows)
        return {
            "supply": pd.concat(supply),
            "production": production,
            "recipes": recipes,
            "handling": pd.concat(handling),
        }

    def fortification(self) -> dict[str, pd.DataFrame]:
        levels, reserves, names = [], [], numbered("L", self.sizes.levels)
        for role, items, price in (("supplier", self.materials, 200), ("plant", self.products, 550)):
            rows = _grid(site=self.tier[role], level=names)
            strength = np.tile(np.linspace(0, 1, len(names) + 1)[1:], len(self.tier[role]))
            levels.append(
                rows.assign(
                    cost=self.about(8 * self.turnover(role), rows) * strength**1.3, protection=0.9 * strength
                )
            )
            rows = _grid(site=self.tier[role], level=names, item=items)
            capacity = 0.1 * self.share(role) * strength.repeat(len(items))
            reserves.append(rows.assign(capacity=capacity, unit_cost=price, unit_impact=price / 500))
        return {"levels": pd.concat(levels), "reserves": pd.concat(reserves)}

    def scenarios(self, lanes: pd.DataFrame) -> dict[str, pd.DataFrame]:
        names, periods = numbered("disruption", self.sizes.scenarios - 1), self.sizes.periods
        chance = [0.6, *[0.4 / len(names)] * len(names)] if names else [1.0]
        scenarios = pd.DataFrame({"scenario": ["normal", *names], "probability": chance})
        scenarios["min_service"] = [np.nan, *[0.6] * len(names)]
        sites = [site for role in ("supplier", "warehouse", "plant", "dc") for site in self.tier[role]]
        hits = _grid(scenario=names, site=sites).sample(frac=0.25, random_state=self.rng).sort_index()
        hits = hits.assign(
            period=self.rng.integers(1, periods + 1, len(hits)), loss=self.about(0.5, hits, 0.6)
        )
        outages = [
            lanes[["origin", "destination", "route"]]
            .sample(frac=0.02, random_state=self.rng)
            .assign(scenario=name, period=self.rng.integers(1, periods + 1))
            for name in names
        ]
        return {"scenarios": scenarios, "disruptions": hits, "outages": pd.concat([pd.DataFrame(), *outages])}
