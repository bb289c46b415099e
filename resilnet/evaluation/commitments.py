"""A plan's provisions: from the arrays that solvers use to the records that it keeps, and back."""

from typing import Any

import numpy as np

from resilnet.core.plan import (
    COMMITMENT,
    CONTRACT,
    ORDER,
    REINFORCEMENT,
    SIZE,
    STOCKED,
    PlanArrays,
    records,
)
from resilnet.network.provisions.provision_records import Provisions
from resilnet.network.records import Network


def with_provisions(network: Network, plan: PlanArrays, provisions: Provisions) -> PlanArrays:
    options, orders, stock = network.options, network.orders, network.safety_stock
    taken, (period, ordered) = np.flatnonzero(provisions.options), np.nonzero(provisions.orders)
    stocked = np.flatnonzero(provisions.stock)
    parts: list[tuple[Any, ...]] = [
        (options, taken, np.where(options.is_size[taken], SIZE, CONTRACT), 1.0),
        (orders, ordered, ORDER, provisions.orders[period, ordered]),
        (stock, stocked, STOCKED, provisions.stock[stocked]),
    ]
    rows = [
        records(
            COMMITMENT, site=table.site[entry], item=table.item[entry], commitment=kind, quantity=quantity
        )
        for table, entry, kind, quantity in parts
    ]
    rows[0]["size"], rows[1]["period"] = options.size[taken, provisions.options[taken]], period
    scenario, period, place = np.nonzero(provisions.reinforced)
    reinforcements = records(
        REINFORCEMENT, scenario=scenario, period=period, site=network.lasting.site[place]
    )
    return plan._replace(commitments=np.concatenate(rows), reinforcements=reinforcements)


def provisions_of(network: Network, plan: PlanArrays) -> tuple[Provisions, np.ndarray, np.ndarray]:
    """The provisions, and masks of the commitments and reinforcements that the input does not offer."""
    options, provisions, rows = network.options, network.no_provisions(), plan.commitments
    entry = np.full((STOCKED + 1, *network.shape[2:]), -1)
    entry[np.where(options.is_size, SIZE, CONTRACT), options.site, options.item] = np.arange(len(options))
    entry[ORDER, network.orders.site, network.orders.item] = np.arange(len(network.orders))
    entry[STOCKED, network.safety_stock.site, network.safety_stock.item] = np.arange(
        len(network.safety_stock)
    )
    place, kind = entry[rows["commitment"], rows["site"], rows["item"]], rows["commitment"]
    unknown = (place < 0) | ~(rows["quantity"] >= 0)
    for row in np.flatnonzero(~unknown & (kind <= SIZE)).tolist():
        option = place[row]
        matches = np.flatnonzero(
            options.offered[option, 1:] & (options.size[option, 1:] == rows["size"][row])
        )
        unknown[row] = not len(matches) or provisions.options[option] > 0
        provisions.options[option] = 1 + matches[0] if len(matches) else provisions.options[option]
    ordered, stocked = ~unknown & (kind == ORDER), ~unknown & (kind == STOCKED)
    np.add.at(provisions.orders, (rows["period"][ordered], place[ordered]), rows["quantity"][ordered])
    np.add.at(provisions.stock, place[stocked], rows["quantity"][stocked])
    done = plan.reinforcements
    known, place = network.lasting.covering(done["site"])
    provisions.reinforced[done["scenario"][known], done["period"][known], place] = True
    return provisions, unknown, ~np.isin(done["site"], network.lasting.site)
