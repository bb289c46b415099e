"""The tables of a plan, as data. Exports are written, and plans are read, by these."""

from resilnet.network.schema import DESTINATION, ORIGIN, SCENARIO, TABLES, TIMING
from resilnet.tables.columns import ITEM, LARGEST, SITE, Column, Table, key

KINDS = ("supply", "production", "reserve", "stock", "lost", "safety_stock", "opening_stock", "discarded")
COMMITMENTS = ("contract", "size", "order", "safety_stock")

_EARLIEST = -LARGEST  # the network's lead_in sets the true limit
_IN_PERIOD = Column(
    "period", "integer", "Counted from 1. A lead-in comes before.", "key", required=True, least=_EARLIEST
)
_QUANTITY = Column("quantity", "number", "Units.", required=True)
_PLAN_TABLES = (
    Table(
        "design",
        "The open sites.",
        (SITE, Column("level", "name", "Its level.", default="", blank="none"), *TIMING),
    ),
    Table(
        "flows",
        "What is shipped.",
        (SCENARIO, _IN_PERIOD, ORIGIN, DESTINATION, TABLES["lanes"]["route"], ITEM, _QUANTITY),
    ),
    Table(
        "activity",
        "What is bought (the usable quantity), made, drawn from reserves, in stock, discarded and lost.",
        (
            SCENARIO,
            _IN_PERIOD,
            SITE,
            ITEM,
            TABLES["production"]["technology"],
            Column("kind", "choice", "What happens.", "key", True, "", choices=KINDS),
            _QUANTITY,
        ),
    ),
    Table(
        "commitments",
        "What is signed, built, ordered and stocked before the scenario is known.",
        (
            SITE,
            ITEM,
            Column("commitment", "choice", "Its kind.", "key", True, "", choices=COMMITMENTS),
            key("size", "The size built.", blank="none"),
            Column("period", "integer", "Of an order.", "key", default=1, blank="1", least=_EARLIEST),
            Column("quantity", "number", "Units ordered or stocked.", default=1.0, blank="1"),
        ),
    ),
    Table("reinforcements", "When sites are reinforced.", (SCENARIO, _IN_PERIOD, SITE)),
    Table(
        "conservatism",
        "How cautious a plan of the location model is.",
        (Column("conservatism", "share", "From 0 to 1.", required=True),),
    ),
)

PLAN_TABLES = {table.name: table for table in _PLAN_TABLES}
