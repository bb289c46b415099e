"""The tables of the location model, as data."""

import math

from resilnet.tables.columns import (
    Column,
    Table,
    amount,
    flag,
    key,
    label,
    limit,
    optional,
    place,
    settings_table,
)


def _optional_share(name: str, meaning: str, blank: str) -> Column:
    return Column(name, "share", meaning, default=math.nan, blank=blank)


_UNIT_COST = Column("unit_cost", "number", "Cost per unit.", required=True)

_TABLES = (
    settings_table(
        limit("budget", "Most that the facilities may cost together.", "none"),
        optional(
            "delivery_cost_per_km", "Per unit, from a site to a customer.", "only pairs in `deliveries`"
        ),
        optional("cover_cost_per_km", "Per unit, from a reliable site to another.", "only pairs in `cover`"),
        Column("variability", "share", "A blank deviation, as a share of its figure."),
        _optional_share("demand_variability", "The same, for demand alone.", "`variability`"),
        Column("demand_budget", "factor", "How many demands may deviate at once."),
        Column("probability_budget", "factor", "How many sites' probabilities may deviate at once."),
        Column("loss_budget", "factor", "How much of its deviation each site's loss takes; 1 is all."),
        Column("conservatism", "share", "Raises each budget of uncertainty to this share of its most."),
        label("currency", "Label for costs."),
        label("quantity_unit", "Label for quantities."),
    ),
    Table(
        "places",
        "Every customer and every possible site. A place may be both.",
        (
            key("place", "Its name."),
            *place("Decimal degrees."),
            amount("demand", "The middle of its range of demand. Above 0, the place is a customer."),
            optional("deviation", "How far demand may be from that.", "by `demand_variability`"),
        ),
        required=True,
    ),
    Table(
        "facilities",
        "What can be built. A site takes at most one of its rows.",
        (
            key("site", "A place from `places`.", "place"),
            key("level", "The name of this option at the site."),
            flag("reliable", "Whether it never fails."),
            amount("cost", "Cost of building it."),
            Column("capacity", "number", "Most that it can send.", required=True),
            _optional_share("probability", "Chance of a disruption.", "only if reliable"),
            _optional_share("probability_deviation", "How far that may be off.", "by `variability`"),
            _optional_share("loss", "Share of the capacity that a disruption takes.", "only if reliable"),
            _optional_share("loss_deviation", "How far that may be off.", "by `variability`"),
        ),
        required=True,
    ),
    Table(
        "deliveries",
        "Costs from sites to customers, in place of `delivery_cost_per_km`.",
        (
            key("site", "The site that delivers.", "place"),
            key("customer", "Its customer.", "place"),
            _UNIT_COST,
        ),
    ),
    Table(
        "cover",
        "Costs from reliable sites to disrupted ones, in place of `cover_cost_per_km`.",
        (
            key("origin", "The reliable site.", "place"),
            key("destination", "The disrupted site.", "place"),
            _UNIT_COST,
        ),
    ),
)
LOCATION_TABLES = {table.name: table for table in _TABLES}
