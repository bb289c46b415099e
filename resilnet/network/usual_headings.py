"""The headings that people usually give the columns, beside the columns' own names."""

from dataclasses import replace

from resilnet.tables.columns import Table

_FACILITY = ("facility", "plant", "factory", "warehouse", "dc", "depot")
_SITE = ("site name", "location", "node", *_FACILITY)
_CUSTOMER = ("customer", "market", "store", "destination")
_ITEM = ("product", "sku", "article", "commodity")
_PERIOD = ("quarter", "month", "week", "year", "fiscal year", "fy")
_COST = ("cost", "cost per unit", "variable cost")

USUAL_HEADINGS = {
    "site": _SITE,
    "sites.site": ("name", *_SITE),
    "supply.site": ("supplier", "vendor", "source", "origin", *_SITE),
    "demand.site": (*_CUSTOMER, "city", *_SITE),
    "sites.role": ("type", "tier", "echelon"),
    "sites.fixed_cost": ("opening cost",),
    "origin": ("from", "source", "ship from", "supplier", *_FACILITY),
    "destination": ("to", "dest", "ship to", "sink", *_CUSTOMER[:-1], *_FACILITY),
    "origin_role": ("from", "from role"),
    "destination_role": ("to", "to role"),
    "item": _ITEM,
    "supply.item": (*_ITEM, "material"),
    "recipes.material": ("component", "ingredient", "input"),
    "route": ("mode",),
    "period": _PERIOD,
    "demand.period": (*_PERIOD, "date"),
    "quantity": ("qty", "amount"),
    "demand.quantity": ("qty", "amount", "demand", "volume"),
    "production.unit_cost": (*_COST, "production cost"),
    "supply.unit_cost": (*_COST, "price", "unit price"),
    "lanes.unit_cost": (*_COST, "transport cost", "shipping cost", "freight"),
    "lanes.distance": ("km", "distance km"),
    "handling.throughput": ("capacity",),
    "handling.storage": ("capacity",),
    "demand.price": ("unit price", "selling price", "sales price"),
    "demand.lost_sale_cost": ("shortage cost", "stockout cost"),
    "probability": ("prob", "likelihood"),
}
"""By column, in one table or in all. A heading that stands for two columns of a table is ambiguous."""


def with_usual_headings(table: Table) -> Table:
    if table.lenient:  # a user's own sheet of this name must not be taken for it
        return table
    usual = (
        USUAL_HEADINGS.get(f"{table.name}.{column.name}", USUAL_HEADINGS.get(column.name, column.aliases))
        for column in table.columns
    )
    columns = (replace(column, aliases=names) for column, names in zip(table.columns, usual, strict=True))
    return replace(table, columns=tuple(columns))
