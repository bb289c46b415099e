"""The table of columns and rows, and the big-M values that follow from it, worked by hand."""

import numpy as np
import pytest

from resilnet import NoFeasiblePlan, load_network, solve_exact
from resilnet.exact.big_m import find_big_m
from resilnet.formulation.rules import Formulation
from resilnet.network.records import OPEN
from tests.networks import tables

MILL = tables(
    sites="site,role\nS,supplier\nP,plant\nM,market",
    supply="site,item,capacity,unit_cost,defect_rate\nS,ore,20,4,0.2",
    production="site,item,capacity,unit_cost\nP,slab,50,3",
    recipes="item,material,quantity\nslab,ore,2",
    lanes="origin,destination,unit_cost\nS,P,1\nP,M,1",
    demand="site,item,quantity,lost_sale_cost\nM,slab,10,100",
)


def test_a_column_counts_usable_units_and_takes_its_recipe():
    network = load_network(MILL)
    formulation, (ore, slab) = Formulation(network), map(network.labels.items.index, ("ore", "slab"))
    supply, made = (formulation.table.columns[name] for name in ("supply", "made"))
    assert (supply.upper[0, 0, 0, OPEN], supply.cost[0, 0, 0, OPEN]) == pytest.approx((16, 5))
    at_plant = formulation.balance[0, network.labels.sites.index("P")]
    brought = formulation.table.matrix().toarray()[:, made.number.item()]
    assert (brought[at_plant[ore]], brought[at_plant[slab]], np.count_nonzero(brought)) == (-2, 1, 2)


def test_big_m_values_follow_the_scarce_material_through_the_recipe():
    """16 usable units of ore make 8 slabs, though 10 are wanted and the plant could make 50."""
    formulation = Formulation(load_network(MILL))
    most = find_big_m(formulation, ["cost"])
    assert most.column[0, formulation.table.columns["made"].number.item()] == pytest.approx(8)
    assert sorted(most.shipments.most) == pytest.approx([8, 16])


def test_demand_that_no_variable_can_meet_leaves_the_milp_infeasible():
    cut_off = tables(
        demand="site,item,quantity\nM,slab,10",
        scenarios="scenario,probability\nstorm,1",
        outages="scenario,origin,destination\nstorm,P,M",
    )
    with pytest.raises(NoFeasiblePlan, match="No feasible plan exists"):
        solve_exact(MILL | cut_off, objectives="cost")
