from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import matplotlib
import pandas as pd
import pytest
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.text import Text
from typer.testing import CliRunner

import resilnet
from resilnet import plots
from resilnet.cli.app import app
from resilnet.reporting.map_layout import site_layout
from tests.decisions.fronts import BROKEN_MATHS, DEPOTS, MATHS, STORM, depot_run, design_of, service_run


@pytest.fixture(scope="module")
def run():
    history = pd.DataFrame({"evaluations": [1, 4], "seconds": [0.1, 0.2], "hypervolume": [0.5, 1.0]})
    return replace(depot_run(), history=history)


def texts_of(path):
    return [element.text for element in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")]


def test_pair_draws_the_front_on_the_given_axes(run):
    ax = Figure().subplots()
    assert plots.plot_pair(run, ax=ax) is ax
    assert ax.collections[0].get_offsets().tolist() == [[110, 10], [114, 8], [130, 3], [210, 1]]


def test_parallel_scales_each_axis_from_best_to_worst(run):
    lines = plots.plot_parallel(run).collections[0].get_segments()
    assert lines[2][:, 1].tolist() == pytest.approx([0.2, 2 / 9])


def test_costs_are_the_components(run):
    ax = plots.plot_costs(run, 3)
    assert [label.get_text() for label in ax.get_yticklabels()] == [
        "sites and levels",
        "freight from supplier to dc",
        "freight from dc to market",
    ]
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([118, 6, 6])


def test_without_coordinates_tiers_follow_the_lanes():
    edited = resilnet.load_network("four-tier-small").tables  # plants ship to warehouses
    edited["sites"] = edited["sites"].drop(columns=["latitude", "longitude"])
    assert site_layout(resilnet.load_network(edited)).tiers == ("plant", "warehouse", "dc", "market")


def test_map_joins_the_sites_that_ship():
    ax = plots.plot_map(depot_run(coordinates=True), 3)
    (flows,) = (part for part in ax.collections if isinstance(part, LineCollection))
    assert [line.tolist() for line in flows.get_segments()] == [[[0, 0], [5, 4]], [[5, 4], [9, 1]]]


@pytest.mark.parametrize(
    ("kind", "options", "text"),
    [
        ("pairs", {"baseline": design_of(MATHS)}, "baseline"),
        ("3d", {}, f"Cost ({BROKEN_MATHS})"),
        ("parallel", {}, f"Cost ({BROKEN_MATHS})"),
        ("costs", {}, f"Cost ({BROKEN_MATHS})"),
        ("convergence", {}, "Evaluations"),
        ("map", {"scenario": STORM}, f"network, plan 3: flows in {STORM}"),
        *(("map", {"plan": plan}, name) for plan, name in enumerate(list(DEPOTS)[:3], 1)),
    ],
)
def test_users_text_stays_text(run, tmp_path, kind, options, text):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        resilnet.plot(run, kind, out=tmp_path / "plot.svg", **options)
    assert text in texts_of(tmp_path / "plot.svg")


@pytest.mark.parametrize("draw", [plots.plot_pair, plots.plot_3d, plots.plot_parallel, plots.plot_history])
def test_overlaid_runs_are_named(run, draw):
    ax = draw({"_first": run, BROKEN_MATHS: run})
    ax.figure.draw_without_rendering()
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["_first", BROKEN_MATHS]


def test_command_overwrites_nothing(run, tmp_path):
    resilnet.save_run(run, tmp_path)
    (tmp_path / "costs.png").write_text("mine")

    def plot(*options):
        return CliRunner().invoke(app, ["plot", str(tmp_path), "--kind", "costs", *options]).exit_code

    assert plot() == plot("--out", str(tmp_path / "costs.pdf")) == 0
    assert plot("--out", str(tmp_path / "costs.png")) == 2
    assert (tmp_path / "costs.png").read_text() == "mine"
    assert (tmp_path / "costs-2.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "costs.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "pie"}, "Unknown kind"),
        ({"plan": 1}, "takes no plan"),
        ({"kind": "map", "plan": 9}, "no plan 9"),
        ({"kind": "map", "scenario": "flood"}, "no scenario 'flood'"),
        ({"out": "plot.gif"}, "Cannot tell the format"),
        ({"kind": "convergence"}, "no history"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(resilnet.InputError, match=message):
        resilnet.plot(depot_run(), **options)


def test_map_shows_countries_hits_and_service():
    ax = plots.plot_map(service_run(), 1, "flood")
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert {"market, not served", "hit in this scenario"} <= set(legend)
    (land,) = (part for part in ax.collections if isinstance(part, PolyCollection))
    frankfurt, north_sea = (8.7, 50.1), (4, 55)
    on_land = [
        sum(path.contains_point(place) for path in land.get_paths()) for place in (frankfurt, north_sea)
    ]
    assert on_land == [1, 0]


def test_every_facility_is_named_and_no_names_overlap():
    network = resilnet.load_network("home-care")
    design = network.tables["sites"].query("role in ('dc', 'backup')")[["site"]]
    run = resilnet.evaluate(network, design)
    ax = plots.plot_map(run, "recommended")
    ax.figure.draw_without_rendering()
    boxes = {text.get_text(): Text.get_window_extent(text) for text in ax.texts}
    assert set(network.tables["sites"].query("role != 'market'")["site"]) <= set(boxes)
    assert not any(one.overlaps(other) for one, other in combinations(boxes.values(), 2))


def test_today_is_drawn_with_no_flag():
    labels = [text.get_text() for text in resilnet.plot(service_run()).legends[0].get_texts()]
    assert {"baseline", "recommended: plan 2"} <= set(labels)
