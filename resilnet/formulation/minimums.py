"""Minimums, as rows in which quantity + waived + below = minimum + above.

A closed site's minimum is waived. To be below it breaks the rule.
"""

import numpy as np

from resilnet.formulation.table import LpTable
from resilnet.network.axes import ALL_TIMES
from resilnet.network.foresight import over_alike
from resilnet.network.minimums import MINIMUMS
from resilnet.network.records import CLOSED, Network
from resilnet.tables.columns import LARGEST

_COUNTED = {
    "supply": ("supply", "excess"),
    "production": ("made",),
    "hours": ("shared_hours",),
    "throughput": ("throughput", "shared_throughput"),
    "storage": ("stock", "shared_storage"),
}
"""By the member of a Network, the columns whose entries are its own."""
MINIMUM_ROWS = tuple(f"min_{name}" for name in MINIMUMS)
BELOW = {name: f"below_min_{name}" for name in MINIMUMS}


def add_minimums(network: Network, table: LpTable) -> None:
    """(25) Scenarios that act alike keep the highest minimum."""
    is_closed, column_unit = np.arange(table.states) == CLOSED, table.column_units()
    for name, counted in _COUNTED.items():
        entries, families = getattr(network, name), [table.columns[one] for one in counted]
        bound, unit = entries.least.any(axis=ALL_TIMES), np.ones(len(entries))
        for family in families:
            unit[family.entry] = column_unit[family.number[0]]
        rows = table.add_rows(f"min_{name}", ("entry",), bound, unit, network.shape[1])
        for family in families:
            table.add_use(rows[:, family.entry], family.number, 1)
        usable = entries.usable[..., bound]  # columns count usable quantities
        least = over_alike(np.maximum, network, entries.least[..., bound] * np.where(usable > 0, usable, 1.0))
        rows, site, item, entry = (
            rows[:, bound],
            entries.site[bound],
            entries.item[bound],
            np.flatnonzero(bound),
        )
        table.add_wanted(rows, -least)
        # The evaluator leaves out a row whose head has no limit.
        above = np.where((least > 0)[..., None] & ~is_closed, LARGEST, np.inf)
        table.add_columns(f"above_min_{name}", head=rows, site=site, item=item, upper=above)
        table.add_columns(f"waived_min_{name}", tail=rows, site=site, upper=least[..., None] * is_closed)
        table.add_columns(
            BELOW[name],
            tail=rows,
            site=site,
            entry=entry,
            upper=least[..., None] * ~is_closed,
            infeasibility=not network.soft_minimums,
        )
