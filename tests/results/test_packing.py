"""Packed plans come back bit for bit, take little room, and are built only once."""

import shutil
import weakref
from collections import Counter
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import resilnet
from resilnet.core.plan import ACTIVITY, FLOW, PlanArrays, records
from resilnet.network.records import OPEN
from resilnet.results import packed_rows
from resilnet.results.packed_plan import LazyPlans
from resilnet.results.packed_rows import PackedRows, Wanted, pack_rows
from resilnet.results.run import make_run, plan_arrays

SAVED = Path(__file__).with_name("saved")
ODD = [5e-324, 1e308, -0.0, -1.5, np.inf, np.nan]


def always_packing():
    return patch.multiple(packed_rows, LEAST_ROWS=1, LEAST_STRETCH_ROWS=1)


def random_rows(rng, dtype):
    """Rows in 3 scenarios and 4 periods, with whole demands, shares, repeats and near repeats."""
    sites = rng.choice([3, 3000])
    quantity = rng.choice([0, 0.1, 0.3, 7, 1e-300], (rng.choice([1, 3]), rng.choice([1, 4]), 4))
    wanted = Wanted(np.array([0, 0, 1, 2]), np.array([0, 1, 1, 0]), quantity)
    stretches = []
    for scenario, period in rng.integers(0, [3, 4], (rng.integers(1, 20), 2)):
        if stretches and rng.random() < 0.6:
            rows = stretches[rng.integers(len(stretches))].copy()
            if rng.random() < 0.4:
                rows[rng.choice(dtype.names[2:])][-1] += 1
        else:
            count = rng.integers(1, 12)
            codes = {name: rng.choice([0, 1, 2, sites], count) for name in dtype.names[2:-1]}
            amounts = [*quantity.ravel(), *quantity.ravel() * 0.7, *rng.random(5), *ODD]
            rows = records(dtype, **codes, quantity=rng.choice(amounts, count))
        rows["scenario"], rows["period"] = scenario, period
        stretches.append(rows)
    return np.concatenate(stretches), wanted


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from([FLOW, ACTIVITY]))
def test_any_rows_come_back_bit_for_bit(seed, dtype):
    rows, wanted = random_rows(np.random.default_rng(seed), dtype)
    with always_packing():
        packed = pack_rows(rows, wanted)
    assert (packed.size, packed.unpack().tobytes()) == (len(rows), rows.tobytes())
    assert packed.unpack(np.array([False, True, False])).tobytes() == rows[rows["scenario"] == 1].tobytes()


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_the_totals_on_lanes_are_those_of_the_rows(seed):
    rng = np.random.default_rng(seed)
    rows, wanted = random_rows(rng, FLOW)
    rows["quantity"] = np.where((rows["quantity"] > 0) & (rows["quantity"] < 100), rows["quantity"], 1)
    with always_packing():
        totals = pack_rows(rows, wanted).lane_totals()
    found, true = (
        pd.DataFrame(one).groupby(["scenario", "origin", "destination", "route"])["quantity"].sum()
        for one in (totals, rows)
    )
    assert found.to_dict() == pytest.approx(true.to_dict())


@pytest.fixture(scope="module")
def company():
    """Two works can each serve 50 towns with 10 items, in 6 periods and 4 scenarios."""
    rng, towns, items = np.random.default_rng(0), [f"town {n}" for n in range(50)], list("abcdefghij")
    demand = pd.MultiIndex.from_product([towns, items, range(1, 7)], names=["site", "item", "period"])
    return resilnet.load_network(
        {
            "settings": pd.DataFrame({"setting": ["periods"], "value": [6]}),
            "sites": pd.DataFrame({"site": ["A", "B", *towns], "role": ["supplier"] * 2 + ["market"] * 50}),
            "supply": pd.DataFrame(
                [(site, item) for site in "AB" for item in items], columns=["site", "item"]
            ),
            "lanes": pd.DataFrame(
                [(site, town, *rates) for site, *rates in (("A", 1, 2), ("B", 2, 1)) for town in towns],
                columns=["origin", "destination", "unit_cost", "unit_impact"],
            ),
            "demand": demand.to_frame(index=False).assign(quantity=rng.uniform(1, 2, len(demand))),
            "scenarios": pd.DataFrame({"scenario": list("wxyz"), "probability": 0.25}),
        }
    )


def served(network, from_b):
    """The plan in which works B serves this many towns. A period's rows do not stand together."""
    demand = network.demand
    entry, scenario, period = np.nonzero(np.moveaxis(demand.quantity, 2, 0))
    town, item, quantity = demand.site[entry], demand.item[entry], demand.quantity[scenario, period, entry]
    works = (town < 2 + from_b).astype(int)
    when = {"scenario": scenario, "period": period}
    flows = records(FLOW, **when, origin=works, destination=town, item=item, quantity=quantity)
    sums = pd.DataFrame(flows).groupby([*when, "origin", "item"], as_index=False)["quantity"].sum()
    activity = records(ACTIVITY, **sums.rename(columns={"origin": "site"}))
    return PlanArrays(np.full(52, OPEN, np.int16), flows, activity)


def run_of(network, plans):
    return make_run(network, plans, command="solve", objectives=["cost", "impact"], options={}, outcome={})


def test_plans_are_built_once_and_not_kept(company):
    built, alive = Counter(), []

    def build(from_b):
        assert sum(flows() is not None for flows in alive) < 2
        plan = served(company, from_b)
        if from_b == 5:
            plan.flows["quantity"][-1] *= 2
        built[from_b] += 1
        alive.append(weakref.ref(plan.flows))
        return plan

    run = run_of(company, LazyPlans(build, range(8)))
    assert built == dict.fromkeys(range(8), 1)
    assert (len(run.front), run.info["outcome"]["failed_recheck"]) == (7, 1)
    assert np.array_equal(np.sort(plan_arrays(run, 6).flows), np.sort(served(company, 6).flows))


def test_a_saved_run_is_small_and_opens_whole_in_any_order_of_its_input(company, tmp_path):
    plans = [served(company, from_b) for from_b in range(0, 50, 5)]
    run = run_of(company, plans)
    resilnet.save_run(run, tmp_path / "first")
    resilnet.save_run(resilnet.load_run(tmp_path / "first"), folder := tmp_path / "second")
    assert (folder / "plans.npz").stat().st_size < sum(plan.flows.nbytes for plan in plans) / 30
    with np.load(folder / "plans.npz", allow_pickle=False) as arrays:
        assert {arrays[name].dtype.kind for name in arrays} <= set("uif")
    assert isinstance(resilnet.load_run(folder)._plans[0].flows, PackedRows)
    turned = shutil.copytree(folder, tmp_path / "turned")
    for name in ("sites", "supply", "demand", "scenarios"):
        header, *rows = (turned / "input" / f"{name}.csv").read_text().splitlines()
        (turned / "input" / f"{name}.csv").write_text("\n".join([header, *rows[::-1]]))
    true = sorted(plans[3].tables(company.labels).flows.to_numpy().tolist())
    for source in (folder, turned):
        assert sorted(resilnet.load_run(source).plan(4).flows.to_numpy().tolist()) == true


def test_the_same_run_in_formats_3_and_4_has_the_same_plans(tmp_path):
    """The plans do not follow the input, even if its demand is edited."""
    edited = shutil.copytree(SAVED / "format-4-company", tmp_path / "edited")
    demand = pd.read_csv(edited / "input" / "demand.csv")
    demand.assign(quantity=2 * demand["quantity"]).to_csv(edited / "input" / "demand.csv", index=False)
    old, new = resilnet.load_run(SAVED / "format-3-company"), resilnet.load_run(edited)
    for plan in old.front["plan"]:
        for name, table in vars(old.plan(plan)).items():
            pd.testing.assert_frame_equal(getattr(new.plan(plan), name), table, check_exact=True)
