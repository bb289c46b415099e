"""Choosing a plan in the report: the table, the bounds, the address, and the words that follow."""

import pytest

import resilnet
from tests.decisions.fronts import depot_run, design_of, service_run
from tests.decisions.pages import select, table

CENTRES = """[...document.querySelectorAll("#front .scatterlayer .trace:last-child .point")]
.map((dot) => dot.getBoundingClientRect()).map((box) => [box.x + box.width / 2, box.y + box.height / 2])"""


def listed(page):
    return [int(text.split()[1]) for text in page.locator("#plans label").all_text_contents()]


@pytest.fixture(scope="module")
def searched():
    return resilnet.solve("four-tier-small", evaluations=600, workers=1)


def test_the_table_groups_sorts_and_follows_the_bounds(visit, tmp_path, searched):
    page, front = visit(resilnet.report(searched, tmp_path / "a.html", plan=1)), searched.front
    designs = front["plan"].map(lambda plan: searched.plan(plan).design.to_csv())
    assert designs.nunique() < len(front)
    assert listed(page) == front["plan"][~designs.duplicated()].tolist()
    folded = page.locator("#plans td button").first
    more = int(folded.inner_text().split()[1])
    folded.press("Enter")
    assert len(listed(page)) == designs.nunique() + more

    page.uncheck("#grouped")
    page.press("#sort-non_resiliency", "Enter")
    in_order = front.sort_values("non_resiliency", kind="stable")["plan"].tolist()
    assert listed(page)[:20] == in_order[:20]
    page.press(f"#choose-{in_order[0] - 1}", "Space")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("ArrowDown")
    assert page.inner_text("#heading") == f"Plan {in_order[2]}"
    page.fill("#bound-cost", "+5%")
    assert set(listed(page)) == set(front["plan"][front["cost"] <= 1.05 * front["cost"].min()])


def test_a_click_takes_the_nearest_point(visit, tmp_path, searched):
    page = visit(resilnet.report(searched, tmp_path / "a.html"))
    centres = page.evaluate(CENTRES)

    def room(place):
        others = centres[:place] + centres[place + 1 :]
        return min(abs(complex(*centres[place]) - complex(*one)) for one in others)

    crowded = sorted((place for place in range(len(centres)) if room(place) > 2), key=room)[:3]
    for place in crowded:
        spot = [round(value) for value in page.evaluate(CENTRES)[place]]
        page.mouse.move(*spot)
        page.wait_for_selector("#front .hovertext")
        page.mouse.click(*spot)
        page.wait_for_selector(f"#heading:text-is('Plan {place + 1}')")
        page.wait_for_timeout(350)  # or the next would be a double click
    assert crowded


def test_a_bound_is_read_or_refused(visit, tmp_path):
    page = visit(resilnet.report(service_run(), tmp_path / "a.html"))
    read = {
        "worst_service": {"95,5": "95.5%", "95.5 %": "95.5%", "0,5%": "0.5%", "-10%": "90%", "100": "100%"},
        "cost": {
            **{"+5%": "157.5", "baseline - 20%": "120", "today": "150", "baseline+7": "157", "95,5": "95.5"},
            **{"1,234.5": "1,234.5", "1.234,5": "1,234.5", "1 234": "1,234", "1.234.567": "1,234,567"},
            **{"1.5 million": "1,500,000", "2e3": "2,000", "0.125": "0.125"},
        },
    }
    for name, cases in read.items():
        for text, meaning in cases.items():
            page.fill(f"#bound-{name}", text)
            assert page.inner_text(f"#reading-{name}") == f"Read as {meaning}.", text
    refused = {
        "worst_service": ["0.95", "+5%", "120", "baseline+5"],
        "cost": ["1,234", "1.234", "5%", "-5%", "+5", "12 5", "1,23,4", "cheap", "5k", "%", "baseline5"],
    }
    for name, texts in refused.items():
        for text in texts:
            page.fill(f"#bound-{name}", text)
            assert page.inner_text(f"#reading-{name}").startswith("Not applied."), text
    assert page.inner_text("#kept").startswith("3 of 3")


def test_the_address_keeps_the_view_and_the_sentences_follow(visit, tmp_path):
    page = visit(path := resilnet.report(service_run(), tmp_path / "a.html"))
    assert table(page, "figures")["Spending (EUR)"] == ["170", "100", "+70"]
    assert table(page, "figures")["Lost sales (EUR)"] == ["0", "50", "−50"]
    assert page.inner_text("#decisions").split("\n")[-2:] == ["Keeps (1)", "river"]
    select(page, "plan", "Plan 3")
    select(page, "scenario", "flood")
    page.fill("#bound-cost", "+20%")
    visit(path, "#" + page.url.partition("#")[2])
    assert page.inner_text("#map-heading") == "Plan 3: flows in flood"
    assert page.inner_text("#kept").startswith("2 of 3")
    assert page.inner_text("#story").startswith("This is plan 3. The recommended plan is 2.")
    lines = page.inner_text("#decisions").split("\n")
    assert (lines[:2], lines[-2:]) == (["Opens (1)", "hill"], ["Closes (1)", "river"])
    visit(path, "#plan=99&scenario=drought")
    assert page.inner_text("#map-heading") == "Plan 2: flows in calm"


def test_another_baseline_is_not_called_today(visit, tmp_path):
    page = visit(resilnet.report(depot_run(), tmp_path / "a.html", baseline=design_of("=1+1")))
    assert "16 $\\nosuch{$ (14.0%) more than the baseline" in page.inner_text("#story")
    for plan in ("Plan 1", "Baseline"):
        select(page, "plan", plan)
        assert "today" not in page.inner_text("body").lower()
