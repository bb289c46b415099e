"""The report leaves nothing out in silence, and can be read on a map, a phone and paper."""

import re

import numpy as np
import pandas as pd
import pytest

import resilnet
from resilnet import plots
from resilnet.reporting import report, report_data
from resilnet.reporting.map_layout import site_layout
from resilnet.reporting.report_block import Block
from tests.decisions.fronts import NORTH, SOUTH, service_run
from tests.decisions.pages import select, table, trace
from tests.networks import tables


def test_a_plan_without_flows_is_marked_and_keeps_its_service(visit, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "PAGE_BYTES", 1)
    page = visit(resilnet.report(service_run(), tmp_path / "a.html"))
    for place in ("#plan option", "#plans tbody tr"):
        marked = [text for text in page.locator(place).all_text_contents() if "no flows" in text]
        assert {re.search(r"Plan \d|Baseline", text)[0] for text in marked} - {"Baseline"} == {
            "Plan 1",
            "Plan 3",
        }
    select(page, "plan", "Plan 3")
    assert trace(page, "market not served") == [f"{SOUTH}: open, about 0.0% served"]
    assert table(page, "short") == {SOUTH: ["40", "0.0%"]}


def test_room_that_flows_leave_goes_to_the_detail_of_shortages(visit, tmp_path, monkeypatch):
    monkeypatch.setattr(report_data, "_FEW_SHORTAGES", 0)
    page = visit(resilnet.report(service_run(), tmp_path / "a.html"))
    select(page, "plan", "Plan 3")
    page.check("#short-detail")
    assert table(page, "short") == {SOUTH: ["ore", "1", "40", "0.0%"]}


def test_the_limit_counts_compressed_bytes():
    block, noise = Block(), np.random.default_rng(0).integers(0, 256, 6000).astype("u1")
    assert block.add({"zeros": np.zeros(1_000_000, "u1")}, limit=15_000)
    assert block.add({"noise": noise}, 0, limit=15_000)
    assert not block.add({"noise": noise[::-1].copy()}, 1, limit=15_000)
    assert len(block.text()) <= 4 / 3 * 15_000


def test_many_small_shortages(visit, tmp_path):
    """Each of 310 shops wants 10,000 in two periods. The last gets 1 less in each, and so on up to 310."""
    shops = [f"shop {k:03}" for k in range(310, 0, -1)]
    network = tables(settings="setting,value\nperiods,2", supply="site,item\nmine,ore")
    network |= {
        "sites": pd.DataFrame({"site": ["mine", *shops], "role": ["supplier"] + ["market"] * 310}),
        "lanes": pd.DataFrame({"origin": "mine", "destination": shops, "capacity": np.arange(9690, 10_000)}),
        "demand": pd.DataFrame({"site": shops, "item": "ore", "quantity": 10_000, "lost_sale_cost": 1}),
    }
    page = visit(resilnet.report(resilnet.evaluate(network, []), tmp_path / "a.html"))
    assert "310 of 310 customers go short" in page.inner_text("#short-note")
    assert "the first 300 of 310 rows" in page.inner_text("#short-note")
    page.click("#short-all")
    assert len(table(page, "short")) == 310
    page.fill("#short-search", "OP 001")
    assert table(page, "short") == {"shop 001": ["2", "99.9%"]}
    page.check("#short-detail")
    assert page.locator("#short tr").count() == 3
    page.fill("#served-search", "shop 310")
    assert table(page, "served") == {"shop 310": ["mine", "19,400"]}


def test_the_worst_scenario_and_who_serves_whom(visit, tmp_path):
    page = visit(resilnet.report(service_run(), tmp_path / "a.html", plan=1))
    options = page.locator("#scenario option")
    assert options.all_text_contents() == ["calm", "flood (worst: 0.0% of demand served)"]
    select(page, "plan", "Plan 2")
    assert options.all_text_contents() == ["calm", "flood"]
    select(page, "scenario", "flood")
    assert table(page, "served") == {NORTH: ["hill", "60"], SOUTH: ["hill", "40"]}
    assert table(page, "tier-spend") == {
        "dc sites": ["70", "10", "+60"],
        "freight from dc to market": ["100", "90", "+10"],
    }


@pytest.fixture(scope="module")
def pacific():
    """Goods go from Shanghai by Los Angeles to three towns, and a strike closes the lane to one of them."""
    towns = ("Denver", "Dallas", "Seattle")
    network = tables(
        sites="site,role,status,latitude,longitude\nShanghai,supplier,,31,121\nLA,dc,existing,34,-118\n"
        "Denver,market,,40,-105\nDallas,market,,33,-97\nSeattle,market,,48,-122",
        supply="site,item,unit_cost\nShanghai,toy,41234567.89",
        lanes="origin,destination\nShanghai,LA\n" + "".join(f"LA,{town}\n" for town in towns),
        demand="site,item,quantity,lost_sale_cost\n" + "".join(f"{town},toy,11,5e7\n" for town in towns),
        scenarios="scenario,probability\ncalm,0.9\nstrike,0.1",
        outages="scenario,origin,destination\nstrike,LA,Dallas",
    )
    return resilnet.evaluate(network, [])


def test_the_map_of_a_network_across_the_pacific(visit, tmp_path, pacific):
    page = visit(resilnet.report(pacific, tmp_path / "a.html"))
    west, east = page.evaluate("byId('map').layout.xaxis.range")
    assert 200 < west < 238 and 263 < east < 300
    assert "Beyond the customers' region: Shanghai." in page.inner_text("#map-note")
    lines = "byId('map').data.filter((one) => one.opacity === 0.5).flatMap((one) => one.x).filter(Boolean)"
    select(page, "tier", "supplier")
    assert page.evaluate(lines) == [121, 242]
    select(page, "tier", "dc")
    assert min(page.evaluate(lines)) == 238

    page.click("#map .legend .traces:has-text('supplier') .legendtoggle")
    page.wait_for_function("() => byId('map').data.some((one) => one.visible === 'legendonly')")
    box = page.locator("#map").bounding_box()
    page.mouse.move(box["x"] + 100, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 300, box["y"] + 300, steps=3)
    page.mouse.up()
    zoomed = page.evaluate("byId('map').layout.xaxis.range")
    assert zoomed[1] - zoomed[0] < (east - west) / 2
    select(page, "scenario", "strike")
    assert page.evaluate("byId('map').layout.xaxis.range") == pytest.approx(zoomed, abs=0.5)
    assert trace(page, "supplier", "visible") == "legendonly"
    assert trace(page, "closed lane", "x") == [242, 263, None]


def test_the_plotted_map_and_its_tier(pacific):
    whole, last = (plots.plot_map(pacific, 1, "strike", tier=tier) for tier in (None, "dc"))
    assert whole.get_xlim()[0] < 121 and last.get_xlim()[0] > 200
    assert -90 <= whole.get_ylim()[0] < whole.get_ylim()[1] <= 90
    assert "closed lane" in [text.get_text() for text in last.get_legend().get_texts()]
    with pytest.raises(resilnet.InputError, match=r"Choose from .*supplier"):
        resilnet.plot(pacific, "map", tier="plant")
    ticks = [label.get_text() for label in plots.plot_costs(pacific, 1).get_xticklabels()]
    assert "1 billion" in ticks


def test_a_lane_round_the_world_is_drawn_in_two_parts():
    network = tables(
        sites="site,role,status,latitude,longitude\nA,supplier,,0,-120\nB,dc,existing,0,0\nC,market,,0,120",
        supply="site,item\nA,x",
        lanes="origin,destination\nA,B\nB,C\nA,C",
        demand="site,item,quantity\nC,x,1",
    )
    lines, pair = site_layout(resilnet.load_network(network)).lines(np.array([[0, 1], [1, 2], [0, 2]]))
    assert len(pair) == 4
    assert np.ptp(lines[..., 0], axis=1).tolist() == [120] * 4


BROKEN_NUMBERS = """() => {
  const walker = document.createTreeWalker(document.querySelector("main"), NodeFilter.SHOW_TEXT), broken = [];
  while (walker.nextNode()) for (const found of walker.currentNode.data.matchAll(/\\d[\\d,.]*\\d/g)) {
    const span = new Range();
    span.setStart(walker.currentNode, found.index);
    span.setEnd(walker.currentNode, found.index + found[0].length);
    if (span.getClientRects().length > 1) broken.push(found[0]);
  }
  return broken;
}"""


def test_narrow_screens_and_paper(visit, tmp_path, pacific):
    page = visit(path := resilnet.report(pacific, tmp_path / "a.html", baseline=pacific.plan(1).design))
    assert "in billions" in page.text_content("#front")
    page.select_option("#y", "expected_service")
    assert page.evaluate("byId('front')._fullLayout.yaxis.range[1]") <= 1
    for width in (768, 390):
        page.set_viewport_size({"width": width, "height": 800})
        visit(path)
        assert page.evaluate(BROKEN_NUMBERS) == []
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("['map', 'front'].map((id) => byId(id).layout.dragmode)") == [False, False]
    page.evaluate("scrollTo(0, 2000)")
    assert 0 <= page.locator("#scenario").bounding_box()["y"] < 100

    page.set_viewport_size({"width": 703, "height": 1032})  # A4 within its margins
    page.emulate_media(media="print")
    page.evaluate("scrollTo(0, 0)")
    assert page.evaluate(BROKEN_NUMBERS) == []
    for part in ("story", "figures", "map", "decisions"):
        box = page.locator(f"#{part}").bounding_box()
        assert box["y"] + box["height"] < 1032


def test_a_served_place_with_no_facility_is_not_called_closed(visit, tmp_path):
    run = resilnet.solve("oil-storage", evaluations=30, workers=1)
    texts = trace(visit(resilnet.report(run, tmp_path / "a.html")), "market")
    assert texts and not any("closed" in text for text in texts)
