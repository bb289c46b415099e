"""Their columns."""

from dataclasses import replace

from resilnet.tables.columns import ITEM, SITE, WHEN, Column, Table, amount, key, limit, qualifier

SCORES = ("social", "environmental")
SCORED = ("supply", "production", "delivery")

_TABLES = (
    Table(
        "item_rules",
        "What holds for an item everywhere.",
        (
            ITEM,
            Column(
                "volume",
                "number",
                "What one unit takes of a shared limit in `handling`.",
                default=1.0,
                blank="1",
                least=1e-9,
            ),
            Column(
                "weight", "number", "Of one unit. Freight is paid by it.", default=1.0, blank="1", since=4
            ),
            Column("min_backups", "integer", "Fewest open backups that can supply it, contract and all."),
        ),
    ),
    Table(
        "supply_contracts",
        "Supply that is available only under a contract for that item.",
        (SITE, ITEM, amount("cost", "Cost of signing it.")),
    ),
    Table(
        "plant_sizes",
        "Sizes of a production line. A site with rows for an item makes it only at one of these sizes.",
        (
            SITE,
            ITEM,
            key("size", "Its name."),
            amount("cost", "Cost of building it."),
            amount("impact", "Impact of building it."),
            Column(
                "capacity_factor",
                "factor",
                "Multiplies the site's production capacities for the item.",
                default=1.0,
                blank="1",
            ),
        ),
    ),
    Table(
        "advance_orders",
        "Supply that must be ordered before the scenario is known.",
        (
            SITE,
            ITEM,
            Column("flexibility", "factor", "Share of the order that an undisrupted supplier may add."),
            amount("premium", "Cost per unit added, on top of `unit_cost`."),
            *WHEN,
        ),
    ),
    Table(
        "safety_stock",
        "Stock that is sized and paid for in advance, and may be drawn in any period.",
        (
            SITE,
            ITEM,
            limit("capacity", "Most that can be stocked."),
            amount("unit_cost", "Cost per unit stocked: its price, freight and holding."),
            amount("unit_impact", "Environmental impact per unit stocked."),
            Column("min_rate", "factor", "Least stock, per unit that enters the site in any one period."),
        ),
    ),
    Table(
        "site_scores",
        "Scores to maximise, earned on each unit supplied, produced or delivered to a market.",
        (
            SITE,
            ITEM,
            Column("kind", "choice", "What earns them.", "key", True, "", choices=SCORED),
            *(amount(name, f"The {name} score per unit.") for name in SCORES),
        ),
    ),
    Table(
        "lasting_damage",
        "Sites whose losses last and compound, and how they can be reinforced.",
        (
            SITE,
            qualifier("level", "The one level to which the row applies."),
            Column(
                "restored_share",
                "factor",
                "Share of the last period's capacity that reinforcing adds.",
                blank="it cannot be reinforced",
            ),
            amount("reinforcement_cost", "Cost of reinforcing once."),
            *WHEN,
        ),
    ),
)

PROVISION_TABLES = tuple(replace(table, since=2) for table in _TABLES)
