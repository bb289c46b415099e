"""Networks for tests: written by hand, or tiny and random."""

import io
import itertools
import textwrap

import numpy as np
import pandas as pd

import resilnet
from tests.table_rules import rows_of


def tables(**texts):
    """DataFrames from CSV text, with every cell as text."""
    return {
        name: pd.read_csv(io.StringIO(textwrap.dedent(text).strip()), dtype=str, keep_default_na=False)
        for name, text in texts.items()
    }


def _draws(rng):
    """Two functions: one draws a number in a range, and one picks among options."""

    def number(low, high):
        return round(float(rng.uniform(low, high)), 2)

    def one_of(*options):
        return options[rng.integers(len(options))]

    return number, one_of


def random_tables(seed):
    """A tiny invented network that draws on every table. It may have no feasible plan."""
    rng = np.random.default_rng(seed)

    def number(low, high):
        return round(float(rng.uniform(low, high)), 2)

    def sometimes(value, chance=0.5):
        return value if rng.random() < chance else None

    def one_of(*options):
        return options[rng.integers(len(options))]

    def rates(low, high):
        return {"unit_cost": number(low, high), "unit_impact": number(0, 2)}

    periods = one_of(1, 2)
    settings = {
        "periods": periods,
        "link_scope": one_of("design", "period"),
        "min_service": one_of(0, 0.3, 0.6),
        "budget": sometimes(number(350, 700), 0.3),
        "variability_weight": one_of(0, 0, 0.3, 0.5),
        "shortage_weight": one_of(0, 5),
    }
    roles = {
        "S": "supplier",
        "B": "backup",
        "P1": "plant",
        "P2": "plant",
        "D": "dc",
        "M1": "market",
        "M2": "market",
    }
    sites = [{"site": site, "role": role} for site, role in roles.items()]
    for row in sites[1:5]:
        row |= {"fixed_cost": number(20, 150), "fixed_impact": number(0, 9), "node_penalty": one_of(0, 1, 2)}
        row |= {"critical_threshold": sometimes(number(40, 160)), "critical_penalty": one_of(1, 3)}
    for row in sites[4:]:
        row["max_sources"] = sometimes(one_of(1, 1, 2), 0.25)
    levels = [
        {"site": site, "level": level, "cost": number(5, 60), "impact": number(0, 3)}
        | {"protection": one_of(0, 0.5, 1), "capacity_factor": sometimes(one_of(0.8, 1.5))}
        for site, level in (("S", "high"), ("P1", "low"), ("P1", "high"))
    ]
    supply = [
        {"site": site, "item": item, "capacity": sometimes(number(30, 90), 0.8), **rates(2, 9)}
        | {"defect_rate": one_of(0, 0.1), "idle_cost": sometimes(number(0, 1), 0.3)}
        for site, item in itertools.product(("S", "B"), ("ore", "coal"))
    ]
    supply.append(
        {"site": "S", "item": "ore", "capacity": number(20, 60), "scenario": "storm", **rates(5, 12)}
    )
    production = [
        {"site": site, "item": item, "technology": technology, "capacity": sometimes(number(15, 50), 0.8)}
        | {**rates(2, 9), "idle_cost": sometimes(number(0, 2), 0.3)}
        for site, (item, technology) in itertools.product(
            ("P1", "P2"), (("slab", "old"), ("slab", "new"), ("coil", None))
        )
    ]
    recipes = [
        {"item": item, "technology": technology, "material": material, "quantity": number(0.3, 1.2)}
        for item, technology, material in (
            ("slab", None, "ore"),
            ("slab", None, "coal"),
            ("slab", "new", "ore"),
            ("coil", None, "slab"),
        )
    ]
    handling = [
        {"site": site, "item": item, "throughput": sometimes(number(20, 60) * (1 if item else 3))}
        | {
            "storage": sometimes(number(5, 30)),
            "holding_cost": number(0, 2),
            "idle_cost": sometimes(number(0, 1), 0.3),
        }
        for site, item in (("P1", None), ("P1", "ore"), ("P2", "slab"), ("D", None), ("D", "coil"))
        if rng.random() < 0.7
    ]
    reserves = [
        {"site": site, "level": "high", "item": item, "capacity": number(2, 12), **rates(10, 30)}
        for site, item in (("S", "ore"), ("P1", "coil"))
    ]
    pairs = "S-P1 S-P2 B-P1 B-P2 P1-P2 P2-P1 P1-D P2-D P1-M1 P2-M2 D-M1 D-M2".split()
    lanes = []
    for origin, destination in (pair.split("-") for pair in pairs):
        for route in ("road", "rail")[: one_of(1, 1, 2)]:
            lane = {
                "origin": origin,
                "destination": destination,
                "route": route,
                "link_penalty": one_of(0, 0.5, 1),
            }
            lanes.append(lane | rates(1, 8))
            if qualifier := sometimes(
                one_of({"item": "slab"}, {"scenario": "storm"}, {"period": periods}), 0.2
            ):
                lanes.append(lane | qualifier | rates(1, 8))
    demand = [
        {
            "site": site,
            "item": item,
            "quantity": number(4, 18),
            "lost_sale_cost": sometimes(number(30, 90), 0.9),
        }
        for site, item in itertools.product(("M1", "M2"), ("slab", "coil"))
    ]
    demand.append(demand[0] | {"quantity": number(10, 30), "period": periods, "scenario": "storm"})
    calm = number(0.4, 0.8)
    scenarios = [
        {"scenario": "calm", "probability": calm},
        {"scenario": "storm", "probability": round(1 - calm, 2), "min_service": sometimes(0.2)},
    ]
    disruptions = [
        {"site": "S", "loss": one_of(0.5, 1), "period": sometimes(periods)},
        {"site": "P1", "loss": one_of(0.4, 0.7, 1)},
        {"site": "P1", "loss": number(0, 0.5)}
        | one_of({"level": "low"}, {"technology": "old"}, {"item": "coil"}),
        {"site": "D", "loss": one_of(0.3, 1), "affects": one_of("throughput", "storage")},
    ]
    outage = one_of(*lanes)
    outages = [
        {key: outage[key] for key in ("origin", "destination")}
        | {"scenario": "storm", "route": sometimes(outage["route"]), "period": sometimes(1)}
    ]
    rows = {
        "settings": [{"setting": name, "value": value} for name, value in settings.items()],
        "sites": sites,
        "levels": levels,
        "supply": supply,
        "production": production,
        "recipes": recipes,
        "handling": handling,
        "reserves": reserves,
        "lanes": lanes,
        "demand": demand,
        "scenarios": scenarios,
        "disruptions": [row | {"scenario": "storm"} for row in disruptions],
        "outages": outages,
    }
    return {name: pd.DataFrame(table) for name, table in rows.items() if table}


def provision_tables(seed):
    """A tiny invented network that draws on every table of provisions. It may have no feasible plan."""
    rng = np.random.default_rng(seed)
    number, one_of = _draws(rng)

    def rates(low, high):
        return {"unit_cost": number(low, high), "unit_impact": number(0, 2)}

    def idle():
        return {"idle_cost": one_of(None, None, number(0, 1))}

    damaged = one_of("S", "P", "D")
    settings = {"periods": 2, "min_service": one_of(0, 0.3), "variability_weight": one_of(0, 0, 0.4)}
    settings["budget"] = one_of(None, None, number(90, 200))
    pairs = [pair.split("-") for pair in "S-P B-P P-D D-M P-M".split()]
    rows = {
        "settings": [{"setting": name, "value": value} for name, value in settings.items()],
        "sites": [
            {"site": "S", "role": "supplier"},
            {"site": "B", "role": "backup", "fixed_cost": number(1, 20)},
            {"site": "P", "role": "plant", "status": "existing", "critical_penalty": 1}
            | {"critical_threshold": one_of(None, number(60, 150))},
            {"site": "D", "role": "dc", "fixed_cost": number(5, 40), "node_penalty": 1},
            {"site": "M", "role": "market"},
        ],
        "levels": [
            {"site": damaged, "level": "high", "cost": number(5, 30)}
            | {"protection": one_of(0.5, 1), "capacity_factor": one_of(None, 1.3)}
        ],
        "supply": [
            {"site": "S", "item": "ore", "capacity": one_of(None, number(20, 50), number(20, 50))}
            | {"defect_rate": one_of(0, 0.1), **rates(2, 5), **idle()},
            {"site": "B", "item": "ore", "capacity": number(5, 20), **rates(6, 14)},
        ],
        "production": [{"site": "P", "item": "slab", "capacity": number(12, 25), **rates(1, 4), **idle()}],
        "recipes": [{"item": "slab", "material": "ore", "quantity": number(0.8, 1.4)}],
        "handling": [
            {"site": "P", "throughput": number(40, 120), "storage": one_of(None, number(5, 20))}
            | {"holding_cost": number(0, 1), **idle()},
            {"site": "D", "item": "slab", "throughput": one_of(None, number(10, 25), number(10, 25))}
            | {"storage": one_of(None, number(3, 10)), "holding_cost": number(0, 1), **idle()},
        ],
        "lanes": [
            {
                "origin": origin,
                "destination": destination,
                **rates(*((8, 16) if origin + destination == "PM" else (1, 2))),
            }
            for origin, destination in pairs
        ],
        "demand": [
            {
                "site": "M",
                "item": "slab",
                "quantity": number(10, 25),
                "lost_sale_cost": number(25, 60),
                "period": t,
            }
            for t in (1, 2)
        ],
        "scenarios": [{"scenario": "calm", "probability": 0.6}, {"scenario": "storm", "probability": 0.4}],
        "disruptions": [
            {"scenario": "storm", "site": site, "loss": one_of(0.3, 0.6, 1), "period": one_of(1, 1, 2, None)}
            for site in sorted({"S", damaged})
        ],
    }
    optional = {
        "item_rules": [{"item": "ore", "volume": one_of(0.5, 2), "min_backups": one_of(0, 1)}],
        "supply_contracts": [{"site": one_of("S", "B"), "item": "ore", "cost": number(1, 30)}],
        "plant_sizes": [
            {"site": "P", "item": "slab", "size": size, "cost": number(10, 40) * factor}
            | {"impact": number(0, 5), "capacity_factor": factor}
            for size, factor in (("small", 0.7), ("large", 1.5))
        ],
        "advance_orders": [
            {
                "site": "S",
                "item": "ore",
                "flexibility": one_of(0, 0.4),
                "premium": number(0, 3),
                "scenario": scenario,
            }
            for scenario in (None, "storm")
        ],
        "safety_stock": [
            {"site": site, "item": item, "capacity": one_of(None, number(3, 15)), **rates(*prices)}
            | {"min_rate": one_of(0, 0.2)}
            for site, item, prices in (("P", "ore", (5, 10)), ("D", "slab", (12, 25)))
        ],
        "site_scores": [
            {"site": site, "item": item, "kind": kind, "social": number(0, 1), "environmental": number(0, 1)}
            for site, item, kind in (
                ("S", "ore", "supply"),
                ("B", "ore", "supply"),
                ("P", "slab", "production"),
                ("P", "slab", "delivery"),
                ("D", "slab", "delivery"),
            )
        ],
        "lasting_damage": [
            {
                "site": damaged,
                "level": level,
                "restored_share": one_of(0, 0.3, 0.8),
                "reinforcement_cost": number(1, 40),
            }
            for level in (None, "high")
        ],
    }
    rows |= {name: table for name, table in optional.items() if rng.random() < 0.75}
    return {name: pd.DataFrame(table) for name, table in rows.items()}


def everyday_tables(seed, base=random_tables):
    """The tables of `base`, with lane limits and contracts, prices, opening stock and the like."""
    rng, given = np.random.default_rng([seed, 1]), base(seed)

    def numbers(count, low, high, chance):
        return np.where(rng.random(count) < chance, rng.uniform(low, high, count).round(2), np.nan)

    def one_of(*options):
        return options[rng.integers(len(options))]

    sites, lanes, demand = given["sites"], given["lanes"], given["demand"]
    switches = {
        "routes_per_pair": one_of("one", "one", "any"),
        "sourcing_scope": one_of("site", "item"),
        "tail_share": one_of(0.1, 0.7),
        "calm_service": one_of(0, 0, 0.5),
    }
    settings = pd.DataFrame({"setting": switches.keys(), "value": switches.values()})
    given["settings"] = pd.concat([given["settings"], settings], ignore_index=True)

    candidate = sites["role"].isin(["backup", "plant", "dc"]) & (sites.get("status") != "existing")
    sites["closing_cost"] = np.where(candidate, numbers(len(sites), -30, 60, 0.4), np.nan)
    has_levels = sites["site"].isin(given["levels"]["site"])
    sites["level_required"] = np.where(has_levels & (rng.random(len(sites)) < 0.25), "yes", "")

    lane = lanes.groupby([key for key in ("origin", "destination", "route") if key in lanes]).ngroup()
    lanes["capacity"] = numbers(len(lanes), 4, 40, 0.3)[lane]
    lanes["fixed_cost"] = numbers(len(lanes), 5, 80, one_of(0, 0.15))[lane]
    if "scenario" in lanes:
        lanes.loc[lanes["scenario"].notna(), "capacity"] /= 2

    if (handling := given.get("handling")) is not None:
        handling["unit_cost"] = numbers(len(handling), 0, 3, 0.4)
        handling["opening_stock"] = np.where(
            handling["item"].notna(), numbers(len(handling), 2, 25, 0.5), np.nan
        )
    demand["price"] = numbers(len(demand), 10, 70, 0.4)
    demand.loc[demand["price"].notna() & (rng.random(len(demand)) < 0.5), "lost_sale_cost"] = np.nan
    demand["min_service"] = numbers(len(demand), 0.1, 0.7, 0.25)
    given.setdefault("item_rules", pd.DataFrame([{"item": "slab", "volume": one_of(0.5, 1, 2)}]))
    return given


def timed_tables(seed, base=random_tables):
    """The tables of `base`, with lead times, factors and a storm that mostly starts after period 1."""
    rng = np.random.default_rng([seed, 2])
    rows = {name: rows_of(table) for name, table in base(seed).items()}
    number, one_of = _draws(rng)

    def pair(row):
        return row["origin"], row["destination"]

    last = one_of(2, 3)
    onset = one_of(1, 2, 2, 2, last, last)
    settings = {row["setting"]: row.get("value") for row in rows["settings"]}
    settings |= {"periods": last, "lead_in": one_of(0, 1, 1), "foresight": one_of("none", "none", "full")}
    if last == 3:
        rows["demand"] += [
            row | {"period": 3} for row in rows["demand"] if row.get("period") == 2 and "scenario" not in row
        ]

    # The periods in which each scenario has the rows of the storm. A twin is calm, but for its floor.
    stormy = {"storm": range(onset, one_of(onset, last) + 1)}
    if third := one_of(None, None, "twin", "gale", "tariff"):
        calm = rows["scenarios"][0]
        calm["probability"] = round(calm["probability"] - 0.15, 2)
        rows["scenarios"].append({"scenario": third, "probability": 0.15})
        if third == "twin":
            rows["scenarios"][-1]["min_service"] = number(0.1, 0.5)
        if third == "gale":
            stormy["gale"] = one_of([onset], [last], range(onset, last + 1))
    for name in rows.keys() - {"scenarios"}:
        rows[name] = [row for row in rows[name] if "scenario" not in row] + [
            row | {"scenario": scenario, "period": t}
            for row in rows[name]
            if "scenario" in row
            for scenario, periods in stormy.items()
            for t in periods
        ]

    # Few rival routes and lane contracts, so that enumeration stays quick. A slow lane is a cheap one.
    lanes = [{"route": "road"} | row for row in rows["lanes"]]
    pairs = sorted({pair(row) for row in lanes})
    cut, rivalled, contracted = {pair(row) for row in rows.get("outages", [])}, one_of(*pairs), one_of(*pairs)
    lanes = [row for row in lanes if row["route"] == "road" or pair(row) in cut - {rivalled}]
    lanes.append(next(row for row in lanes if pair(row) == rivalled) | {"route": "rail"})
    stricken = {row["site"] for row in rows["disruptions"]}
    lead_times = {}
    for row in lanes:
        if (lane := (*pair(row), row["route"])) not in lead_times:
            slow = rng.random() < (0.4 if row["destination"] in stricken else 0.15)
            if pair(row) == rivalled:
                slow = row["route"] == "rail"
            lead_times[lane] = one_of(1, 1, 1, 2) if slow else 0
            row["lead_time"] = lead_times[lane] or one_of(0, None)
        else:
            row["lead_time"] = one_of(lead_times[lane], None)
        if lead_times[lane]:
            row["unit_cost"] = round(row["unit_cost"] / 3, 2)
        if pair(row) != contracted:
            row.pop("fixed_cost", None)
    rows["lanes"] = lanes

    # Goods under way cannot serve period 1, so most networks may lose all of their demand.
    if rng.random() < 0.6:
        settings |= {"min_service": 0, "calm_service": 0}
        for row in rows["demand"]:
            row.pop("min_service", None)
            if "price" not in row:
                row.setdefault("lost_sale_cost", number(30, 90))

    if third == "tariff" or rng.random() < 0.3:
        when = {"scenario": "tariff" if third == "tariff" else "storm", "period": one_of(None, 2, last, last)}
        supply, made, demand = (one_of(*rows[name]) for name in ("supply", "production", "demand"))
        rows["factors"] = [
            when | {"site": supply["site"], "cost_factor": number(0.5, 3), "freight_factor": number(1, 3)},
            when | {"site": supply["site"], "item": supply["item"], "cost_factor": number(1, 3)},
            when | {"site": made["site"], one_of("cost_factor", "freight_factor"): number(0.5, 3)},
            when
            | {
                "site": demand["site"],
                "item": one_of(None, demand["item"]),
                "demand_factor": number(0.3, 1.6),
            },
        ]
    rows["settings"] = [{"setting": name, "value": value} for name, value in settings.items()]
    return {name: pd.DataFrame(table) for name, table in rows.items()}


def yearly_tables(seed, base=random_tables):
    """The tables of `base`, with timing, discounting, minimums, hours, weights and a service distance."""
    rng = np.random.default_rng([seed, 3])
    rows = {name: rows_of(table) for name, table in base(seed).items()}
    number, one_of = _draws(rng)

    def some(table, chance):
        return [row for row in table if rng.random() < chance]

    def at_some_time():
        """Mostly in one scenario, which may then differ from the others in nothing else."""
        return {"scenario": one_of(None, *scenarios, scenarios[-1]), "period": one_of(1, 2, last)}

    settings = {row["setting"]: row.get("value") for row in rows["settings"]}
    scenarios = [row["scenario"] for row in rows["scenarios"]]
    if "lead_in" not in settings:
        settings["periods"] = one_of(2, 2, 3)
        if settings["periods"] == 3:
            second = [row for row in rows["demand"] if row.get("period") == 2 and "scenario" not in row]
            rows["demand"] += [row | {"period": 3} for row in second]
    last = int(settings["periods"])
    settings |= {"discount_rate": one_of(None, 0.1, 0.6), "service_distance": one_of(None, 100, 100, 100)}

    # Few sites are left to choose, so that enumeration stays quick.
    inner = [row for row in rows["sites"] if row["role"] in ("backup", "plant", "dc")]
    inner = [inner[k] for k in rng.permutation(len(inner))]
    timed = [inner[0], one_of(*[inner[1]] * 4, rows["sites"][0], rows["sites"][-1])]
    for row in inner[2:]:
        row |= {"status": "existing", "closing_cost": None}
    for row in timed:
        row |= {"status": "candidate", "closing_cost": one_of(None, number(-30, 40))}
        row[one_of("opens_from", "closes_from")] = one_of(1, 1, 2, last)
    for row in some(rows["sites"], 0.5):
        row["period_cost"] = number(2, 90)
    if rng.random() < 0.3:
        role = inner[0]["role"]
        rivals = sum(row["role"] == role for row in inner)
        rows["limits"] = [{"role": role, **one_of({"min_open": 1}, {"max_open": 1}, {"min_open": rivals})}]

    # A site that is not yet open serves nobody, so most networks may lose all of their demand.
    if rng.random() < 0.75:
        settings |= {"min_service": 0, "calm_service": 0}
        for row in rows["scenarios"] + rows["demand"]:
            row.pop("min_service", None)
        for row in rows["demand"]:
            if "price" not in row:
                row.setdefault("lost_sale_cost", number(30, 90))

    for site in some(sorted({row["site"] for row in rows["production"]}), 0.6):
        shared = {"site": site, "capacity": one_of(None, number(10, 25), number(15, 50), number(15, 50))}
        shared |= {"unit_cost": one_of(None, number(0, 3)), "unit_impact": one_of(None, number(0, 1))}
        rows["production"].append(shared | {"idle_cost": one_of(None, number(0, 2))})
    sharing = {row["site"] for row in rows["production"] if "item" not in row}
    for row in some([row for row in rows["production"] if "item" in row and row["site"] in sharing], 0.7):
        row["hours"] = number(0.4, 2)

    # Minimums are small, since what they force must go somewhere.
    chance = one_of(0, 0.15, 0.3)
    for row in some(rows["supply"] + rows["production"], chance):
        row["min_quantity"] = number(0.5, 4)
    for row in some(rows.get("handling", []), 2 * chance):
        if "storage" in row and rng.random() < 0.6:
            row["min_stock"] = number(0.5, 2.4)
        else:
            row["min_throughput"] = number(1, 8)
    for row in some(rows["production"], 0.2):
        if "item" not in row:
            change = one_of({"capacity": number(8, 30)}, {"min_quantity": number(1, 6)})
        elif row["site"] in sharing:
            change = {"hours": number(0.4, 2)}
        else:
            change = {"min_quantity": number(0.5, 3)}
        rows["production"].append(row | at_some_time() | change)

    item_rules = {row["item"]: row for row in rows.get("item_rules", [])}
    for item in some(["ore", "slab"], 0.7):
        item_rules.setdefault(item, {"item": item})["weight"] = one_of(0.3, 1.5, 2)
    rows["item_rules"] = list(item_rules.values())
    row, qualifiers = one_of(*rows["lanes"]), ("item", "scenario", "period")
    if not any(key in one for one in rows["lanes"] if _lane(one) == _lane(row) for key in qualifiers):
        rows["lanes"].append(row | {"item": one_of("ore", "slab"), "unit_cost": number(1, 8)})

    # One row gives a lane its distance, and the others may repeat it.
    markets, distances = {row["site"] for row in rows["sites"] if row["role"] == "market"}, {}
    for row in rows["lanes"] if settings["service_distance"] else ():
        if _lane(row) in distances:
            row["distance"] = one_of(None, distances[_lane(row)])
        elif row["destination"] in markets:
            row["distance"] = distances[_lane(row)] = one_of(40, 100, 101, 400)

    rows["settings"] = [{"setting": name, "value": value} for name, value in settings.items()]
    return {name: pd.DataFrame(table) for name, table in rows.items() if table}


def _lane(row):
    return row["origin"], row["destination"], row.get("route")


def in_other_units(tables, factor):
    """Each item's quantities are multiplied by its factor and its prices divided. Lanes stay as they are."""
    quantities = ["capacity", "throughput", "storage", "quantity", "opening_stock"]
    prices = ["unit_cost", "idle_cost", "holding_cost", "lost_sale_cost", "price"]
    for name in {"supply", "production", "handling", "reserves", "demand"} & set(tables):
        table, by = tables[name], tables[name]["item"].map(factor).fillna(1)
        for column in table.columns.intersection(quantities):
            table[column] = table[column].astype(float) * by
        for column in table.columns.intersection(prices):
            table[column] = table[column].astype(float) / by
    recipes = tables["recipes"]
    recipes["quantity"] *= recipes["material"].map(factor) / recipes["item"].map(factor)
    return tables


def company(**options):
    """The smallest that is searched by way of a sketch."""
    sizes = {"markets": 40, "products": 8, "materials": 2, "periods": 6, "scenarios": 4, "dcs": 8}
    return resilnet.generate(shape="company", seed=3, **sizes | options)
