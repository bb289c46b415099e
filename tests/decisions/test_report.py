import shutil

import pytest

import resilnet
from resilnet.reporting import report_arrays, report_data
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
from tests.networks import tables

COST = f"Cost ({BROKEN_MATHS})"


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("no Chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def visit(browser):
    """Opens a report offline, and fails the test on any request, dialog or error."""
    page, trouble = browser.new_page(viewport={"width": 1400, "height": 900}, offline=True), []
    page.on("request", lambda request: request.is_navigation_request() or trouble.append(request.url))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("pageerror", trouble.append)
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))

    def open_report(path):
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]", timeout=60_000)
        return page

    yield open_report
    page.close()
    assert trouble == []


def table(page, name):
    cells = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    return {row[0]: row[1:] for row in page.eval_on_selector_all(f"#{name} tr", cells)[1:]}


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
    assert table(page, "costs") == {"sites and levels": ["98"], "lanes": ["12"]}
    assert table(page, "risks") == {"nodes": ["6"], "links": ["0"], "criticality": ["4"]}
    assert table(page, "scenario-costs") == {f"{CALM} (80.0%)": ["108"], f"{STORM} (20.0%)": ["118"]}
    assert table(page, "scenario-service")[f"{CALM} (80.0%)"] == ["100.0%"]
    assert page.locator("#decisions dd").all_inner_texts() == [SCRIPT, "none", "none"]
    assert page.locator("#critical dd").all_inner_texts() == [SCRIPT]
    assert SCRIPT in page.text_content("#map")
    assert "carries 10 <i>t</i>" in page.inner_text("#map-note")
    page.select_option("#scenario", label=STORM)
    assert "carries 20 <i>t</i>" in page.inner_text("#map-note")

    page.keyboard.down("Shift")
    click_point(page, 3, "Plan 1 and Plan 4")
    page.keyboard.up("Shift")
    assert table(page, "figures")[COST] == ["110", "210", "−100"]
    assert table(page, "differences") == {
        SCRIPT: ["open, critical", "closed"],
        "<b>safe</b>": ["closed", "open"],
    }
    page.select_option("#plan", label="Plan 4 (simplest)")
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
    monkeypatch.setattr(report_data, "FLOW_BYTES", 1)
    path = resilnet.report(
        depot_run(coordinates=True), tmp_path / "a.html", baseline=design_of(SCRIPT, FORMULA)
    )
    page = visit(path)
    assert table(page, "figures")[COST] == ["130", "212", "−82"]
    assert "Natural Earth" in page.inner_text("#map-note")
    assert "carries 10" in page.inner_text("#map-note")
    page.select_option("#plan", label="Plan 2")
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
    assert page.inner_text("#story").startswith("Plan 2 is the recommended plan. It costs 170 EUR")
    assert table(page, "figures")["Cost (EUR)"] == ["170", "150", "+20"]
    assert next(iter(table(page, "scenario-service"))) == "flood (10.0%)"
    assert page.locator("#front .legendtext").all_text_contents().count("Baseline") == 1
    assert page.inner_text("#notice") == ""

    page.set_viewport_size({"width": 390, "height": 844})
    visit(resilnet.report(run, tmp_path / "b.html", plan=3))
    assert "plan 3 drops 40.0%" in page.inner_text("#notice")
    assert table(page, "short") == {SOUTH: ["ore", "1", "40", "0.0%"]}
    assert table(page, "use") == {"hill": ["throughput", "30.0%", "30.0%"]}
    assert table(page, "freight") == {f"hill → {NORTH}": ["60", "60"], "mine → hill": ["60", "0"]}
    page.select_option("#scenario", label="flood")
    page.wait_for_selector("#map .legendtext:text-is('hit')")
    page.wait_for_selector("#map .annotation-text:has-text('river')")
    assert "market not served" in page.locator("#map .legendtext").all_text_contents()
    too_wide = "all => all.filter(one => one.scrollWidth > one.clientWidth + 1).length"
    assert page.eval_on_selector_all("html, section, .scroll, .tile", too_wide) == 0
    assert page.locator("#tile-worst_service").bounding_box()["y"] < 700


def test_shortages_that_are_not_listed_still_show_on_the_map(visit, tmp_path, monkeypatch):
    monkeypatch.setattr(report_arrays, "_MOST_SHORTAGES", 0)
    for module in (report_arrays, report_data):
        monkeypatch.setattr(module, "SHOWN_ROWS", 1)
    page = visit(resilnet.report(service_run(), tmp_path / "a.html", plan=1))
    page.select_option("#scenario", label="flood")
    page.wait_for_selector("#map .legendtext:text-is('hit')")
    assert table(page, "short") == {NORTH: ["ore", "1", "60", "0.0%"]}
    assert "These are the first 1 rows." in page.inner_text("#short-note")
    assert "market served in full" not in page.locator("#map .legendtext").all_text_contents()
    assert page.evaluate("siteService(0, 1).slice(-2)") == [0, 0]
