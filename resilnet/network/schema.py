"""The input tables, as data. Parsing, the checks and the reference page all follow from this."""

import math
from dataclasses import replace

from resilnet.network.provisions.schema import PROVISION_TABLES
from resilnet.network.usual_headings import with_usual_headings
from resilnet.tables.columns import (
    ITEM,
    LARGEST,
    PERIOD,
    SITE,
    WHEN,
    Column,
    MatrixForm,
    Table,
    amount,
    count,
    flag,
    key,
    label,
    limit,
    optional,
    place,
    qualifier,
    settings_table,
    since,
    switch,
)

ROLES = ("supplier", "backup", "warehouse", "plant", "dc", "market")
STATUSES = ("existing", "candidate", "excluded")
EXISTING_ROLES = ("supplier", "market")
AFFECTS = ("supply", "production", "throughput", "storage")
IGNORED_IF_EXISTING = ("closing_cost", "opens_from", "closes_from")
"""The columns of `sites` that mean nothing for a site that is always open."""
MONOTONE_VARIABILITY = 0.5
"""Up to this λ, wasting money never lowers the cost. Every proof assumes that."""
PROBABILITY_TOLERANCE = 1e-6


def _role(name: str, meaning: str) -> Column:
    return Column(name, "choice", meaning, "key", True, "", choices=ROLES)


def _period(name: str, meaning: str, blank: str) -> Column:
    return Column(name, "integer", meaning, default=math.nan, blank=blank, least=1, since=4)


def _minimum(name: str, meaning: str) -> Column:
    return Column(name, "number", f"{meaning}, in calm and while the site is open.", since=4)


TIMING = (
    _period("opens", "The first period in which it is open.", "from the start"),
    _period("closes", "The first period in which it is closed.", "never"),
)
ORIGIN = key("origin", "The site that ships.", "site")
DESTINATION = key("destination", "The site that receives.", "site")
SCENARIO = key("scenario", "A scenario from `scenarios`.", "scenario")
_RATES = (amount("unit_cost", "Cost per unit."), amount("unit_impact", "Environmental impact per unit."))
_IDLE = amount("idle_cost", "Cost per unit of finite available capacity left unused.")
_LEAD_TIME = Column(
    "lead_time",
    "integer",
    "Whole periods from leaving to arriving. A lane's rows must agree.",
    since=4,
    rounding="A lead time counts periods. Round it up to {up} to be safe, or down to {down} if goods that "
    "are this late still serve that period's demand. Or use shorter periods.",
)
_MULTIPLIED = {
    "cost_factor": "the `unit_cost` of the site's supply and production",
    "freight_factor": "the `unit_cost` of the lanes that leave the site",
    "demand_factor": "the site's demand",
}
FACTORS = tuple(_MULTIPLIED)
_FACTORS = tuple(
    Column(name, "factor", f"Multiplies {what}.", default=1.0, blank="1", since=4)
    for name, what in _MULTIPLIED.items()
)
_LANE_MATRIX = MatrixForm(
    "origin",
    ("destination",),
    "unit_cost",
    by_name={
        "unit_cost": r"(?<!fixed )(?<!fixed)costs?\b|\b(rates?|prices?)\b",
        "distance": r"distance|\b(dist|km|kilomet\w+)\b",
        "unit_impact": r"impact|emission|co2|carbon",
        "capacity": r"capacit|\b(caps?|limits?)\b",
        "fixed_cost": r"fixed",
        "link_penalty": r"penalt",
        "lead_time": r"\blead|transit",
    },
    making=("unit_cost", "distance"),
)

_SETTINGS = settings_table(
    Column(
        "periods", "integer", "Number of periods.", default=1, blank="those that are named, or 1", least=1
    ),
    Column(
        "period_labels",
        "text",
        "Each period's label, in order, with commas between.",
        default="",
        blank="as in the tables",
    ),
    count("lead_in", "Periods before period 1, in which goods can be sent on their way.", 0, "0"),
    switch("foresight", "Whether operations know of a disruption before it begins.", "full", "none"),
    switch(
        "link_scope", "Whether a used lane counts once, or once per scenario and period.", "design", "period"
    ),
    switch("routes_per_pair", "How many routes from one site to another may be used at once.", "one", "any"),
    switch(
        "sourcing_scope", "Whether `max_sources` counts a site's origins, or each item's.", "site", "item"
    ),
    Column("min_service", "share", "Least share of each item's demand delivered, per scenario and period."),
    Column(
        "calm_service",
        "share",
        "Least share of each item's demand delivered where there is no disruption or outage.",
    ),
    Column(
        "tail_share",
        "share",
        "`tail_cost` averages the dearest scenarios that make up this share of probability.",
        default=0.1,
        blank="10%",
        least=1e-6,
        most=1,
    ),
    limit("budget", "Most that sites and levels may cost together.", "none"),
    Column("discount_rate", "share", "Per period. Money of period t is divided by (1 + rate)^(t − 1)."),
    optional("service_distance", "Km. `near_share` counts what reaches markets by lanes no longer.", "none"),
    Column(
        "variability_weight",
        "factor",
        "Adds this many times the mean deviation of operating cost across scenarios (λ).",
    ),
    amount("shortage_weight", "An extra cost per unit of demand that is expected to be lost (ξ)."),
    label("currency", "Label for costs."),
    label("quantity_unit", "Label for quantities."),
    label("impact_unit", "Label for impacts."),
    Column(
        "max_scenarios",
        "integer",
        "How many scenarios `hazards` makes. More are made where needed.",
        default=20,
        blank="20",
        least=2,
        most=500,
    ),
    count("hazard_seed", "Seed for sampling `hazards`.", 0, "0"),
)
SETTINGS = _SETTINGS.settings

_TABLES = (
    _SETTINGS,
    Table(
        "sites",
        "Every place that supplies, makes, handles or buys goods.",
        (
            key("site", "Its name."),
            Column("role", "choice", "Its tier.", required=True, default="", choices=ROLES),
            Column(
                "status",
                "choice",
                "Always open, for the solver to decide, or never open.",
                default="",
                blank="`existing` for suppliers and markets, otherwise `candidate`",
                choices=STATUSES,
            ),
            amount(
                "fixed_cost",
                "Cost of having it open, paid once for all periods. For a backup, its contract's price.",
            ),
            *since(
                3,
                Column(
                    "closing_cost",
                    "number",
                    "Paid if a candidate closes or never opens. Negative for a saving. Outside the `budget`.",
                    least=-LARGEST,
                ),
                flag("level_required", "Whether it opens only at one of its levels."),
            ),
            *since(
                4, amount("period_cost", "Paid in each period in which it is open. Outside the `budget`.")
            ),
            _period(
                "opens_from",
                "A candidate may open in this period, later or never.",
                "open throughout or never",
            ),
            _period(
                "closes_from",
                "A candidate is open from the start, and may close in this period, later or never.",
                "open throughout or never",
            ),
            amount("fixed_impact", "Impact of having it open, once for all periods."),
            amount("node_penalty", "Non-resiliency of having it open."),
            limit("critical_threshold", "The load, in one scenario, above which it is critical.", "never"),
            amount("critical_penalty", "Non-resiliency of its being critical."),
            Column(
                "max_sources",
                "integer",
                "Most origins that may ship to it in one scenario and period.",
                default=math.inf,
                blank="unlimited",
            ),
            *place("Decimal degrees."),
        ),
        required=True,
    ),
    Table(
        "levels",
        "Fortification or size options. An open site takes at most one.",
        (
            SITE,
            key("level", "Its name at this site."),
            amount("cost", "Cost of choosing it, paid once for all periods."),
            amount("impact", "Impact of choosing it."),
            Column("protection", "share", "Share of a disruption's loss that it prevents."),
            Column("capacity_factor", "factor", "Multiplies the site's capacities.", default=1.0, blank="1"),
        ),
    ),
    Table(
        "limits",
        "How many sites of a role may be open in each period. Existing sites count.",
        (
            _role("role", "The role limited."),
            Column("min_open", "integer", "Fewest open sites."),
            Column("max_open", "integer", "Most open sites.", default=math.inf, blank="unlimited"),
        ),
    ),
    Table(
        "supply",
        "What can be bought where. Capacity, cost and impact apply to the gross quantity.",
        (
            SITE,
            ITEM,
            limit("capacity", "Most per period."),
            _minimum("min_quantity", "Least bought per period"),
            *_RATES,
            Column("defect_rate", "share", "Share of the gross quantity that is not usable."),
            _IDLE,
            *WHEN,
        ),
    ),
    Table(
        "production",
        "What can be made where, and how. In a row with no item, the figures count hours and not units.",
        (
            SITE,
            key("item", "The item made.", "item", blank="one capacity shared by all that the site makes"),
            key("technology", "The way it is made.", blank="unnamed"),
            limit("capacity", "Most per period."),
            _minimum("min_quantity", "Least made per period"),
            Column(
                "hours",
                "number",
                "What a unit takes of the site's shared capacity.",
                default=1.0,
                blank="1",
                since=4,
            ),
            *_RATES,
            _IDLE,
            *WHEN,
        ),
    ),
    Table(
        "recipes",
        "What production consumes, at the same site and in the same period.",
        (
            ITEM,
            key("technology", "The technology that the row is for.", blank="any without its own rows"),
            key("material", "The item consumed.", "item"),
            Column("quantity", "number", "Units of material per unit made.", required=True),
        ),
    ),
    Table(
        "handling",
        "What may enter a site and what it may store, and the cost of each.",
        (
            SITE,
            key("item", "The item limited.", "item", blank="one limit shared by all items"),
            limit("throughput", "Most that enters per period: arrivals, usable supply and production."),
            Column(
                "storage",
                "number",
                "Most in stock at the end of a period.",
                default=math.nan,
                blank="this row allows no stock",
            ),
            _minimum("min_throughput", "Least that enters per period"),
            _minimum("min_stock", "Least in stock at the end of a period"),
            *since(3, amount("unit_cost", "Cost per unit that enters, counted as for `throughput`.")),
            amount("holding_cost", "Cost per unit in stock at the end of a period."),
            *since(3, amount("opening_stock", "Free stock of the item in period 1, if the site is open.")),
            amount("idle_cost", "Cost per unit of finite available throughput left unused."),
            *WHEN,
        ),
    ),
    Table(
        "reserves",
        "Emergency stock that comes with a level, untouched by loss and outside throughput.",
        (
            SITE,
            key("level", "A level of this site.", "level"),
            ITEM,
            Column("capacity", "number", "Most that can be drawn per period.", required=True),
            *_RATES,
        ),
    ),
    Table(
        "lanes",
        "The ways goods can travel. A lane inside one tier is lateral transshipment.",
        (
            ORIGIN,
            DESTINATION,
            key("route", "Tells apart several lanes between the same two sites.", blank="unnamed"),
            qualifier(
                "item", "The one item to which the row applies. Without one, rates are per unit of weight."
            ),
            *_RATES,
            *since(
                3,
                optional("distance", "Km travelled. The rates of `transport` then fill blank rates.", "none"),
                limit("capacity", "Most carried per period, all items together. Rows for items must agree."),
                amount("fixed_cost", "Paid once if the lane is ever used. Its rows must agree."),
            ),
            amount("link_penalty", "Non-resiliency of using the lane. Its rows must agree."),
            _LEAD_TIME,
            *WHEN,
        ),
        required=True,
        matrix=_LANE_MATRIX,
    ),
    Table(
        "transport",
        "Makes lanes from the sites' coordinates, and prices each `distance`. Rows in `lanes` override it.",
        (
            _role("origin_role", "The role of the sites that ship."),
            _role("destination_role", "The role of the sites that receive."),
            key("route", "The route of the lanes made.", blank="unnamed"),
            *since(4, amount("unit_cost", "Cost per unit of weight, whatever the distance.")),
            amount("cost_per_km", "Cost per unit of weight and km."),
            amount("impact_per_km", "Impact per unit of weight and km."),
            Column(
                "detour", "factor", "Km travelled per km of great circle.", default=1.0, blank="1", least=1
            ),
            limit("max_distance", "The longest lane made, in km travelled."),
            count("nearest", "Each destination gets lanes from this many origins.", math.inf, "all", 1),
            amount("link_penalty", "Non-resiliency of using each lane."),
            replace(_LEAD_TIME, meaning="Whole periods from leaving to arriving, on each lane."),
        ),
    ),
    Table(
        "demand",
        "What each site wants, per period.",
        (
            SITE,
            ITEM,
            Column("quantity", "number", "Units wanted.", required=True),
            limit("lost_sale_cost", "Cost per unit not delivered.", "must be met, unless it has a price"),
            *since(
                3,
                optional("price", "Revenue per unit delivered. The demand may then be lost.", "none"),
                Column("min_service", "share", "Least share of this row's demand delivered."),
            ),
            *WHEN,
        ),
        required=True,
        matrix=MatrixForm("site", ("item", "period"), "quantity"),
    ),
    Table(
        "scenarios",
        "The futures to plan for. Without this table there is one, named `base`.",
        (
            key("scenario", "Its name."),
            Column("probability", "share", "The column sums to 1, within 1e-6.", required=True),
            Column("min_service", "share", "Its own service floor.", default=math.nan, blank="the setting"),
        ),
    ),
    Table(
        "disruptions",
        "Capacity that a scenario takes away.",
        (
            SCENARIO,
            SITE,
            PERIOD,
            qualifier("item", "The one item hit. Shared limits are then left alone."),
            qualifier("level", "With this level chosen, the loss holds as it stands, without `protection`."),
            qualifier("technology", "The one production technology hit."),
            Column(
                "affects",
                "choice",
                "The one kind of capacity hit.",
                "qualifier",
                default="",
                blank="all",
                choices=AFFECTS,
            ),
            Column("loss", "share", "Share of the capacity lost.", required=True),
        ),
    ),
    Table(
        "outages",
        "Lanes that a scenario closes.",
        (SCENARIO, ORIGIN, DESTINATION, qualifier("route", "The one route closed."), PERIOD),
    ),
    Table(
        "factors",
        "Prices and demand that a scenario changes.",
        (SCENARIO, SITE, PERIOD, qualifier("item", "The one item concerned."), *_FACTORS),
        since=4,
    ),
    Table(
        "hazards",
        "Independent events that make `scenarios`, `disruptions` and `factors`. A row for each place hit.",
        (
            key("hazard", "Its name."),
            Column(
                "probability",
                "share",
                "That it strikes at all.",
                default=math.nan,
                blank="as in its other rows",
            ),
            key("site", "The site hit, or the centre of the radius.", "site", blank="give coordinates"),
            *place("Of the centre, in decimal degrees.", "key"),
            Column(
                "radius",
                "number",
                "Sites within this many km are hit.",
                default=math.nan,
                blank="the site alone",
            ),
            Column(
                "role",
                "choice",
                "The one role that the radius hits.",
                "key",
                False,
                "",
                "all but markets, which only `demand_factor` hits",
                None,
                ROLES,
            ),
            *since(4, key("item", "The one item hit.", "item", blank="all")),
            Column("loss", "share", "Share of the capacity lost."),
            *_FACTORS,
            Column("start", "integer", "The first period hit.", "key", default=1, blank="1", least=1),
            count("duration", "The number of periods hit.", math.inf, "to the last period", 1),
        ),
    ),
    Table(
        "today",
        "The sites that are open today. Plans are compared with this design.",
        (SITE, Column("level", "name", "Its level.", default="", blank="none", refers="level"), *TIMING),
        since=3,
    ),
    Table(
        "today_flows",
        "What was really shipped, with nothing disrupted. It gives the cost of today's network as run.",
        (
            Column("period", "integer", "When it left.", "key", default=1, blank="1", least=-LARGEST),
            ORIGIN,
            DESTINATION,
            key("route", "The lane's route.", blank="the lane without one"),
            ITEM,
            Column("quantity", "number", "Units.", required=True),
        ),
        since=4,
    ),
)

TABLES = {table.name: with_usual_headings(table) for table in (*_TABLES, *PROVISION_TABLES)}
