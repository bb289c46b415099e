"""Invented manufacturers of any size, shaped like the data that companies have.

Customers cluster round cities, differ a hundredfold in size, and buy more of the range the larger they are.
Products come in families, each with its season, its recipe and the plants that can make it. A plant or a DC
has one capacity, which all items share. Each scenario but the first is an event that hits one region.

Every company is feasible, with single sourcing too. In the calm scenario, each DC can serve the customers to
which it is nearest, and the plants can share each family in proportion to their sizes. An event asks only for
`MIN_SERVICE` of that plan. The highest level leaves that much of a plant or a DC, and no event hits a backup.

Quantities are tonnes, the periods together are one year, and a pair of numbers is a range to draw from.
"""

import math

import numpy as np
import pandas as pd

from resilnet.network.generating_six_tier import Sizes, numbered
from resilnet.network.geography import great_circle

Range = tuple[float, float]

YEARLY_TONNES = 200_000
MIN_SERVICE = 0.6
"""The service floor during an event. In the calm scenario, all demand must be met."""
HEADROOM = 1.05
"""A capacity is at least this many times what the plan that proves feasibility needs."""
DECIMALS = 5

# Places
CITIES = 40
LATITUDES, LONGITUDES = (31.0, 46.0), (-118.0, -77.0)
CITY_SIZE_TAIL = 1.5
"""The exponent of the Pareto law of the cities' sizes."""
SCATTER = {"supplier": 2.0, "backup": 2.0, "plant": 1.5, "dc": 0.7, "market": 1.3}
"""The standard deviation, in degrees, of a site's place about its city."""
ROAD_KM_PER_KM, LOCAL_KM = 1.25, 15.0

# Demand. A spread is the standard deviation of a logarithm.
FAMILIES = 5
CUSTOMER_SPREAD, PRODUCT_SPREAD, TASTE_SPREAD, PERIOD_SPREAD = 1.1, 0.9, 0.3, 0.1
RANGE_BOUGHT = 3.0
"""A customer of average size buys about this many times the square root of the number of products."""
LEAST_CHANCE_TO_BUY = 0.03
SEASONAL_SWING = (0.05, 0.3)
LOST_SALE_COST = (1400.0, 2200.0)
WITHIN_FAMILY = (0.9, 1.1)
"""A product's figure over its family's."""

# Supply
MATERIAL_PER_TONNE = 0.27
MATERIAL_SPEND = 450.0
"""What the materials of a tonne of product cost together."""
MATERIAL_USAGE = (9.0, 3.0, 1.0)
"""How much of the first materials is used, in proportion. Further materials repeat the pattern."""
RECIPE_VARIATION = (0.6, 1.4)
SUPPLIERS_PER_MATERIAL = 2
SUPPLIER_SHARE = (0.62, 0.8)
"""A supplier's or a backup's capacity over the average need of its material."""
PRICE_VARIATION, BACKUP_MARKUP = (0.95, 1.08), 1.2
SUPPLY_IMPACT = (1.5, 3.0)
BACKUP_FIXED_COST = (1e5, 3e5)

# Plants and DCs
PLANT_SHARES = (0.6, 0.4, 0.4, 0.3, 0.3)
"""What each plant can make, as a share of the average demand. The first can make every family."""
EXISTING_PLANTS = 3
CHANCE_TO_MAKE = 0.5
PLANT_FIXED_COST = (2e6, 4e6)
PRODUCTION_COST, PRODUCTION_IMPACT = (140.0, 200.0), (0.08, 0.28)
DCS_PER_ROOT_OF_MARKETS = 1.5
DC_SHARE = (0.22, 0.36)
"""A DC's throughput over the average demand."""
FEW_DCS = 7
"""With fewer DCs than this, each is larger in proportion."""
DC_FIXED_COST_PER_TONNE = (18.0, 30.0)
DC_STORAGE = 0.06
"""As a share of a year's throughput."""
YEARLY_HOLDING_COST = 112.0
FIXED_IMPACT = {"plant": 2000.0, "dc": 400.0}
CRITICAL_LOAD = {"plant": 0.8 * YEARLY_TONNES, "dc": 0.45 * YEARLY_TONNES}
NODE_PENALTY, CRITICAL_PENALTY = 1.0, 5.0

# Lanes
FREIGHT = {"plant": (0.07, 7e-5), "dc": (0.065, 7e-5), "market": (0.14, 11e-5)}
"""The cost and the impact of a tonne-kilometre, by the role of the destination."""
TRUNK_PENALTY = 0.5
DELIVERY_PENALTY = 6.0
"""The link penalties of one lane to every customer, together."""
LEAST_DCS_IN_REACH, SHARE_OF_DCS_IN_REACH = 6, 1 / 3

# Events
CHANCE_OF_AN_EVENT = 0.3
EVENT_ODDS = (0.5, 1.5)
EVENT_ROAD_KM = 250.0
EVENT_LOSS = (0.6, 1.0)
EVENT_SHARE_OF_YEAR = (0.15, 0.45)
HIGHEST_PROTECTION = 0.8
HIGHEST_LEVEL_COST = {"plant": (3e5, 6e5), "dc": (8e4, 1.6e5)}
LEVEL_COST_EXPONENT = 1.5


def company_tables(sizes: Sizes, single_sourcing: bool) -> dict[str, pd.DataFrame]:
    """The tables of a company. Unless they are counted, its DCs grow with the square root of its markets."""
    company = _Company(sizes)
    suppliers, backups, supply = company.suppliers()
    plants, plant_limits, production = company.plants()
    depots, depot_limits = company.dcs()
    markets = company.sites("market").assign(max_sources=1 if single_sourcing else np.nan)
    scenarios, disruptions = company.events()
    tables = {
        "settings": pd.DataFrame(
            {"setting": ["periods", "min_service"], "value": [str(sizes.periods), str(MIN_SERVICE)]}
        ),
        "sites": pd.concat([suppliers, backups, plants, depots, markets], ignore_index=True),
        "levels": company.levels(disruptions["site"]),
        "supply": supply,
        "production": production,
        "recipes": company.recipes(),
        "handling": pd.concat([plant_limits, depot_limits], ignore_index=True),
        "lanes": company.lanes(),
        "demand": company.demand(),
        "disruptions": disruptions,
    }
    rounded = {name: table.round(DECIMALS) for name, table in tables.items() if len(table)}
    return rounded | {"scenarios": scenarios}


def road_km(origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
    """[origins, destinations] km by road, between rows of latitude and longitude."""
    return LOCAL_KM + ROAD_KM_PER_KM * great_circle(origins, destinations)


class _Company:
    """Axes are M markets, P products, T periods, F families and R raw materials."""

    def __init__(self, sizes: Sizes) -> None:
        self.sizes, self.rng = sizes, np.random.default_rng(sizes.seed)
        self.products = np.array(numbered("SKU ", sizes.products), object)
        self.materials = np.array(numbered("Material ", sizes.materials), object)
        self.families = min(FAMILIES, sizes.products)
        self.family = np.arange(sizes.products) % self.families  # [P]
        dcs = sizes.dcs or math.ceil(DCS_PER_ROOT_OF_MARKETS * math.sqrt(sizes.markets))
        tiers = {
            "supplier": numbered("Supplier ", SUPPLIERS_PER_MATERIAL * sizes.materials),
            "backup": numbered("Backup ", sizes.materials),
            "plant": numbered("Plant ", len(PLANT_SHARES)),
            "dc": numbered("DC ", dcs),
            "market": numbered("Customer ", sizes.markets),
        }
        self.names = {role: np.array(names, object) for role, names in tiers.items()}
        self.places = self._places()
        self.delivery_km = road_km(self.places["dc"], self.places["market"])
        self.buys, self.quantity = self._quantities()  # [M, P] bool, [M, P, T]
        self.sales = self.quantity.sum(axis=0)  # [P, T]
        usage = np.resize(MATERIAL_USAGE, sizes.materials)
        self.usage = MATERIAL_PER_TONNE * usage / usage.sum()  # [R]
        self.recipe = self.usage * self.by_family(RECIPE_VARIATION, sizes.materials)  # [P, R]

    def draw(self, limits: Range, *shape: int) -> np.ndarray:
        return self.rng.uniform(*limits, shape)

    def by_family(self, limits: Range, *shape: int) -> np.ndarray:
        """[P, ...]: figures that differ much between families, and a little within one."""
        typical = self.draw(limits, self.families, *shape)[self.family]
        return typical * self.draw(WITHIN_FAMILY, *typical.shape)

    def _places(self) -> dict[str, np.ndarray]:
        """Sites lie near cities, and more often near large ones. Plants and DCs each have their own."""
        cities = np.column_stack([self.draw(LATITUDES, CITIES), self.draw(LONGITUDES, CITIES)])
        size = 1 + self.rng.pareto(CITY_SIZE_TAIL, CITIES)
        places = {}
        for role, names in self.names.items():
            shared = role not in ("plant", "dc") or len(names) > CITIES
            city = self.rng.choice(CITIES, len(names), replace=shared, p=size / size.sum())
            places[role] = (cities[city] + self.rng.normal(0, SCATTER[role], (len(names), 2))).round(3)
        return places

    def _quantities(self) -> tuple[np.ndarray, np.ndarray]:
        rng, markets, products, periods = self.rng, self.sizes.markets, len(self.products), self.sizes.periods
        size = rng.lognormal(0, CUSTOMER_SPREAD, markets)
        popularity = rng.lognormal(0, PRODUCT_SPREAD, products)
        appetite = np.outer(size / size.mean(), popularity / popularity.mean())
        chance = np.sqrt(appetite) * min(1.0, RANGE_BOUGHT / math.sqrt(products))
        buys = rng.random(appetite.shape) < np.maximum(chance, LEAST_CHANCE_TO_BUY)
        buys[size.argmax(), :] = buys[:, popularity.argmax()] = True
        phase = np.arange(periods) / periods + rng.random((self.families, 1))
        season = 1 + self.draw(SEASONAL_SWING, self.families, 1) * np.sin(2 * np.pi * phase)
        yearly = buys * appetite * rng.lognormal(0, TASTE_SPREAD, appetite.shape)
        quantity = yearly[..., None] * season[self.family]
        quantity *= rng.lognormal(0, PERIOD_SPREAD, quantity.shape)
        return buys, (quantity * YEARLY_TONNES / quantity.sum()).round(DECIMALS)

    def demand(self) -> pd.DataFrame:
        (market, product), periods = self.buys.nonzero(), self.sizes.periods
        return pd.DataFrame(
            {
                "site": self.names["market"][market].repeat(periods),
                "item": self.products[product].repeat(periods),
                "period": np.tile(np.arange(1, periods + 1), len(market)),
                "quantity": self.quantity[market, product].ravel(),
                "lost_sale_cost": self.by_family(LOST_SALE_COST).round()[product].repeat(periods),
            }
        )

    def recipes(self) -> pd.DataFrame:
        product, material = np.indices(self.recipe.shape).reshape(2, -1)
        names = {"item": self.products[product], "material": self.materials[material]}
        return pd.DataFrame(names).assign(quantity=self.recipe.ravel())

    def sites(self, role: str) -> pd.DataFrame:
        latitude, longitude = self.places[role].T
        sites = pd.DataFrame(
            {"site": self.names[role], "role": role, "latitude": latitude, "longitude": longitude}
        )
        if role not in FIXED_IMPACT:
            return sites
        return sites.assign(
            fixed_impact=FIXED_IMPACT[role],
            node_penalty=NODE_PENALTY,
            critical_threshold=CRITICAL_LOAD[role],
            critical_penalty=CRITICAL_PENALTY,
        )

    def suppliers(self) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
        """The suppliers' sites, the backups' sites, and what both supply."""
        names = np.concatenate([self.names["supplier"], self.names["backup"]])
        count, materials = len(names), len(self.materials)
        material, is_backup = np.arange(count) % materials, np.arange(count) >= count - materials
        need = (self.recipe.T @ self.sales)[material]  # [count, T]
        least_share = np.where(is_backup, MIN_SERVICE, 1 / (SUPPLIERS_PER_MATERIAL + 1))
        capacity = np.maximum(
            self.draw(SUPPLIER_SHARE, count) * need.mean(axis=1), HEADROOM * least_share * need.max(axis=1)
        )
        # A rarer material is dearer, but less is spent on it.
        spend = MATERIAL_SPEND * np.sqrt(self.usage) / np.sqrt(self.usage).sum()
        price = (spend / self.usage)[material] * np.where(is_backup, BACKUP_MARKUP, 1.0)
        supply = pd.DataFrame(
            {
                "site": names,
                "item": self.materials[material],
                "capacity": capacity,
                "unit_cost": price * self.draw(PRICE_VARIATION, count),
                "unit_impact": self.draw(SUPPLY_IMPACT, count),
            }
        )
        backups = self.sites("backup").assign(
            fixed_cost=self.draw(BACKUP_FIXED_COST, materials).round(), node_penalty=NODE_PENALTY
        )
        return self.sites("supplier"), backups, supply

    def plants(self) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
        """Their sites, their limits and their production."""
        names, share, families = self.names["plant"], np.array(PLANT_SHARES), np.arange(self.families)
        plants = np.arange(len(names))
        makes = self.rng.random((len(names), self.families)) < CHANCE_TO_MAKE
        # Every plant makes something, and two existing plants make each family.
        makes[0] = makes[plants, plants % self.families] = True
        makes[1 + families % (EXISTING_PLANTS - 1), families] = True
        makes = makes[:, self.family]
        # A plant's throughput counts the materials that arrive as well as what it makes.
        entering = self.sales * (1 + self.recipe.sum(axis=1, keepdims=True))
        part = makes * share[:, None] / (share @ makes)
        throughput = np.maximum(share * entering.sum(axis=0).mean(), HEADROOM * (part @ entering).max(axis=1))
        plant, product = makes.nonzero()
        cost = self.draw(PRODUCTION_COST, len(names))[plant] * self.draw(WITHIN_FAMILY, len(plant))
        production = pd.DataFrame(
            {
                "site": names[plant],
                "item": self.products[product],
                "unit_cost": cost,
                "unit_impact": self.draw(PRODUCTION_IMPACT, len(names))[plant],
            }
        )
        sites = self.sites("plant").assign(
            status=np.where(plants < EXISTING_PLANTS, "existing", "candidate"),
            fixed_cost=self.draw(PLANT_FIXED_COST, len(names)).round(),
        )
        return sites, pd.DataFrame({"site": names, "throughput": throughput}), production

    def dcs(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Their sites and their limits."""
        names, periods = self.names["dc"], self.sizes.periods
        nearby = np.zeros((len(names), periods))
        np.add.at(nearby, self.delivery_km.argmin(axis=0), self.quantity.sum(axis=1))
        share = self.draw(DC_SHARE, len(names)) * max(1.0, FEW_DCS / len(names))
        yearly = np.maximum(share * YEARLY_TONNES, HEADROOM * nearby.max(axis=1) * periods)
        limits = pd.DataFrame(
            {
                "site": names,
                "throughput": yearly / periods,
                "storage": DC_STORAGE * yearly,
                "holding_cost": YEARLY_HOLDING_COST / periods,
            }
        )
        fixed_cost = yearly * self.draw(DC_FIXED_COST_PER_TONNE, len(names))
        return self.sites("dc").assign(fixed_cost=fixed_cost.round()), limits

    def lanes(self) -> pd.DataFrame:
        """Every trunk lane, and a lane to each customer from its nearest DCs."""
        parts = []
        for start, end in (("supplier", "plant"), ("backup", "plant"), ("plant", "dc"), ("dc", "market")):
            km = road_km(self.places[start], self.places[end])
            exists, penalty = np.ones(km.shape, bool), TRUNK_PENALTY
            if end == "market":
                in_reach = max(LEAST_DCS_IN_REACH, round(SHARE_OF_DCS_IN_REACH * len(km)))
                exists, penalty = (
                    km.argsort(axis=0).argsort(axis=0) < in_reach,
                    DELIVERY_PENALTY / km.shape[1],
                )
                exists[np.arange(len(km)), km.argmin(axis=1)] = True  # so that no DC is a dead end
            (origin, destination), (cost, impact) = exists.nonzero(), FREIGHT[end]
            ends = {"origin": self.names[start][origin], "destination": self.names[end][destination]}
            rates = {"unit_cost": cost * km[exists], "unit_impact": impact * km[exists]}
            parts.append(pd.DataFrame(ends | rates).assign(link_penalty=penalty))
        return pd.concat(parts, ignore_index=True)

    def events(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The scenarios and their disruptions. The first events are centred on the existing plants."""
        count, periods = self.sizes.scenarios - 1, self.sizes.periods
        events, odds = np.array(numbered("event ", count), object), self.draw(EVENT_ODDS, count)
        chance = (CHANCE_OF_AN_EVENT * odds / odds.sum()).round(DECIMALS)
        scenarios = pd.DataFrame(
            {
                "scenario": ["calm", *events],
                "probability": [round(1 - chance.sum(), DECIMALS), *chance],
                "min_service": [1.0, *[np.nan] * count],
            }
        )
        exposed = ("plant", "dc", "supplier")
        names = np.concatenate([self.names[role] for role in exposed])
        places = np.concatenate([self.places[role] for role in exposed])
        others = self.rng.permutation(np.arange(len(PLANT_SHARES), len(names)))
        centre = np.resize(np.concatenate([np.arange(EXISTING_PLANTS), others]), count)
        length = np.maximum(1, (periods * self.draw(EVENT_SHARE_OF_YEAR, count)).round()).astype(int)
        elapsed = np.arange(periods) - self.rng.integers(periods - length + 1)[:, None]
        during = (elapsed >= 0) & (elapsed < length[:, None])
        struck = road_km(places[centre], places) < EVENT_ROAD_KM
        event, site, period = (struck[:, :, None] & during[:, None, :]).nonzero()
        loss = self.draw(EVENT_LOSS, count).round(1)
        if not self.sizes.levels:
            loss = np.minimum(loss, 1 - MIN_SERVICE)
        disruptions = {"scenario": events[event], "site": names[site], "period": period + 1}
        return scenarios, pd.DataFrame(disruptions).assign(loss=loss[event])

    def levels(self, struck: pd.Series) -> pd.DataFrame:
        """Levels of protection for the plants and DCs that an event hits."""
        count, parts = self.sizes.levels, []
        strength = np.linspace(0, 1, count + 1)[1:]
        for role, limits in HIGHEST_LEVEL_COST.items():
            names = self.names[role][pd.Index(self.names[role]).isin(struck)]
            cost = np.outer(self.draw(limits, len(names)), strength**LEVEL_COST_EXPONENT)
            rows = {
                "site": names.repeat(count),
                "level": numbered("L", count) * len(names),
                "cost": cost.ravel().round(),
                "protection": np.tile(HIGHEST_PROTECTION * strength, len(names)),
            }
            parts.append(pd.DataFrame(rows))
        return pd.concat(parts, ignore_index=True)
