from pathlib import Path

import pytest

import resilnet
from resilnet.reporting import report, report_data, timelines
from resilnet.results import packed_rows
from tests.decisions.fronts import (
    BROKEN_MATHS,
    CALM,
    FORMULA,
    MATHS,
    NORTH,
    SCRIPT,
    SOUTH,
    STORM,
    depot_run,
    design_of,
    service_run,
)
from tests.decisions.pages import select, table
from tests.networks import tables
from tests.years.test_by_hand import growing

COST = f"Cost ({BROKEN_MATHS})"
NAN = float("nan")
CASES = Path(__file__).parents[1] / "cases"


def click_point(page, place, heading):
    page.evaluate("scrollTo(0, 0)")
    box = (
        page.locator("#front .scatterlayer .trace:has(.point:nth-child(4)) .point").nth(place).bounding_box()
    )
    middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(*middle)
    page.wait_for_selector(f"#front .hovertext:has-text('Plan {place + 1}')")
    page.mouse.click(*middle)
    page.wait_for_selector(f"#heading:text-is('{heading}')")


def test_clicks_bounds_and_comparison(visit, tmp_path):
    resilnet.save_run(depot_run(), tmp_path)
    page = visit(tmp_path / "report.html")
    assert page.inner_text("#heading") == "Plan 3"
    assert MATHS in page.text_content("#map")

    click_point(page, 0, "Plan 1")
    assert table(page, "figures")[COST] == ["110"]
    assert table(page, "costs") == {
        "sites and levels": ["98"],
        "freight from supplier to dc": ["6"],
        "freight from dc to market": ["6"],
    }
    assert table(page, "risks") == {"nodes": ["6"], "links": ["0"], "criticality": ["4"]}
    assert table(page, "scenario-costs") == {f"{CALM} (80.0%)": ["108"], f"{STORM} (20.0%)": ["118"]}
    assert table(page, "scenario-service")[f"{CALM} (80.0%)"] == ["100.0%"]
    assert page.locator("#decisions dd").all_inner_texts() == [SCRIPT, "none", "none"]
    assert page.locator("#critical dd").all_inner_texts() == [SCRIPT]
    assert SCRIPT in page.text_content("#map")
    assert "carries 10 <i>t</i>" in page.inner_text("#map-note")
    select(page, "scenario", STORM)
    assert "carries 20 <i>t</i>" in page.inner_text("#map-note")

    page.keyboard.down("Shift")
    click_point(page, 3, "Plan 1 and Plan 4")
    page.keyboard.up("Shift")
    assert table(page, "figures")[COST] == ["110", "210", "−100"]
    assert table(page, "differences") == {
        SCRIPT: ["open, critical", "closed"],
        "<b>safe</b>": ["closed", "open"],
    }
    select(page, "plan", "Plan 4 (simplest)")
    assert "<b>safe</b>" in page.text_content("#map")

    assert table(page, "frequency")[FORMULA][0] == "25.0%"
    page.fill("#bound-cost", "114")
    page.fill("#bound-non_resiliency", "9")
    assert page.inner_text("#kept").startswith("1 of 4 plans")
    assert table(page, "frequency")[FORMULA][0] == "100.0%"
    assert page.inner_text("#core").startswith("1 of 4 candidates")
    page.fill("#bound-cost", "1")
    assert page.inner_text("#kept").startswith("0 of 4 plans")


def test_baseline_and_a_page_with_no_room_for_all_flows(visit, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "PAGE_BYTES", 1)
    path = resilnet.report(
        depot_run(coordinates=True), tmp_path / "a.html", baseline=design_of(SCRIPT, FORMULA)
    )
    page = visit(path)
    assert table(page, "figures")[COST] == ["130", "212", "−82"]
    assert "Natural Earth" in page.inner_text("#map-note")
    assert "carries 10" in page.inner_text("#map-note")
    select(page, "plan", "Plan 2")
    assert "report RUN --plan 2" in page.inner_text("#map-note")


def test_only_a_report_is_replaced(tmp_path):
    resilnet.save_run(depot_run(), tmp_path)
    first = (tmp_path / "report.html").read_bytes()
    assert resilnet.report(tmp_path).read_bytes() == first
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(resilnet.InputError, match="already exists"):
        resilnet.report(tmp_path)
    assert (tmp_path / "report.html").read_text() == "mine"


def test_commitments_and_a_bound_on_a_score(visit, tmp_path):
    network = tables(
        sites="site,role\n<i>A</i>,supplier\nB,supplier\nM,market",
        supply="site,item,unit_cost\n<i>A</i>,x,1\nB,x,2",
        lanes="origin,destination\n<i>A</i>,M\nB,M",
        demand="site,item,quantity\nM,x,10",
        supply_contracts="site,item,cost\n<i>A</i>,x,1\nB,x,1",
        advance_orders="site,item\n<i>A</i>,x",
        site_scores="site,item,kind,social\nB,x,supply,1",
    )
    resilnet.solve_exact(network, grid=3, out=tmp_path)
    page = visit(tmp_path / "report.html")
    assert "More is better for social score" in page.inner_text("header")
    page.select_option("#plan", "0")
    page.select_option("#other", "2")
    assert table(page, "figures")["Social score"] == ["0", "10", "−10"]
    assert page.locator("#decisions dd").all_inner_texts()[3:] == ["x at <i>A</i>", "x at <i>A</i>: 10"]
    assert table(page, "differences")["Contracts x at B"] == ["no", "yes"]
    page.fill("#bound-social", "4")
    assert page.inner_text("#kept").startswith("2 of 3")


def test_today_shortages_and_a_narrow_screen(visit, tmp_path):
    run = service_run()
    page = visit(resilnet.report(run, tmp_path / "a.html"))
    assert page.inner_text("#story").startswith(
        "Plan 2 is the recommended plan. Against today's network, spending"
    )
    assert table(page, "figures")["Cost (EUR)"] == ["170", "150", "+20"]
    assert next(iter(table(page, "scenario-service"))) == "flood (10.0%)"
    assert page.locator("#front .legendtext").all_text_contents().count("Baseline") == 1
    assert page.inner_text("#notice") == ""

    page.set_viewport_size({"width": 390, "height": 844})
    visit(resilnet.report(run, tmp_path / "b.html", plan=3))
    assert "plan 3 drops 40.0%" in page.inner_text("#notice")
    assert table(page, "short") == {SOUTH: ["40", "0.0%"]}
    assert table(page, "use") == {"hill": ["throughput", "30.0%", "30.0%"]}
    assert table(page, "freight") == {f"hill → {NORTH}": ["60", "60"], "mine → hill": ["60", "0"]}
    select(page, "scenario", "flood")
    page.wait_for_selector("#map .legendtext:text-is('hit')")
    page.wait_for_selector("#map .annotation-text:has-text('river')")
    assert "market not served" in page.locator("#map .legendtext").all_text_contents()
    too_wide = "all => all.filter(one => one.scrollWidth > one.clientWidth + 1).length"
    assert page.eval_on_selector_all("html, section, .scroll:not(:has(#plans)), .tile", too_wide) == 0
    assert page.locator("#tile-worst_service").bounding_box()["y"] < 700


def voyage(**changes):
    """A town wants 10 kits a period, each made of 100 pins that are at sea for a period.

    A fire stops the pins in periods 2 and 3, so none arrive in 3 and 4. The store holds 400, which make
    4 kits in period 3, since stock costs something to keep. Service is 100, 100, 40, 0 and 100%.
    """
    given = {
        "settings": "setting,value\nperiods,5\nlead_in,1\nforesight,none\n"
        'period_labels,"<b>Jan,Feb,Mar,Apr,May"',
        "sites": "site,role,status\n<i>Far</i>,supplier,existing\nWorks,plant,existing\nTown,market,",
        "supply": "site,item,unit_cost\n<i>Far</i>,<u>pin,0.01",
        "production": "site,item\nWorks,kit",
        "recipes": "item,material,quantity\nkit,<u>pin,100",
        "handling": "site,item,storage,holding_cost\nWorks,<u>pin,400,0.001",
        "lanes": "origin,destination,lead_time\n<i>Far</i>,Works,1\nWorks,Town,",
        "demand": "site,item,quantity,lost_sale_cost\nTown,kit,10,50",
        "hazards": "hazard,probability,site,loss,start,duration\nfire,0.2,<i>Far</i>,1,2,2",
    }
    return tables(**given | changes)


def drawn(page):
    """The values of each of the panel's traces, by its axis and name."""
    traces = page.evaluate("byId('timeline').data.map(trace => [trace.yaxis, trace.name, trace.y])")
    return {(axis, name): pytest.approx(values, abs=1e-3, nan_ok=True) for axis, name, values in traces}


def bands(page):
    return page.evaluate("byId('timeline').layout.shapes.map(band => [band.name, band.x0, band.x1])")


def test_service_and_stock_by_period(visit, tmp_path):
    page = visit(resilnet.report(resilnet.evaluate(voyage(), [], engine="lp"), tmp_path / "a.html"))
    assert page.inner_text("#recovery").startswith("Nothing disrupts")
    select(page, "scenario", "fire")
    assert page.inner_text("#effects") == "Capacity is lost at <i>Far</i> in Feb to Mar."
    assert page.inner_text("#recovery") == (
        "Service is below its usual level in Mar to Apr. It is lowest in Apr, at 0.0%. It is back at its "
        "usual level in May, 3 periods after the disruption began, and 1 period after it ended."
    )
    assert bands(page) == [["lead-in", -0.5, 0.5], ["disrupted", 1.5, 3.5]]
    ticks = page.locator("#timeline .xtick text").all_text_contents()
    assert ticks == ["0", "<b>Jan", "Feb", "Mar", "Apr", "May"]
    assert table(page, "short")["Town"] == ["16", "68.0%"]
    page.check("#short-detail")
    assert table(page, "short")["Town"] == ["kit", "Mar", "6", "40.0%"]
    for item in ("all", "<u>pin"):
        page.select_option("#item", label=item)
        traces = drawn(page)
        assert traces["y", "service"] == [NAN, 1, 1, 0.4, 0, 1]
        assert traces["y2", "in stock"] == [0, 0, 400, 0, 0, 0]
        assert traces["y2", "under way"] == [1000, 1400, 0, 0, 1000, 0]
    assert "Stock: <u>pin" in page.text_content("#timeline")
    page.select_option("#item", label="kit")
    assert "no stock of kit" in page.inner_text("#timeline-note")


def test_discards_factors_and_outages(visit, tmp_path):
    flooded = resilnet.evaluate(CASES / "arrives-at-a-flooded-site", ["Overseas", "Local"], engine="lp")
    page = visit(resilnet.report(flooded, tmp_path / "a.html"))
    select(page, "scenario", "flood")
    assert drawn(page)["y2", "discarded"] == [NAN, NAN, 10]

    network = voyage(
        scenarios="scenario,probability\ncalm,0.8\nrush,0.2",
        factors="scenario,site,period,demand_factor\nrush,Town,,2\nrush,Town,1,1\nrush,Town,2,1\nrush,Town,3,1",
        outages="scenario,origin,destination,period\nrush,Works,Town,1",
    )
    del network["hazards"]
    visit(resilnet.report(resilnet.evaluate(network, [], engine="lp"), tmp_path / "b.html"))
    select(page, "scenario", "rush")
    effects = "Demand changes at Town in Apr to May. Lanes close from Works in <b>Jan."
    assert page.inner_text("#effects") == effects
    assert bands(page)[1:] == [["disrupted", 0.5, 1.5], ["disrupted", 3.5, 5.5]]
    assert page.evaluate("run.hit[1].map(site => run.sites[site])") == ["Town"]


def test_a_large_plan_keeps_its_totals_by_period(visit, tmp_path, monkeypatch):
    monkeypatch.setattr(packed_rows, "LEAST_ROWS", 1)
    monkeypatch.setattr(packed_rows, "LEAST_STRETCH_ROWS", 0)
    monkeypatch.setattr(report_data, "_THOROUGH_WORK", 0)
    monkeypatch.setattr(timelines, "_MOST_ITEMS", 1)
    run = resilnet.evaluate(voyage(), [], engine="lp")
    today = run.plan(1).design
    # The packed plan stands in for the baseline too, where no work is left to unpack it.
    monkeypatch.setattr(report_data, "PackedPlan", lambda *plan: run._plans[0])
    page = visit(resilnet.report(run, tmp_path / "a.html", baseline=today))
    select(page, "scenario", "fire")
    assert page.locator("#item option").all_inner_texts() == ["all", "kit"]
    assert drawn(page)["y2", "under way"] == [1000, 1400, 0, 0, 1000, 0]
    select(page, "plan", "Baseline")
    assert drawn(page)["y2", "in stock"] == [0, 0, 400, 0, 0, 0]
    assert ("y2", "under way") not in drawn(page)
    assert "no goods under way" in page.inner_text("#timeline-note")
    page.select_option("#item", label="kit")
    assert "no figures by item" in page.inner_text("#timeline-note")
    assert page.is_hidden("#timeline")


def test_the_sentence_on_recovery(visit, tmp_path):
    page, full = visit(resilnet.report(service_run(), tmp_path / "a.html")), [1] * 5
    assert page.locator("#timeline").count() == 0  # it has one period
    cases = [  # service and its usual level in periods 1 to 5, the disrupted periods, and the ending
        (full, full, [2], "never falls below its usual level. It is 100% in every period."),
        ([1, 1, 1, 1, 0.9999], full, [2], "at 99.9%. It has not recovered by period 5, the last."),
        ([1, 0.8, 1, 1, 1], [1, 0.8, 1, 1, 1], [2], "usual level. It is lowest in period 2, at 80.0%."),
        ([1, 0.5, 1, 1, 1], full, [2], "3, 1 period after the disruption began, and as soon as it is over."),
        ([1, 0, 1, 1, 1], full, [2, 3], "3, 1 period after the disruption began, and while it still lasts."),
        ([0, 1, 1, 0, 1], full, [1], "4 periods after the disruption began, and 3 periods after it ended."),
        ([0, 1, 0, 0, 1], full, [1, 3], "2 periods after the disruption began in period 3, and 1 period after"
         " it ended."),
        ([0.9, 1, 1, 1, 1], full, [4], "in period 2, by the time the disruption begins."),
        ([1, 1, 0.2, 0.5, 0.9], full, [3], "at 20.0%. It has not recovered by period 5, the last."),
        ([1, 1, 1, 0, NAN], full, [4], "It has not recovered by period 4, the last with demand."),
        ([1, 0, NAN, 1, 1], None, [2], "back at 100% in period 4, 2 periods after the disruption began, and 1"
         " period after it ended."),
        ([NAN] * 5, full, [1], "There is no demand."),
    ]  # fmt: skip
    for service, usual, disrupted, ending in cases:
        given = [service, usual, [period - 1 for period in disrupted], list("12345")]
        assert page.evaluate("given => recovery(...given)", given).endswith(ending)


def test_the_roadmap_and_the_map_of_one_period(visit, tmp_path):
    resilnet.solve_exact(growing(), objectives="cost", workers=1, out=tmp_path / "run")
    page = visit(tmp_path / "run" / "report.html")
    rows = table(page, "roadmap")
    assert (rows["2"], rows["4"]) == (["Annex", "", "460", "340", "-96"], ["", "", "160", "340", "111.36"])
    assert page.inner_text("#payback").endswith("today is 111.36, and it pays back in period 3.")
    assert "Annex in period 2" in page.inner_text("#decisions")
    for period, closed, widest in (("1", ["Annex"], 20), ("2", [], 40)):
        page.select_option("#period", label=period)
        page.wait_for_selector(f"#map-heading:has-text('period {period}')")
        texts = page.evaluate("byId('map').data.find((trace) => trace.name === 'closed').hovertext")
        assert [text.split(":")[0] for text in texts] == closed
        assert f"the widest carries {widest} units" in page.inner_text("#map-note")
