import warnings

import pytest
from typer.testing import CliRunner

import resilnet
from resilnet import generate
from resilnet.cli.app import app

COMPANY = {"markets": 200, "products": 20, "periods": 12, "scenarios": 10, "dcs": 24}


@pytest.mark.parametrize(
    "sizes",
    [
        {},
        {"markets": 1, "products": 1, "materials": 1, "periods": 1, "scenarios": 1, "levels": 0, "routes": 1},
        {"markets": 60, "products": 3, "periods": 4, "scenarios": 7, "seed": 5},
    ],
)
def test_a_generated_network_has_the_size_asked_for_and_a_feasible_plan(sizes):
    network = generate(**sizes)
    assert network.warnings == ()
    assert (network.tables["sites"]["role"] == "market").sum() == sizes.get("markets", 20)
    assert network.shape[:2] == (sizes.get("scenarios", 3), sizes.get("periods", 2))
    assert len(resilnet.solve(network, evaluations=1).front) == 1


def test_the_seed_decides_the_network():
    first, again, other = (generate(markets=4, seed=seed).fingerprint for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("sizes", [{"markets": 0}, {"seed": -1}, {"markets": 100_000, "periods": 1000}])
def test_impossible_sizes_are_refused(sizes):
    with pytest.raises(resilnet.InputError):
        generate(**sizes)


def test_a_six_tier_network_is_the_same_as_in_earlier_releases():
    assert generate().fingerprint.startswith("0f5a8744cd7ce31a")
    assert generate(shape="six-tier", routes=2).fingerprint == generate().fingerprint


@pytest.mark.parametrize("single_sourcing", [False, True])
@pytest.mark.parametrize(
    "sizes",
    [
        {"markets": 1, "products": 1, "materials": 1, "periods": 1, "scenarios": 1, "levels": 0},
        {"markets": 1, "dcs": 9, "scenarios": 6, "seed": 1},
        {"markets": 8, "dcs": 1, "products": 1, "periods": 4, "scenarios": 8, "levels": 0, "seed": 2},
        {"markets": 8, "dcs": 2, "products": 7, "materials": 4, "scenarios": 8, "levels": 1, "seed": 3},
        {"markets": 12, "products": 3, "periods": 3, "scenarios": 4, "seed": 4},
    ],
)
def test_a_company_gives_no_warning_and_is_feasible_at_its_highest_levels(sizes, single_sourcing):
    with warnings.catch_warnings():
        warnings.simplefilter("error", resilnet.InputWarning)
        network = generate(shape="company", single_sourcing=single_sourcing, **sizes)
        resilnet.check(network)
    design = network.tables["sites"][["site"]].assign(level="")
    if "levels" in network.tables:
        highest = network.tables["levels"].groupby("site")["level"].last()
        design["level"] = design["site"].map(highest).fillna("")
    plan = resilnet.evaluate(network, design, engine="lp").plan(1)
    assert resilnet.recheck(network, plan).violations == ()


def test_a_company_has_the_size_and_shape_asked_for():
    network = generate(shape="company", single_sourcing=True, **COMPANY)
    tables = network.tables
    sites, demand = tables["sites"], tables["demand"]
    assert network.shape[:2] == (10, 12)
    assert sites["role"].value_counts()[["market", "dc", "plant"]].tolist() == [200, 24, 5]
    assert ((sites["max_sources"] == 1) == (sites["role"] == "market")).all()
    assert demand["item"].nunique() == 20
    size = demand.groupby("site")["quantity"].sum()
    assert size.max() > 100 * size.min() > 0
    assert (tables["handling"]["item"] == "").all()
    assert tables["disruptions"]["scenario"].nunique() == 9


def test_the_seed_decides_a_company_and_single_sourcing_changes_nothing_else():
    first, again, other = (generate(shape="company", seed=seed) for seed in (1, 1, 2))
    assert first.fingerprint == again.fingerprint != other.fingerprint
    assert first.checksum == again.checksum != other.checksum
    tables = generate(shape="company", seed=1, single_sourcing=True).tables
    tables["sites"] = tables["sites"].drop(columns="max_sources")
    assert resilnet.load_network(tables).fingerprint == first.fingerprint


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shape": "star"}, "Choose six-tier or company"),
        ({"shape": "company", "routes": 2}, "routes does not apply to the shape company"),
        ({"dcs": 4}, "dcs does not apply to the shape six-tier"),
        ({"single_sourcing": True}, "single sourcing does not apply to the shape six-tier"),
        ({"shape": "company", "dcs": 0}, "dcs is 0"),
    ],
)
def test_an_option_must_suit_the_shape(options, message):
    with pytest.raises(resilnet.InputError, match=message):
        generate(**options)


def test_the_command_passes_its_options_on(tmp_path):
    def command(name, options):
        return CliRunner().invoke(app, ["generate", str(tmp_path / name), *options.split()])

    assert command("company", "--shape company --dcs 3 --single-sourcing").exit_code == 0
    expected = generate(shape="company", dcs=3, single_sourcing=True)
    assert resilnet.load_network(tmp_path / "company").fingerprint == expected.fingerprint
    assert command("routes", "--routes 3").exit_code == 0
    assert resilnet.load_network(tmp_path / "routes").fingerprint == generate(routes=3).fingerprint
    assert command("refused", "--shape company --routes 2").exit_code != 0
    assert not (tmp_path / "refused").exists()
